"""Figure files in Matplotlib: the house style, charts and maps. Draw and save within `STYLE`."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import axis as ticks
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.path import Path as Curve
from matplotlib.ticker import MaxNLocator

from zancudo._types import Floats, Indices
from zancudo.errors import printable
from zancudo.report.caveats import caveats
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.maps import scales
from zancudo.report.maps.geography import Geography, locate
from zancudo.report.maps.scales import INK, MAP, Scale
from zancudo.report.places import largest, place_names
from zancudo.report.toolkit.charts import Axis, Mark, Plot, Values
from zancudo.report.toolkit.frames import Series
from zancudo.scenario.scenario import Scenario

if TYPE_CHECKING:
    pass


WIDTH = 7.0
"""Inches: a journal's full width."""
STYLE: dict[str, Any] = {
    "text.parse_math": False,
    "font.size": 8,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "agg.path.chunksize": 10_000,
}

MAX_LABELS = 12
LABEL_POINTS = 6.5
DENSE_LINKS = 3_000
PAGE_MAP_WIDTH = 520
"""Pixels: the width for which a Geography's radii are meant."""


def save_figures(figures: Iterable[tuple[str, Figure]], folder: Path, format: str) -> list[Path]:
    """Write each figure to a file. Pass a generator, so that they are drawn within `STYLE`."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    with style.context(["default", STYLE]):
        for name, figure in figures:
            paths.append(folder / f"{name}.{format}")
            figure.savefig(paths[-1])
            if format == "svg":
                paths[-1].write_text(printable(paths[-1].read_text("utf-8")), "utf-8")
    return paths


def footnote(figure: Figure, scenario: Scenario, tr: Translator, *extra: str) -> None:
    """Print the foremost caveat under a figure, since it travels without its report."""
    if text := " ".join([*extra, *caveats(scenario, tr)[:1], *tr.notice()]):
        figure.supxlabel(textwrap.fill(text, 150), x=0.01, ha="left", size=6, color="#586672")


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


@dataclass(frozen=True)
class PlaceMarks:
    """The circles and polygons of a map. `filled` has the polygons' positions in drawing order."""

    circles: PathCollection
    polygons: PathCollection
    filled: Indices

    def set_facecolor(self, colours: Sequence[Any]) -> None:
        """Colour the places, which come in `drawing_order`."""
        self.circles.set_facecolor(colours)
        self.polygons.set_facecolor([colours[at] for at in self.filled])


def draw_map(
    axes: Axes, geography: Geography, names: Sequence[str], tr: Translator, width: float
) -> PlaceMarks:
    """Draw on axes about `width` points wide. The caller colours the marks that are returned."""
    left, bottom, right, top = framed(geography)
    axes.set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[], aspect="equal")
    axes.set_facecolor(MAP["sea" if geography.land else "blank"])
    axes.spines[:].set(visible=True, color=MAP["border"], linewidth=0.5)
    _draw_shapes(axes, geography)
    _draw_links(axes, geography)
    if geography.to_scale:
        _draw_scale_bar(axes, right - left, tr)
    radius, order = geography.radius * width / PAGE_MAP_WIDTH, drawing_order(geography)
    per_point = (right - left) / width
    radius = np.where(geography.areas.size / per_point < radius, radius, 0)
    _label(axes, geography, names, per_point, radius)
    x, y = geography.points[order].T
    sizes, rims = (2 * radius[order]) ** 2, np.minimum(0.4, radius[order] / 8).tolist()
    circles = axes.scatter(x, y, s=sizes, edgecolors=MAP["rim"], linewidths=rims, zorder=3)
    polygons, places = _draw_areas(axes, geography)
    return PlaceMarks(circles, polygons, np.argsort(order)[places])


def _draw_areas(axes: Axes, geography: Geography) -> tuple[PathCollection, list[int]]:
    """A path for each place that has a polygon, and those places."""
    areas = geography.areas
    rings: dict[int, list[Curve]] = {}
    for place, ring in zip(areas.place.tolist(), np.split(areas.points, areas.ends), strict=False):
        rings.setdefault(place, []).append(Curve(ring, closed=True))
    paths = [Curve.make_compound_path(*own) for own in rings.values()]
    width = float(np.interp(len(paths), [50, 1000], [0.3, 0.08]))
    polygons = PathCollection(paths, edgecolors=MAP["border"], linewidths=width, zorder=1.5)
    axes.add_collection(polygons, autolim=False)
    return polygons, list(rings)


