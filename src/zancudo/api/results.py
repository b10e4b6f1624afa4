"""zancudo.save_results and zancudo.open_results"""

from __future__ import annotations

import json
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Literal, get_args

import numpy as np
import xarray as xr

from zancudo.errors import InputError, ZancudoWarning
from zancudo.files.output import tables
from zancudo.files.output.folder import output_folder
from zancudo.files.output.tables import write_summary, write_trajectories
from zancudo.files.stored.inputs import load_inputs
from zancudo.files.stored.results_file import read_results, write_results
from zancudo.report.language.translator import Translator
from zancudo.scenario.scenario import Scenario
from zancudo.studies.ensemble.bands import banded
from zancudo.studies.ensemble.outcome import is_ensemble, summary_bands

MAX_ROWS_UNASKED = 2_000_000

FigureFormat = Literal["png", "pdf", "svg"]
_FIGURE_FORMATS = get_args(FigureFormat)
_FIGURES = ("curves", "infections", "arrival", "map", "map-season-*[0-9]")
_FILES = (
    "report.html",
    "results.nc",
    "summary.csv",
    "trajectories.csv",
    "runs.csv",
    "failures.csv",
    *(f"figures/{name}.{suffix}" for name in _FIGURES for suffix in _FIGURE_FORMATS),
)


def open_results(path: str | Path) -> xr.Dataset:
    """The result in a results.nc, or in the folder that holds one. It is read into memory."""
    path = Path(path)
    return read_results(path / "results.nc" if path.is_dir() else path)


def save_results(
    result: xr.Dataset,
    folder: str | Path,
    *,
    force: bool = False,
    figures: FigureFormat | None = None,
    trajectories: bool = False,
    lang: str = "en",
) -> None:
    """Write the folder that `zancudo run` writes. The keywords are that command's options."""
    scenario = scenario_of(result)
    with run_folder(Path(folder), force, figures, trajectories, Translator(lang)) as write:
        write(scenario, result)


def scenario_of(result: xr.Dataset) -> Scenario:
    """The scenario inside a result, which must be whole."""
    if "inputs" not in result.attrs:
        raise InputError("this Dataset is not the result of a run: it has no inputs.")
    scenario = load_inputs(result.attrs["inputs"])
    same_places = result["place"].values.tolist() == list(scenario.network.places.ids)
    if (
        not same_places
        or not _has_all_runs(result)
        or result.sizes.get("time") != scenario.timeline.rows
    ):
        raise InputError(
            "only a whole result can be saved or compared. Write a part with its to_netcdf()."
        )
    return scenario


def _has_all_runs(result: xr.Dataset) -> bool:
    if "ensemble" not in result.attrs:
        return not is_ensemble(result)
    total = json.loads(result.attrs["ensemble"])["total"]
    return is_ensemble(result) and np.array_equal(result["run"], np.arange(total))


@contextmanager
def run_folder(
    folder: Path, force: bool, figures: str | None, trajectories: bool, tr: Translator
) -> Iterator[Callable[[Scenario, xr.Dataset], None]]:
    """Claim a folder before a run, and give the function that fills it."""
    if figures not in (None, *_FIGURE_FORMATS):
        raise InputError(f'figures are written as png, pdf or svg, not "{figures}".')
    with output_folder(folder, _FILES, force=force) as draft:
        yield partial(_write, draft, figures, trajectories, tr)


def _write(
    folder: Path,
    figures: str | None,
    trajectories: bool,
    tr: Translator,
    scenario: Scenario,
    result: xr.Dataset,
) -> None:
    from zancudo.report.ensemble.page import render_ensemble_report
    from zancudo.report.run.page import render_run_report

    write_results(result, folder / "results.nc")
    if is_ensemble(result):
        result = banded(scenario, result)
        _write_runs(folder, scenario, result)
    else:
        write_summary(scenario, result, folder / "summary.csv")
    render = render_ensemble_report if is_ensemble(result) else render_run_report
    (folder / "report.html").write_bytes(render(scenario, result, tr).encode())
    rows = result.sizes["time"] * result.sizes["place"]
    if trajectories or rows <= MAX_ROWS_UNASKED:
        write = tables.write_trajectory_bands if is_ensemble(result) else write_trajectories
        write(scenario, result, folder / "trajectories.csv")
    else:
        message = (
            f"trajectories.csv would have {rows:,} rows, so it is left out; results.nc has the "
            "same numbers. Use --trajectories to write it."
        )
        warnings.warn(message, ZancudoWarning, stacklevel=3)
    if figures:
        from zancudo.report.ensemble.figures import write_ensemble_figures
        from zancudo.report.run.figures import write_figures

        draw = write_ensemble_figures if is_ensemble(result) else write_figures
        draw(scenario, result, folder / "figures", figures, tr)


def _write_runs(folder: Path, scenario: Scenario, result: xr.Dataset) -> None:
    from zancudo.studies.ensemble.design import draws_of

    tables.write_summary_bands(scenario, summary_bands(result), folder / "summary.csv")
    tables.write_runs(result, draws_of(result), folder / "runs.csv")
    if result["run_failed"].any():
        tables.write_failures(result, draws_of(result), folder / "failures.csv")
