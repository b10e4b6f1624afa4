"""The report of a sensitivity study."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from zancudo.report.assumptions import study_assumptions
from zancudo.report.caveats import caveats
from zancudo.report.language.translator import Translator
from zancudo.report.maps.scales import LINES
from zancudo.report.sensitivity.findings import (
    index_rows,
    main_columns,
    output_words,
    sensitivity_caveats,
    sensitivity_findings,
    value_words,
)
from zancudo.report.toolkit import charts
from zancudo.report.toolkit.charts import Axis, Charts, Plot
from zancudo.report.toolkit.page import Page
from zancudo.report.toolkit.sections import Findings, Listing, Listings, Section
from zancudo.scenario.parameters import Quantity
from zancudo.studies.sensitivity.methods import METHODS, with_interval
from zancudo.studies.sensitivity.study import Sensitivity

_MAX_BARS, _MAX_LABELLED, _MAX_SCATTERS, _MAX_POINTS = 20, 6, 3, 1500

_MAX_FAILURES = 50


def rankings(study: Sensitivity, tr: Translator) -> Iterator[Plot]:
    method, names = study.question.method, list(study.varied)[:_MAX_BARS]
    shown = {name: values[:_MAX_BARS] for name, values in study.indices.items()}
    columns = [name for name in main_columns(study) if f"{name}.low" in shown]
    marks = []
    for column, colour in zip(columns, LINES, strict=False):
        value, low, high = (shown[name] for name in with_interval(column))
        label = tr(f"sensitivity.{column}") if len(columns) > 1 else ""
        marks.append(charts.with_errors(charts.bars(value, label, colour), low, high))
    size = Axis(tr(f"sensitivity.axis_{method}"), from_zero=True)
    yield Plot(Axis(names=names), size, marks, output_words(study, tr), horizontal=True)
    if method == "morris":
        x, y = shown["mu_star"], shown["sigma"]
        named = zip(x, y, names, LINES[:_MAX_LABELLED], strict=False)
        marks = [charts.points([a], [b], name, colour) for a, b, name, colour in named]
        if len(names) > _MAX_LABELLED:
            rest = x[_MAX_LABELLED:], y[_MAX_LABELLED:]
            marks.append(charts.points(*rest, tr("sensitivity.others")))
        spread = Axis(tr("sensitivity.sigma"), from_zero=True)
        yield Plot(size, spread, marks, tr("sensitivity.size_and_spread"))


def scatters(study: Sensitivity, tr: Translator) -> list[Plot]:
    # A run from each sample: the others repeat its values.
    group = METHODS[study.question.method].runs_per_sample(len(study.varied))
    runs = study.used[::group][:_MAX_POINTS]
    outputs, y = study.measured.values[runs], Axis(tr(f"sensitivity.{study.question.output}"))
    plots = []
    for position, (name, source) in enumerate(list(study.varied.items())[:_MAX_SCATTERS]):
        x = Axis(name, logarithmic=source.kind.startswith("log"))
        marks = [charts.points(study.draws[runs, position], outputs, colour=LINES[0])]
        plots.append(Plot(x, y, marks, name))
    return plots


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
