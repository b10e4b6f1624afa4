"""Comparison of two scenarios: `zancudo.compare`, and its result."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
import xarray as xr

from zancudo._types import Progress
from zancudo.api.results import scenario_of
from zancudo.api.scenario import Scenario
from zancudo.api.setup import PosteriorInput, Setup, horizon_days, posterior_of, read_setup
from zancudo.api.study import REPORT, CancelFlag, Driver, Job, Language, StudyTable
from zancudo.files import catalog
from zancudo.files.output.tables import write_csv
from zancudo.files.stored.results_file import read_results
from zancudo.messages import verbatim, warn
from zancudo.report.comparison.findings import (
    comparison_findings,
    mismatches,
    paired_caveats,
    paired_findings,
    paired_mismatches,
)
from zancudo.report.comparison.page import render_comparison_report, render_paired_report
from zancudo.report.language.translator import Translator
from zancudo.scenario.checks import checked
from zancudo.simulate.settings import Settings
from zancudo.studies import comparison as study
from zancudo.studies.comparison import Pairs, check_alike, drawn_in_either, pair_up, with_stops_of
from zancudo.studies.ensemble import bands
from zancudo.studies.ensemble.bands import banded
from zancudo.studies.ensemble.design import Design
from zancudo.studies.ensemble.outcome import EnsembleOutcome, is_ensemble
from zancudo.studies.execution import Workers
from zancudo.studies.outcome import Outcome

if TYPE_CHECKING:
    from distributed import Client

Given = Scenario | xr.Dataset | str | Path
Pending = Setup | Outcome
"""A run still to be made, or one that is finished."""


class Comparison(StudyTable[study.Comparison | Pairs]):
    """Infections averted and arrival delayed: a row for each place, as in `comparison.csv`.

    Its `caveats` are the ways in which the two sides are not alike.
    """

    _FILES = (REPORT, "comparison.csv", "pairs.csv")

    @classmethod
    def _tabulate(cls, found: study.Comparison | Pairs, tr: Translator) -> Self:
        return cls(pd.DataFrame(found.columns()).set_index("place"))

    def _findings(self, tr: Translator) -> list[str]:
        found = self._study
        if isinstance(found, Pairs):
            return [*paired_findings(found, tr), *paired_caveats(found, tr)]
        return list(comparison_findings(found, tr))

    def _caveats(self, tr: Translator) -> list[str]:
        found = self._study
        return list(
            paired_mismatches(found, tr) if isinstance(found, Pairs) else mismatches(found, tr)
        )

    def _all_findings(self) -> list[str]:
        return list(self.findings)

    def _warn(self, tr: Translator) -> None:
        """Unlike sides are a fault of the input, so the command line warns of them too."""
        for caveat in self.caveats:
            warn(verbatim(caveat))

    def _closing(self, tr: Translator) -> list[str]:
        return [] if tr.command_line else self._caveats(tr)

    def _write(self, folder: Path, tr: Translator) -> None:
        found = self._study
        if isinstance(found, Pairs):
            page = render_paired_report(found, tr)
            write_csv(folder / "pairs.csv", found.run_columns())
        else:
            page = render_comparison_report(found, tr)
        (folder / REPORT).write_bytes(page.encode())
        write_csv(folder / "comparison.csv", found.columns())


def compare(
    a: Given,
    b: Given,
    *,
    flow: str | None = None,
    runs: int | None = None,
    posterior: PosteriorInput | None = None,
    horizon: int | None = None,
    stochastic: bool | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    force: bool = False,
    lang: Language = "en",
    threads: int | None = None,
    scheduler: str | None = None,
    client: Client | None = None,
    progress: Progress | None = None,
    cancel: CancelFlag | None = None,
) -> Comparison:
    """Compare an alternative with a baseline: infections averted and arrival delayed.

    Ensembles are compared run by run, on common random numbers.

    Parameters
    ----------
    a, b : Scenario, Results, str or Path
        The baseline and the alternative: each a scenario, a result, a catalogue name or a path.
    flow : str, optional
        A counted flow to compare too, such as hospital cases. It adds the columns `flow_a`,
        `flow_b` and `flow_averted`.
    runs : int, optional
        Compare this many pairs of runs, each pair on the same draws of uncertain values.
    posterior : Fitted, str or Path, optional
        A fit, or its folder. What it estimated is drawn from it.
    horizon : int, optional
        The weeks after the fit's data to answer for. By default, 12 if the fit has a present
        state, or else up to the scenario's end.
    stochastic : bool, optional
        Simulate whole individuals. By default, as the two sides were set up.
    seed : int, optional
        The seed of the random numbers; by default, 0.
    out : str or Path, optional
        A folder to write the report and tables in, as the command does. It is claimed first.
    force : bool, default False
        Replace earlier results in `out`.
    lang : {"en", "es", "pt"}, default "en"
        The language of the findings and the report.
    threads : int, optional
        The cores to use; by default, all. The result does not depend on it.
    scheduler, client : str or distributed.Client, optional
        A Dask cluster to compute on, by its address or by its client.
    progress : callable, optional
        Called now and then with the share that is done, from 0 to 1.
    cancel : threading.Event, optional
        Set it, from any thread, to stop the call, which then raises `Cancelled`.

    Returns
    -------
    Comparison
        A DataFrame indexed by place.

    Examples
    --------
    >>> baseline = zancudo.load("ayacucho")
    >>> table = zancudo.compare(baseline, baseline.with_values(sigma_H=0.01))
    >>> len(table) == len(baseline.places)
    True
    """
    driver = Driver(
        out=out,
        force=force,
        lang=lang,
        threads=threads,
        scheduler=scheduler,
        client=client,
        progress=progress,
        cancel=cancel,
    )
    first, second = in_step(
        _counting(_pending(a), flow),
        _counting(_pending(b), flow),
        runs,
        posterior,
        horizon,
        stochastic=stochastic,
        seed=seed,
    )
    return driver.conduct(Comparison, lambda job: _compare_runs(first, second, job))


def _pending(given: Given) -> Pending:
    if isinstance(given, xr.Dataset):
        return Outcome(scenario_of(given), given)
    if isinstance(given, Scenario):
        return given._setup
    path = catalog.find(given, "scenario", "model")
    return _pending(read_results(path)) if path.suffix.lower() == ".nc" else read_setup(given)


def _counting(side: Pending, flow: str | None) -> Pending:
    """A stored ensemble has no flow's total for each run, so it runs again."""
    if flow is not None and isinstance(side, Outcome) and is_ensemble(side.result):
        side = _setup_of(side)
    return replace(side, scenario=side.scenario.counting(flow))


