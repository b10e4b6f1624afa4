"""The two tables of a run: summary.csv and trajectories.csv."""

from __future__ import annotations

import datetime
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from zancudo._types import Floats
from zancudo.files.output.csv_file import line, number_lines, write_csv
from zancudo.scenario.scenario import Scenario

if TYPE_CHECKING:
    import xarray as xr

ROWS_AT_ONCE = 8_000
SUMMARY_COLUMNS = {
    "arrival": "arrival_time",
    "infections": "infections_total",
    "attack_rate": "attack_rate",
    "peak": "peak_infected",
    "peak_time": "peak_time",
}


def write_summary(
    scenario: Scenario, result: xr.Dataset, path: Path, more: Mapping[str, Floats] | None = None
) -> None:
    places = scenario.network.places
    columns: dict[str, Iterable[Any]] = {
        "place": places.ids,
        "name": places.names,
        "population": places.population,
        **{header: result[name].values for header, name in SUMMARY_COLUMNS.items()},
    }
    if start := scenario.timeline.start_date:
        columns["arrival_date"] = _dates(start, result["arrival_time"].values)
        columns["peak_date"] = _dates(start, result["peak_time"].values)
    write_csv(path, {**columns, **(more or {})})


def write_trajectories(
    scenario: Scenario, result: xr.Dataset, path: Path, more: Mapping[str, Floats] | None = None
) -> None:
    """A row for each output time and place. `more` are further columns, each (time, place)."""
    variables = {n: result[n].transpose("time", "place").values for n in scenario.model.variables}
    variables.update(more or {})
    values = list(variables.values())
    places = [f"{line([place])},".encode() for place in scenario.network.places.ids]
    moments = zip(result["season"].values.tolist(), result["day"].values.tolist(), strict=True)
    openings = [f"{line(moment)},".encode() for moment in moments]
    header, endings = ["season", "day", "place", *variables], [b"\n"] * len(openings)
    if start := scenario.timeline.start_date:
        header.append("date")
        endings = [f",{date}\n".encode() for date in _dates(start, result["time"].values)]
    step = max(1, ROWS_AT_ONCE // len(places))
    with path.open("wb") as file:
        file.write(f"{line(header)}\n".encode())
        for first in range(0, len(openings), step):
            times = slice(first, first + step)
            numbers = number_lines(np.column_stack([value[times].ravel() for value in values]))
            labels = product(zip(openings[times], endings[times], strict=True), places)
            rows = zip(labels, numbers, strict=True)
            file.write(b"".join([a + place + cells + z for ((a, z), place), cells in rows]))


def _dates(start: datetime.date, days: Floats) -> list[str]:
    """The date on which each time falls; empty for NaN."""
    dates = np.datetime64(start) + np.floor(np.nan_to_num(days)).astype("timedelta64[D]")
    return [str(date) for date in np.where(np.isnan(days), "", dates.astype(str))]
