"""The distributions that an uncertain value can have."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from zancudo._types import Floats
from zancudo.messages import Message
from zancudo.model.evaluate import Value

KINDS = {
    "uniform": Message("distribution.ends"),
    "loguniform": Message("distribution.ends"),
    "normal": Message("distribution.moments"),
    "lognormal": Message("distribution.log_moments"),
}

_MIN_MASS = 1e-6


@dataclass(frozen=True)
class Distribution:
    """A probability distribution, truncated to `within`. `a` and `b` are as `KINDS` says."""

    kind: str
    a: float
    b: float
    within: tuple[float, float] | None = None

    def __str__(self) -> str:
        return f"{self.kind} [{self.a:g}, {self.b:g}]"

    def fault(self) -> Message | None:
        """Why these numbers make no distribution, if they do not."""
        if not math.isfinite(self.b - self.a):
            return Message("distribution.not_finite", distribution=self)
        if self._is_normal and self.b <= 0:
            return Message(
                "distribution.spread", kind=self.kind, form=KINDS[self.kind], value=self.b
            )
        if not self._is_normal and self.a >= self.b:
            return Message("distribution.order", kind=self.kind, low=self.a, high=self.b)
        if self.kind == "loguniform" and self.a <= 0:
            return Message("distribution.loguniform", value=self.a)
        if not self.mass > _MIN_MASS:
            return Message(
                "distribution.no_mass", distribution=self, low=self._ends[0], high=self._ends[1]
            )
        return None

    @property
    def mass(self) -> float:
        """The probability that the untruncated distribution gives to `within`."""
        return self._cdf(self._ends[1]) - self._cdf(self._ends[0])

    @property
    def support(self) -> tuple[float, float]:
        unbounded = (0.0 if self._logged else -math.inf, math.inf)
        low, high = unbounded if self._is_normal else (self.a, self.b)
        return max(low, self._ends[0]), min(high, self._ends[1])

    def quantile(self, shares: Value) -> Floats:
        """The inverse of the cumulative distribution function. It is finite even at 0 and 1."""
        location, scale = self._location_and_scale
        standard = self._cdf(self._ends[0]) + np.asarray(shares, np.float64) * self.mass
        if self._is_normal:
            from scipy.special import ndtri

            standard = ndtri(np.clip(standard, 2.0**-53, 1 - 2.0**-53))
        values = location + scale * standard
        return np.asarray(np.clip(np.exp(values) if self._logged else values, *self.support))

    def log_density(self, values: Value) -> Floats:
        """The logarithm of the density, which is minus infinity outside the support."""
        (location, scale), (low, high) = self._location_and_scale, self.support
        x = np.asarray(values, np.float64)
        inside = (low <= x) & (x <= high) & ((x > 0) | (not self._logged))
        y = np.log(np.where(inside, x, 1.0)) if self._logged else x
        density = -math.log(scale * self.mass) - (y if self._logged else 0.0)
        if self._is_normal:
            density = density - (((y - location) / scale) ** 2 + math.log(2 * math.pi)) / 2
        return np.where(inside, density, -np.inf)

    @property
    def standard_form(self) -> tuple[float, ...]:
        """The mass cut off below and the mass kept, the centre and width, and two flags: whether
        it is a normal, and whether it is of the value's log."""
        below = self._cdf(self._ends[0])
        return below, self.mass, *self._location_and_scale, self._is_normal, self._logged

    @property
    def _ends(self) -> tuple[float, float]:
        return self.within or (-math.inf, math.inf)

    @property
    def _is_normal(self) -> bool:
        return self.kind.endswith("normal")

    @property
    def _logged(self) -> bool:
        return self.kind.startswith("log")

    @property
    def _location_and_scale(self) -> tuple[float, float]:
        """The location and scale of the value, or of its logarithm."""
        if self._is_normal:
            return self.a, self.b
        low, high = (math.log(self.a), math.log(self.b)) if self._logged else (self.a, self.b)
        return low, high - low

    def _cdf(self, value: float) -> float:
        """The cumulative distribution function, before truncation."""
        if self._logged:
            value = math.log(value) if value > 0 else -math.inf
        location, scale = self._location_and_scale
        standard = (value - location) / scale
        return (
            math.erfc(-standard / math.sqrt(2)) / 2 if self._is_normal else min(max(standard, 0), 1)
        )
