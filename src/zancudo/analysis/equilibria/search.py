"""Finds steady states numerically, where algebra cannot or has no time."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np
import sympy as sp

from zancudo._types import Floats
from zancudo.analysis.place.system import Place
from zancudo.model.symbolic import derivatives, numeric_function

_RANDOM_STARTS = 24
_NEWTON_STEPS = 60
_SETTLING_STEPS = 250
_TOLERANCE = 1e-10


class RootSearch:
    """Zeros of `changes`, an equation for each unknown, at which `constraints` are zero too."""

    def __init__(
        self, place: Place, changes: Mapping[sp.Symbol, sp.Expr], constraints: Sequence[sp.Expr]
    ) -> None:
        self.unknowns = list(changes)
        self.values = place.values
        equations, symbols = [*changes.values(), *constraints], list(place.values)
        self._residual = numeric_function(equations, self.unknowns, symbols)
        self._slopes = numeric_function(
            derivatives(equations, self.unknowns), self.unknowns, symbols
        )

    def all_from(self, guesses: Sequence[Floats], groups: Sequence[Sequence[int]]) -> list[Floats]:
        """The distinct zeros reached from the guesses and from points scattered about them.

        Each of `groups` is a set of unknowns that may be absent together, such as a strain.
        """
        found: list[Floats] = []
        for start in self._starts(guesses, groups):
            zero = self.newton(start)
            if zero is not None and not any(same_state(zero, other) for other in found):
                found.append(zero)
        return found

    def newton(
        self, start: Floats, values: Mapping[sp.Symbol, float] | None = None
    ) -> Floats | None:
        """The zero near `start`, if there is one, optionally at other parameter values."""
        numbers, x = list((values or self.values).values()), np.array(start, dtype=float)
        largest = np.abs(x).max(initial=0.0)
        for _ in range(_NEWTON_STEPS):
            largest = max(largest, np.abs(x).max(initial=0.0))
            cleaned = np.where(np.abs(x) < 1e-14 * largest, 0.0, x)
            if self._is_zero(cleaned, numbers):
                return cleaned
            residual, slopes = self._residual(x, numbers), self._slopes(x, numbers)
            if not (np.isfinite(residual).all() and np.isfinite(slopes).all()) or largest > 1e30:
                return None
            # Rows and columns are scaled, since rates and counts span many orders of magnitude.
            sizes = np.maximum(np.abs(x), 1e-6 * largest or 1.0)
            rows = np.abs(slopes) @ sizes
            rows[rows == 0] = 1.0
            x = (
                x
                - sizes * np.linalg.lstsq(slopes * sizes / rows[:, None], residual / rows, 1e-13)[0]
            )
        return None

    def _is_zero(self, x: Floats, numbers: list[float]) -> bool:
        residual = np.abs(self._residual(x, numbers))
        turnover = np.abs(np.nan_to_num(self._slopes(x, numbers), posinf=0, neginf=0)) @ np.abs(x)
        return bool((residual <= 1e-3 * _TOLERANCE * turnover).all())

    def _starts(
        self, guesses: Sequence[Floats], groups: Sequence[Sequence[int]]
    ) -> Iterator[Floats]:
        random = np.random.default_rng(0)
        absences = [
            [i for g in chosen for i in g] for n in range(3) for chosen in combinations(groups, n)
        ]
        for guess in guesses:
            for absent in absences[:16]:
                start = guess.copy()
                start[absent] = 0.0
                yield start
                yield self._settled(start, absent)
            for _ in range(_RANDOM_STARTS):
                yield guess * 10 ** random.uniform(-3, 2, len(guess))

    def _settled(self, start: Floats, absent: list[int]) -> Floats:
        """Where the flow leads, by implicit Euler steps that lengthen while counts allow."""
        numbers, x, step = list(self.values.values()), start.copy(), 1e-2
        moving = np.setdiff1d(np.arange(len(x)), absent)
        for _ in range(_SETTLING_STEPS):
            change = self._residual(x, numbers)[moving]
            slopes = np.nan_to_num(
                self._slopes(x, numbers)[np.ix_(moving, moving)], posinf=0, neginf=0
            )
            if not np.isfinite(change).all() or step > 1e10 or x.max(initial=0.0) > 1e30:
                break
            try:
                moved = x[moving] + np.linalg.solve(np.eye(len(moving)) / step - slopes, change)
            except np.linalg.LinAlgError:
                step /= 3
                continue
            if (moved < 0).any():
                step /= 3
            else:
                x[moving], step = moved, step * 1.7
        return x


def same_state(first: Floats, second: Floats) -> bool:
    floor = 1e-13 * max(np.abs(first).max(initial=0.0), np.abs(second).max(initial=0.0))
    return bool(np.allclose(first, second, rtol=1e-6, atol=floor))
