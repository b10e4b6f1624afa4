"""Runs whose inputs follow a linear feedback law in each place, with their adjoint.

Time is cut into *stages*. As each starts, a place's *innovations* are moved in proportion to its
*gap*: how far its state is from a reference. They drive its *effects*, which are autoregressive,
and each input is multiplied by the exponential of a sum of those.

A place's state is its compartments, the flow observed in the period in progress, and its effects.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import cache

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.engine.adjoint import AdjointSolver, Sweep, pointer, zeros
from zancudo.engine.codegen import elementary, native
from zancudo.engine.codegen.function import Array, Function
from zancudo.engine.codegen.values import Val, larger
from zancudo.engine.job import Lanes

FEW = 1e-9
"""Added to a count before its log is taken."""
_WIDEST_GAP = 3.0


def count_gaps(counts: Floats, reference: Floats) -> Floats:
    """Counts less their reference, to first order.

    Growth is nearly linear on the log scale, so they are compared there. A gap saturates, since
    gains that suit the reference would overshoot far from it.
    """
    logs = np.log((counts.clip(0) + FEW) / reference)
    return np.asarray(reference * logs / np.sqrt(1 + (logs / _WIDEST_GAP) ** 2))


@dataclass(frozen=True, eq=False)
class Law:
    """A feedback law. Arrays whose last axis is of slots must be aligned.

    Stage s has the segments from `segments[s]`, and the innovations from `rows[s]`, which drive
    its first effects, each times its `scales`. `gains` is (innovation, state, slot), and
    `reference` (stage, state, slot). `kept` is what a stage keeps of each effect, and `carried`
    (segment, slot) is 0 where a period of observation starts.
    """

    segments: Indices
    rows: Indices
    scales: Floats
    kept: Floats
    gains: Floats
    reference: Floats
    carried: Floats


@dataclass(frozen=True, eq=False)
class _Memory:
    innovations: Floats
    effects: Floats
    rows_of_inputs: Floats
    log_factors: Floats
    loadings: Floats
    by_innovations: Floats
    slopes: Floats
    state: Floats
    gaps: Floats


_OF_SOLVER = ("states", "costates", "inputs", "input_adjoints")
_SIZES = ("stages", "blocks", "compartments", "effect_count", "input_count")
_WORDS = (
    *(field.name for kind in (Law, _Memory) for field in fields(kind)),
    *_OF_SOLVER,
    *_SIZES,
    "kernel",
    "job",
    "sweep",
)


class FeedbackSolver:
    """Closed-loop sweeps of a solver. It holds working memory, so each thread needs its own."""

    def __init__(self, solver: AdjointSolver, law: Law) -> None:
        self.solver, self.law = solver, law
        (stages, size, slots), effects = law.reference.shape, len(law.kept)
        inputs, rows = solver.program.inputs, len(law.gains)
        self._memory = memory = _Memory(
            innovations=zeros(rows, slots),
            effects=zeros(stages, effects, slots),
            rows_of_inputs=zeros(inputs, slots),
            log_factors=zeros(stages, inputs),
            loadings=zeros(inputs, effects),
            by_innovations=zeros(rows, slots),
            slopes=zeros(stages, size, slots),
            state=zeros(size, slots),
            gaps=zeros(size, slots),
        )
        arrays = [*vars(law).values(), *vars(memory).values()]
        arrays += [getattr(solver, name) for name in _OF_SOLVER]
        sizes = stages, solver.layout.blocks, solver.program.compartments, effects, inputs
        self._words = np.array(
            [*(array.ctypes.data for array in arrays), *sizes, 0, 0, 0], np.int64
        )
        self._places, self._kernels = solver.layout.places, _kernels(solver.layout.lanes)

    def forward(
        self, innovations: Floats, rows: Floats, log_factors: Floats, loadings: Floats, taped: bool
    ) -> Floats:
        """Adds the feedback to the (innovation, place) `innovations`, and returns the effects.

        An input is its `rows` times the exponential of its (stage, input) `log_factors` and of the
        effects, by the (input, effect) `loadings`.
        """
        memory, places = self._memory, self._places
        memory.innovations[:, :places], memory.rows_of_inputs[:, :places] = innovations, rows
        memory.log_factors[:], memory.loadings[:], memory.state[:] = log_factors, loadings, 0.0
        self._call(0, self.solver.sweep(backward=False, taped=taped))
        innovations[:] = memory.innovations[:, :places]
        return memory.effects[..., :places]

    def backward(self) -> Floats:
        """The adjoints of the innovations as given, for the loss plus half their sum of squares.

        It follows a taped forward sweep. The caller sets the last row of the solver's costates.
        """
        self._memory.state[:] = 0.0
        self._call(1, self.solver.sweep(backward=True))
        return self._memory.by_innovations[:, : self._places]

    def _call(self, kernel: int, sweep: tuple[int, int, int]) -> None:
        self._words[-3:] = sweep
        self._kernels[kernel](self._words.ctypes.data)


@cache
def _kernels(lanes: Lanes) -> tuple[native.Kernel, native.Kernel]:
    return (
        native.load(f"forward feedback {lanes}", lambda: _Writer(lanes).forward()),
        native.load(f"backward feedback {lanes}", lambda: _Writer(lanes).backward()),
    )


class _Writer:
    """Writes the kernel `(words)`, which is the same for every model."""

    def __init__(self, lanes: Lanes) -> None:
        self.function = Function(1, lanes.width)
        words = self.function.scalars(self.function.arguments[0], "i64")
        self.word = {name: words[position] for position, name in enumerate(_WORDS)}
        self.blocks, self.cases = self.word["blocks"], self.word["compartments"]
        self.effects, self.inputs = self.word["effect_count"], self.word["input_count"]
        self.counted = self.cases + 1
        self.size = self.counted + self.effects
        self.block: Val

    def forward(self) -> Function:
        function, loop = self.function, self.function.loop
        with self._each_stage(rising=True) as stage:
            with loop(self.blocks) as self.block:
                state, gaps = self._rows("state"), self._rows("gaps")
                reference = self._rows("reference", stage * self.size)
                with loop(self.counted) as row:
                    ratio = (larger(state[row], 0.0) + FEW) / reference[row]
                    logs = elementary.log(ratio)
                    bound = 1.0 / elementary.sqrt(1.0 + logs * logs * _WIDEST_GAP**-2)
                    gaps[row] = reference[row] * logs * bound
                    self._rows("slopes", stage * self.size)[row] = bound * bound * bound / ratio
                effects = self._rows("state", self.counted)
                with loop(self.effects) as effect:
                    row = self.counted + effect
                    gaps[row] = state[row] - reference[row]
                    state[row] = state[row] * self._numbers("kept")[effect]
                with loop(self.last_row, self.first_row) as row:
                    innovations, gains = (
                        self._rows("innovations"),
                        self._rows("gains", row * self.size),
                    )
                    value = function.variable(innovations[row])
                    with loop(self.size) as column:
                        value.value = value.value + gains[column] * gaps[column]
                    innovations[row], effect = value.value, row - self.first_row
                    effects[effect] = effects[effect] + value.value * self._numbers("scales")[row]
                with loop(self.effects) as effect:
                    self._rows("effects", stage * self.effects)[effect] = effects[effect]
                self._set_inputs(stage, effects)
            self._sweep()
            with loop(self.blocks) as self.block:
                state = self._rows("state")
                with loop(self.cases) as row:
                    state[row] = self._rows("states", self.stop * self.counted)[row]
                with loop(self.stop, self.start) as segment:
                    flow = self._rows("states", (segment + 1) * self.counted)[self.cases]
                    state[self.cases] = state[self.cases] * self._rows("carried")[segment] + flow
        return function

    def _set_inputs(self, stage: Val, effects: _Rows) -> None:
        function = self.function
        with function.loop(self.inputs) as row:
            shared = self._numbers("log_factors")[stage * self.inputs + row]
            logs = function.variable(shared.spread(function.width))
            with function.loop(self.effects) as effect:
                loading = self._numbers("loadings")[row * self.effects + effect]
                logs.value = logs.value + effects[effect] * loading
            value = elementary.exp(logs.value) * self._rows("rows_of_inputs")[row]
            with function.loop(self.stop, self.start) as segment:
                self._rows("inputs", segment * self.inputs)[row] = value

    def backward(self) -> Function:
        """Here `state` holds the adjoint of the state."""
        function, loop = self.function, self.function.loop
        with self._each_stage(rising=False) as stage:
            with loop(self.blocks) as self.block:
                state = self._rows("state")
                with loop(self.cases) as row:
                    self._rows("costates", self.stop * self.counted)[row] = state[row]
                with loop(self.stop, self.start) as count:
                    segment = self.stop - 1 - count + self.start
                    seeds = self._rows("costates", (segment + 1) * self.counted)
                    seeds[self.cases] = seeds[self.cases] + state[self.cases]
                    state[self.cases] = state[self.cases] * self._rows("carried")[segment]
            self._sweep()
            with loop(self.blocks) as self.block:
                state, effects = self._rows("state"), self._rows("state", self.counted)
                by_innovations = self._rows("by_innovations")
                with loop(self.cases) as row:
                    state[row] = self._rows("costates", self.start * self.counted)[row]
                self._pull_back_inputs(effects)
                with loop(self.last_row, self.first_row) as row:
                    driven = effects[row - self.first_row] * self._numbers("scales")[row]
                    by_innovations[row] = self._rows("innovations")[row] + driven
                with loop(self.effects) as effect:
                    effects[effect] = effects[effect] * self._numbers("kept")[effect]
                with loop(self.size) as column:
                    by_gap = function.variable(0.0)
                    with loop(self.last_row, self.first_row) as row:
                        gain = self._rows("gains", row * self.size)[column]
                        by_gap.value = by_gap.value + gain * by_innovations[row]
                    with function.when(column < self.counted):
                        by_gap.value = (
                            by_gap.value * self._rows("slopes", stage * self.size)[column]
                        )
                    state[column] = state[column] + by_gap.value
        return function

    def _pull_back_inputs(self, by_effects: _Rows) -> None:
        loop = self.function.loop
        with loop(self.stop, self.start) as segment, loop(self.inputs) as row:
            first = segment * self.inputs
            by_log = self._rows("input_adjoints", first)[row] * self._rows("inputs", first)[row]
            with loop(self.effects) as effect:
                loading = self._numbers("loadings")[row * self.effects + effect]
                by_effects[effect] = by_effects[effect] + by_log * loading

    @contextmanager
    def _each_stage(self, *, rising: bool) -> Iterator[Val]:
        with self.function.loop(self.word["stages"]) as count:
            stage = count if rising else self.word["stages"] - 1 - count
            segments, rows = (self._integers(name).after(stage) for name in ("segments", "rows"))
            self.start, self.stop = segments[0], segments[1]
            self.first_row, self.last_row = rows[0], rows[1]
            yield stage

    def _sweep(self) -> None:
        sweep = self._integers("sweep")
        sweep[Sweep.FIRST], sweep[Sweep.STOP] = self.start, self.stop
        self.function.call(pointer(self.word["kernel"]), pointer(self.word["job"]), sweep.address)

    def _integers(self, name: str) -> Array:
        return self.function.scalars(pointer(self.word[name]), "i64")

    def _numbers(self, name: str) -> Array:
        return self.function.scalars(pointer(self.word[name]))

    def _rows(self, name: str, first: Val | int = 0) -> _Rows:
        vectors = self.function.vectors(pointer(self.word[name]))
        return _Rows(vectors.after(self.blocks * first + self.block), self.blocks)


@dataclass(frozen=True)
class _Rows:
    """One block of each of an array's rows."""

    first: Array
    stride: Val

    def __getitem__(self, row: Val) -> Val:
        return self.first[row * self.stride]

    def __setitem__(self, row: Val, value: Val) -> None:
        self.first[row * self.stride] = value
