"""Colour classes for maps, shared by pages and figures.

Each ramp runs from light to dark, so it reads in grey and with any colour blindness.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from zancudo._types import Floats
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator

WARM = ("#fdeea9", "#fbbf5b", "#ee7b3a", "#c93c41", "#87194f", "#3d0f3f")
COOL = ("#e2f3c0", "#94d4b4", "#41a9bd", "#2470ab", "#1c2f75")
EARLY_TO_LATE = ("#3b1660", "#3b528b", "#21918c", "#5ec962", "#f4e75a")
BETTER = ("#c3dcec", "#5ba3cf", "#144a87")
WORSE = ("#fbd9ae", "#ec9336", "#943f06")
ONLY_BETTER, ONLY_WORSE = "#06182e", "#d81b7a"
NOTHING = "#ffffff"
ABSENT = "#aab2b8"
# The palette of Okabe and Ito, without its yellow.
LINES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a7a7a")
INK = "#1f2a33"
MAP = {
    "sea": "#e3edf3",
    "land": "#f8f6f0",
    "blank": "#f7f9fa",
    "border": "#b9bdb8",
    "link": "#5f7382",
    "rim": "#4a5863",
}

MAX_CLASSES = 8


@dataclass(frozen=True)
class Swatch:
    colour: str
    label: str


@dataclass(frozen=True)
class Scale:
    """A classed colour scale. A value's class is the number of `breaks` at or below it."""

    breaks: Sequence[float]
    classes: Sequence[Swatch]
    missing: Swatch | None = None

    @property
    def legend(self) -> list[Swatch]:
        return [*self.classes, *([self.missing] if self.missing else [])]

    def colours(self, values: Floats) -> list[str]:
        found = np.searchsorted(self.breaks, values, side="right")
        legend = self.legend
        return [legend[i].colour for i in np.where(np.isnan(values), -1, found)]


def count_scale(top: float, tr: Translator, ramp: Sequence[str] = WARM) -> Scale:
    """Classes for counts up to `top`. Less than one individual has a class: invasions start so."""
    breaks = _geometric(top, lowest=1.0 if top > 3 else top / 1000, most=MAX_CLASSES - 2)
    return _rising([breaks[0] / 100, *breaks], ramp, tr.exact, tr)


def rate_scale(top: float, tr: Translator) -> Scale:
    """Classes for incidences, over the three powers of ten below `top`."""
    return _rising(_geometric(top, lowest=top / 1000, most=MAX_CLASSES - 1), WARM, tr.exact, tr)


def share_scale(top: float, tr: Translator) -> Scale:
    breaks = [b for b in (0.001, 0.01, 0.1, 0.25, 0.5, 0.75, 0.9) if b < top]
    if not 0.25 < top <= 1.5:
        breaks = _geometric(top, lowest=top / 2000, most=MAX_CLASSES - 1)
    return _rising(breaks, WARM, lambda value: tr.percent(value, exact=True), tr)


def chance_scale(tr: Translator) -> Scale:
    breaks = [0.01, 0.05, 0.25, 0.5, 0.75, 0.95]
    # A page holds values to 0.06%, so a chance of exactly a half might come back just under it.
    scale = _rising(breaks, WARM, lambda value: tr.percent(value, exact=True), tr)
    return Scale([0.9994 * value for value in breaks], scale.classes)


def r0_scale(tr: Translator) -> Scale:
    """Blue below the threshold of 1, and warm above it."""
    breaks = [0.5, 1.0, 1.5, 2.0, 4.0, 10.0, 100.0]
    labels = [tr("legend.under", value=tr.exact(breaks[0])), *_ranges(breaks, tr.exact, tr)]
    colours = [BETTER[1], BETTER[0], *WARM]
    return Scale(breaks, list(map(Swatch, colours, labels)), Swatch(ABSENT, tr("format.missing")))


def change_scale(top: float, tr: Translator, better: str, worse: str) -> Scale:
    """Classes either side of no change. `better` and `worse` are messages around a `{range}`."""
    sizes = _geometric(max(top, 10), lowest=1, most=4)
    ranges = _ranges(sizes, tr.exact, tr)
    gains, losses = (
        [
            Swatch(colour, tr(key, range=text))
            for colour, text in zip(_sample(ramp, len(sizes)), ranges, strict=True)
        ]
        for key, ramp in ((better, BETTER), (worse, WORSE))
    )
    classes = [*reversed(losses), Swatch(NOTHING, tr("legend.unchanged")), *gains]
    return Scale([*(-size for size in reversed(sizes)), *sizes], classes)


def arrival_scale(times: Floats, clock: Clock) -> Scale:
    """Equal periods, in whole seasons where there are several, that cover the arrivals."""
    tr, days = clock.tr, clock.timeline.days
    last = float(np.nanmax(times, initial=0)) or clock.timeline.end
    if clock.unit == "season" and last > 2 * days:
        seasons = math.ceil(last / days)
        step = math.ceil(seasons / (MAX_CLASSES - 1))
        spans = [(n + 1, min(n + step, seasons)) for n in range(0, seasons, step)]
        # A season's last moment belongs to it.
        breaks = [math.nextafter(end * days, math.inf) for _, end in spans[:-1]]
        labels = [tr("legend.seasons", b - a + 1, first=a, last=b) for a, b in spans]
    else:
        width = _round_up(last / (MAX_CLASSES - 1))
        breaks = [width * n for n in range(1, max(2, math.ceil(last / width)))]
        edges = [0, *breaks, min(breaks[-1] + width, clock.timeline.end)]
        labels = [clock.period(start, end) for start, end in pairwise(edges)]
    classes = list(map(Swatch, _sample(EARLY_TO_LATE, len(labels)), labels))
    return Scale(breaks, classes, Swatch(NOTHING, tr("legend.not_reached")))


def _rising(
    breaks: list[float], ramp: Sequence[str], write: Callable[[float], str], tr: Translator
) -> Scale:
    lowest = Swatch(NOTHING, tr("legend.under", value=write(breaks[0])))
    rest = map(Swatch, _sample(ramp, len(breaks)), _ranges(breaks, write, tr))
    return Scale(breaks, [lowest, *rest])


def _ranges(breaks: list[float], write: Callable[[float], str], tr: Translator) -> list[str]:
    ranges = [tr("legend.range", low=write(a), high=write(b)) for a, b in pairwise(breaks)]
    return [*ranges, tr("legend.or_more", value=write(breaks[-1]))]


def _geometric(top: float, lowest: float, most: int) -> list[float]:
    """Round values from `lowest` to `top`: 1, 3, 10 … if `most` allows, else powers of ten."""
    if top < 1e-12:
        return [1.0]
    powers = range(math.floor(math.log10(lowest)), math.floor(math.log10(top)) + 1)
    fine = [v for p in powers for m in (1, 3) if lowest <= (v := float(f"{m}e{p}")) <= top]
    if len(fine) <= most:
        return fine
    return [float(f"1e{p}") for p in powers[:: math.ceil((len(powers) - 1) / most)][:most]]


def _round_up(value: float) -> float:
    power = math.floor(math.log10(value))
    return next(v for m in (1, 2, 3, 5, 10) if (v := float(f"{m}e{power}")) >= value)


def _sample(ramp: Sequence[str], count: int) -> list[str]:
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in ramp]).T
    at = np.linspace(0, len(ramp) - 1, count) if count > 1 else [len(ramp) / 2]
    mixed = np.array([np.interp(at, range(len(ramp)), channel) for channel in channels]).T
    return ["#" + bytes(rgb).hex() for rgb in mixed.round().astype(int).tolist()]
