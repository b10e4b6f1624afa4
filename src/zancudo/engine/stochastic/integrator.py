"""Hands stochastic runs to their compiled driver."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np

from zancudo._types import Floats
from zancudo.engine.codegen import native
from zancudo.engine.compiled import CompiledIntegrator
from zancudo.engine.interval import Runs
from zancudo.engine.job import Control, Lanes, Layout, aligned
from zancudo.engine.stochastic.block import ByChannel, ByCompartment
from zancudo.engine.stochastic.next_reaction import (
    BATCH,
    CLOCK_ROWS,
    NextReaction,
    dependents,
    tree_leaves,
)
from zancudo.engine.stochastic.reactions import StochasticProgram
from zancudo.engine.stochastic.sampling import RandomKeys
from zancudo.engine.stochastic.tau_leap import TauLeap
from zancudo.model.evaluate import Graph

StochasticMethod = Literal["auto", "exact", "tau-leap"]

_DEFAULT_LEAP = 1 / 8
_SHORTEST_LEAP = 1 / 512
_CELLS_IN_A_LEAP = 4
_FEW_LEAPS = 10
# At worst, where all places are linked, an exact event costs a pass over all channels.
_FEWEST_EVENTS_IN_A_LEAP = 4
_MAX_EVENTS_IN_A_LEAP = 128
_AFFORDABLE_CHANNEL_VISITS = 20_000
# After this many events in a row the driver looks again, for a surge or a wish to stop.
_EVENTS_IN_A_STRETCH = {"auto": 1024, "exact": 65_536, "tau-leap": 0}
_NEVER = 2.0**60


@dataclass(frozen=True, eq=False)
class RandomStreams:
    """The keys of the runs and of the places, from which all random numbers follow."""

    run_keys: RandomKeys
    place_keys: RandomKeys


class StochasticIntegrator(CompiledIntegrator):
    """Advances stochastic runs with the compiled driver.

    For one set of runs, from their start: it holds their clocks between intervals.
    """

    def __init__(
        self,
        program: StochasticProgram,
        graph: Graph,
        layout: Layout,
        method: StochasticMethod,
        step: float | None,
        streams: RandomStreams,
        threads: int = 1,
    ) -> None:
        super().__init__(program, graph, layout, 1 if method == "exact" else threads)
        self._reactions, self._method = program, method
        job, slots = self.job, layout.blocks * layout.lanes.width
        job.channel_count = channels = len(program.channels)
        job.max_step = step or _DEFAULT_LEAP
        job.min_step = step or _SHORTEST_LEAP
        timed = program.forced or program.model.depends_on_time
        job.cell = job.max_step / _CELLS_IN_A_LEAP if timed else _NEVER
        events = _AFFORDABLE_CHANNEL_VISITS / max(1, channels * graph.size)
        events = min(max(events, _FEWEST_EVENTS_IN_A_LEAP), _MAX_EVENTS_IN_A_LEAP)
        rates = {"auto": events / job.max_step, "exact": math.inf, "tau-leap": -1.0}
        job.most_exact_rate = rates[method]
        job.most_events = _EVENTS_IN_A_STRETCH[method]
        job.choice_grid = job.max_step if method == "auto" else _NEVER
        job.starting, job.tree_leaves = 1, tree_leaves(layout.blocks)
        place_keys = np.zeros(slots, np.uint64)
        place_keys[layout.slot_of] = streams.place_keys | np.uint64(1)
        by_compartment = aligned(len(ByCompartment), len(program.model.compartments), slots)
        by_compartment[ByCompartment.IMMIGRANTS] = 0.0
        self._share(
            channels=program.table,
            channel_keys=program.table[:, -1].copy(),
            by_channel=aligned(len(ByChannel), max(channels, 1), slots),
            by_compartment=by_compartment,
            sums=aligned(2, program.sum_rows + 1, slots),
            surveyed=aligned(2, slots),
            clocks=aligned(len(streams.run_keys), CLOCK_ROWS, channels, slots),
            link_totals=aligned(program.tally_rows, layout.outgoing.count, layout.lanes.width),
            place_keys=place_keys,
            run_keys=streams.run_keys,
        )
        if method != "tau-leap":
            start, blocks = dependents(graph, layout, program.reach)
            self._share(
                dependents_start=start,
                dependents=blocks,
                tree=aligned(5, job.tree_leaves, layout.lanes.width),
                batch_keys=np.zeros((channels, slots), np.int64),
                batches_of_waits=aligned(channels, slots, BATCH),
            )

    def _solve(self, runs: Runs, controls: Floats) -> None:
        for field, kernel in _kernels(self._reactions, self.lanes, self._method).items():
            setattr(self.job, field, kernel.address)
        self._call("stochastic.hybrid", runs, controls)
        self.job.starting = 0
        if (controls[:, Control.COARSE_LEAPS] > _FEW_LEAPS).any():
            runs.coarse_leap = self.job.min_step


@lru_cache(maxsize=64)
def _kernels(
    program: StochasticProgram, lanes: Lanes, method: StochasticMethod
) -> dict[str, native.Kernel]:
    """What the driver calls, by its field of the job."""
    alone = replace(lanes, streamed=False, threaded=False)
    writers = {"survey": lambda: TauLeap(program, lanes).survey()}
    if method != "exact":
        writers["leap"] = lambda: TauLeap(program, lanes).take()
    if method != "tau-leap":
        writers["events"] = lambda: NextReaction(program, alone).write()
    if not program.unrolled:
        writers["rates"] = lambda: program.write(alone)
    identity = f"{program.identity()} {lanes}"
    return {field: native.load(f"{field} {identity}", write) for field, write in writers.items()}
