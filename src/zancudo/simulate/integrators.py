"""Chooses the integrator for a scenario, and sets it up for the scenario's network."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Literal, cast

import numpy as np

from zancudo.engine.codegen.native import vector_width
from zancudo.engine.compiled import CompiledIntegrator, EquationIntegrator, OdeMethod
from zancudo.engine.interval import Accuracy, Interval, Runs
from zancudo.engine.job import Lanes, Layout, Status
from zancudo.engine.program import program_for
from zancudo.engine.stochastic.integrator import (
    RandomStreams,
    StochasticIntegrator,
    StochasticMethod,
)
from zancudo.engine.stochastic.reactions import stochastic_program_for
from zancudo.engine.stochastic.sampling import RandomKeys, keys_of, mixed
from zancudo.errors import InputError
from zancudo.messages import Message
from zancudo.scenario.network import Network
from zancudo.scenario.parameters import ParameterValues
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.settings import DEFAULT_ATOL, DEFAULT_RTOL, Settings

MAX_FIXED_STEPS = 1e9
# A rate that depends on time is looked at at least this often, lest a brief surge be missed.
_LONGEST_STEP_WITH_TIME = 2.0
# SciPy measures error by a mean over all values, which lets any single one stray further.
_SCIPY_RTOL = 1e-9
# Past this many counts, several runs at once no longer fit the processor's cache.
_MAX_COUNTS_ACROSS_RUNS = 15_000


def runs_share_vectors(scenario: Scenario, settings: Settings) -> bool:
    """Whether an ensemble's lanes are runs. Otherwise each run has them to itself."""
    counts = len(scenario.network.places) * len(scenario.model.variables)
    return not settings.stochastic and counts <= _MAX_COUNTS_ACROSS_RUNS


def _lanes(across: Literal["places", "runs"], places: int) -> Lanes:
    """The width of vectors: wide ones only slow a network that cannot fill half of one."""
    needed = 8 if across == "runs" or places > 4 else 4 if places > 2 else 2
    return Lanes(across, min(vector_width(), needed))


@lru_cache(maxsize=8)
def _layout(network: Network, lanes: Lanes) -> Layout:
    ids = network.places.ids
    rank = np.argsort(sorted(range(len(ids)), key=ids.__getitem__))
    return Layout(network.graph, rank, lanes)


def layout_across_places(network: Network) -> Layout:
    """The layout in which the lanes of a vector are places of one run."""
    return _layout(network, _lanes("places", len(network.places)))


@lru_cache(maxsize=8)
def _place_keys(network: Network) -> RandomKeys:
    return keys_of(network.places.ids)


class Integrator:
    """The compiled solvers, with SciPy's for runs that ask for it or that they cannot finish.

    `runs` are the numbers of the runs in an ensemble; None means a single run by itself, which
    may use several `threads` if its network is large.
    """

    def __init__(
        self, base: ParameterValues, settings: Settings, runs: range | None = None, threads: int = 1
    ) -> None:
        scenario, forced = base.scenario, tuple(base.forcings)
        network, self.runs = scenario.network, runs
        self.model, self.graph = model, graph = scenario.model, network.graph
        if settings.step and scenario.timeline.end / settings.step > MAX_FIXED_STEPS:
            raise InputError(
                Message("simulate.too_many_steps", step=settings.step, limit=MAX_FIXED_STEPS)
            )
        max_step = settings.step or (_LONGEST_STEP_WITH_TIME if model.depends_on_time else math.inf)
        atol = settings.atol or DEFAULT_ATOL
        scipy_step = min(max_step, *(f.step for f in base.forcings.values()), math.inf)
        self._scipy_accuracy = Accuracy(settings.rtol or _SCIPY_RTOL, atol, scipy_step)
        self._compiled: CompiledIntegrator | None = None
        self.streams: RandomStreams | None = None
        if settings.stochastic:
            numbers = np.array(runs or [0], np.uint64)
            self.streams = RandomStreams(
                mixed(keys_of([str(settings.seed)]), numbers), _place_keys(network)
            )
            layout = layout_across_places(network)
            solver = cast(StochasticMethod, settings.solver)
            self._compiled = StochasticIntegrator(
                stochastic_program_for(model, forced),
                graph,
                layout,
                solver,
                settings.step,
                self.streams,
                threads,
            )
        elif settings.solver != "scipy":
            together = runs and runs_share_vectors(scenario, settings)
            layout = _layout(network, _lanes("runs" if together else "places", graph.size))
            accuracy = Accuracy(settings.rtol or DEFAULT_RTOL, atol, max_step)
            method = cast(OdeMethod, settings.solver)
            self._compiled = EquationIntegrator(
                program_for(model, forced), graph, layout, method, accuracy, threads
            )

    def advance(self, runs: Runs, interval: Interval) -> None:
        if self._compiled:
            self._compiled.advance(runs, interval)
            runs.status[runs.status == Status.COUPLED] = Status.RUNNING
        if (runs.status == Status.RUNNING).any() and not runs.monitor.cancelled:
            from zancudo.engine.scipy_solver import SciPyIntegrator

            SciPyIntegrator(self.model, self.graph, self._scipy_accuracy).advance(runs, interval)
