"""Hands stochastic runs to their compiled driver."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from zancudo._types import Floats
from zancudo.engine.compiled import CompiledIntegrator
from zancudo.engine.interval import Runs
from zancudo.engine.job import Control, Layout, aligned
from zancudo.engine.stochastic.reactions import StochasticProgram
from zancudo.engine.stochastic.sampling import RandomKeys
from zancudo.model.evaluate import Graph

StochasticMethod = Literal["auto", "exact", "tau-leap"]

_DEFAULT_LEAP = 1 / 8
_SHORTEST_LEAP = 1 / 512
_CELLS_IN_A_LEAP = 4
_FEW_LEAPS = 10
# An exact event and a leap both cost a pass over all channels; a leap costs a few.
_FEWEST_EVENTS_IN_A_LEAP = 4
_MAX_EVENTS_IN_A_LEAP = 128
_AFFORDABLE_CHANNEL_VISITS = 20_000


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
    ) -> None:
        super().__init__(program, graph, layout)
        job, slots = self.job, layout.blocks * layout.lanes.width
        job.channel_count = channels = len(program.channels)
        job.max_step = step or _DEFAULT_LEAP
        job.min_step = step or _SHORTEST_LEAP
        timed = program.forced or program.model.depends_on_time
        job.cell = job.max_step / _CELLS_IN_A_LEAP if timed else 2.0**60
        events = _AFFORDABLE_CHANNEL_VISITS / max(1, channels * graph.size)
        events = min(max(events, _FEWEST_EVENTS_IN_A_LEAP), _MAX_EVENTS_IN_A_LEAP)
        rates = {"auto": events / job.max_step, "exact": math.inf, "tau-leap": -1.0}
        job.most_exact_rate = rates[method]
        job.starting = 1
        place_keys = np.zeros(slots, np.uint64)
        place_keys[layout.slot_of] = streams.place_keys | np.uint64(1)
        self._share(
            channels=program.channels,
            channel_rates=aligned(2 * (channels + len(program.model.compartments)), slots),
            clocks=aligned(len(streams.run_keys), 2, channels, slots),
            link_totals=aligned(program.tally_rows, layout.outgoing.count, layout.lanes.width),
            place_keys=place_keys,
            run_keys=streams.run_keys,
        )

    def _solve(self, runs: Runs, controls: Floats) -> None:
        self.job.rates = self.program.rates(self.lanes).address
        self._call("stochastic.hybrid", runs, controls)
        self.job.starting = 0
        if (controls[:, Control.COARSE_LEAPS] > _FEW_LEAPS).any():
            runs.coarse_leap = self.job.min_step
