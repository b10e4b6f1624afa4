"""The result of a run or an ensemble, and the folder that it is saved in."""

from __future__ import annotations

import json
from collections.abc import Callable
from pathlib import Path
from typing import Literal, get_args
from weakref import WeakValueDictionary

import numpy as np
import xarray as xr

from zancudo.api.observed import LOG
from zancudo.api.study import REPORT, Driver, Job, Language, paragraphs
from zancudo.errors import InputError
from zancudo.files.output import tables
from zancudo.files.output.folder import output_folder
from zancudo.files.output.tables import write_summary, write_trajectories
from zancudo.files.stored.inputs import load_inputs
from zancudo.files.stored.result import Dataset
from zancudo.files.stored.results_file import read_results, write_results
from zancudo.messages import (
    Message,
    Option,
    warn,
)
from zancudo.report.language.translator import Translator
from zancudo.scenario.scenario import Scenario
from zancudo.studies.ensemble.bands import banded
from zancudo.studies.ensemble.outcome import is_ensemble, summary_bands

MAX_ROWS_UNASKED = 2_000_000

FigureFormat = Literal["png", "pdf", "svg"]
_FIGURE_FORMATS = get_args(FigureFormat)
_FIGURES = ("curves", "infections", "arrival", "map", "map-season-*[0-9]")
_FILES = (
    REPORT,
    "results.nc",
    "summary.csv",
    "trajectories.csv",
    "runs.csv",
    "failures.csv",
    *(f"figures/{name}.{suffix}" for name in _FIGURES for suffix in _FIGURE_FORMATS),
)


# Reading a large scenario back from a result takes longer than running it.
_SCENARIOS: WeakValueDictionary[str, Scenario] = WeakValueDictionary()


class Results(Dataset):  # type: ignore[no-untyped-call]
    """The result of a run or an ensemble: an `xarray.Dataset` that holds its own inputs.

    The members below need the whole result, and not a selection from it.
    """

    __slots__ = ()

    @property
    def findings(self) -> list[str]:
        """The main results, as English sentences."""
        return self._sentences(Translator())[0]

    @property
    def caveats(self) -> list[str]:
        """What to know before trusting them, as English sentences."""
        return self._sentences(Translator())[1]

    def summary(self, lang: Language = "en") -> str:
        """The text that `zancudo run` prints.

        Parameters
        ----------
        lang : {"en", "es", "pt"}, default "en"
            The language.

        Returns
        -------
        str
            The findings and the caveats.

        Examples
        --------
        >>> text = zancudo.load("ayacucho").run().summary("es")
        """
        tr = Translator(lang)
        findings, caveats = self._sentences(tr)
        return paragraphs([*findings, *caveats, *tr.notice()])

    def save(
        self,
        folder: str | Path,
        *,
        force: bool = False,
        figures: FigureFormat | None = None,
        trajectories: bool = False,
        lang: Language = "en",
    ) -> None:
        """Write the folder that `zancudo run` writes, as `save_results` does.

        Parameters
        ----------
        folder, force, figures, trajectories, lang
            As in `save_results`.

        Examples
        --------
        >>> zancudo.load("ayacucho").run().save("informe", lang="es")  # doctest: +SKIP
        """
        save_results(
            self, folder, force=force, figures=figures, trajectories=trajectories, lang=lang
        )

    def _sentences(self, tr: Translator) -> tuple[list[str], list[str]]:
        from zancudo.report.caveats import caveats
        from zancudo.report.ensemble.findings import ensemble_caveats, ensemble_findings
        from zancudo.report.run.findings import findings

        scenario = scenario_of(self)
        if not is_ensemble(self):
            return findings(scenario, self, tr), caveats(scenario, tr)
        bands = banded(scenario, self)
        return ensemble_findings(scenario, bands, tr), ensemble_caveats(scenario, bands, tr)


def _as_results(dataset: xr.Dataset) -> Results:
    dataset.__class__ = Results  # Building it anew would check and align every variable again.
    assert isinstance(dataset, Results)
    return dataset


