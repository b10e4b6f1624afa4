"""Turns a page's data into compact JSON. `assets/page.js` reads it back."""

from __future__ import annotations

import base64
import dataclasses
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats
from zancudo.report.toolkit.frames import Series

STEPS_PER_DECADE = 2_000
DECADES = 16
"""A series is stored as 16-bit logarithms: within 0.06%, over this many powers of ten."""
MISSING_CODE = -32_768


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
    """A code c stands for sign(c) × 10^(floor + |c| / steps), and 0 for anything smaller."""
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