def in_step(
    a: Pending,
    b: Pending,
    runs: int | None,
    posterior: PosteriorInput | None,
    horizon: int | None,
    **settings: Any,
) -> tuple[Pending, Pending]:
    """The sides, set to run with the same design and seed if uncertainty plays a part.

    What is not asked for is taken from the first side that is an ensemble, or else stochastic.
    """
    chosen = {name: value for name, value in settings.items() if value is not None}
    fit = None if posterior is None else posterior_of(posterior)
    days = horizon_days(horizon, fit)
    first, second = (_setup_of(side).with_posterior(fit, runs, days) for side in (a, b))
    lead = max(first, second, key=lambda side: (bool(side.design), side.settings.stochastic))
    stored = isinstance(a, Outcome) and isinstance(b, Outcome)
    certain = not lead.design and not lead.settings.stochastic
    alike = bool(first.design) == bool(second.design)
    if runs is None and posterior is None and not chosen and (certain or (stored and alike)):
        return a, b
    chosen = {"stochastic": lead.settings.stochastic, "seed": lead.settings.seed} | chosen
    if design := lead.with_design(runs=runs).design:
        check_alike(first.scenario, second.scenario)
        first, second = (_drawing(side, lead, design.fitted) for side in (first, second))
        design = replace(design, alongside=drawn_in_either(first.scenario, second.scenario))
        every = max(bands.thinned(s.scenario, design.total).timeline.every for s in (first, second))
        if every > first.scenario.timeline.every:
            first, second = first.with_keys(every=every), second.with_keys(every=every)
    first, second = (replace(s.with_solver(**chosen), design=design) for s in (first, second))
    return first, second


def _drawing(side: Setup, lead: Setup, fitted: list[str]) -> Setup:
    """The side, drawing all that the lead takes from a posterior."""
    priors = {name: lead.scenario.uncertain[name] for name in fitted}
    scenario = replace(side.scenario, uncertain={**priors, **side.scenario.uncertain})
    return replace(side, scenario=checked(scenario)) if fitted else side


def _compare_runs(a: Pending, b: Pending, job: Job) -> study.Comparison | Pairs:
    first = _finished(a, b, job.workers, lambda done: job.progress(done / 2))
    second = _finished(b, a, job.workers, lambda done: job.progress((1 + done) / 2))
    if is_ensemble(first.result):
        return pair_up(_ensemble(first), _ensemble(second))
    return study.compare(first, second)


def _setup_of(side: Pending) -> Setup:
    if isinstance(side, Setup):
        return side
    design = Design.of(side.result) if is_ensemble(side.result) else None
    return Setup(side.scenario, Settings(**side.settings), design)


def _finished(side: Pending, other: Pending, workers: Workers, progress: Progress) -> Outcome:
    if isinstance(side, Outcome):
        return side
    # A stored run cannot be given this one's stops, so sharing them would gain nothing.
    paused = with_stops_of(side.scenario, other.scenario) if isinstance(other, Setup) else None
    return Outcome(
        side.scenario, replace(side, scenario=paused or side.scenario).simulate(progress, workers)
    )


def _ensemble(side: Outcome) -> EnsembleOutcome:
    return EnsembleOutcome(side.scenario, banded(side.scenario, side.result))
