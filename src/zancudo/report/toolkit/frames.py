"""The output rows that a page keeps, and the compact JSON that `assets/page.js` reads them from."""

from __future__ import annotations

import base64
import dataclasses
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats, Indices
from zancudo.report.language.clock import Clock
from zancudo.studies.outcome import share

MAX_FRAMES = 3_000
MAX_VALUES = 2_600_000
"""The most values in all of a page's series. A value takes 2.7 bytes."""


STEPS_PER_DECADE = 2_000
DECADES = 16
"""A series is stored as 16-bit logarithms: within 0.06%, over this many powers of ten."""
MISSING_CODE = -32_768


@dataclass(frozen=True, eq=False)
class Series:
    """A quantity at each frame and place. One more column holds all places together."""

    values: Floats


@dataclass(frozen=True, eq=False)
class Frames:
    clock: Clock
    all_times: Floats
    rows: Indices

    @classmethod
    def within_budget(cls, clock: Clock, times: Floats, places: int, series: int) -> Frames:
        limit = min(MAX_FRAMES, max(2, MAX_VALUES // ((places + 1) * series)))
        return cls(clock, times, choose_rows(times, limit))

    @property
    def times(self) -> Floats:
        return self.all_times[self.rows]

    @property
    def thinned(self) -> bool:
        return len(self.rows) < len(self.all_times)

    @property
    def caption(self) -> str:
        """A sentence that says that times are left out, if any are."""
        tr = self.clock.tr
        rows = tr.amount(len(self.all_times))
        return tr("curves.thinned", len(self.rows), rows=rows) if self.thinned else ""

    def labels(self) -> list[str]:
        opening = np.diff(self.all_times, prepend=-1)[self.rows] == 0
        clock, moments = self.clock, zip(self.times.tolist(), opening.tolist(), strict=True)
        return [clock.with_week(clock.label(t, opens), t) for t, opens in moments]

    def counts(self, values: Floats) -> Series:
        """A (time, place) count. A peak between frames is moved to the nearest, not lost."""
        values = _with_total(values)
        if not self.thinned:
            return Series(values)
        inner = values[1:-1]
        peaks = np.full_like(values, -np.inf)
        np.copyto(peaks[1:-1], inner, where=(inner > values[:-2]) & (inner >= values[2:]))
        nearest_from = np.append(0, (self.rows[:-1] + self.rows[1:]) // 2 + 1)
        return Series(np.maximum(values[self.rows], np.maximum.reduceat(peaks, nearest_from)))

    def running_total(self, values: Floats, per: Floats | None = None) -> Series:
        """A cumulative (time, place) count, divided by each place's `per` if that is given."""
        kept = _with_total(values[self.rows])
        return Series(kept if per is None else share(kept, np.append(per, per.sum())))


def choose_rows(times: Floats, limit: int) -> Indices:
    """At most `limit` evenly spaced rows, with both ends of each season if there is room."""
    if len(times) <= limit:
        return np.arange(len(times))
    ends = np.append(np.flatnonzero(np.diff(times) == 0), len(times) - 1)
    per_season = limit // len(ends)
    if per_season < 2:
        return np.append(0, ends[:: -math.ceil(len(ends) / (limit - 1))][::-1])
    stride = math.ceil(ends[0] / (per_season - 1))
    seasons = zip(np.append(0, ends[:-1] + 1), ends, strict=True)
    return np.concatenate([np.append(np.arange(start, end, stride), end) for start, end in seasons])


def _with_total(values: Floats) -> Floats:
    return np.column_stack([values, values.sum(axis=1)])


class Packer:
    """Stores each Series once, however many sections show it."""

    def __init__(self) -> None:
        self.series: list[dict[str, Any]] = []
        self._positions: dict[Series, int] = {}

    def pack(self, value: Any) -> Any:
        if isinstance(value, Series):
            if value not in self._positions:
                self._positions[value] = len(self.series)
                self.series.append(quantise(value.values))
            return {"series": self._positions[value]}
        if dataclasses.is_dataclass(value):
            return {f.name: self.pack(getattr(value, f.name)) for f in dataclasses.fields(value)}
        if isinstance(value, np.ndarray):
            return _array(value)
        if isinstance(value, list | tuple):
            return [item if isinstance(item, str) else self.pack(item) for item in value]
        return value


def quantise(values: Floats) -> dict[str, Any]:
    """Logarithmic quantisation to 16 bits: code c stands for sign(c) × 10^(floor + |c| / steps)."""
    size = np.abs(np.nan_to_num(values))
    floor = max(-290, math.ceil(math.log10(size.max(initial=0) or 1))) - DECADES
    codes = np.rint((np.log10(np.maximum(size, 10.0**floor)) - floor) * STEPS_PER_DECADE)
    packed = _binary(
        np.where(np.isnan(values), MISSING_CODE, np.copysign(codes, values)).astype(np.int16)
    )
    return {"codes": packed, "floor": floor, "steps": STEPS_PER_DECADE, "width": values.shape[1]}


def _array(values: NDArray[Any]) -> dict[str, str]:
    if values.dtype.kind != "f":
        values = values.astype(np.uint16 if values.max(initial=0) < 2**16 else np.uint32)
    return _binary(values)


def _binary(values: NDArray[Any]) -> dict[str, str]:
    data = values.astype(values.dtype.newbyteorder("<"), copy=False).tobytes()
    return {"dtype": values.dtype.name, "base64": base64.b64encode(data).decode("ascii")}
