"""One map on Matplotlib axes, looking as it does on the page."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection, PolyCollection
from matplotlib.lines import Line2D

from zancudo._types import Floats, Indices
from zancudo.report.language.translator import Translator
from zancudo.report.maps.geography import Geography
from zancudo.report.maps.scales import INK, MAP, Scale
from zancudo.report.places import largest

MAX_LABELS = 12
LABEL_POINTS = 6.5
DENSE_LINKS = 3_000
PAGE_MAP_WIDTH = 520
"""Pixels: the width for which a Geography's radii are meant."""


def draw_map(
    axes: Axes, geography: Geography, names: Sequence[str], tr: Translator, width: float
) -> PathCollection:
    """Draw on axes about `width` points wide. The caller colours the circles that are returned."""
    left, bottom, right, top = framed(geography)
    axes.set(xlim=(left, right), ylim=(bottom, top), xticks=[], yticks=[], aspect="equal")
    axes.set_facecolor(MAP["sea" if geography.land else "blank"])
    axes.spines[:].set(visible=True, color=MAP["border"], linewidth=0.5)
    _draw_shapes(axes, geography)
    _draw_links(axes, geography)
    if geography.to_scale:
        _draw_scale_bar(axes, right - left, tr)
    radius, order = geography.radius * width / PAGE_MAP_WIDTH, drawing_order(geography)
    _label(axes, geography, names, (right - left) / width, radius)
    x, y = geography.points[order].T
    sizes, rims = (2 * radius[order]) ** 2, np.minimum(0.4, radius[order] / 8).tolist()
    return axes.scatter(x, y, s=sizes, edgecolors=MAP["rim"], linewidths=rims, zorder=3)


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
    """As one broken line, which draws many times faster than separate segments."""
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
        for side in (1, -1):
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
                ha="left" if side > 0 else "right",
                va="center",
                size=LABEL_POINTS,
                color=INK,
                bbox={"facecolor": "white", "alpha": 0.65, "linewidth": 0, "pad": 0.6},
                in_layout=False,
                zorder=4,
            )
