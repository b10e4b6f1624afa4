"""Bayesian calibration: the work behind `Scenario.fit`, and its result."""

from __future__ import annotations

from dataclasses import asdict
from pathlib import Path
from typing import Any, Self

import orjson
import pandas as pd

from zancudo import __version__
from zancudo.api.observed import ObservedInput, read_given
from zancudo.api.setup import Setup
from zancudo.api.study import REPORT, Driver, StudyRecord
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
from zancudo.scenario.observed import Cases
from zancudo.scenario.uncertain import Posterior
from zancudo.studies.fit.observations import ArrivalTimes, CaseCounts, Observations
from zancudo.studies.fit.study import Fit, fit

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
    converged : bool
        Whether the chains passed the convergence diagnostics.
    verdicts : list of dict
        Each caveat as data, as in `fit.json`.
    """

    parameters: pd.DataFrame
    draws: pd.DataFrame
    cases: pd.DataFrame | None
    arrivals: pd.DataFrame | None
    converged: bool
    verdicts: list[dict[str, Any]]

    _posterior: Posterior
    _FILES = (REPORT, "fit.json", "draws.csv", posterior_file.NAME, *_TABLES.values())

    @classmethod
    def _tabulate(cls, study: Fit, tr: Translator) -> Self:
        fitted = cls()
        fitted.parameters = pd.DataFrame(study.estimates).T.rename_axis("parameter")
        fitted.draws = pd.DataFrame(study.draws)
        tables = {type(p.evidence): pd.DataFrame(study.columns(p)) for p in study.predictives}
        fitted.cases, fitted.arrivals = tables.get(CaseCounts), tables.get(ArrivalTimes)
        fitted.converged = study.chains.diagnostics.converged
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
        for predictive in study.predictives:
            write_csv(folder / _TABLES[type(predictive.evidence)], study.columns(predictive))

    def _repr_html_(self) -> str:
        caveats = (verdict["text"] for verdict in self.verdicts)
        return findings_html(self.findings, self.parameters, caveats)

    def __repr__(self) -> str:
        return f"{self.parameters}\n{'Converged' if self.converged else 'NOT converged'}."


def study_fit(
    setup: Setup,
    cases: ObservedInput | None,
    arrivals: ObservedInput | None,
    steps: int | None,
    driver: Driver,
) -> Fitted:
    # A likelihood needs the same run for the same values.
    scenario, settings = setup.scenario, setup.deterministic_settings
    observations: list[Observations] = [
        CaseCounts.of(scenario, table)
        if isinstance(table, Cases)
        else ArrivalTimes.of(scenario, table)
        for table in read_given(scenario, cases=cases, arrivals=arrivals)
    ]
    if not observations:
        either = [Option(role, metavar="FILE") for role in ("cases", "arrivals")]
        raise InputError(Message("api.fit_needs_data", options=either))
    return driver.conduct(
        Fitted,
        lambda job: fit(
            scenario, settings, observations, steps, job.workers, job.checkpoint, job.progress
        ),
    )


def _verdicts(study: Fit, tr: Translator) -> list[dict[str, Any]]:
    return [asdict(each) | {"text": verdict_words(study, each, tr)} for each in study.verdicts]


def _document(study: Fit, tr: Translator) -> dict[str, Any]:
    chains, target, noise = study.chains, study.target, study.noise_names
    return {
        "format": FORMAT,
        "zancudo_version": __version__,
        "scenario": study.scenario.name,
        "seed": target.settings.seed,
        "converged": chains.diagnostics.converged,
        "parameters": {name: row for name, row in study.estimates.items() if name not in noise},
        "noise": {name: study.estimates[name] for name in noise},
        "verdicts": _verdicts(study, tr),
        "diagnostics": {
            "r_hat": float(chains.diagnostics.r_hat.max()),
            "ess": float(chains.diagnostics.ess.min()),
            "walkers": chains.points.shape[1],
            "steps": chains.steps,
            "acceptance": float(chains.diagnostics.acceptance.mean()),
            "runs": target.tally.runs,
            "failed_runs": target.tally.failed,
        },
    }
