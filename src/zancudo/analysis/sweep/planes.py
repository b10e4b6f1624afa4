"""A plane of two parameters: where R0 is 1, and which equilibria are stable where."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from contourpy import contour_generator
from numpy.typing import NDArray

from zancudo._types import Floats
from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.equilibria.newton import Family
from zancudo.analysis.place import Place
from zancudo.analysis.sweep.axes import NOT_ISOLATED, Span, SweepAxis, choose_axes, family_of, r0_at
from zancudo.analysis.threshold import Reproduction, reproduction
from zancudo.errors import InputError
from zancudo.messages import Message

_SEARCHES = 4
_MAX_IN_A_CELL = 12
_FINEST = 500
_NEIGHBOURS = np.array([[0, 1], [0, -1], [1, 0], [-1, 0]])


@dataclass(frozen=True)
class Plane:
    """R0 and the stable equilibria over two parameters.

    Grids are indexed [y, x], as contour plots expect.
    """

    x: SweepAxis
    y: SweepAxis
    xs: Floats
    ys: Floats
    r0: Floats
    """NaN where there is no R0. With a reservoir, the spectral radius."""
    threshold: tuple[Floats, ...]
    """The curves on which R0 is 1, each as rows of (x, y)."""
    regions: NDArray[np.intp]
    """Positions in `legend`."""
    legend: tuple[tuple[str, ...], ...]
    """The kinds of equilibrium that are stable: two where bistable, none where none was found."""
    notes: tuple[Message, ...]


def parameter_plane(
    place: Place,
    x: str | None = None,
    y: str | None = None,
    x_span: Span = None,
    y_span: Span = None,
    points: int = 41,
    budget: Budget | None = None,
    threshold: Reproduction | None = None,
) -> Plane:
    """Map R0 and stability over a grid of two parameters.

    By default transmission against recovery, over ranges that hold their values and R0 = 1.
    """
    if not 2 <= points <= _FINEST:
        raise InputError(Message("sweep.bad_points", limit=_FINEST, points=points))
    threshold = threshold or reproduction(place, budget)
    across, up = choose_axes(place, [x, y], [x_span, y_span], threshold)
    free = [across.parameter, up.parameter]
    xs, ys = (axis.at(np.linspace(0, 1, points)) for axis in (across, up))
    grid = np.stack(np.meshgrid(xs, ys), axis=-1)
    r0_of = partial(r0_at, place, threshold, free)
    r0 = r0_of(grid.reshape(-1, 2)).reshape(points, points)
    lines = contour_generator(z=np.ma.masked_invalid(r0)).lines(1.0)
    curves = tuple(_sharpened(np.asarray(line), grid, r0_of) for line in lines)

    family = family_of(place, free, budget)
    # Round ranges often put a cell exactly on a threshold, where nothing is strictly stable.
    grid = grid * (1 + np.array([1e-6, -3e-6]))
    cells, states = _equilibria_over(family, grid)
    values = grid[tuple(cells.T)]
    stable = family.feasible(states) & (family.eigenvalues(states, values).real < 0).all(axis=1)
    kinds: list[set[str]] = [set() for _ in range(points**2)]
    for (row, column), state in zip(cells[stable], states[stable], strict=True):
        kinds[row * points + column].add(family.kind(state))
    labels = [tuple(sorted(found)) for found in kinds]
    legend = tuple(sorted(set(labels)))
    regions = np.reshape([legend.index(label) for label in labels], r0.shape)
    notes = family.notes + (() if len(states) else (NOT_ISOLATED,))
    return Plane(across, up, xs, ys, r0, curves, regions, legend, notes)


def _sharpened(line: Floats, grid: Floats, r0_of: Callable[[Floats], Floats]) -> Floats:
    """A contour, given in steps of the grid, put on R0 = 1 by bisection along the cells' edges."""
    corners = (rounded(line.round(9)).astype(np.intp) for rounded in (np.floor, np.ceil))
    start, end = (grid[corner[:, 1], corner[:, 0]] for corner in corners)
    above = r0_of(start) > 1
    for _ in range(30):
        middle = (start + end) / 2
        same = ((r0_of(middle) > 1) == above)[:, None]
        start, end = np.where(same, middle, start), np.where(same, end, middle)
    return np.asarray(start)


def _equilibria_over(family: Family, grid: Floats) -> tuple[NDArray[np.intp], Floats]:
    """Search a few cells; each new equilibrium is then the start for the cells beside it.

    Infeasible ones spread too, as they may become feasible further on.
    """
    side = len(grid)
    ticks = np.linspace(0, side - 1, _SEARCHES).astype(np.intp)
    cells = np.stack(np.meshgrid(ticks, ticks), axis=-1).reshape(-1, 2)
    found, states = family.search(grid[tuple(cells.T)])
    known: dict[tuple[int, ...], set[bytes]] = {}
    all_cells, all_states = [cells[:0]], [states[:0]]
    while len(found):
        cells, new = cells[found], []
        marks = np.round(np.arcsinh(1e9 * states / family.sizes), 4) + 0.0
        for index, cell in enumerate(cells.tolist()):
            here, mark = known.setdefault(tuple(cell), set()), marks[index].tobytes()
            if mark not in here and len(here) < _MAX_IN_A_CELL:
                here.add(mark)
                new.append(index)
        all_cells.append(cells[new])
        all_states.append(states[new])
        cells = np.clip(cells[new][:, None] + _NEIGHBOURS, 0, side - 1).reshape(-1, 2)
        starts = np.repeat(states[new], len(_NEIGHBOURS), axis=0)
        # Near the threshold an endemic start would otherwise fall to the disease-free state.
        endemic = np.count_nonzero(starts[:, family.infected], axis=1) > 0
        found, states = family.solve(starts, grid[tuple(cells.T)], 12, endemic)
    return np.concatenate(all_cells), np.concatenate(all_states)
