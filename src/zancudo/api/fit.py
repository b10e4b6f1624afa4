"""Bayesian calibration: the work behind `Scenario.fit`, and its result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

import orjson
import pandas as pd

from zancudo import __version__
from zancudo._types import is_whole
from zancudo.api.observed import ObservedInput, read_by_stratum, read_given, read_observed
from zancudo.api.setup import Setup
from zancudo.api.study import REPORT, Driver, Job, StudyRecord, wrong_type
from zancudo.errors import InputError
from zancudo.files.output.tables import write_csv
from zancudo.files.stored import posterior_file
from zancudo.messages import (
    Message,
    Option,
)
from zancudo.report.display import findings_html
from zancudo.report.fit.findings import fit_caveats, fit_findings, verdict_words
from zancudo.report.fit.page import render_fit_report
from zancudo.report.language.translator import Translator
from zancudo.scenario.observe import MIN_WINDOW
from zancudo.scenario.observed import Cases
from zancudo.scenario.posterior import Posterior
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.variation import WEEK
from zancudo.studies.fit.observations import ArrivalTimes, CaseCounts, Observations
from zancudo.studies.fit.study import Fit, fit
from zancudo.studies.nowcast import nowcast

FORMAT = 1
_TABLES = {CaseCounts: "fitted.csv", ArrivalTimes: "fitted_arrivals.csv"}


class Fitted(StudyRecord[Fit]):
    """The posterior of a fit. Hand it to any `posterior=`.

    Attributes
    ----------
    parameters : DataFrame
        A row for each estimate, with its credible intervals and convergence diagnostics.
    draws : DataFrame
        A row for each joint draw from the posterior.
    cases, arrivals : DataFrame or None
        A row for each observation beside its fitted value, if that table was given.
    places : DataFrame or None
        With `[variation]`, a row for each place, as in `fitted_places.csv`.
    adequate : bool
        Whether the fit passed its checks against the counts. If not, base no decision on it.
    converged : bool
        Whether the chains passed the convergence diagnostics.
    verdicts : list of dict
        Each caveat as data, as in `fit.json`.
    """

    parameters: pd.DataFrame
    draws: pd.DataFrame
    cases: pd.DataFrame | None
    arrivals: pd.DataFrame | None
    places: pd.DataFrame | None
    adequate: bool
    converged: bool
    verdicts: list[dict[str, Any]]

    _posterior: Posterior
    _FILES = (
        REPORT,
        "fit.json",
        "draws.csv",
        "fitted_places.csv",
        *posterior_file.FILES,
        *_TABLES.values(),
    )

    @classmethod
    def _tabulate(cls, study: Fit, tr: Translator) -> Self:
        fitted = cls()
        fitted.parameters = pd.DataFrame(study.estimates).T.rename_axis("parameter")
        fitted.draws = pd.DataFrame(study.draws)
        tables = {type(p.evidence): pd.DataFrame(study.columns(p)) for p in study.predictives}
        fitted.cases, fitted.arrivals = tables.get(CaseCounts), tables.get(ArrivalTimes)
        by_place = study.place_columns()
        fitted.places = pd.DataFrame(by_place).set_index("place") if by_place else None
        fitted.adequate, fitted.converged = not study.failed_checks, study.chains.converged
        fitted.verdicts = _verdicts(study, tr)
        fitted._posterior = study.posterior
        return fitted

    def _findings(self, tr: Translator) -> list[str]:
        return list(fit_findings(self._study, tr))

    def _caveats(self, tr: Translator) -> list[str]:
        return list(fit_caveats(self._study, tr))

    def _write(self, folder: Path, tr: Translator) -> None:
        study = self._study
        (folder / REPORT).write_bytes(render_fit_report(study, tr).encode())
        text = orjson.dumps(_document(study, tr), option=orjson.OPT_INDENT_2)
        (folder / "fit.json").write_bytes(text + b"\n")
        posterior_file.write_posterior(folder, study.posterior)
        write_csv(folder / "draws.csv", study.draws)
        if by_place := study.place_columns():
            write_csv(folder / "fitted_places.csv", by_place)
        for predictive in study.predictives:
            write_csv(folder / _TABLES[type(predictive.evidence)], study.columns(predictive))

    def _repr_html_(self) -> str:
        caveats = (verdict["text"] for verdict in self.verdicts)
        return findings_html(self.findings, self.parameters, caveats)

    def __repr__(self) -> str:
        verdict = "Converged" if self.converged else "NOT converged"
        return f"{self.parameters}\n{verdict}{'' if self.adequate else ', and NOT adequate'}."


@dataclass(frozen=True)
class FitQuestion:
    """The options of a fit, as the caller gave them."""

    method: str
    steps: int | None
    window: int | None
    snapshots: Sequence[ObservedInput]
    nowcast: bool


def study_fit(
    setup: Setup,
    cases: ObservedInput | None,
    arrivals: ObservedInput | None,
    question: FitQuestion,
    driver: Driver,
) -> Fitted:
    # A likelihood needs the same run for the same values.
    scenario, settings = _with_window(setup.scenario, question.window), setup.deterministic_settings
    observations: list[Observations] = []
    if scenario.observe.by and (cases is not None or arrivals is None):
        observations.append(CaseCounts.by_stratum(scenario, read_by_stratum(cases, scenario)))
    rest = {"arrivals": arrivals} if observations else {"cases": cases, "arrivals": arrivals}
    observations += [
        _counts(scenario, table, question, settings.seed)
        if isinstance(table, Cases)
        else ArrivalTimes.of(scenario, table)
        for table in read_given(scenario, **rest)
    ]
    if not observations:
        either = [Option(role, metavar="FILE") for role in ("cases", "arrivals")]
        raise InputError(Message("api.fit_needs_data", options=either))

    def compute(job: Job) -> Fit:
        lent = job.workers, job.checkpoint, job.progress
        return fit(scenario, settings, observations, question.steps, *lent, question.method)

    return driver.conduct(Fitted, compute)


def _with_window(scenario: Scenario, weeks: int | None) -> Scenario:
    if weeks is None:
        return scenario
    option = Option("window")
    if not is_whole(weeks) or weeks < MIN_WINDOW:
        message = Message("fit.bad_window", option=option, given=repr(weeks), least=MIN_WINDOW)
        raise InputError(message)
    if not scenario.variation:
        raise InputError(Message("fit.window_needs_variation", option=option))
    return replace(scenario, observe=replace(scenario.observe, window=int(weeks)))


def _counts(scenario: Scenario, cases: Cases, question: FitQuestion, seed: int) -> CaseCounts:
    """The counts, with how complete the last are if the table ends within the scenario."""
    if not isinstance(question.snapshots, list | tuple):
        raise wrong_type("snapshots", question.snapshots, "list")
    counts, periods = CaseCounts.of(scenario, cases), cases.periods
    weekly = (periods.end - periods.start).max() <= WEEK
    if not (question.nowcast and weekly and periods.end.max() <= scenario.timeline.end):
        return counts
    earlier = [read_observed("cases", each, scenario) for each in question.snapshots]
    return CaseCounts.of(scenario, cases, nowcast(cases, snapshots=earlier, seed=seed))


def _verdicts(study: Fit, tr: Translator) -> list[dict[str, Any]]:
    return [asdict(each) | {"text": verdict_words(study, each, tr)} for each in study.verdicts]


def _document(study: Fit, tr: Translator) -> dict[str, Any]:
    chains, target, noise = study.chains, study.target, study.noise_names
    return {
        "format": FORMAT,
        "zancudo_version": __version__,
        "scenario": study.scenario.name,
        "seed": target.settings.seed,
        "adequate": not study.failed_checks,
        "converged": chains.converged,
        "method": chains.method,
        "parameters": {name: row for name, row in study.estimates.items() if name not in noise},
        "noise": {name: study.estimates[name] for name in noise},
        "verdicts": _verdicts(study, tr),
        "diagnostics": {
            "r_hat": float(chains.diagnostics.r_hat.max()),
            "ess": float(chains.diagnostics.ess.min()),
            "chains": chains.points.shape[1],
            "walkers": chains.walkers.shape[1],
            "steps": chains.steps,
            "acceptance": chains.acceptance,
            "divergences": chains.divergences,
            "runs": target.tally.runs,
            "failed_runs": target.tally.failed,
        },
    }
