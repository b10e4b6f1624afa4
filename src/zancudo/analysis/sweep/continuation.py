"""Follows a curve of equilibria by pseudo-arclength, round folds and to the edge of the region.

A point is the state over its scale, then the position along the parameter's range, from 0 to 1.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from zancudo._types import Floats
from zancudo.analysis.sweep.axes import SweepAxis
from zancudo.analysis.sweep.family import Family

STEP = 0.02
_SHORTEST_STEP = 1e-6
# Below this step a sharp turn is taken to be a corner, as `min` and `where` make.
_CORNER_STEP = 1e-4
_MAX_POINTS = 1_000
_ROUNDING = 1e-10


class Tracer:
    def __init__(self, family: Family, axis: SweepAxis, scale: Floats) -> None:
        self.family, self.axis, self.scale = family, axis, scale

    def unscaled(self, points: Floats) -> tuple[Floats, Floats]:
        """The states and the parameter's values."""
        return points[:, :-1] * self.scale, self.axis.at(points[:, -1:])

    def unstable_directions(self, points: Floats) -> Floats:
        return np.asarray((self.family.eigenvalues(*self.unscaled(points)).real > 0).sum(axis=1))

    def curve_through(self, seed: Floats) -> Floats:
        """The points in order. The first and last two lie at, and just inside, each end."""
        heading = np.linalg.svd(self._linearised(seed)[1])[2][-1]
        heading *= np.copysign(1, heading[-1])
        onward = self._follow(seed, heading)
        closed = len(onward) > 2 and onward[-1] is seed
        return np.array([*([] if closed else self._follow(seed, -heading)[:0:-1]), *onward])

    def last_where(self, holds: Callable[[Floats], bool], start: Floats, end: Floats) -> Floats:
        """By bisection along the curve, where a test that holds at `start` stops holding."""
        for _ in range(24):
            middle = self._corrected((start + end) / 2, end - start)
            if middle is None:
                break
            start, end = (middle, end) if holds(middle) else (start, middle)
        return start

    def _follow(self, seed: Floats, heading: Floats) -> list[Floats]:
        points, step = [seed], STEP / 16
        while len(points) < _MAX_POINTS and step > _SHORTEST_STEP:
            here = points[-1]
            ahead = self._corrected(here + step * heading, heading)
            length = np.inf if ahead is None else float(np.linalg.norm(ahead - here))
            if ahead is None or length > step * (1.005 if step > _CORNER_STEP else 10):
                step /= 2
                continue
            if not self._inside(ahead):
                edge = self.last_where(self._inside, here, ahead)
                near = self._corrected(edge + (here - edge) / 100, heading)
                return [*points, edge if near is None else near, edge]
            if (
                len(points) > 10
                and np.linalg.norm(here - seed) < length
                and ((seed - here) @ heading > 0)
            ):
                return [*points, seed]
            points.append(ahead)
            heading, step = (ahead - here) / length, min(1.5 * step, STEP)
        return points

    def _inside(self, point: Floats) -> bool:
        state = (point[:-1] + _ROUNDING) * self.scale
        return bool(0 <= point[-1] <= 1 and self.family.feasible(state))

    def _linearised(self, point: Floats) -> tuple[Floats, Floats]:
        nudge = 1e-7
        points = np.array([point, point])
        points[1, -1] += nudge
        change, slopes = self.family.evaluate(*self.unscaled(points))
        matrix = np.column_stack([slopes[0] * self.scale, (change[1] - change[0]) / nudge])
        return change[0] / self.scale, matrix / self.scale[:, None]

    @np.errstate(all="ignore")
    def _corrected(self, guess: Floats, heading: Floats) -> Floats | None:
        """The point of the curve on the plane through `guess` across `heading`."""
        for _ in range(8):
            change, slopes = self._linearised(guess)
            try:
                step = np.linalg.solve(np.vstack([slopes, heading]), np.append(change, 0))
            except np.linalg.LinAlgError:
                return None
            guess = guess - step
            if np.abs(step).max() < _ROUNDING:
                return guess
        return None
