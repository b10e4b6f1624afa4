"""Lays out a model's flows: a band for each species, and a column for each step from its start."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from zancudo.model.model import Model
from zancudo.model.strata import base_name

Point = complex
"""In units of a box's height, rightwards and downwards."""

_COLUMN_GAP, _ROW, _STUB = 1.5, 2.3, 0.6
_MAX_COLUMNS = 8
_BENDS = (0.0, 0.8, -0.8, 1.5, -1.5, 2.2, -2.2, 3.0, -3.0)
_ALONG = np.linspace(0, 1, 81)


@dataclass(frozen=True)
class Box:
    name: str
    centre: Point
    infected: bool


@dataclass(frozen=True)
class Arrow:
    """A cubic Bézier curve. `label` holds the numbers of the flows that it stands for."""

    curve: Sequence[Point]
    label: str
    label_at: Point
    infection: bool


@dataclass(frozen=True)
class Diagram:
    """A flow diagram: boxes and arrows at points of the complex plane."""

    boxes: Sequence[Box]
    box_width: float
    arrows: Sequence[Arrow]
    species: Sequence[tuple[str, Point]]
    caption: str

    @property
    def corners(self) -> tuple[Point, Point]:
        half = complex(self.box_width / 2, 0.5)
        points = [box.centre + side * half for box in self.boxes for side in (-1, 1)]
        points += [arrow.label_at for arrow in self.arrows] + [at for _, at in self.species]
        xs, ys = [p.real for p in points], [p.imag for p in points]
        return complex(min(xs) - 0.6, min(ys) - 0.4), complex(max(xs) + 0.6, max(ys) + 0.5)


def flow_diagram(model: Model, caption: str, species_name: Callable[[str], str] = str) -> Diagram:
    """Lay out a model's compartments and flows. The strata of a compartment share one box."""
    if model.template:
        model = _without_strata(model.template)
    width = min(max(1.3, 0.4 + 0.2 * max(map(len, model.compartments))), 6)
    centres: dict[str, Point] = {}
    species = []
    top = 0.0
    for name, members in model.populations.items():
        species.append((species_name(name), complex(-width / 2, top - 1.6)))
        cells = _cells(model, members)
        for member, cell in cells.items():
            centres[member] = complex(cell.real * (width + _COLUMN_GAP), top + cell.imag * _ROW)
        top += _ROW * max(cell.imag for cell in cells.values()) + 3.5
    boxes = [Box(name, at, name in model.infected) for name, at in centres.items()]
    return Diagram(boxes, width, list(_arrows(model, centres, width)), species, caption)


def _without_strata(written: Model) -> Model:
    def bare(name: str | None) -> str | None:
        return name and base_name(name)

    return Model(
        {species: tuple(map(base_name, names)) for species, names in written.populations.items()},
        tuple(map(base_name, written.infected)),
        tuple(replace(f, source=bare(f.source), target=bare(f.target)) for f in written.flows),
    )


def _cells(model: Model, members: Sequence[str]) -> dict[str, Point]:
    """Each member's column and row. One with no earlier member flowing into it starts a row."""
    after = {
        name: [f.target for f in model.flows if f.source == name and f.target in members]
        for name in members
    }
    cells: dict[str, Point] = {}
    for start in members:
        if start in cells:
            continue
        first_row = max((cell.imag + 1 for cell in cells.values()), default=0)
        cells[start] = complex(0, first_row)
        queue = [start]
        for name in queue:
            for target in after[name]:
                if target and target not in cells:
                    below = (cells[name] + complex(1, down) for down in count())
                    cells[target] = next(cell for cell in below if cell not in cells.values())
                    queue.append(target)
    return _folded(cells)


def _folded(cells: dict[str, Point]) -> dict[str, Point]:
    """A long chain turns back on itself, so that it fits a page."""
    depth = Counter[int]()
    for cell in cells.values():
        turn = int(cell.real // _MAX_COLUMNS)
        depth[turn] = max(depth[turn], int(cell.imag) + 1)
    folded = {}
    for name, cell in cells.items():
        turn, column = divmod(int(cell.real), _MAX_COLUMNS)
        row = cell.imag + sum(depth[earlier] for earlier in range(turn))
        folded[name] = complex(_MAX_COLUMNS - 1 - column if turn % 2 else column, row)
    return folded


def _arrows(model: Model, centres: dict[str, Point], width: float) -> Iterator[Arrow]:
    numbers: dict[tuple[str | None, str | None, bool], list[str]] = {}
    for number, flow in enumerate(model.flows, 1):
        if flow.source != flow.target:
            numbers.setdefault((flow.source, flow.target, flow.infection), []).append(str(number))
    labels_at: list[Point] = []
    for (source, target, infection), group in numbers.items():
        if source and target:
            curve, at = _route(centres[source], centres[target], centres, width, labels_at)
        else:
            # Births come in at the top left corner, and deaths leave by the bottom right one.
            side = 1 if source else -1
            edge = centres[source or target or ""] + side * complex(width / 4, 0.5)
            far = edge + side * _STUB * complex(0.9 if infection else 0, 1)
            curve = _bezier(*((edge, far) if source else (far, edge)), 0)
            at = far + side * complex(0.2 + 0.1 * len(",".join(group)), -0.2)
        labels_at.append(at)
        yield Arrow(curve, ",".join(group), at, infection)


def _route(
    start: Point, end: Point, centres: dict[str, Point], width: float, taken: list[Point]
) -> tuple[list[Point], Point]:
    """The straightest curve that misses the other boxes, and a free spot on it for the label."""
    others = np.array([at for at in centres.values() if at not in (start, end)])
    sideways = (end - start) / abs(end - start) * 1j
    choices = []
    for bend in _BENDS:
        points = start + (end - start) * _ALONG + 4 * _ALONG * (1 - _ALONG) * bend * sideways
        points = points[~_inside(points, np.array([start, end]), width, 0.02)]
        middle = points[len(points) // 2]
        crowding = sum(abs(middle - at) < 0.5 for at in taken)
        cost = 3 * crowding + _inside(points, others, width, 0.25).sum() + abs(bend) / 4
        choices.append((cost, points[0], points[-1], middle))
    _, first, last, middle = min(choices, key=lambda choice: choice[0])
    return _bezier(first, last, middle - (first + last) / 2), middle


def _inside(points: np.ndarray, centres: np.ndarray, width: float, margin: float) -> np.ndarray:
    offsets = points[:, None] - centres
    within = (abs(offsets.real) < width / 2 + margin) & (abs(offsets.imag) < 0.5 + margin)
    return np.asarray(within.any(axis=1))


def _bezier(start: Point, end: Point, bulge: Point) -> list[Point]:
    """The parabola whose middle lies `bulge` off the chord."""
    third, lift = (end - start) / 3, 4 / 3 * bulge
    return [start, start + third + lift, end - third + lift, end]
