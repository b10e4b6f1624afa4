"""The plots of a sensitivity study."""

from __future__ import annotations

from collections.abc import Iterator

from zancudo.report.language.translator import Translator
from zancudo.report.maps.scales import LINES
from zancudo.report.sensitivity.findings import (
    main_columns,
    output_words,
)
from zancudo.report.toolkit import charts
from zancudo.report.toolkit.charts import Axis, Plot
from zancudo.studies.sensitivity.methods import METHODS, with_interval
from zancudo.studies.sensitivity.study import Sensitivity

_MAX_BARS, _MAX_LABELLED, _MAX_SCATTERS, _MAX_POINTS = 20, 6, 3, 1500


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
