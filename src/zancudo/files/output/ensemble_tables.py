"""The tables of an ensemble: those of a run with bands, runs.csv and failures.csv."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from zancudo._types import Floats
from zancudo.files.output.csv_file import line, number_lines, write_csv
from zancudo.files.output.run_tables import (
    ROWS_AT_ONCE,
    SUMMARY_COLUMNS,
    write_summary,
    write_trajectories,
)
from zancudo.scenario.scenario import Scenario

if TYPE_CHECKING:
    import xarray as xr

_RUN_COLUMNS = {"infections": SUMMARY_COLUMNS["infections"], **SUMMARY_COLUMNS}
_OWN_HEADERS = {"run", "place", "failure", *_RUN_COLUMNS}


def write_summary_bands(scenario: Scenario, bands: xr.Dataset, path: Path) -> None:
    """`bands` has each summary as (quantile, place), and `arrival_probability`."""
    more = {"arrival_probability": bands["arrival_probability"].values}
    write_summary(scenario, bands.sel(quantile=0.5), path, more | _edges(bands, SUMMARY_COLUMNS))


def write_trajectory_bands(scenario: Scenario, result: xr.Dataset, path: Path) -> None:
    edges = _edges(result, {name: name for name in scenario.model.variables})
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
        f"{header}.{edge}": bands[name].values[index]
        for header, name in headers.items()
        for edge, index in (("low", 0), ("high", -1))
    }
