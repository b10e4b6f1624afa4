"""A parameter that follows a table over time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from zancudo._types import Floats
from zancudo.model.evaluate import Value


@dataclass(frozen=True, eq=False)
class Forcing:
    """`values` are (knot, place), or (knot, 1) for all places, at times `start + knot * step`.

    There are two knots or more. Between them the value is linear, and beyond them constant.
    Interventions act through `scale` and `shift`.
    """

    start: float
    step: float
    values: Floats
    scale: Value = 1.0
    shift: Value = 0.0

    def at(self, t: Value) -> Floats:
        """`t` is a number, or has a last axis of length 1."""
        last = len(self.values) - 1
        position = np.clip((np.asarray(t) - self.start) / self.step, 0, last)
        knot = np.minimum(position.astype(np.int64), last - 1)
        columns = np.arange(self.values.shape[1])
        before, after = self.values[knot, columns], self.values[knot + 1, columns]
        value: Floats = (before + (position - knot) * (after - before)) * self.scale + self.shift
        return value
