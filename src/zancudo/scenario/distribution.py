"""The distributions that an uncertain value can have."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from zancudo._types import Floats
from zancudo.model.evaluate import Value

KINDS = {
    "uniform": "[low, high]",
    "loguniform": "[low, high]",
    "normal": "[mean, sd]",
    "lognormal": "[mean of the log, sd of the log]",
}

_MIN_MASS = 1e-6


@dataclass(frozen=True)
class Distribution:
    """`a` and `b` are as `KINDS` says. It is cut to `within`, and scaled to add up to 1 again."""

    kind: str
    a: float
    b: float
    within: tuple[float, float] | None = None

    def __str__(self) -> str:
        return f"{self.kind} [{self.a:g}, {self.b:g}]"

    def fault(self) -> str | None:
        """Why these numbers make no distribution, if they do not."""
        if not math.isfinite(self.b - self.a):
            return f"{self} needs finite numbers."
        if self._bell and self.b <= 0:
            return f"{self.kind} is {KINDS[self.kind]}, so {self.b:g} must be above 0."
        if not self._bell and self.a >= self.b:
            return f"{self.kind} is [low, high], so {self.a:g} must be below {self.b:g}."
        if self.kind == "loguniform" and self.a <= 0:
            return f"loguniform takes the values themselves, so {self.a:g} must be above 0."
        if not self.mass > _MIN_MASS:
            return f"{self} has next to no values from {self._ends[0]:g} to {self._ends[1]:g}."
        return None

    @property
    def mass(self) -> float:
        """The share of the uncut distribution that lies `within`."""
        return self._below(self._ends[1]) - self._below(self._ends[0])

    @property
    def support(self) -> tuple[float, float]:
        unbounded = (0.0 if self._logged else -math.inf, math.inf)
        low, high = unbounded if self._bell else (self.a, self.b)
        return max(low, self._ends[0]), min(high, self._ends[1])

    def quantile(self, shares: Value) -> Floats:
        """The values below which these shares lie. Finite even at 0 and 1."""
        centre, width = self._centre_and_width
        standard = self._below(self._ends[0]) + np.asarray(shares, np.float64) * self.mass
        if self._bell:
            from scipy.special import ndtri

            standard = ndtri(np.clip(standard, 2.0**-53, 1 - 2.0**-53))
        values = centre + width * standard
        return np.asarray(np.clip(np.exp(values) if self._logged else values, *self.support))

    def log_density(self, values: Value) -> Floats:
        """Minus infinity outside the support."""
        (centre, width), (low, high) = self._centre_and_width, self.support
        x = np.asarray(values, np.float64)
        inside = (low <= x) & (x <= high) & ((x > 0) | (not self._logged))
        y = np.log(np.where(inside, x, 1.0)) if self._logged else x
        density = -math.log(width * self.mass) - (y if self._logged else 0.0)
        if self._bell:
            density = density - (((y - centre) / width) ** 2 + math.log(2 * math.pi)) / 2
        return np.where(inside, density, -np.inf)

    @property
    def _ends(self) -> tuple[float, float]:
        return self.within or (-math.inf, math.inf)

    @property
    def _bell(self) -> bool:
        return self.kind.endswith("normal")

    @property
    def _logged(self) -> bool:
        return self.kind.startswith("log")

    @property
    def _centre_and_width(self) -> tuple[float, float]:
        """What turns a standard normal, or a uniform from 0 to 1, into the value or its log."""
        if self._bell:
            return self.a, self.b
        low, high = (math.log(self.a), math.log(self.b)) if self._logged else (self.a, self.b)
        return low, high - low

    def _below(self, value: float) -> float:
        if self._logged:
            value = math.log(value) if value > 0 else -math.inf
        centre, width = self._centre_and_width
        standard = (value - centre) / width
        return math.erfc(-standard / math.sqrt(2)) / 2 if self._bell else min(max(standard, 0), 1)
