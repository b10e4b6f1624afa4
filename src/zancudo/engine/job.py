"""What Python hands to compiled code, and where each place, link and run sits in its vectors.

State is held as rows of vectors: a row for each variable, and in it a vector for each *block*.
With lanes across places, a block is several places of one run. With lanes across runs, it is
one place of several runs. A *batch* is the runs that share vectors.
"""

from __future__ import annotations

import ctypes
import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats, Indices
from zancudo.engine import work_sharing
from zancudo.engine.codegen.function import Array, Function
from zancudo.engine.codegen.values import IrType, Val
from zancudo.model.evaluate import Graph, Value

SERIES_ORDER = 12
"""The last term of a Taylor series. From 10 to 16, longer steps just pay for more terms."""

_CACHE_LINE = 64
_BLOCKS_AHEAD = 4
_SMALL_NETWORK = 256
_WINDOW = 1024


@dataclass(frozen=True)
class Lanes:
    """What the lanes of a SIMD vector hold: places, or runs.

    `shared_weights` is for lanes across runs in which all runs weigh the links alike. `blocks`, if
    given, is compiled in, which turns the address of every row into a constant. Kernels that are
    `streamed` prefetch, for a network that outgrows the cache. Those that are `threaded` share
    their loops over the blocks between threads.
    """

    across: Literal["places", "runs"]
    width: int
    shared_weights: bool = False
    blocks: int | None = None
    streamed: bool = False
    threaded: bool = False

    def kernel(self, arguments: int) -> Function:
        """A new kernel for solvers to call."""
        return Function(work_sharing.ARGUMENTS if self.threaded else arguments, self.width)

    @property
    def runs(self) -> int:
        """The runs in a batch."""
        return self.width if self.across == "runs" else 1


class Direction(IntEnum):
    """Which of a place's links a network sum runs over."""

    OUTGOING = 0
    INCOMING = 1


class Status(IntEnum):
    """How a run stands, or why it stopped."""

    RUNNING = 0
    DONE = 1
    STIFF = 2  # an explicit method would need too many steps
    COUPLED = 3  # stiff across places, where the block Newton step does not converge
    NEGATIVE = 4  # a count is falling below zero
    UNDEFINED = 5  # no step, however short, gives a finite state
    STALLED = 6  # steps are so short that the end would never come


class Control(IntEnum):
    """The vectors that a batch keeps between solvers."""

    TIME = 0
    STATUS = 1
    NEXT_ROW = 2
    STEPS = 3
    COARSE_LEAPS = 4  # those in which a compartment turned over more than once


class Summary(IntEnum):
    """The rows of state that follow the variables."""

    ARRIVAL_TIME = 0
    PEAK = 1
    PEAK_TIME = 2


_FIELDS: dict[IrType, tuple[str, ...]] = {
    "ptr": (
        "rates", "newton", "expand", "survey", "leap", "events",  # the model's kernels
        "run_of_lane",  # the run in each lane of each batch
        "state", "lane_state", "controls", "work", "scratch", "series",
        "constants", "outgoing_weights", "incoming_weights",  # of the batch in hand
        "outgoing_start", "incoming_start", "outgoing_far", "incoming_far",
        "groups",  # for each compartment, the group whose size scales its absolute tolerance
        "infection_rows", "infected_rows",
        "output", "output_rows", "output_times", "slots", "place_in", "forcings",
        "monitor",  # [nonzero to cancel, the time reached]
        "team",  # the solver's side of work sharing
        "channels", "by_channel", "by_compartment", "sums", "link_totals", "surveyed",
        "clocks", "batch_keys", "batches_of_waits", "tree", "dependents_start", "dependents",
        "channel_keys", "place_keys", "run_keys",
    ),
    "i64": (
        "runs", "batches", "blocks", "places", "compartments", "variables", "group_count",
        "constants_stride", "outgoing_weights_stride", "incoming_weights_stride",
        "outgoing_columns", "incoming_columns",
        "infection_count", "infected_count", "output_count",
        "output_row_stride", "output_run_stride",
        "series_rows", "channel_count", "starting", "run_key", "tree_leaves",
    ),
    "double": (
        "end", "rtol", "atol", "max_step", "arrival_threshold", "may_switch",
        "knot_start", "knot_step",  # where a table of parameters bends
        "min_step", "cell", "most_exact_rate", "most_events", "choice_grid",
    ),
}  # fmt: skip
_C_TYPES: dict[IrType, type] = {
    "ptr": ctypes.c_void_p,
    "i64": ctypes.c_int64,
    "double": ctypes.c_double,
}
_KINDS = {name: kind for kind, names in _FIELDS.items() for name in names}
_POSITIONS = {name: position for position, name in enumerate(_KINDS)}


