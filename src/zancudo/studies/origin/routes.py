"""Who infected whom in one run."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from zancudo._types import Floats, Indices
from zancudo.errors import ComputationError
from zancudo.messages import Message
from zancudo.scenario.parameters import base_values
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.chunk import Variants, run_chunk
from zancudo.simulate.settings import Settings
from zancudo.studies.origin.coupling import infection_flow

MIN_SHARE = 0.05
_MOMENTS = 60


@dataclass(frozen=True, eq=False)
class Spread:
    """The routes of infection in one run.

    `arrival` is each place's, NaN if never. The rest have an entry a route, by arrival.

    `share` is the source's part in all the infection that the target took in before its arrival.
    """

    arrival: Floats
    source: Indices
    target: Indices
    share: Floats

    def path_to(self, place: int) -> list[int]:
        """The chain of main sources that ends at the place."""
        main = dict(zip(self.target[::-1].tolist(), self.source[::-1].tolist(), strict=True))
        path = [place]
        while path[0] in main and main[path[0]] not in path:
            path.insert(0, main[path[0]])
        return path


def trace(scenario: Scenario, settings: Settings, origins: list[int], span: Floats) -> Spread:
    """Run the scenario, and attribute each arrival to its sources.

    `span` is the first introduction and the end. The `origins` are given no source.
    """
    one = Variants(range(1))
    run = run_chunk(scenario, settings, one, (), times=span)
    if run.failures:
        raise ComputationError(Message("origin.best_failed", reason=run.failures[0]))
    arrival = run.summaries["arrival_time"][0]
    waiting = arrival.copy()
    waiting[origins] = np.nan
    times = _moments(waiting[waiting > span[0]], span[0])
    states = run_chunk(scenario, settings, one, scenario.model.compartments, times=times).output
    values, taken = base_values(scenario), csr_array((len(arrival), len(arrival)))
    for row, days in enumerate(np.diff(times), start=1):
        flow = infection_flow(values, states[:, 0, row], times[row])
        taken += diags_array(days * (waiting > times[row - 1])) @ flow
    links = taken.tocoo()
    foreign = (links.row != links.col) & (links.data > 0)
    target, source, amount = links.row[foreign], links.col[foreign], links.data[foreign]
    share = amount / np.bincount(target, amount)[target]
    order = np.lexsort((-share, target, arrival[target]))
    main = np.diff(target[order], prepend=-1) != 0
    kept = order[main | (share[order] >= MIN_SHARE)]
    return Spread(
        arrival, source[kept].astype(np.int64), target[kept].astype(np.int64), share[kept]
    )


def _moments(arrivals: Floats, start: float) -> Floats:
    """Times for the quadrature: the arrivals, or a sample of them, and an even grid."""
    if not len(arrivals):
        return np.array([start])
    sample = np.quantile(arrivals, np.linspace(0, 1, _MOMENTS), method="nearest")
    return np.union1d(sample, np.linspace(start, arrivals.max(), _MOMENTS))
