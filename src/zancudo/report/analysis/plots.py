"""The figures of a write-up. Only a written report imports this, as Matplotlib is slow to load."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import style
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from zancudo.analysis.sweep.axes import SweepAxis
from zancudo.analysis.sweep.bifurcation import Bifurcation
from zancudo.analysis.sweep.planes import Plane
from zancudo.report.analysis.chapters import region_name
from zancudo.report.analysis.document import PlotFile
from zancudo.report.figures import STYLE, WIDTH, draw_map, drawing_order, legend_handles
from zancudo.report.language.translator import Translator
from zancudo.report.maps.scales import INK, LINES
from zancudo.report.toolkit.sections import Map

_MAX_VECTOR_PLACES = 500
_COLOURS = {("disease-free",): LINES[0], ("endemic",): LINES[1], (): LINES[-1]}


def plane_plot(plane: Plane, tr: Translator) -> PlotFile:
    others = cycle(LINES[2:-1])
    colours = [to_rgba(_COLOURS.get(kinds) or next(others), 0.3) for kinds in plane.legend]
    with _figure(tr) as (figure, axes):
        axes.pcolormesh(
            plane.xs,
            plane.ys,
            plane.regions,
            cmap=ListedColormap(colours),
            rasterized=True,
            vmin=-0.5,
            vmax=len(colours) - 0.5,
        )
        handles = [
            Patch(
                color=colour,
                linewidth=0,
                label=_plain(tr("analysis.region", kind=region_name(kinds, tr))),
            )
            for kinds, colour in zip(plane.legend, colours, strict=True)
        ]
        lines = [axes.plot(*curve.T, color=INK, label="R₀ = 1")[0] for curve in plane.threshold]
        lines[1:] = axes.plot(
            plane.x.value, plane.y.value, "o", color=INK, label=tr("analysis.here")
        )
        _set_axis(axes, "x", plane.x)
        _set_axis(axes, "y", plane.y)
        figure.legend(handles=[*handles, *lines], loc="outside right upper")
    return PlotFile("plane", tr("analysis.plane_caption"), figure)


def bifurcation_plot(found: Bifurcation, tr: Translator) -> PlotFile:
    infected = np.array([x in found.infected for x in found.variables])
    with _figure(tr) as (figure, axes):
        for branch in sorted(found.branches, key=lambda branch: branch.stable):
            axes.plot(branch.values, branch.states @ infected, **_stroke(branch.stable))
        for point in found.points:
            axes.plot(point.value, point.state @ infected, "o", color=INK, markersize=4)
        handles = [
            Line2D([], [], label=tr("stability.stable"), **_stroke(True)),
            Line2D([], [], label=tr("stability.unstable"), **_stroke(False)),
            axes.axvline(
                found.axis.value,
                color=INK,
                linewidth=0.7,
                linestyle=":",
                label=tr("analysis.here"),
            ),
        ]
        _set_axis(axes, "x", found.axis)
        names = [x.name for x in found.infected]
        axes.set_ylabel(" + ".join(names) if len(names) < 6 else tr("analysis.infected"))
        figure.legend(handles=handles, loc="outside right upper")
    return PlotFile("bifurcation", tr("analysis.bifurcation_caption"), figure)


def map_plots(section: Map, names: Sequence[str], tr: Translator) -> Iterator[PlotFile]:
    """For paper, the layers of a map that a page shows interactively."""
    geography = section.geography
    for name, layer in zip(("r0-alone", "r0-share"), section.layers, strict=True):
        with _figure(tr, height=4.6, mathematics=False) as (figure, axes):
            circles = draw_map(axes, geography, names, tr, width=330)
            values = np.asarray(layer.panels[0].values)[drawing_order(geography)]
            axes.set_rasterized(len(names) > _MAX_VECTOR_PLACES)
            circles.set_facecolor(layer.scale.colours(values))
            figure.legend(
                handles=legend_handles(layer.scale), title=layer.label, loc="outside right center"
            )
        yield PlotFile(name, f"{layer.about} {geography.caption}", figure)


@contextmanager
def _figure(
    tr: Translator, height: float = 3.6, mathematics: bool = True
) -> Iterator[tuple[Figure, Axes]]:
    """The labels of a logarithmic axis need `mathematics`."""
    own = {"font.size": 9, "text.parse_math": mathematics, "axes.formatter.limits": (-3, 5)}
    with style.context(["default", STYLE, own]):
        figure = Figure(figsize=(WIDTH, height), dpi=150, layout="constrained")
        axes = figure.subplots()
        yield figure, axes
        for axis in (axes.xaxis, axes.yaxis):
            if tr.language != "en" and axis.get_scale() == "linear":
                axis.set_major_formatter(lambda value, _: tr.precise(value))


def _set_axis(axes: Axes, side: str, axis: SweepAxis) -> None:
    settings = {
        "scale": "log" if axis.logarithmic else "linear",
        "lim": (axis.low, axis.high),
        "label": axis.parameter.name,
    }
    axes.set(**{side + key: value for key, value in settings.items()})


def _stroke(stable: bool) -> dict[str, Any]:
    return {"color": LINES[0 if stable else 1], "linestyle": "-" if stable else "--"}


def _plain(text: str) -> str:
    return text.replace("$", r"\$")
