"""Branches of equilibria by pseudo-arclength continuation, their stability and bifurcations.

A point is the state over its scale, then the position along the parameter's range, from 0 to 1.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np
import sympy as sp

from zancudo._types import Floats
from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.equilibria.newton import Family
from zancudo.analysis.place import Place
from zancudo.analysis.sweep.axes import NOT_ISOLATED, Span, SweepAxis, choose_axes, family_of
from zancudo.analysis.threshold import Reproduction, reproduction
from zancudo.messages import Message

STEP = 0.02
_SHORTEST_STEP = 1e-6
# Below this step a sharp turn is taken to be a corner, as `min` and `where` make.
_CORNER_STEP = 1e-4
_MAX_POINTS = 1_000
_ROUNDING = 1e-10

_SEARCHES = 13
_MAX_CURVES = 24
_SAME_POINT = 1e-4


class Tracer:
    """Pseudo-arclength continuation of a curve of equilibria (Keller, 1977)."""

    def __init__(self, family: Family, axis: SweepAxis, scale: Floats, seed: Floats) -> None:
        """The compartments that are empty at `seed` stay so, and the others stay occupied.

        The curve then cannot slip onto another where the two cross.
        """
        self.family, self.axis, self.scale, self.occupied = family, axis, scale, seed[:-1] > 0

    def crossing_branch(self, at: Floats) -> Floats | None:
        """A point of the curve that leaves this one at a transcritical point."""
        states, values = self.unscaled(at[None])
        slopes = self.family.evaluate(states, values)[1][0] * self.scale / self.scale[:, None]
        if self.occupied.all() or not np.isfinite(slopes).all():
            return None
        heading = np.append(np.linalg.svd(slopes)[2][-1], 0)
        heading *= np.copysign(1, heading[:-1][~self.occupied].sum())
        guess = at + STEP / 100 * np.where(abs(heading) > 1e-9, heading, 0)
        other = Tracer(self.family, self.axis, self.scale, guess)
        point = other._corrected(guess, heading)
        return point if point is not None and other._inside(point) else None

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
        occupied = (point[:-1][self.occupied] > _ROUNDING).all()
        state = np.maximum(point[:-1], 0) * self.scale
        return bool(0 <= point[-1] <= 1 and occupied and self.family.feasible(state))

    def _linearised(self, point: Floats) -> tuple[Floats, Floats]:
        nudge = 1e-7
        points = np.array([point, point])
        points[1, -1] += nudge
        change, slopes = self.family.evaluate(*self.unscaled(points))
        matrix = np.column_stack([slopes[0] * self.scale, (change[1] - change[0]) / nudge])
        kept = self.occupied[:, None] & np.append(self.occupied, True)
        matrix = np.where(kept, matrix / self.scale[:, None], np.eye(*matrix.shape))
        return np.where(self.occupied, change[0] / self.scale, 0.0), matrix

    @np.errstate(all="ignore")
    def _corrected(self, guess: Floats, heading: Floats) -> Floats | None:
        """The point of the curve on the plane through `guess` across `heading`."""
        for _ in range(8):
            change, slopes = self._linearised(guess)
            try:
                step = np.linalg.solve(np.vstack([slopes, heading]), np.append(change, 0))
            except np.linalg.LinAlgError:
                return None
            guess = np.where(np.append(self.occupied, True), guess - step, 0.0)
            if np.abs(step).max() < _ROUNDING:
                return guess
        return None


@dataclass(frozen=True)
class Branch:
    """A stretch of feasible equilibria that are all stable, or all not."""

    values: Floats
    states: Floats
    """A row for each of `values`, a column for each of the diagram's `variables`."""
    stable: bool
    kind: str
    """"endemic", "disease-free", or the species that are absent, as in "no mosquito"."""


@dataclass(frozen=True)
class BifurcationPoint:
    """A point at which an equilibrium changes stability."""

    kind: Literal["fold", "transcritical", "hopf"]
    value: float
    state: Floats
    direction: Literal["forward", "backward"] | None = None
    """Of a transcritical point: backward if the branch that leaves it is the less stable."""


@dataclass(frozen=True)
class Bifurcation:
    """A bifurcation diagram in one parameter.

    Found numerically: a branch that no search lands on is missed.
    """

    axis: SweepAxis
    variables: tuple[sp.Symbol, ...]
    infected: tuple[sp.Symbol, ...]
    """The variables whose sum makes the usual vertical axis."""
    branches: tuple[Branch, ...]
    points: tuple[BifurcationPoint, ...]
    notes: tuple[Message, ...]


