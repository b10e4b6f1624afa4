"""Takes runs through an interval with the compiled integrators."""

from __future__ import annotations

import ctypes
from abc import ABC, abstractmethod
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from importlib import import_module
from typing import Literal

import numpy as np

from zancudo._types import Floats
from zancudo.engine.codegen import native
from zancudo.engine.codegen.function import Function
from zancudo.engine.forcings import adjustment_values, directory
from zancudo.engine.interval import Accuracy, Interval, Runs
from zancudo.engine.job import (
    SERIES_ORDER,
    Control,
    Job,
    Lanes,
    Layout,
    Status,
    Summary,
    aligned,
    differs_between_runs,
    pack,
)
from zancudo.engine.program import Program
from zancudo.engine.solvers.context import WORK_ARRAYS, SolverContext
from zancudo.engine.work_sharing import MOST_THREADS, team
from zancudo.model.evaluate import Evaluator, Forcing, Graph, Value
from zancudo.model.model import Scope

OdeMethod = Literal["auto", "explicit", "stiff", "rk4"]

_SOLVERS = {
    "auto": ("dop853", "bdf"),
    "explicit": ("dop853",),
    "stiff": ("bdf",),
    "rk4": ("rk4",),
}
# DOP853's true error is far below its estimate. The others make nearly the error that they allow.
_TIGHTENING = {"bdf": 0.3, "taylor": 0.3}
# With less to do in each pass over the places, another thread costs more than it saves.
_VECTORS_FOR_A_THREAD = 8_000
_VECTORS_IN_CACHE = 4_000


def _solver(name: str, lanes: Lanes) -> native.Kernel:
    lanes = Lanes(lanes.across, lanes.width, threaded=lanes.threaded)

    def write() -> Function:
        context = SolverContext(lanes)
        with context.each_batch():
            module = import_module(f"zancudo.engine.{name}")
            getattr(module, name.partition(".")[2].title())(context).integrate()
        return context.function

    return native.load(f"{name} {lanes}", write)


