"""Redraws a paper's figure from its description in the catalogue."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

from matplotlib import style
from matplotlib.figure import Figure

from zancudo.analysis.sweep.planes import parameter_plane
from zancudo.report.analysis.plots import plane_plot
from zancudo.report.figures import STYLE, WIDTH, MapFigures, footnote
from zancudo.report.language.translator import Translator
from zancudo.report.maps import scales
from zancudo.report.places import place_names
from zancudo.studies.reproduce.papers import Drawing, Paper
from zancudo.studies.reproduce.subjects import CaseCache, Variation

_PLANE_POINTS = 101


def write_paper_figure(paper: Paper, name: str, cases: CaseCache, path: Path) -> None:
    drawing = paper.figures[name]
    draw = {"curves": _curves, "maps": _maps, "plane": _plane}[drawing.kind]
    with style.context(["default", STYLE]):
        figure = draw(drawing, cases.of(drawing))
        figure.suptitle(f"{drawing.title}. After {paper.citation}.", x=0.01, ha="left", size=10)
        figure.savefig(path)


def _curves(drawing: Drawing, cases: Sequence[Variation]) -> Figure:
    """A panel for each expression in each case, with a line for each place."""
    panels = [(case, formula) for case in cases for formula in drawing.values]
    columns = 3 if len(panels) % 3 == 0 else min(2, len(panels))
    rows = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(WIDTH, 1.3 + 1.7 * rows), layout="constrained")
    scenario, tr = cases[0].scenario, Translator()
    names = place_names(scenario)
    for position, (case, formula) in enumerate(panels):
        axes = figure.add_subplot(rows, columns, position + 1)
        season = case.rows(drawing.season)
        days, values = case.result["day"].to_numpy()[season], case.series(formula)[season]
        for place, name in enumerate(names):
            dashes, colour = divmod(place, len(scales.LINES))
            stroke = "--" if dashes else "-"
            axes.plot(days, values[:, place], stroke, color=scales.LINES[colour], lw=1, label=name)
        if drawing.total:
            axes.plot(days, values.sum(axis=1), color=scales.INK, label=tr("page.all_places"))
        varied = [f"{name} = {case.changes[name]:g}" for name in drawing.each]
        axes.set(title=", ".join([formula, *varied]), xlim=(days[0], days[-1]))
        if position >= len(panels) - columns:
            axes.set_xlabel(tr("time.day_axis"))
    if len(names) > 1:
        figure.legend(handles=list(figure.axes[0].lines), loc="outside right center")
    footnote(figure, scenario, tr)
    return figure


def _maps(drawing: Drawing, cases: Sequence[Variation]) -> Figure:
    (case,), (formula,) = cases, drawing.values
    figures = MapFigures(case.scenario, Translator())
    period = [(drawing.title, case.rows(drawing.season))]
    times, shares = case.result["time"].to_numpy(), case.series(formula)
    _, figure = next(figures.four_panels(times, shares, drawing.legend, period))
    return figure


def _plane(drawing: Drawing, cases: Sequence[Variation]) -> Figure:
    (case,), (x, y) = cases, drawing.axes
    spans = (x.low, x.high), (y.low, y.high)
    plane = parameter_plane(case.place, x.name, y.name, *spans, points=_PLANE_POINTS)
    return plane_plot(plane, Translator()).figure
