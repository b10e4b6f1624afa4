"""Fixed-step runs with their discrete adjoint: the exact gradient of the steps that were taken.

A run is a sequence of *segments*. Each is either steps of the classical Runge-Kutta method, or one
jump of the state. The forward sweep keeps its stages on a tape, which the backward sweep reads.
"""

from __future__ import annotations

import ctypes
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from enum import IntEnum
from functools import cache

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.engine.adjoint_program import AdjointProgram, Map, compiled
from zancudo.engine.codegen import native
from zancudo.engine.codegen.function import Array, Function
from zancudo.engine.codegen.values import Val
from zancudo.engine.forcings import adjustment_values, directory
from zancudo.engine.job import Job, JobReader, Lanes, Layout, aligned, pack
from zancudo.model.evaluate import Evaluator, Forcing, Graph, Value

_WEIGHTS = (1 / 6, 1 / 3, 1 / 3, 1 / 6)
_ADVANCES = (0.5, 0.5, 1.0)
# The ends of a step are taken from just inside it, since a rate may switch there.
_TIMES = (1e-9, 0.5, 0.5, 1 - 1e-9)


@dataclass(frozen=True, eq=False)
class Constants:
    """Parameters that hold for some segments."""

    at_places: dict[str, Value]
    on_links: Mapping[str, Value]
    forcings: Mapping[str, Forcing]


@dataclass(frozen=True, eq=False)
class Segment:
    """A stretch of time, or, with a `jump`, that assignment of the program's at an instant."""

    start: float
    end: float
    constants: Constants
    jump: int | None = None


class _Entry(IntEnum):
    """The words that describe a segment."""

    FORWARD = 0
    BACKWARD = 1
    STEPS = 2
    START = 3
    STEP = 4
    TAPE = 5
    CONSTANTS = 6
    OUTGOING_WEIGHTS = 7
    INCOMING_WEIGHTS = 8


class Sweep(IntEnum):
    """The words that describe a sweep. Arrays have a block of rows for each segment."""

    FIRST = 0
    STOP = 1
    SEGMENTS = 2
    READ = 3
    WRITTEN = 4
    STATES = 5
    INPUTS = 6
    INPUT_ADJOINTS = 7
    TAPE = 8
    TAPED = 9
    PREPARE = 10
    PREPARE_BACKWARD = 11
    FIXED_ROWS = 12
    INPUT_ROWS = 13
    INVARIANT_ROWS = 14


