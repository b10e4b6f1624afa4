"""Whole figures of a scenario's map: one panel, or four at successive times."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Iterator

import numpy as np
from matplotlib.figure import Figure

from zancudo._types import Floats, Indices
from zancudo.report.figures.map import draw_map, drawing_order, framed, legend_handles
from zancudo.report.figures.style import WIDTH, footnote
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.maps import scales
from zancudo.report.maps.geography import locate
from zancudo.report.places import place_names
from zancudo.scenario.scenario import Scenario


class MapFigures:
    def __init__(self, scenario: Scenario, tr: Translator) -> None:
        self.scenario, self.tr = scenario, tr
        self.clock = Clock(scenario.timeline, tr)
        self.names = place_names(scenario)
        self.geography = locate(scenario, tr)

    def one_panel(self, values: Floats, scale: scales.Scale, title: str) -> Figure:
        figure = self._with_legend(scale, title)
        circles = draw_map(figure.subplots(), self.geography, self.names, self.tr, width=380)
        circles.set_facecolor(scale.colours(values[drawing_order(self.geography)]))
        return figure

    def four_panels(
        self,
        times: Floats,
        shares: Floats,
        title: str,
        periods: Iterable[tuple[str, Indices]],
        scale: scales.Scale | None = None,
    ) -> Iterator[tuple[str, Figure]]:
        """Shares at four times in each period's rows, as Quispe Cuba (2020) maps the recovered."""
        order = drawing_order(self.geography)
        scale = scale or scales.share_scale(float(shares.max()), self.tr)
        figure = self._with_legend(scale, title)
        panels = figure.subplots(2, 2).ravel()
        circles = [
            draw_map(axes, self.geography, self.names, self.tr, width=220) for axes in panels
        ]
        for name, rows in periods:
            for i, moment in enumerate(np.linspace(times[rows[0]], times[rows[-1]], 4)):
                row = rows[np.abs(times[rows] - moment).argmin()]
                circles[i].set_facecolor(scale.colours(shares[row, order]))
                label = self.clock.label(times[row], opening=row == rows[0])
                panels[i].set_title(self.tr("figure.panel", letter="abcd"[i], time=label))
            yield name, figure
            # Laid out once, when first saved.
            figure.set_layout_engine(None)

    def _with_legend(self, scale: scales.Scale, title: str) -> Figure:
        left, bottom, right, top = framed(self.geography)
        height = 0.78 * WIDTH * (top - bottom) / (right - left) + 0.9
        figure = Figure(figsize=(WIDTH, height), layout="compressed")
        legend = {"title": textwrap.fill(title, 22), "alignment": "left", "labelspacing": 0.7}
        figure.legend(handles=legend_handles(scale), loc="outside right center", **legend)
        footnote(figure, self.scenario, self.tr, self.geography.caption)
        return figure
