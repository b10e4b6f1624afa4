"""Chooses among the compiled solvers of differential equations."""

from __future__ import annotations

from typing import Literal

from zancudo._types import Floats
from zancudo.engine.compiled import CompiledIntegrator
from zancudo.engine.interval import Accuracy, Runs
from zancudo.engine.job import SERIES_ORDER, Control, Status
from zancudo.engine.layout import Layout, aligned
from zancudo.engine.program import Program
from zancudo.model.evaluate import Graph

OdeMethod = Literal["auto", "explicit", "stiff", "rk4"]

_SOLVERS = {
    "auto": ("dop853", "bdf"),
    "explicit": ("dop853",),
    "stiff": ("bdf",),
    "rk4": ("rk4",),
}
# DOP853's true error is far below its estimate. The others make nearly the error that they allow.
_TIGHTENING = {"bdf": 0.3, "taylor": 0.3}


class EquationIntegrator(CompiledIntegrator):
    def __init__(
        self, program: Program, graph: Graph, layout: Layout, method: OdeMethod, accuracy: Accuracy
    ) -> None:
        super().__init__(program, graph, layout)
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
            job.newton = newton.address if newton else None
            return newton is not None
        return True