def bifurcation(
    place: Place,
    parameter: str | None = None,
    span: Span = None,
    budget: Budget | None = None,
    threshold: Reproduction | None = None,
) -> Bifurcation:
    """Follow the equilibria along one parameter.

    By default along a transmission parameter, over a range that holds its value and R0 = 1.
    """
    (axis,) = choose_axes(place, [parameter], [span], threshold or reproduction(place, budget))
    family = family_of(place, [axis.parameter], budget)
    seeds = _seeds(family, axis, (np.arange(_SEARCHES) + 0.382) / _SEARCHES)
    largest = seeds[:, :-1].max(axis=0, initial=0)
    scale = np.where(largest > 0, largest, family.sizes)
    curves: list[Floats] = []
    branches: list[Branch] = []
    changes: list[tuple[Tracer, Floats, BifurcationPoint, int]] = []
    pending = list(seeds / np.append(scale, 1))
    while pending and len(curves) < _MAX_CURVES:
        seed = pending.pop(0)
        tracer = Tracer(family, axis, scale, seed)
        if any(_lies_on(curve, seed) for curve in curves):
            continue
        if len(curve := tracer.curve_through(seed)) < 4:
            continue
        curves.append(curve)
        pieces, found = _split(tracer, curve)
        branches += pieces
        changes += [(tracer, *change) for change in found]
        # A branch too short for the searches still starts at a change of stability.
        crossings = (tracer.crossing_branch(at) for at, p, _ in found if p.kind == "transcritical")
        pending += [point for point in crossings if point is not None]
    points: list[BifurcationPoint] = []
    for index, (tracer, at, point, unstable) in enumerate(changes):
        if all(np.abs(at - earlier).max() > _SAME_POINT for _, earlier, _, _ in changes[:index]):
            points.append(_directed(tracer, curves, at, point, unstable))
    infected = tuple(x for x, is_ in zip(family.variables, family.infected, strict=True) if is_)
    notes = family.notes + (() if branches else (NOT_ISOLATED,))
    ordered = tuple(sorted(points, key=lambda point: point.value))
    return Bifurcation(axis, family.variables, infected, tuple(branches), ordered, notes)


def _seeds(family: Family, axis: SweepAxis, positions: Floats) -> Floats:
    rows, states = family.search(axis.at(positions[:, None]))
    return np.column_stack([states, positions[rows]])[family.feasible(states)]


def _lies_on(curve: Floats, point: Floats) -> bool:
    chords, offsets = np.diff(curve, axis=0), point - curve[:-1]
    along = (offsets * chords).sum(axis=1) / np.maximum((chords**2).sum(axis=1), 1e-300)
    gaps = np.linalg.norm(offsets - np.clip(along, 0, 1)[:, None] * chords, axis=1)
    # A curve that leaves a face of the region is another, however near it runs.
    same_face = np.array_equal(point[:-1] > 0, curve[:, :-1].max(axis=0) > 0)
    return same_face and bool(gaps.min() < STEP / 20)


def _split(
    tracer: Tracer, curve: Floats
) -> tuple[list[Branch], list[tuple[Floats, BifurcationPoint, int]]]:
    """A curve's branches; and each change, with the fewer unstable directions beside it."""
    # An end may be a bifurcation itself, so it takes its neighbour's stability.
    counts = np.pad(tracer.unstable_directions(curve[1:-1]), 1, mode="edge")
    changes, pieces = [], [([curve[0]], counts[0])]
    for (before, was), (after, now) in pairwise(zip(curve, counts, strict=True)):
        if was != now:
            at, point = _change_between(tracer, before, after)
            changes.append((at, point, int(min(was, now))))
            pieces[-1][0].append(at)
            pieces.append(([at], now))
        pieces[-1][0].append(after)
    branches = []
    for points, count in pieces:
        states, values = tracer.unscaled(np.array(points))
        kind = tracer.family.kind(np.median(states, axis=0))
        branches.append(Branch(values[:, 0], np.maximum(states, 0), bool(count == 0), kind))
    return branches, changes


def _change_between(
    tracer: Tracer, before: Floats, after: Floats
) -> tuple[Floats, BifurcationPoint]:
    was, now = tracer.unstable_directions(np.array([before, after]))
    at = tracer.last_where(lambda p: tracer.unstable_directions(p[None])[0] == was, before, after)
    states, values = tracer.unscaled(at[None])
    eigenvalues = tracer.family.eigenvalues(states, values)[0]
    crossing = eigenvalues[np.abs(eigenvalues.real).argmin()]
    point = BifurcationPoint("transcritical", float(values[0, 0]), np.maximum(states[0], 0))
    if (was - now) % 2 == 0 and abs(crossing.imag) > abs(crossing.real):
        return at, replace(point, kind="hopf")
    turns = (at[-1] - before[-1]) * (after[-1] - at[-1]) <= 0
    return at, replace(point, kind="fold") if turns else point


def _directed(
    tracer: Tracer, curves: list[Floats], at: Floats, point: BifurcationPoint, unstable: int
) -> BifurcationPoint:
    for curve in curves if point.kind == "transcritical" else ():
        for end, inside in (curve[:2], curve[:-3:-1]):
            if np.abs(end - at).max() < 10 * _SAME_POINT:
                backward = tracer.unstable_directions(inside[None])[0] > unstable
                return replace(point, direction="backward" if backward else "forward")
    return point
