"""Keeps the workers busy, and hands back their chunks in the order of the runs.

Effort is counted in days of one variable in one place, each of which takes a few nanoseconds.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from zancudo._types import Floats, Progress
from zancudo.errors import InputError, import_extra
from zancudo.messages import Message, Option
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.variation import WEEK
from zancudo.simulate.chunk import Chunk, Variants, joined
from zancudo.simulate.integrators import runs_share_vectors
from zancudo.simulate.settings import Settings
from zancudo.studies.execution.checkpoint import Checkpoint, Resuming
from zancudo.studies.execution.workers import Pending, Threads, Work, Workers

# The widest vector on any processor, so that the cuts are the same on every machine.
LANES = 8
_MAX_EFFORT = 5e7
# Below this, for each stop on the timeline, a chunk costs more to set up than to compute.
_MIN_EFFORT = 5e5
_STOCHASTIC_EFFORT = 20
_MAX_BYTES = 16e6
# The state, its packed copy, the summaries and the parameters, in rows as large as the state.
_WORKING_ROWS = 4

Reduced = TypeVar("Reduced")

_POLL_SECONDS = 0.1
_FIXED_SHARES = 16
_IN_FLIGHT_PER_WORKER = 3


def runs_at_once(work: Work) -> int:
    return LANES if runs_share_vectors(work.scenario, work.settings) else 1


def cut(work: Work, runs: int, shares: int) -> list[slice]:
    """Near-equal chunks: a multiple of `shares` of them, unless they would be too small to pay."""
    scenario, grain = work.scenario, runs_at_once(work)
    places, variables = len(scenario.network.places), len(scenario.model.variables)
    effort = (places + len(scenario.network.links.traffic) / 4) * variables
    days = max(float(work.times[-1]) - scenario.timeline.begin, 1.0)
    effort *= days
    effort *= _STOCHASTIC_EFFORT if work.settings.stochastic else 1
    stops = scenario.timeline.seasons + len(scenario.events)
    if scenario.calibration and scenario.calibration.present:
        stops += int(days / WEEK)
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


def run_all(
    scenario: Scenario,
    settings: Settings,
    variants: Variants,
    recorded: tuple[str, ...],
    *,
    times: Floats | None = None,
    workers: Workers | None = None,
    checkpoint: Checkpoint | None = None,
    progress: Progress | None = None,
) -> Chunk:
    """Every run, in memory. `progress` is called now and then with the share that is done."""
    times = scenario.timeline.output_times() if times is None else times
    work, workers = Work(scenario, settings, recorded, times), workers or Threads()
    output = np.empty((len(recorded), len(variants), len(times), len(scenario.network.places)))
    parts = cut(work, len(variants), _FIXED_SHARES if checkpoint else workers.count())
    if checkpoint:
        workers = Resuming(workers, checkpoint, work, variants)

    def start(part: slice) -> Pending:
        return workers.submit(work, variants[part], output[:, part])

    return joined(list(_in_order(work, parts, start, lambda: len(parts), progress)), output)


def stream(
    scenario: Scenario,
    settings: Settings,
    variants: Variants,
    recorded: tuple[str, ...],
    *,
    reduce: Callable[[Chunk], Reduced] | None = None,
    times: Floats | None = None,
    workers: Workers | None = None,
    checkpoint: Checkpoint | None = None,
    progress: Progress | None = None,
) -> Generator[Reduced]:
    """What `reduce` makes of each chunk on its worker, in run order, with few chunks in memory.

    The chunks depend on the inputs alone, so sums over them are the same on any workers. Chunks
    in `checkpoint`, which the caller has begun, are not computed again, and the others are saved
    to it. For that, `reduce` must give what `packing.pack` takes.
    """
    times = scenario.timeline.output_times() if times is None else times
    work, workers = Work(scenario, settings, recorded, times, reduce), workers or Threads()

    parts = cut(work, len(variants), _FIXED_SHARES)
    if checkpoint:
        workers = Resuming(workers, checkpoint, work, variants)

    def start(part: slice) -> Pending:
        return workers.submit(work, variants[part], None)

    yield from _in_order(
        work, parts, start, lambda: _IN_FLIGHT_PER_WORKER * workers.count(), progress
    )


def _in_order(
    work: Work,
    parts: list[slice],
    start: Callable[[slice], Pending],
    most_in_flight: Callable[[], int],
    progress: Progress | None,
) -> Generator[Any]:
    """The chunks' results in order. Stopping early, Ctrl-C included, cancels those in flight."""
    flying: deque[tuple[slice, Pending]] = deque()
    waiting, share = iter(parts), 0.0
    try:
        while True:
            for part in islice(waiting, max(0, most_in_flight() - len(flying))):
                flying.append((part, start(part)))
            if not flying:
                return
            part, first = flying[0]
            ended = first.wait(_POLL_SECONDS)
            if progress:
                done = part.stop if ended else part.start + _runs_done(work, flying)
                progress(share := max(share, done / parts[-1].stop))
            if ended:
                yield first.result()
                flying.popleft()
    finally:
        for _, pending in reversed(flying):
            pending.cancel()


def _runs_done(work: Work, flying: deque[tuple[slice, Pending]]) -> float:
    done, begin = 0.0, work.scenario.timeline.begin
    days = max(float(work.times[-1]) - begin, 1e-9)
    for part, pending in flying:
        runs = part.stop - part.start
        if pending.wait(0):
            done += runs
        else:
            share = float(np.clip((pending.time_reached() - begin) / days, 0.0, 1.0))
            done += min(runs, runs_at_once(work)) * share
    return done


@contextmanager
def workers_for(
    threads: int | None = None, scheduler: str | None = None, client: object = None
) -> Iterator[Workers]:
    """Local threads, or a cluster by its address or its client. A given client stays open."""
    choices = {"threads": threads, "scheduler": scheduler, "client": client}
    given = [name for name, choice in choices.items() if choice is not None]
    if len(given) > 1:
        raise InputError(Message("workers.several", options=map(Option, given)))
    if scheduler is None and client is None:
        yield Threads(threads)
        return
    import_extra("distributed", "cluster", Message("cluster.purpose"))
    from zancudo.studies.execution.cluster import Cluster, connection

    if scheduler is None:
        yield Cluster(client)
        return
    with connection(scheduler) as own:
        yield Cluster(own)
