"""The CSV tables of a run and of an ensemble, written so that spreadsheets read them too."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterable, Mapping
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import orjson

from zancudo._types import Floats
from zancudo.files.stored.result import element
from zancudo.scenario.scenario import Scenario

if TYPE_CHECKING:
    import xarray as xr


DIGITS = 12

_FORMULA = re.compile(r"(?![-+][0-9.]*\Z)\s*[-+=@]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')

ROWS_AT_ONCE = 8_000
SUMMARY_COLUMNS = {
    "arrival": "arrival_time",
    "infections": "infections_total",
    "attack_rate": "attack_rate",
    "peak": "peak_infected",
    "peak_time": "peak_time",
}

_RUN_COLUMNS = {"infections": SUMMARY_COLUMNS["infections"], **SUMMARY_COLUMNS}
_OWN_HEADERS = {"run", "place", "failure", *_RUN_COLUMNS}


def write_csv(path: Path, columns: Mapping[str, Iterable[Any]]) -> None:
    """Write columns of text and numbers. None and NaN are empty cells."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(line(columns) + "\n")
        file.writelines(line(row) + "\n" for row in zip(*columns.values(), strict=True))


def line(values: Iterable[Any]) -> str:
    """Format one row of CSV."""
    return ",".join(map(_cell, values))


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None or math.isnan(value) else f"{value + 0:.{DIGITS}g}"
    # The apostrophe keeps a spreadsheet from running the text as a formula.
    text = f"'{value}" if _FORMULA.match(value) else value
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def number_lines(rows: Floats) -> list[bytes]:
    """Format each row of a matrix as CSV, many times faster than `line` or pandas."""
    text = orjson.dumps(np.ascontiguousarray(_rounded(rows)), option=orjson.OPT_SERIALIZE_NUMPY)
    return text[2:-2].replace(b"null", b"").split(b"],[")


def _rounded(values: Floats) -> Floats:
    """To DIGITS significant digits, so that the shortest exact spelling is short."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** (DIGITS - 1 - np.floor(np.log10(np.abs(values))))
        rounded = np.rint(values * scale) / scale
    return np.where(np.isfinite(rounded), rounded, values) + 0.0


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
    variables = {n: element(result, n).transpose("time", "place").values for n in scenario.outputs}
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


def write_summary_bands(scenario: Scenario, bands: xr.Dataset, path: Path) -> None:
    """Write an ensemble's summary.csv.

    `bands` has each summary as (quantile, place), and `arrival_probability`.
    """
    more = {"arrival_probability": bands["arrival_probability"].values}
    write_summary(scenario, bands.sel(quantile=0.5), path, more | _edges(bands, SUMMARY_COLUMNS))


def write_trajectory_bands(scenario: Scenario, result: xr.Dataset, path: Path) -> None:
    edges = _edges(result, {name: name for name in scenario.outputs})
    write_trajectories(scenario, result.sel(quantile=0.5), path, edges)


def write_runs(result: xr.Dataset, draws: Mapping[str, Floats], path: Path) -> None:
    """A row for each run and place. A failed run has its draws, and empty results."""
    runs, count = result.sizes["run"], result.sizes["place"]
    columns = {header: result[name].values for header, name in _RUN_COLUMNS.items()}
    for name, values in draws.items():
        columns[draw_header(name)] = np.broadcast_to(values.reshape(runs, -1), (runs, count))
    places = [f"{line([place])},".encode() for place in result["place"].values]
    step = max(1, ROWS_AT_ONCE // count)
    with path.open("wb") as file:
        file.write(f"{line(['run', 'place', *columns])}\n".encode())
        for first in range(0, runs, step):
            part = slice(first, first + step)
            numbers = number_lines(np.column_stack([v[part].ravel() for v in columns.values()]))
            rows = zip(product(range(runs)[part], places), numbers, strict=True)
            file.write(b"".join([b"%d,%b%b\n" % (run, at, cells) for (run, at), cells in rows]))


def write_failures(result: xr.Dataset, draws: Mapping[str, Floats], path: Path) -> None:
    failed = np.flatnonzero(result["run_failed"].values)
    values = {
        draw_header(name): column[failed] for name, column in draws.items() if column.ndim == 1
    }
    write_csv(path, {"run": failed, **values, "failure": result["run_failure"].values[failed]})


def draw_header(quantity: str) -> str:
    return f"parameters.{quantity}" if quantity in _OWN_HEADERS else quantity


def _edges(bands: xr.Dataset, headers: Mapping[str, str]) -> dict[str, Floats]:
    """The ends of the widest band. No name of a model has a dot, so no header can clash."""
    return {
        f"{header}.{edge}": element(bands, name).values[index]
        for header, name in headers.items()
        for edge, index in (("low", 0), ("high", -1))
    }