class AdjointSolver:
    """Sweeps over a run's segments, with steps of at most `step` days.

    Arrays are (segment, row, slot), with places in the order of the `layout`. Segment j reads
    `inputs[j]`, and takes `states[j]` to `states[j + 1]`, whose last row is the observed flow in
    that segment. `costates` are their adjoints: the caller sets their last row, and all rows at the
    end. It holds working memory, so each thread needs its own.
    """

    def __init__(
        self,
        program: AdjointProgram,
        graph: Graph,
        layout: Layout,
        segments: Sequence[Segment],
        step: float,
    ) -> None:
        self.program, self.layout, self.segments = program, layout, segments
        count, size, slots = len(segments), program.compartments, len(layout.place_in)
        self.states, self.costates = (zeros(count + 1, size + 1, slots) for _ in range(2))
        self.inputs, self.input_adjoints = (zeros(count, program.inputs, slots) for _ in range(2))
        steps = steps_in(segments, step)
        self._tape = aligned(4 * (int(steps.sum()) + 1), size, slots)
        self._arrays: dict[str, np.ndarray] = {
            "constants": zeros(program.fixed + program.inputs + program.invariants, slots),
            "work": zeros(3 * (size + 1) + 2 * program.invariants, slots),
            "scratch": zeros(program.scratch_rows, slots),
            "forcings": directory({n: segments[0].constants.forcings[n] for n in program.forced}),
            "place_in": layout.place_in,
            "outgoing_start": layout.outgoing.start,
            "outgoing_far": layout.outgoing.far,
            "incoming_start": layout.incoming.start,
            "incoming_far": layout.incoming.far,
        }
        self._job = Job(
            blocks=layout.blocks,
            compartments=size,
            outgoing_columns=layout.outgoing.count,
            incoming_columns=layout.incoming.count,
            **{name: array.ctypes.data for name, array in self._arrays.items()},
        )
        shared = dict.fromkeys(segment.constants for segment in segments)
        self._packed = {each: self._pack(each, graph) for each in shared}
        self._steps = steps
        self._tables: dict[bool, Indices] = {}
        self._forward = self._words(self.states, self.states[1:], local=False)
        self._backward = self._words(self.costates[1:], self.costates, local=False)
        self._kernels = _sweep_kernels(layout.lanes)

    def forward(self, *, taped: bool = True) -> None:
        self._forward[Sweep.TAPED] = taped
        self._call(0, self._forward)

    def backward(self) -> None:
        """Fills `costates` and `input_adjoints`, after a taped forward sweep."""
        self._call(1, self._backward)

    def sweep(self, *, backward: bool, taped: bool = True) -> tuple[int, int, int]:
        """The addresses of a sweep's kernel and its two arguments, for other kernels to call."""
        words = self._backward if backward else self._forward
        words[Sweep.TAPED] = taped
        return self._kernels[backward].address, ctypes.addressof(self._job), words.ctypes.data

    def each_alone(self) -> Floats:
        """Where each segment ends under the present inputs, if it starts from its old state."""
        ends = aligned(*self.states[1:].shape)
        words = self._words(self.states, ends, local=False)
        words[Sweep.TAPED] = False
        self._call(0, words)
        return ends

    def local_jacobians(self) -> Iterator[tuple[Floats, Floats]]:
        """For each row of the state, its slopes by the compartments and inputs of its own place.

        Each segment is taken alone, after a taped forward sweep. The arrays are reused.
        """
        seeds, slopes = (zeros(*self.states[1:].shape) for _ in range(2))
        words = self._words(seeds, slopes, local=True)
        for row in range(seeds.shape[1]):
            seeds[:, row - 1], seeds[:, row] = 0.0, 1.0
            self._call(1, words)
            yield slopes[:, :-1], self.input_adjoints

    def _call(self, kernel: int, words: Indices) -> None:
        words[Sweep.FIRST], words[Sweep.STOP] = 0, len(self.segments)
        self._kernels[kernel](ctypes.addressof(self._job), words.ctypes.data)

    def _pack(self, constants: Constants, graph: Graph) -> list[Floats]:
        program, layout, one_run = self.program, self.layout, np.zeros((1, 1), np.int64)
        at_places = {**constants.at_places, **adjustment_values(constants.forcings)}
        evaluate = Evaluator(program.model, graph, at_places, constants.on_links)
        rows = [evaluate.part(tree, "place") for tree in program.constants["place"]]
        weights = [evaluate.part(tree, "link") for tree in program.constants["link"]]
        packed = [pack(rows, layout.place_in, one_run)]
        for columns in (layout.outgoing, layout.incoming):
            packed.append(pack(weights, columns.link, one_run))
            packed[-1][:, :, columns.padding] = 0.0
        return packed

    def _addresses(self, of: Map, local: bool) -> list[int]:
        passes = (of.forward, of.backward_locally if local else of.backward)
        return [compiled(each, self.layout.lanes).address for each in passes]

    def _table(self, local: bool) -> Indices:
        if local not in self._tables:
            table = self._tables[local] = np.zeros((len(self.segments), len(_Entry)), np.int64)
            kernels = [self._addresses(each, local) for each in self.program.maps]
            for row, segment in zip(table, self.segments, strict=True):
                row[: _Entry.STEPS] = kernels[0 if segment.jump is None else segment.jump + 1]
                row[_Entry.CONSTANTS :] = [a.ctypes.data for a in self._packed[segment.constants]]
            start, end = np.array([(segment.start, segment.end) for segment in self.segments]).T
            table[:, _Entry.STEPS] = self._steps
            table[:, _Entry.TAPE] = 4 * (np.cumsum(self._steps) - self._steps)
            table.view(np.float64)[:, _Entry.START] = start
            table.view(np.float64)[:, _Entry.STEP] = (end - start) / self._steps.clip(1)
        return self._tables[local]

    def _words(self, read: Floats, written: Floats, *, local: bool) -> Indices:
        program = self.program
        own = (self.states, self.inputs, self.input_adjoints, self._tape)
        addresses = [array.ctypes.data for array in (self._table(local), read, written, *own)]
        rows = (program.fixed, program.inputs, program.invariants)
        return np.array([0, 0, *addresses, 1, *self._addresses(program.prepare, local), *rows])


