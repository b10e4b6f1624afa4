"""What Python hands to compiled code, and how that code reads it.

State is held as rows of vectors: a row for each variable, and in it a vector for each *block*.
With lanes across places, a block is several places of one run. With lanes across runs, it is
one place of several runs. A *batch* is the runs that share vectors.
"""

from __future__ import annotations

import ctypes
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal

from zancudo.engine.codegen.function import Array, Function
from zancudo.engine.codegen.values import IrType, Val

SERIES_ORDER = 12
"""The last term of a Taylor series. From 10 to 16, longer steps just pay for more terms."""


@dataclass(frozen=True)
class Lanes:
    """What the lanes of a vector are.

    `shared_weights` is for lanes across runs in which all runs weigh the links alike.
    `blocks`, if given, is compiled in, which turns the address of every row into a constant.
    """

    across: Literal["places", "runs"]
    width: int
    shared_weights: bool = False
    blocks: int | None = None

    @property
    def runs(self) -> int:
        """The runs in a batch."""
        return self.width if self.across == "runs" else 1


class Direction(IntEnum):
    OUTGOING = 0
    INCOMING = 1


class Status(IntEnum):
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
        "rates", "newton", "expand",  # the model's kernels
        "seats",  # the run in each lane of each batch
        "state", "lane_state", "controls", "work", "scratch", "series",
        "constants", "outgoing_weights", "incoming_weights",  # of the batch in hand
        "outgoing_start", "incoming_start", "outgoing_far", "incoming_far",
        "groups",  # for each compartment, the group whose size scales its absolute tolerance
        "infection_rows", "infected_rows",
        "output", "output_rows", "output_times", "slots", "place_in", "forcings",
        "monitor",  # [nonzero to cancel, the time reached]
        "channels", "channel_rates", "clocks", "link_totals", "place_keys", "run_keys",
    ),
    "i64": (
        "runs", "batches", "blocks", "places", "compartments", "variables", "group_count",
        "constants_stride", "outgoing_weights_stride", "incoming_weights_stride",
        "outgoing_columns", "incoming_columns",
        "infection_count", "infected_count", "output_count",
        "output_row_stride", "output_run_stride",
        "series_rows", "channel_count", "starting",
    ),
    "double": (
        "end", "rtol", "atol", "max_step", "arrival_threshold", "may_switch",
        "knot_start", "knot_step",  # where a table of parameters bends
        "min_step", "cell", "most_exact_rate",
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
    _fields_ = tuple((name, _C_TYPES[kind]) for name, kind in _KINDS.items())


class JobReader:
    """The fields of the Job that is a kernel's first argument, each loaded once on entry."""

    def __init__(self, function: Function, lanes: Lanes) -> None:
        self.function = function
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

    def _fields(self, name: str) -> Array:
        return self.function.scalars(self.address, _KINDS[name])

    def vectors(self, name: str) -> Array:
        return self.function.vectors(self[name])

    def floats(self, name: str) -> Array:
        return self.function.scalars(self[name])

    def integers(self, name: str) -> Array:
        return self.function.scalars(self[name], "i64")
