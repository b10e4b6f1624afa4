"""Where each place, link and run sits in the vectors that kernels work on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats, Indices
from zancudo.engine.job import Lanes
from zancudo.model.evaluate import Graph, Value

_CACHE_LINE = 64


def aligned(*shape: int) -> Floats:
    """Uninitialised floats that start on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    raw = np.empty(size + _CACHE_LINE // 8)
    skip = -raw.ctypes.data % _CACHE_LINE // 8
    return raw[skip : skip + size].reshape(shape)


@dataclass(frozen=True, eq=False)
class LinkColumns:
    """The links that one direction of sum reads, in the order that it reads them.

    Block b owns columns `start[b]` to `start[b + 1]`. For each lane of each column, `link` is the
    link's number and `far` the slot of its other end. `padding` lists the lanes with no link.
    """

    start: Indices
    link: Indices
    far: NDArray[np.int32]
    padding: Indices

    @property
    def count(self) -> int:
        return int(self.start[-1])


class Layout:
    """Places are sorted by their number of links, so that those in a block have about as many.

    Ties go by `rank`, not by position, so shuffling the input changes no bit of a result. Spare
    lanes repeat the last place or run: they then need no mask, as they never differ from it.
    """

    def __init__(self, graph: Graph, rank: Indices, lanes: Lanes) -> None:
        self.lanes = lanes
        self.places = graph.size
        self._per_block = lanes.width // lanes.runs
        self.blocks = -(-graph.size // self._per_block)
        leaving = np.bincount(graph.origin, minlength=graph.size)
        arriving = np.bincount(graph.destination, minlength=graph.size)
        order = np.lexsort((rank, leaving, np.maximum(leaving, arriving)))[::-1]
        self.slot_of = np.argsort(order)
        spare = self.blocks * self._per_block - graph.size
        self.place_in = np.pad(order, (0, spare), mode="edge")
        # Where the first run's value at each place lies in a row, counted in floats.
        self.offsets = self.slot_of * lanes.runs
        self.outgoing = self._columns(*graph.ends("outgoing"))
        self.incoming = self._columns(*graph.ends("incoming"))

    def _columns(self, near: Indices, far: Indices) -> LinkColumns:
        by_place = np.argsort(near * self.places + self.slot_of[far], kind="stable")
        degree = np.bincount(near, minlength=self.places)
        places = self.place_in.reshape(self.blocks, self._per_block)
        depth = degree[places].max(axis=1)
        start = np.concatenate(([0], np.cumsum(depth)))
        block = np.repeat(np.arange(self.blocks), depth)
        position = (np.arange(start[-1]) - start[block])[:, None]
        owner = places[block]
        real = position < degree[owner]
        link = by_place[np.where(real, (np.cumsum(degree) - degree)[owner] + position, 0)]
        slots = self.slot_of[np.where(real, far[link], owner)].astype(np.int32)
        return LinkColumns(start, link.ravel(), slots.ravel(), np.flatnonzero(~real))

    def assign_lanes(self, runs: int, sort_key: Floats | None) -> Indices:
        """The run in each (batch, lane). Runs that are alike share a batch, and end together."""
        order = np.arange(runs) if sort_key is None else np.argsort(sort_key)
        run_of_lane = np.arange(-(-runs // self.lanes.runs) * self.lanes.runs)
        return order[np.minimum(run_of_lane, runs - 1)].reshape(-1, self.lanes.runs)


def pack(rows: Sequence[Value], order: Indices, run_of_lane: Indices) -> Floats:
    """Rows of shape (runs, items) as (batch, row, slot, lane). A row may leave out either axis."""
    packed = aligned(len(run_of_lane), len(rows), len(order), run_of_lane.shape[1])
    for index, row in enumerate(rows):
        values = np.asarray(row)
        if values.ndim and values.shape[-1] > 1:
            values = values.take(order, axis=-1)
        if differs_between_runs(values):
            packed[:, index] = values[run_of_lane].transpose(0, 2, 1)
        else:
            packed[:, index] = values.reshape(-1, 1)
    return packed


def differs_between_runs(value: Value) -> bool:
    return isinstance(value, np.ndarray) and value.ndim == 2 and len(value) > 1