def open_results(path: str | Path) -> Results:
    """Read a stored result into memory.

    Parameters
    ----------
    path : str or Path
        A `results.nc`, or the folder that holds one.

    Returns
    -------
    Results

    Raises
    ------
    InputError
        If the file is damaged, is of a newer format, or refers to data outside itself.

    Examples
    --------
    >>> result = zancudo.open_results("peru-results")  # doctest: +SKIP
    """
    path = Path(path)
    return _as_results(read_results(path / "results.nc" if path.is_dir() else path))


def save_results(
    result: xr.Dataset,
    folder: str | Path,
    *,
    force: bool = False,
    figures: FigureFormat | None = None,
    trajectories: bool = False,
    lang: Language = "en",
) -> None:
    """Write the folder that `zancudo run` writes: a report, tables and `results.nc`.

    Parameters
    ----------
    result : Results
        A whole run or ensemble.
    folder : str or Path
        Where to write. It is made if need be.
    force : bool, default False
        Replace earlier results in that folder.
    figures : {"png", "pdf", "svg"}, optional
        Also write figures for publication, in this format.
    trajectories : bool, default False
        Write `trajectories.csv` even past 2 million rows.
    lang : {"en", "es", "pt"}, default "en"
        The language of the report and the figures.

    Examples
    --------
    >>> zancudo.save_results(zancudo.load("peru").run(), "peru", figures="pdf")  # doctest: +SKIP
    """
    scenario, tr = scenario_of(result), Translator(lang)
    _check_figures(figures)
    with output_folder(Path(folder), _FILES, force=force) as draft:
        _write(draft, figures, trajectories, tr, scenario, result)


def simulate(
    scenario: Scenario,
    compute: Callable[[Job], xr.Dataset],
    figures: str | None,
    trajectories: bool,
    driver: Driver,
) -> Results:
    """Compute a run or an ensemble of `scenario`, and write its folder if one was asked for."""
    _check_figures(figures)
    with driver.begin(_FILES) as job:
        result = _as_results(compute(job))
        if not is_ensemble(result):
            _SCENARIOS[result.attrs["inputs"]] = scenario
        if job.draft:
            _write(job.draft, figures, trajectories, job.tr, scenario_of(result), result)
    return result


def scenario_of(result: xr.Dataset) -> Scenario:
    """The scenario inside a result, which must be whole."""
    if "inputs" not in result.attrs:
        raise InputError(Message("api.not_a_result"))
    inputs = result.attrs["inputs"]
    scenario = _SCENARIOS.get(inputs) or load_inputs(inputs)
    same_places = result["place"].values.tolist() == list(scenario.network.places.ids)
    if (
        not same_places
        or not _has_all_runs(result)
        or result.sizes.get("time") != scenario.timeline.rows
    ):
        raise InputError(Message("api.part_of_a_result"))
    return scenario


def _has_all_runs(result: xr.Dataset) -> bool:
    if "ensemble" not in result.attrs:
        return not is_ensemble(result)
    total = json.loads(result.attrs["ensemble"])["total"]
    return is_ensemble(result) and np.array_equal(result["run"], np.arange(total))


def _check_figures(figures: str | None) -> None:
    if figures not in (None, *_FIGURE_FORMATS):
        raise InputError(Message("api.figure_format", given=figures))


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
    (folder / REPORT).write_bytes(render(scenario, result, tr).encode())
    rows = result.sizes["time"] * result.sizes["place"]
    if trajectories or rows <= MAX_ROWS_UNASKED:
        write = tables.write_trajectory_bands if is_ensemble(result) else write_trajectories
        write(scenario, result, folder / "trajectories.csv")
    else:
        warn(Message("api.trajectories_left_out", rows=rows, option=Option("trajectories", True)))
    if figures:
        from zancudo.report.ensemble.figures import write_ensemble_figures
        from zancudo.report.run.figures import write_figures

        LOG.info(Message("api.drawing"))
        draw = write_ensemble_figures if is_ensemble(result) else write_figures
        draw(scenario, result, folder / "figures", figures, tr)


def _write_runs(folder: Path, scenario: Scenario, result: xr.Dataset) -> None:
    from zancudo.studies.ensemble.design import draws_of

    tables.write_summary_bands(scenario, summary_bands(result), folder / "summary.csv")
    tables.write_runs(result, draws_of(result), folder / "runs.csv")
    if result["run_failed"].any():
        tables.write_failures(result, draws_of(result), folder / "failures.csv")
