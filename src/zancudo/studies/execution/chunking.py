"""Where to cut runs into chunks.

Effort is counted in days of one variable in one place, each of which takes a few nanoseconds.
"""

from __future__ import annotations

import math

from zancudo.simulate.integrators import runs_share_vectors
from zancudo.studies.execution.work import Work

# The widest vector on any processor, so that the cuts are the same on every machine.
LANES = 8
_MAX_EFFORT = 5e7
# Below this, for each stop on the timeline, a chunk costs more to set up than to compute.
_MIN_EFFORT = 5e5
_STOCHASTIC_EFFORT = 20
_MAX_BYTES = 16e6
# The state, its packed copy, the summaries and the parameters, in rows as large as the state.
_WORKING_ROWS = 4


def runs_at_once(work: Work) -> int:
    return LANES if runs_share_vectors(work.scenario, work.settings) else 1


def cut(work: Work, runs: int, shares: int) -> list[slice]:
    """Near-equal chunks: a multiple of `shares` of them, unless they would be too small to pay."""
    scenario, grain = work.scenario, runs_at_once(work)
    places, variables = len(scenario.network.places), len(scenario.model.variables)
    effort = (places + len(scenario.network.links.traffic) / 4) * variables
    effort *= max(float(work.times[-1]), 1.0)
    effort *= _STOCHASTIC_EFFORT if work.settings.stochastic else 1
    stops = scenario.timeline.seasons + len(scenario.events)
    size = 8 * places * (len(work.recorded) * len(work.times) + _WORKING_ROWS * variables)
    fitting = max(1, int(_MAX_BYTES / size))
    if fitting < grain and size * grain > 8 * _MAX_BYTES:
        grain = max(1, int(8 * _MAX_BYTES / size))  # Lanes are left idle only to save much memory.
    groups = math.ceil(runs / grain)
    worthwhile = int(runs * effort / (_MIN_EFFORT * stops))
    needed = max(
        math.ceil(groups / max(1, fitting // grain)),
        min(math.ceil(runs * effort / _MAX_EFFORT), worthwhile),
    )
    count = min(groups, max(needed, min(shares * math.ceil(needed / shares), worthwhile)))
    starts = [grain * (groups * index // count) for index in range(count)]
    return list(map(slice, starts, [*starts[1:], runs]))
