"""A median with the range of 95% of runs, in words."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from zancudo._types import Floats
from zancudo.report.language.translator import Translator
from zancudo.report.toolkit.sections import Column
from zancudo.studies.ensemble.outcome import spread

if TYPE_CHECKING:
    pass


def ranged(ends: Floats, write: Callable[[float], str], tr: Translator) -> str:
    """A median with its 95% range, from what `spread` gives."""
    low, median, high = map(write, ends.tolist())
    return median if low == high else tr("ensemble.ranged", median=median, low=low, high=high)


def range_words(values: Floats, write: Callable[[float], str]) -> dict[str, str]:
    return dict(zip(("low", "median", "high"), map(write, spread(values).tolist()), strict=True))


def ranged_column(
    label: str, values: Floats, write: Callable[[float], str], tr: Translator
) -> Column:
    """Each place's median and 95% range, from (run, place) values. It sorts by the median."""
    ends = spread(values)
    return Column(label, [ranged(place, write, tr) for place in ends.T], ends[1])
