"""The report of a sensitivity study."""

from __future__ import annotations

import numpy as np

from zancudo.report.assumptions import study_assumptions
from zancudo.report.caveats import caveats
from zancudo.report.language.translator import Translator
from zancudo.report.sensitivity.charts import rankings, scatters
from zancudo.report.sensitivity.findings import (
    index_rows,
    sensitivity_caveats,
    sensitivity_findings,
    value_words,
)
from zancudo.report.toolkit.charts import Charts
from zancudo.report.toolkit.page import Page
from zancudo.report.toolkit.sections import Findings, Listing, Listings, Section
from zancudo.scenario.quantity import Quantity
from zancudo.studies.sensitivity.study import Sensitivity

_MAX_FAILURES = 50


def render_sensitivity_report(study: Sensitivity, tr: Translator) -> str:
    findings = sensitivity_findings(study, tr)
    notes = [*sensitivity_caveats(study, tr), *caveats(study.scenario, tr)]
    sections: list[Section] = [Findings(tr("findings.title"), findings, caveats=notes)]
    if not study.constant:
        about = tr(f"sensitivity.about_{study.question.method}")
        header, *rows = index_rows(study, tr)
        table = Listing(tr("sensitivity.ranked"), header, rows, [0], open=True)
        scatter = tr("sensitivity.scatter"), scatters(study, tr), tr("sensitivity.each_point")
        sections += [
            Charts(tr("sensitivity.ranking"), list(rankings(study, tr)), about, grid=True),
            Charts(*scatter, grid=True),
            Listings(tr("sensitivity.indices"), [table]),
        ]
    sections.append(Listings(tr("assumptions.title"), _assumptions(study, tr)))
    return Page.about(study.scenario, tr("sensitivity.kicker"), sections).render(tr)


def _assumptions(study: Sensitivity, tr: Translator) -> list[Listing]:
    parameters, varied = study.scenario.model.parameters, []
    for name, source in study.varied.items():
        low, high = (value_words(end, tr) for end in source.quantile(np.array([0.025, 0.975])))
        parameter = parameters.get(Quantity.named(name).target)
        middle = tr("assumptions.varies", low=low, high=high)
        varied.append([name, str(source), middle, tr.text(parameter.about) if parameter else ""])
    header = ("column.parameter", "sensitivity.source", "sensitivity.middle", "column.meaning")
    failed = [
        [str(run), _drawn(study, run, tr), tr.message(reason)]
        for run, reason in sorted(study.measured.failures.items())[:_MAX_FAILURES]
    ]
    failed_header = [tr(f"sensitivity.{key}") for key in ("run", "drawn", "reason")]
    title = tr("sensitivity.varied", seed=study.settings.seed)
    return [
        Listing(title, [tr(key) for key in header], varied, [0, 1], open=True),
        Listing(tr("sensitivity.failures"), failed_header, failed, [1], open=True),
        *study_assumptions(study.scenario, study.settings, tr, study.measured.warnings),
    ]


def _drawn(study: Sensitivity, run: int, tr: Translator) -> str:
    pairs = zip(study.varied, study.draws[run], strict=True)
    return "\n".join(f"{name} = {tr.precise(value)}" for name, value in pairs)
