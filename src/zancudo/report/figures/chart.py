"""General charts as Matplotlib figures. Draw and save them within `style.STYLE`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import axis as ticks
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from zancudo._types import Floats
from zancudo.report.figures.style import WIDTH
from zancudo.report.language.translator import Translator
from zancudo.report.maps.scales import INK
from zancudo.report.toolkit.charts import Axis, Mark, Plot, Values
from zancudo.report.toolkit.frames import Series


def chart_figure(plots: Sequence[Plot], tr: Translator, columns: int = 1) -> Figure:
    """A panel for each plot. A Series is drawn for all places together."""
    columns = min(columns, len(plots))
    rows = -(-len(plots) // columns)
    listed = max(len(plot.x.names) * plot.horizontal for plot in plots)
    figure = Figure(figsize=(WIDTH, 0.4 + rows * max(2.4, 0.25 * listed)), layout="constrained")
    for position, plot in enumerate(plots, 1):
        _draw(figure.add_subplot(rows, columns, position), plot, tr)
    return figure


def _draw(axes: Axes, plot: Plot, tr: Translator) -> None:
    side_by_side = [mark for mark in plot.marks if mark.shape == "bars"]
    labelled = []
    for mark in plot.marks:
        x, width = mark.x, 0.95 * (mark.x[1] - mark.x[0] if len(mark.x) > 1 else 1)
        if mark in side_by_side:
            width = 0.7 / len(side_by_side)
            x = x + width * (side_by_side.index(mark) + 0.5) - 0.35
        artist = _draw_mark(axes, mark, x, width, plot.horizontal)
        if mark.label:
            labelled.append((artist, mark.label))
    for side, axis in zip("yx" if plot.horizontal else "xy", (plot.x, plot.y), strict=True):
        if axis.rule is not None:
            (axes.axvline if side == "x" else axes.axhline)(axis.rule, color=INK, ls="--", lw=0.7)
        if axis.logarithmic:
            axes.set(**{f"{side}scale": "log"})
        _write_axis(axes.xaxis if side == "x" else axes.yaxis, axis, tr)
    if plot.horizontal:
        axes.invert_yaxis()
    elif plot.y.from_zero:
        axes.set_ylim(bottom=min(0, axes.dataLim.ymin))
    if plot.label not in (plot.x.label, plot.y.label):
        axes.set_title(plot.label)
    if labelled:
        axes.legend(*zip(*labelled, strict=True))


def _draw_mark(axes: Axes, mark: Mark, x: Floats, width: float, horizontal: bool) -> Any:
    look: dict[str, Any] = {"color": mark.colour, "alpha": mark.opacity}
    if mark.low is not None and mark.high is not None:
        edges = x, _overall(mark.low), _overall(mark.high)
        if mark.y is None:
            return (axes.fill_betweenx if horizontal else axes.fill_between)(*edges, lw=0, **look)
        (axes.hlines if horizontal else axes.vlines)(*edges, colors=INK, lw=0.8, zorder=3)
    assert mark.y is not None
    y = _overall(mark.y)
    if mark.shape in ("bars", "bins"):
        return (axes.barh if horizontal else axes.bar)(x, y, width, **look)
    stroke = {"line": "-", "joined": "o-", "dashes": "--", "points": "o"}[mark.shape]
    return axes.plot(*((y, x) if horizontal else (x, y)), stroke, lw=1.3, ms=2.5, mew=0, **look)[0]


def _overall(values: Values) -> Floats:
    return values.values[:, -1] if isinstance(values, Series) else values


def _write_axis(drawn: ticks.Axis, axis: Axis, tr: Translator) -> None:
    def write(value: float, _: float) -> str:
        if axis.unit == "date":
            return tr.date(*map(int, str(np.datetime64(round(value), "D")).split("-")))
        return tr.percent(value, exact=True) if axis.unit == "percent" else tr.precise(value)

    drawn.set_label_text(axis.label)
    if axis.names:
        drawn.set_ticks(range(len(axis.names)), axis.names)
        return
    if axis.logarithmic:
        drawn.set_minor_formatter("")
    else:
        drawn.set_major_locator(MaxNLocator(5, integer=axis.unit in ("date", "season")))
    drawn.set_major_formatter(write)
