"""What scenario.fit and the command of that name share."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import orjson
import pandas as pd

from zancudo import __version__
from zancudo._types import Progress
from zancudo.api.output import Output, warned
from zancudo.api.setup import Setup
from zancudo.errors import InputError
from zancudo.files.output.tables import write_csv
from zancudo.files.stored import posterior_file
from zancudo.report.display import findings_html
from zancudo.report.fit.findings import fit_caveats, fit_findings, verdict_words
from zancudo.report.fit.page import render_fit_report
from zancudo.report.language.translator import Translator
from zancudo.scenario.observed import Cases
from zancudo.scenario.scenario import Scenario
from zancudo.studies.execution import Checkpoint, Workers
from zancudo.studies.fit.observations import ArrivalTimes, CaseCounts, Observations
from zancudo.studies.fit.study import Fit, fit

FORMAT = 1
_TABLES = {CaseCounts: "fitted.csv", ArrivalTimes: "fitted_arrivals.csv"}
_FILES = ("report.html", "fit.json", "draws.csv", posterior_file.NAME, *_TABLES.values())


class Fitted:
    """What `scenario.fit` gives. Hand it to any `posterior=`.

    `parameters` has a row for each estimate, `draws` one for each joint draw, and `cases` and
    `arrivals`, if they were given, one for each observation beside its fitted value.
    """

    def __init__(self, study: Fit, tr: Translator) -> None:
        self.parameters = pd.DataFrame(study.estimates).T.rename_axis("parameter")
        self.draws = pd.DataFrame(study.draws)
        tables = {type(p.evidence): pd.DataFrame(study.columns(p)) for p in study.predictives}
        self.cases, self.arrivals = tables.get(CaseCounts), tables.get(ArrivalTimes)
        self.converged = study.chains.diagnostics.converged
        self.verdicts = _verdicts(study, tr)
        self.findings = fit_findings(study, tr)
        self._posterior = study.posterior
        warned(fit_caveats(study, tr))

    def _repr_html_(self) -> str:
        caveats = (verdict["text"] for verdict in self.verdicts)
        return findings_html(self.findings, self.parameters, caveats)

    def __repr__(self) -> str:
        return f"{self.parameters}\n{'Converged' if self.converged else 'NOT converged'}."


def evidence_of(scenario: Scenario, tables: list[Any]) -> list[Observations]:
    """From Cases and Arrivals that are in the scenario's days."""
    if not tables:
        raise InputError("a fit needs data: give --cases FILE, --arrivals FILE or both.")
    return [
        CaseCounts.of(scenario, table)
        if isinstance(table, Cases)
        else ArrivalTimes.of(scenario, table)
        for table in tables
    ]


def study_fit(
    setup: Setup,
    evidence: list[Observations],
    steps: int | None,
    output: Output,
    workers: Workers | None = None,
    checkpoint: Checkpoint | None = None,
    progress: Progress = lambda _: None,
) -> Fit:
    # A likelihood needs the same run for the same values.
    settings = setup.deterministic_settings
    with output.claim(_FILES) as draft:
        study = fit(setup.scenario, settings, evidence, steps, workers, checkpoint, progress)
        if draft:
            (draft / "report.html").write_bytes(render_fit_report(study, output.tr).encode())
            text = orjson.dumps(_document(study, output.tr), option=orjson.OPT_INDENT_2)
            (draft / "fit.json").write_bytes(text + b"\n")
            posterior_file.write_posterior(draft, study.posterior)
            write_csv(draft / "draws.csv", study.draws)
            for predictive in study.predictives:
                write_csv(draft / _TABLES[type(predictive.evidence)], study.columns(predictive))
    return study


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