class CompiledIntegrator(ABC):
    """Packs runs for the compiled solvers, and calls them.

    Holds working memory, so each thread needs its own.
    """

    def __init__(self, program: Program, graph: Graph, layout: Layout, threads: int = 1) -> None:
        self.program, self.graph, self.layout = program, graph, layout
        self.model = model = program.model
        self.lanes = layout.lanes
        work = layout.blocks * len(model.variables) + layout.outgoing.count + layout.incoming.count
        self._streamed = work > _VECTORS_IN_CACHE and self.lanes.across == "places"
        self.threads = max(1, min(threads, MOST_THREADS, work // _VECTORS_FOR_A_THREAD))
        self._parameters: Mapping[str, Value] | None = None
        self._given: dict[Scope, Mapping[str, Value]] = {"place": {}, "link": {}}
        self._constants: dict[Scope, dict[int, Value]] = {"place": {}, "link": {}}
        self._arrays: dict[str, np.ndarray] = {}
        self.job = Job(
            blocks=layout.blocks,
            places=graph.size,
            compartments=len(model.compartments),
            variables=len(model.variables),
            group_count=int(program.groups.max()) + 1,
            infection_count=len(program.infection_rows),
            infected_count=len(program.infected_rows),
            outgoing_columns=layout.outgoing.count,
            incoming_columns=layout.incoming.count,
        )
        row = layout.blocks * self.lanes.width
        self._share(
            work=aligned(WORK_ARRAYS * len(model.variables) * row),
            lane_state=aligned(len(model.variables) + len(Summary), row),
            scratch=aligned(program.scratch_rows * row),
            groups=program.groups,
            infection_rows=program.infection_rows,
            infected_rows=program.infected_rows,
            slots=layout.offsets,
            place_in=layout.place_in,
            outgoing_start=layout.outgoing.start,
            outgoing_far=layout.outgoing.far,
            incoming_start=layout.incoming.start,
            incoming_far=layout.incoming.far,
        )

    def _share(self, **arrays: np.ndarray) -> None:
        """Points the job at arrays, and keeps them alive while it does."""
        self._arrays.update(arrays)
        for name, array in arrays.items():
            setattr(self.job, name, array.ctypes.data)

    def _set_forcings(self, forcings: Mapping[str, Forcing]) -> None:
        self._share(forcings=directory({name: forcings[name] for name in self.program.forced}))
        finest = min(forcings.values(), key=lambda forcing: forcing.step, default=None)
        knots = (finest.start, finest.step) if finest else (-(2.0**59), 2.0**60)
        self.job.knot_start, self.job.knot_step = knots

    def _update_constants(self, interval: Interval) -> set[Scope]:
        """Evaluates those whose inputs are new objects, and returns the scopes that have any."""
        at_places = {**interval.at_places, **adjustment_values(interval.forcings)}
        before, self._given = self._given, {"place": at_places, "link": interval.on_links}
        changed = {
            name
            for scope, values in self._given.items()
            for name, value in values.items()
            if value is not before[scope].get(name)
        }
        evaluate = Evaluator(self.model, self.graph, at_places, interval.on_links)
        updated = set() if self._parameters is not None else set(self._constants)
        for scope, known in self._constants.items():
            for row, tree in enumerate(self.program.constants[scope]):
                if row not in known or not changed.isdisjoint(self.model.inputs(tree)):
                    known[row] = evaluate.part(tree, scope)
                    updated.add(scope)
        return updated

    def _set_constants(self, interval: Interval, runs: int) -> None:
        """Packs the constants. Weights are the bulk, and seldom change: if not, runs keep lanes."""
        layout, job, packed = self.layout, self.job, {}
        self._set_forcings(interval.forcings)
        updated = self._update_constants(interval)
        constants, weights = (list(known.values()) for known in self._constants.values())
        own, own_weights = (list(filter(differs_between_runs, v)) for v in (constants, weights))
        together, shared = layout.lanes.across == "runs", not own_weights
        if "link" in updated or shared:
            varied = [values for values in (*own, *own_weights) if together and np.size(values)]
            self._run_of_lane = layout.assign_lanes(
                runs, np.sum(varied[0], axis=1) if varied else None
            )
        run_of_lane = self._run_of_lane
        packed["constants"] = pack(
            constants, layout.place_in, run_of_lane if own else run_of_lane[:1]
        )
        if "link" in updated:
            for side, columns in (("outgoing", layout.outgoing), ("incoming", layout.incoming)):
                packed[f"{side}_weights"] = pack(
                    weights, columns.link, run_of_lane[:1, :1] if shared else run_of_lane
                )
                packed[f"{side}_weights"][:, :, columns.padding] = 0.0
        self._share(run_of_lane=run_of_lane, **packed)
        for name, array in packed.items():
            setattr(job, f"{name}_stride", array[0].size if len(array) > 1 else 0)
        # An ensemble or a large model repays a kernel for the network's own size.
        blocks = layout.blocks if together or layout.blocks == 1 or self.program.is_large else None
        self.lanes = replace(
            layout.lanes,
            shared_weights=shared and together,
            blocks=blocks,
            streamed=self._streamed,
            threaded=self.threads > 1,
        )
        self._parameters = interval.at_places

    def advance(self, runs: Runs, interval: Interval) -> None:
        """Each running run ends DONE, or with the status and time at which it was stopped."""
        job, count = self.job, len(runs)
        if interval.at_places is not self._parameters:
            self._set_constants(interval, count)
        job.runs, job.batches = count, len(self._run_of_lane)
        controls = aligned(job.batches, len(Control), self.lanes.width)
        controls[:] = 0.0
        controls[:, Control.TIME] = interval.start
        controls[:, Control.STATUS] = runs.status[self._run_of_lane]
        self._share(
            state=runs.state,
            controls=controls,
            monitor=runs.monitor.buffer,
            output=interval.output,
            output_rows=runs.recorded,
            output_times=np.append(interval.times, np.inf),
        )
        job.output_count = len(runs.recorded)
        job.output_row_stride, job.output_run_stride = (s // 8 for s in interval.output.strides[:2])
        job.end, job.arrival_threshold = interval.end, runs.arrival_threshold
        running = runs.status == Status.RUNNING
        self._solve(runs, controls)
        runs.status[:] = self._of_runs(controls, Control.STATUS, count)
        runs.time[running] = self._of_runs(controls, Control.TIME, count)[running]

    def _of_runs(self, controls: Floats, row: Control, count: int) -> Floats:
        values = np.empty(count)
        values[self._run_of_lane] = controls[:, row, : self.lanes.runs]
        return values

    @abstractmethod
    def _solve(self, runs: Runs, controls: Floats) -> None:
        """Calls one solver or several on the job as it stands."""

    def _call(self, solver: str, runs: Runs, controls: Floats) -> None:
        # A copy, because the kernel moves the job's pointers from batch to batch.
        job = Job.from_buffer_copy(self.job)
        kernel = _solver(solver, self.lanes)
        with team(self.threads) if self.threads > 1 else nullcontext() as job.team:
            kernel(ctypes.addressof(job))
        steps = self._of_runs(controls, Control.STEPS, len(runs))
        runs.steps[solver.partition(".")[2]] += int(steps.sum())
        controls[:, Control.STEPS] = 0.0


class EquationIntegrator(CompiledIntegrator):
    """Solves the ODEs, by one compiled solver or several in turn."""

    def __init__(
        self,
        program: Program,
        graph: Graph,
        layout: Layout,
        method: OdeMethod,
        accuracy: Accuracy,
        threads: int = 1,
    ) -> None:
        super().__init__(program, graph, layout, threads)
        self.accuracy = accuracy
        self.job.atol, self.job.max_step = accuracy.atol, accuracy.max_step
        self.job.may_switch = method == "auto"
        self._solvers = _SOLVERS[method]
        if method == "auto" and (series := program.series):
            self._solvers = ("taylor", *self._solvers)
            self.job.series_rows = series.rows
            row = layout.blocks * layout.lanes.width
            self._share(
                series=aligned(SERIES_ORDER + 1, series.rows, row),
                scratch=aligned(max(series.scratch_rows, program.scratch_rows), row),
            )

    def _solve(self, runs: Runs, controls: Floats) -> None:
        """With "auto", each solver goes on with the runs that the one before it gave up.

        A series only suggests stiffness, so DOP853, which can measure it, has the last word.
        """
        status = controls[:, Control.STATUS]
        pending = status == Status.RUNNING
        for solver in self._solvers:
            if not pending.any():
                return
            if self._prepare(solver):
                status[pending] = Status.RUNNING
                self._call(f"solvers.{solver}", runs, controls)
            else:
                status[pending] = Status.COUPLED
            pending &= status != Status.DONE

    def _prepare(self, solver: str) -> bool:
        """Compiles what the solver calls, if the model is not too large for that."""
        program, job = self.program, self.job
        job.rtol = self.accuracy.rtol * _TIGHTENING.get(solver, 1.0)
        if solver == "taylor" and program.series:
            job.expand = program.kernel(program.series, self.lanes).address
            return True
        job.rates = program.rates(self.lanes).address
        if solver == "bdf":
            newton = program.newton(self.lanes)
            size = program.newton_scratch_rows * self.layout.blocks * self.lanes.width
            if size > self._arrays["scratch"].size:
                self._share(scratch=aligned(size))
            job.newton = newton.address if newton else None
            return newton is not None
        return True