def drawing_order(geography: Geography) -> Indices:
    """Large places first, so that they hide no small one."""
    return largest(geography.radius, len(geography.radius))


def framed(geography: Geography) -> tuple[float, float, float, float]:
    """The view, widened so that it is neither a strip nor a column."""
    left, bottom, right, top = geography.view
    wider = max(0, 0.85 * (top - bottom) - (right - left)) / 2
    taller = max(0, 0.6 * (right - left) - (top - bottom)) / 2
    return left - wider, bottom - taller, right + wider, top + taller


def legend_handles(scale: Scale) -> list[Line2D]:
    return [
        Line2D([], [], ls="", marker="o", mfc=s.colour, mec=MAP["rim"], mew=0.4, label=s.label)
        for s in scale.legend
    ]


def _draw_shapes(axes: Axes, geography: Geography) -> None:
    low, high = np.reshape(framed(geography), (2, 2))
    seen = [s for s in geography.shapes if ((s.min(axis=0) < high) & (s.max(axis=0) > low)).all()]
    closed = [shape for shape in seen if (shape[0] == shape[-1]).all()]
    axes.add_collection(PolyCollection(closed, facecolors=MAP["land"], linewidths=0, zorder=0))
    axes.add_collection(LineCollection(seen, colors=MAP["border"], linewidths=0.4, zorder=1))


def _draw_links(axes: Axes, geography: Geography) -> None:
    """Draw links as one broken line, which draws many times faster than separate segments."""
    gaps = np.full((len(geography.links), 1, 2), np.nan)
    x, y = np.hstack([geography.points[geography.links], gaps]).reshape(-1, 2).T
    dense = len(gaps) > DENSE_LINKS
    width, alpha = (0.1, 0.1) if dense else (0.5, 0.6)
    axes.add_line(Line2D(x, y, lw=width, alpha=alpha, color=MAP["link"], rasterized=dense))


def _draw_scale_bar(axes: Axes, km_across: float, tr: Translator) -> None:
    power = 10 ** math.floor(math.log10(km_across / 4))
    km = next(m * power for m in (5, 2, 1) if m * power <= km_across / 4)
    ends = [0.04, 0.04 + km / km_across]
    axes.add_line(Line2D(ends, [0.03, 0.03], lw=0.8, color=MAP["rim"], transform=axes.transAxes))
    text = tr("page.kilometres", length=tr.exact(km))
    axes.text(0.04, 0.045, text, size=LABEL_POINTS, color=INK, transform=axes.transAxes)


def _label(
    axes: Axes, geography: Geography, names: Sequence[str], per_point: float, radius: Floats
) -> None:
    """Name the largest places, to whichever side hides the fewest circles and no other name."""
    left, _, right, _ = (edge / per_point for edge in framed(geography))
    points = geography.points / per_point
    taken: list[tuple[Floats, Floats]] = []
    for place in drawing_order(geography)[:MAX_LABELS]:
        half = LABEL_POINTS * np.array([0.3 * len(names[place]), 0.65])
        choices = []
        # A polygon's name goes on it, or nowhere.
        for side in (1, -1) if radius[place] else (0,):
            middle = points[place] + (side * (radius[place] + 2 + half[0]), 0)
            clear = not any((abs(middle - other) < half + size).all() for other, size in taken)
            if clear and left + half[0] < middle[0] < right - half[0]:
                hidden = (abs(points - middle) < half + radius[:, None] / 2).all(axis=1).sum()
                choices.append((hidden, side, middle))
        if choices:
            _, side, middle = min(choices, key=lambda choice: choice[0])
            taken.append((middle, half))
            axes.annotate(
                names[place],
                tuple(geography.points[place]),
                (side * (radius[place] + 2), 0),
                textcoords="offset points",
                ha=("center", "left", "right")[side],
                va="center",
                size=LABEL_POINTS,
                color=INK,
                bbox={"facecolor": "white", "alpha": 0.65, "linewidth": 0, "pad": 0.6},
                in_layout=False,
                zorder=4,
            )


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
