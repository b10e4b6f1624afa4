"""zancudo.compare"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from zancudo._types import Progress
from zancudo.api.output import Output, warned
from zancudo.api.results import scenario_of
from zancudo.api.scenario import Scenario
from zancudo.api.setup import Setup, read_setup
from zancudo.api.table import Table
from zancudo.files import catalog
from zancudo.files.output.tables import write_csv
from zancudo.files.stored.results_file import read_results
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
from zancudo.studies.execution import Workers, workers_for
from zancudo.studies.outcome import Outcome

_FILES = ("report.html", "comparison.csv", "pairs.csv")

Given = Scenario | xr.Dataset | str | Path
Pending = Setup | Outcome
"""A run still to be made, or one that is finished."""


def compare(
    a: Given,
    b: Given,
    *,
    runs: int | None = None,
    posterior: object = None,
    stochastic: bool | None = None,
    seed: int | None = None,
    out: str | Path | None = None,
    force: bool = False,
    lang: str = "en",
    threads: int | None = None,
    scheduler: str | None = None,
    client: object = None,
) -> pd.DataFrame:
    """Infections averted and arrival delayed at each place, by `b` against the baseline `a`.

    Each is a Scenario, a result, a catalogue name or a path. With `runs`, or given ensembles, the
    two are compared run by run; with `posterior`, a fit or its folder, on the same draws from it.
    The other keywords are the options of `zancudo compare`. `attrs` has its `findings`.
    """
    output = Output.of(out, force, lang)
    sides = in_step(
        pending(a, {}), pending(b, {}), runs, posterior, stochastic=stochastic, seed=seed
    )
    with workers_for(threads, scheduler, client) as workers:
        comparison = compare_runs(*sides, output, workers)
    frame = Table(pd.DataFrame(comparison.columns()).set_index("place"))
    frame.attrs = {"findings": findings_of(comparison, output.tr)}
    return frame


def findings_of(found: study.Comparison | Pairs, tr: Translator) -> list[str]:
    if isinstance(found, Pairs):
        return [*paired_findings(found, tr), *paired_caveats(found, tr)]
    return list(comparison_findings(found, tr))


def pending(given: Given, values: Mapping[str, float]) -> Pending:
    """What was given, with `values` set. A stored result runs again only if there are any."""
    if isinstance(given, xr.Dataset):
        return Outcome(scenario_of(given), given)
    if isinstance(given, Scenario):
        return given._setup.with_values(values)
    path = catalog.find(given, "scenario", "model")
    if path.suffix.lower() == ".nc" and not values:
        return pending(read_results(path), values)
    return read_setup(given).with_values(values)


def in_step(
    a: Pending, b: Pending, runs: int | None, posterior: object, **chance: Any
) -> tuple[Pending, Pending]:
    """The sides, set to run with the same design and seed if uncertainty plays a part.

    What is not asked for is taken from the first side that is an ensemble, or else stochastic.
    """
    chosen = {name: value for name, value in chance.items() if value is not None}
    first, second = (_setup_of(side).with_posterior(posterior, runs) for side in (a, b))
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


def compare_runs(
    a: Pending,
    b: Pending,
    output: Output,
    workers: Workers | None = None,
    progress: Progress = lambda _: None,
) -> study.Comparison | Pairs:
    with output.claim(_FILES) as draft:
        first = _finished(a, b, workers, lambda done: progress(done / 2))
        second = _finished(b, a, workers, lambda done: progress((1 + done) / 2))
        found: study.Comparison | Pairs
        if is_ensemble(first.result):
            found = pair_up(_ensemble(first), _ensemble(second))
            input_warnings = paired_mismatches(found, output.tr)
        else:
            found = study.compare(first, second)
            input_warnings = mismatches(found, output.tr)
        warned(input_warnings)
        if draft:
            _write(found, draft, output.tr)
    return found


def _write(found: study.Comparison | Pairs, folder: Path, tr: Translator) -> None:
    if isinstance(found, Pairs):
        page = render_paired_report(found, tr)
        write_csv(folder / "pairs.csv", found.run_columns())
    else:
        page = render_comparison_report(found, tr)
    (folder / "report.html").write_bytes(page.encode())
    write_csv(folder / "comparison.csv", found.columns())


def _setup_of(side: Pending) -> Setup:
    if isinstance(side, Setup):
        return side
    design = Design.of(side.result) if is_ensemble(side.result) else None
    return Setup(side.scenario, Settings(**side.settings), design)


def _finished(
    side: Pending, other: Pending, workers: Workers | None, progress: Progress
) -> Outcome:
    if isinstance(side, Outcome):
        return side
    # A stored run cannot be given this one's stops, so sharing them would gain nothing.
    paused = with_stops_of(side.scenario, other.scenario) if isinstance(other, Setup) else None
    return Outcome(
        side.scenario, replace(side, scenario=paused or side.scenario).simulate(progress, workers)
    )


def _ensemble(side: Outcome) -> EnsembleOutcome:
    return EnsembleOutcome(side.scenario, banded(side.scenario, side.result))
