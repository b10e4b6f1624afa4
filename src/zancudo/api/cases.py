"""zancudo.read_cases"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from zancudo.api.observed import read_observed
from zancudo.api.scenario import Scenario
from zancudo.errors import InputError


def read_cases(
    table: str | Path | pd.DataFrame, scenario: Scenario | None = None, **settings: Any
) -> pd.DataFrame:
    """A table of cases as one row an observation: `place`, `start`, `end` and `cases`.

    With a scenario, places are its ids and times are simulated days. Without one, they are as in
    the file, and a period includes both of its dates. `attrs["reading"]` tells how the file was
    understood.
    """
    if not isinstance(scenario, Scenario | None):
        raise InputError('scenario must be a Scenario, such as zancudo.load("peru").')
    core = scenario._setup.scenario if scenario else None
    cases = read_observed("cases", {**settings, "file": table}, core)
    periods = cases.periods
    times: dict[str, Any] = {"start": periods.start, "end": periods.end - periods.dated}
    if periods.dated:
        times = {side: days.astype(np.int64).astype("M8[D]") for side, days in times.items()}
    place = np.array(cases.ids, object)[cases.place]
    frame = pd.DataFrame({"place": place, **times, "cases": cases.counts.astype(np.int64)})
    frame.attrs["reading"] = str(cases.reading)
    return frame