class Job(ctypes.Structure):
    """The C structure that is every kernel's first argument."""

    _fields_ = tuple((name, _C_TYPES[kind]) for name, kind in _KINDS.items())


class JobReader:
    """The fields of the Job that is a kernel's first argument, each loaded once on entry."""

    def __init__(self, function: Function, lanes: Lanes) -> None:
        self.function, self.lanes = function, lanes
        self.address = function.arguments[0]
        self._loaded: dict[str, Val] = {}
        if lanes.blocks:
            self._loaded["blocks"] = function.integer(lanes.blocks)

    def __getitem__(self, name: str) -> Val:
        if name not in self._loaded:
            with self.function.on_entry():
                self._loaded[name] = self._fields(name)[_POSITIONS[name]]
        return self._loaded[name]

    def __setitem__(self, name: str, value: Val) -> None:
        """Changes what other kernels will read; this one keeps the value that it had on entry."""
        self._fields(name)[_POSITIONS[name]] = value

    def at(self, array: Array, index: Val, ahead: int = _BLOCKS_AHEAD) -> Array:
        """`array.after(index)`, in a loop that goes through the array in order."""
        if self.lanes.streamed:
            array.after(index + ahead).prefetch()
        return array.after(index)

    def each_block(self) -> AbstractContextManager[Val]:
        return self.parallel_loop(self["blocks"])

    def parallel_loop(self, count: Val) -> AbstractContextManager[Val]:
        """A loop whose turns are independent, so that a threaded kernel can share them out."""
        if self.lanes.threaded:
            return work_sharing.shared_loop(self.function, count)
        return self.function.loop(count)

    def _fields(self, name: str) -> Array:
        return self.function.scalars(self.address, _KINDS[name])

    def vectors(self, name: str) -> Array:
        return self.function.vectors(self[name])

    def floats(self, name: str) -> Array:
        return self.function.scalars(self[name])

    def integers(self, name: str) -> Array:
        return self.function.scalars(self[name], "i64")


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
    """The order of places and links in SIMD vectors.

    A large network is first ordered so that linked places lie close in memory. Each window of that
    order is sorted by number of links, so that the places of a block have about as many. This is
    the SELL-C-σ format (Kreutzer et al. 2014).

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
        if graph.size > _SMALL_NETWORK:
            rank = _banded(graph, rank)
        window = (graph.size - 1 - rank) // _WINDOW
        order = np.lexsort((rank, leaving, np.maximum(leaving, arriving), -window))[::-1]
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


def _banded(graph: Graph, rank: Indices) -> Indices:
    """Each place's position in the reverse Cuthill-McKee order, whose ties go by `rank`."""
    if len(graph.origin) > graph.size**2 / 16:
        return rank  # No order would keep so many links short.
    from scipy.sparse import csgraph, csr_array

    ends = rank[graph.origin].astype(np.int32), rank[graph.destination].astype(np.int32)
    links = csr_array((np.ones(len(ends[0]), bool), ends), (graph.size, graph.size))
    positions: Indices = np.argsort(csgraph.reverse_cuthill_mckee(links))[rank]
    return positions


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
