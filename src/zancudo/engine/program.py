"""A model as compiled code."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from zancudo._types import Indices
from zancudo.engine.codegen import native
from zancudo.engine.job import Lanes
from zancudo.engine.kernels.lowering import Dag, Lowering
from zancudo.engine.kernels.newton import WIDEST_COUPLINGS, newton_step
from zancudo.engine.kernels.passes import Passes
from zancudo.engine.kernels.series import NoSeriesError, TaylorKernel
from zancudo.model.model import Model


class Program:
    """The kernels of one model, compiled when first needed.

    Nothing here depends on the network or on the value of a parameter.

    `forced` are the parameters that follow tables over time.
    """

    def __init__(self, model: Model, forced: tuple[str, ...]) -> None:
        self.model, self.forced = model, forced
        lowering, self._rates = self._plan()
        self.constants = lowering.constants
        self.scratch_rows, self.is_large = self._rates.scratch_size, self._rates.is_large
        self.infection_rows = self.rows(model.infection_counters)
        self.infected_rows = self.rows(model.host_infected)
        species = {c: name for name, members in model.populations.items() for c in members}
        groups = [None if c in model.infected else species[c] for c in model.compartments]
        numbers = {group: number for number, group in enumerate(dict.fromkeys(groups))}
        self.groups = np.array([numbers[group] for group in groups], np.int64)
        self._kernels: dict[tuple[Passes | TaylorKernel, Lanes], native.Kernel] = {}

    def _plan(self) -> tuple[Lowering, Passes]:
        lowering = Lowering(self.model, self.forced)
        rates = [lowering.lower(tree) for tree in self.model.equations.values()]
        return lowering, Passes(lowering.dag, rates, stepped=len(self.model.compartments))

    def rows(self, names: tuple[str, ...]) -> Indices:
        return np.array([self.model.rows[name] for name in names], np.int64)

    @cached_property
    def _newton(self) -> Passes | None:
        for widest in WIDEST_COUPLINGS:
            dag = Dag(self._rates.dag.ops)
            if step := newton_step(dag, self._rates.outputs, widest):
                return Passes(dag, step)
        return None

    @property
    def newton_scratch_rows(self) -> int:
        return self._newton.scratch_size if self._newton else 0

    @cached_property
    def series(self) -> TaylorKernel | None:
        """None also for a large model, whose series would outgrow the processor's cache."""
        if self.is_large:
            return None
        try:
            return TaylorKernel(self._rates.dag, self._rates.outputs)
        except NoSeriesError:
            return None

    def rates(self, lanes: Lanes) -> native.Kernel:
        return self.kernel(self._rates, lanes)

    def newton(self, lanes: Lanes) -> native.Kernel | None:
        """Compiled only once a run proves stiff. None if the model is too large for it."""
        return self.kernel(self._newton, lanes) if self._newton else None

    def kernel(self, passes: Passes | TaylorKernel, lanes: Lanes) -> native.Kernel:
        if (passes, lanes) not in self._kernels:
            kernel = native.load(f"{passes.identity()} {lanes}", lambda: passes.write(lanes))
            self._kernels[passes, lanes] = kernel
        return self._kernels[passes, lanes]


@lru_cache(maxsize=32)
def program_for(model: Model, forced: tuple[str, ...]) -> Program:
    return Program(model, forced)