def steps_in(segments: Sequence[Segment], step: float) -> Indices:
    """The steps that each segment takes, which is none for a jump."""
    lengths = np.array([segment.end - segment.start for segment in segments])
    return np.where(lengths > 0, np.ceil(lengths / step - 1e-9).clip(1), 0).astype(np.int64)


def zeros(*shape: int) -> Floats:
    """An aligned array of zeros."""
    array = aligned(*shape)
    array[...] = 0.0
    return array


@cache
def _sweep_kernels(lanes: Lanes) -> tuple[native.Kernel, native.Kernel]:
    return (
        native.load(f"forward sweep {lanes}", lambda: _SweepWriter(lanes).forward()),
        native.load(f"backward sweep {lanes}", lambda: _SweepWriter(lanes).backward()),
    )


class _SweepWriter:
    """Writes the kernel `(job, sweep)`, which is the same for every model."""

    def __init__(self, lanes: Lanes) -> None:
        self.function = function = Function(2, lanes.width)
        self.job = job = JobReader(function, lanes)
        self.words = function.scalars(function.arguments[1], "i64")
        self.time = function.local("double", lanes.width)
        blocks = job["blocks"]
        self.size = job["compartments"] * blocks
        self.observed_end = self.size + blocks
        self.fixed, self.inputs, self.invariants = (
            self.words[rows] * blocks
            for rows in (Sweep.FIXED_ROWS, Sweep.INPUT_ROWS, Sweep.INVARIANT_ROWS)
        )
        self.work = job.vectors("work")

    def forward(self) -> Function:
        function, size = self.function, self.size
        slopes, total = self._work(self.observed_end), self._work(self.observed_end)
        with self._each_segment(rising=True):
            y, kernel = self.written, self.entry[_Entry.FORWARD]
            self._copy(self.read, y, size)
            with function.loop(self.observed_end, size) as e:
                y[e] = 0.0
            with function.when(self.steps.equals(0)):
                self._apply(kernel, self.start, self.read, y)
            with function.loop(self.steps) as step:
                points = self._points(step)
                self._copy(y, points[0], size)
                for stage, point in enumerate(points):
                    self._apply(kernel, self._time(step, stage), point, slopes)
                    weight = self.h * _WEIGHTS[stage]
                    source, target = (y if stage == 0 else total), (y if stage == 3 else total)
                    with function.loop(size) as e:
                        slope = slopes[e]
                        if stage < 3:
                            points[stage + 1][e] = y[e] + slope * (self.h * _ADVANCES[stage])
                        target[e] = source[e] + slope * weight
                    with function.loop(self.observed_end, size) as e:
                        y[e] = y[e] + slopes[e] * weight
        return function

    def backward(self) -> Function:
        function, size = self.function, self.size
        seeds, total = self._work(self.observed_end), self._work(size)
        pulled = self._work(size + self.invariants)
        by_invariants = self._work(self.invariants)
        with self._each_segment(rising=False) as segment:
            costate, kernel = self.written, self.entry[_Entry.BACKWARD]
            self._copy(self.read, costate, size)
            with function.loop(self.invariants) as e:
                by_invariants[e] = 0.0

            def pull(t: Val, point: Array, seed: Array) -> None:
                self._apply(kernel, t, point, pulled, seed)
                with function.loop(self.invariants) as e:
                    by_invariants[e] = by_invariants[e] + pulled[size + e]

            with function.when(self.steps.equals(0)):
                pull(self.start, self._array(Sweep.STATES, segment), self.read)
                self._copy(pulled, costate, size)
            with function.loop(self.steps) as taken:
                step = self.steps - 1 - taken
                with function.loop(size) as e:
                    seeds[e] = costate[e] * (self.h * _WEIGHTS[3])
                for stage, point in reversed(list(enumerate(self._points(step)))):
                    with function.loop(self.observed_end, size) as e:
                        seeds[e] = self.read[e] * (self.h * _WEIGHTS[stage])
                    pull(self._time(step, stage), point, seeds)
                    source = costate if stage == 3 else total
                    with function.loop(size) as e:
                        slope = pulled[e]
                        if stage:
                            own, advance = _WEIGHTS[stage - 1], _ADVANCES[stage - 1]
                            seeds[e] = (costate[e] * own + slope * advance) * self.h
                        (total if stage else costate)[e] = source[e] + slope
            adjoints = self._address(Sweep.INPUT_ADJOINTS).after(segment * self.inputs)
            prepare = self.words[Sweep.PREPARE_BACKWARD]
            self._apply(prepare, self.start, seeds, adjoints, by_invariants)
        return function

    @contextmanager
    def _each_segment(self, *, rising: bool) -> Iterator[Val]:
        """Loops over the segments, with the constants of each in place."""
        function, job = self.function, self.job
        first, stop = self.words[Sweep.FIRST], self.words[Sweep.STOP]
        with function.loop(stop, first) as count:
            segment = count if rising else stop - 1 - count + first
            table = function.scalars(self._address(Sweep.SEGMENTS).address, "i64")
            self.entry = entry = table.after(segment * len(_Entry))
            self.steps = entry[_Entry.STEPS]
            self.start, self.h = entry[_Entry.START].from_bits(), entry[_Entry.STEP].from_bits()
            self.read, self.written = (self._array(a, segment) for a in (Sweep.READ, Sweep.WRITTEN))
            job["outgoing_weights"] = pointer(entry[_Entry.OUTGOING_WEIGHTS])
            job["incoming_weights"] = pointer(entry[_Entry.INCOMING_WEIGHTS])
            constants = job.vectors("constants")
            self._copy(function.vectors(pointer(entry[_Entry.CONSTANTS])), constants, self.fixed)
            inputs = self._address(Sweep.INPUTS).after(segment * self.inputs)
            self._copy(inputs, constants.after(self.fixed), self.inputs)
            invariants = constants.after(self.fixed + self.inputs)
            self._apply(self.words[Sweep.PREPARE], self.start, self.read, invariants)
            yield segment

    def _points(self, step: Val) -> list[Array]:
        """Where the four stages of a step are kept. Untaped steps share the tape's first four."""
        first = (self.entry[_Entry.TAPE] + step * 4 + 4) * self.words[Sweep.TAPED]
        tape = self._address(Sweep.TAPE)
        return [tape.after((first + stage) * self.size) for stage in range(4)]

    def _time(self, step: Val, stage: int) -> Val:
        return self.start + (step.to_float() + _TIMES[stage]) * self.h

    def _apply(
        self, kernel: Val, t: Val, state: Array, out: Array, seeds: Array | None = None
    ) -> None:
        self.time[0] = t
        time = self.time.address
        more = (time, seeds.address) if seeds else (time,)
        arguments = (self.job.address, state.address, out.address, time, *more)
        self.function.call(pointer(kernel), *arguments)

    def _copy(self, source: Array, target: Array, count: Val) -> None:
        with self.function.loop(count) as e:
            target[e] = source[e]

    def _work(self, count: Val) -> Array:
        taken, self.work = self.work, self.work.after(count)
        return taken

    def _address(self, word: Sweep) -> Array:
        return self.function.vectors(pointer(self.words[word]))

    def _array(self, word: Sweep, segment: Val) -> Array:
        return self._address(word).after(segment * self.observed_end)


def pointer(word: Val) -> Val:
    return word.convert("inttoptr", "ptr")
