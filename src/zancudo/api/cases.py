"""Surveillance tables as tidy DataFrames: `zancudo.read_cases`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zancudo._types import Progress
from zancudo.api.observed import read_observed
from zancudo.api.scenario import Scenario
from zancudo.errors import InputError
from zancudo.messages import (
    Message,
    current_wording,
)


def read_cases(
    table: str | Path | list[str | Path] | pd.DataFrame,
    scenario: Scenario | None = None,
    *,
    progress: Progress | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Read a table of cases, in any of the layouts that zancudo knows, as tidy data.

    Parameters
    ----------
    table : str, Path, list or DataFrame
        A table of counts, or a line list with a row for each patient. Several files, or a
        pattern such as `dengue-*.dbc`, are read as one.
    scenario : Scenario, optional
        With it, places are its ids and times are simulated days. Without it, they are as in
        the file, and a period includes both of its dates.
    progress : callable, optional
        Called with the share of a line list that has been read, from 0 to 1.
    **settings
        The table's settings, such as `year=2023` or `columns={"cases": "total"}`. The setting
        `from` is written `from_`. They add to those of the scenario's `[cases]`.

    Returns
    -------
    DataFrame
        A row for each observation: `place`, `start`, `end` and `cases`. `attrs["reading"]`
        tells how the table was understood.

    Examples
    --------
    >>> dates = ["2024-01-06", "2024-01-13"]
    >>> table = pd.DataFrame({"date": dates, "place": "Piura", "cases": [3, 8]})
    >>> zancudo.read_cases(table)["cases"].tolist()
    [3, 8]
    """
    if not isinstance(scenario, Scenario | None):
        raise InputError(Message("api.not_a_scenario"))
    core = scenario._setup.scenario if scenario else None
    cases = read_observed("cases", {**settings, "file": table}, core, progress)
    periods = cases.periods
    times: dict[str, Any] = {"start": periods.start, "end": periods.end - periods.dated}
    if periods.dated:
        times = {side: days.astype(np.int64).astype("M8[D]") for side, days in times.items()}
    place = np.array(cases.ids, object)[cases.place]
    frame = pd.DataFrame({"place": place, **times, "cases": cases.counts.astype(np.int64)})
    frame.attrs["reading"] = current_wording().message(cases.reading)
    return frame
