"""General charts: marks on two axes. A page draws them with Plotly, a figure with Matplotlib."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from zancudo._types import Floats
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.maps.scales import INK, LINES
from zancudo.report.toolkit.frames import Series
from zancudo.report.toolkit.sections import Section, ValueFormat

Values = Floats | Series
"""A Series has a row for each x, and gives the chart a selector of places. NaN leaves a gap."""

MAX_BINS = 40


@dataclass(frozen=True, eq=False)
class Axis:
    """A chart's axis. With `names`, positions are categories. `rule` places a dashed line."""

    label: str = ""
    unit: ValueFormat | Literal["date", "season"] = "number"
    logarithmic: bool = False
    from_zero: bool = False
    names: Sequence[str] = ()
    rule: float | None = None

    @classmethod
    def of_time(cls, clock: Clock) -> Axis:
        """A time axis, for the positions that `clock.axis(times)` gives."""
        return cls(clock.axis_title, "number" if clock.unit == "day" else clock.unit)


@dataclass(frozen=True, eq=False)
class Mark:
    """One line, band, or set of points or bars.

    `low` and `high` are a band's edges, or error bars. The legend shows marks with a `label`.

    A `joined` mark is a line with a dot at each of its points.
    """

    shape: Literal["line", "joined", "dashes", "band", "points", "bars", "bins"]
    x: Floats
    y: Values | None = None
    low: Values | None = None
    high: Values | None = None
    label: str = ""
    colour: str = LINES[0]
    opacity: float = 1.0


@dataclass(frozen=True, eq=False)
class Plot:
    """Marks on two axes. With `horizontal`, x runs down the side and y along the bottom."""

    x: Axis
    y: Axis
    marks: Sequence[Mark]
    label: str = ""
    horizontal: bool = False


@dataclass(frozen=True)
class Charts(Section):
    """Plots under tabs (or a menu, if there are many), or with `grid` all at once."""

    plots: Sequence[Plot]
    caption: str = ""
    grid: bool = False

    kind = "charts"
    scripted = True


def line(x: ArrayLike, y: ArrayLike | Series, label: str = "", colour: str = LINES[0]) -> Mark:
    return Mark("line", np.asarray(x, float), _values(y), label=label, colour=colour)


def points(x: ArrayLike, y: ArrayLike | Series, label: str = "", colour: str = INK) -> Mark:
    opacity = 1.0 if np.size(x) < 200 else 0.45
    return Mark("points", np.asarray(x, float), _values(y), None, None, label, colour, opacity)


def bars(y: ArrayLike, label: str = "", colour: str = LINES[0]) -> Mark:
    """A bar for each of the x axis's `names`. Several such marks stand side by side."""
    return Mark("bars", np.arange(np.size(y), dtype=float), _values(y), None, None, label, colour)


def with_errors(mark: Mark, low: ArrayLike, high: ArrayLike) -> Mark:
    """Points or bars with an interval each. `low` and `high` are its ends."""
    return replace(mark, low=_values(low), high=_values(high))


def fan(
    x: ArrayLike,
    levels: Sequence[float],
    quantiles: Sequence[Values] | Floats,
    tr: Translator,
    colour: str = LINES[0],
    label: str = "",
) -> list[Mark]:
    """Nested bands and their median, from rising `levels` that are symmetric about 0.5."""
    at, middle, marks = np.asarray(x, float), len(levels) // 2, []
    prefix = f"{label} · " if label else ""
    for i in range(middle):
        width = tr.percent(round(levels[-1 - i] - levels[i], 6), exact=True)
        name = prefix + tr("chart.band", share=width)
        edges = quantiles[i], quantiles[-1 - i]
        marks.append(Mark("band", at, None, *edges, name, colour, 0.16 + 0.2 * i / middle))
    return [*marks, line(at, quantiles[middle], prefix + tr("chart.median"), colour)]


def histogram(values: ArrayLike, label: str = "", colour: str = LINES[0]) -> Mark:
    """The share of the finite values in each of some equal bins."""
    finite = np.asarray(values, float).ravel()
    finite = finite[np.isfinite(finite)]
    count = int(np.clip(2 * np.sqrt(finite.size), 5, MAX_BINS))
    span = None
    if finite.size and np.ptp(finite) <= 1e-9 * abs(finite[0]):
        half = max(0.5, abs(finite[0]) / 20)
        count, span = 21, (finite[0] - half, finite[0] + half)
    elif finite.size and np.ptp(finite) < 2 * MAX_BINS and (finite == finite.round()).all():
        count, span = int(np.ptp(finite)) + 1, (finite.min() - 0.5, finite.max() + 0.5)
    counts, edges = np.histogram(finite, count, span)
    centres, shares = (edges[:-1] + edges[1:]) / 2, counts / max(1, finite.size)
    return Mark("bins", centres, shares, label=label, colour=colour, opacity=0.8)


def _values(values: ArrayLike | Series) -> Values:
    return values if isinstance(values, Series) else np.asarray(values, float)
