"""Keeps the workers busy, and hands back their chunks in the order of the runs."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator
from itertools import islice
from typing import Any, TypeVar

import numpy as np

from zancudo._types import Floats, Progress
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.chunk import Chunk, Variants, joined
from zancudo.simulate.settings import Settings
from zancudo.studies.execution.checkpoint import Checkpoint
from zancudo.studies.execution.chunking import cut, runs_at_once
from zancudo.studies.execution.resuming import Resuming
from zancudo.studies.execution.threads import Threads
from zancudo.studies.execution.work import Pending, Work, Workers

Reduced = TypeVar("Reduced")

_POLL_SECONDS = 0.1
_FIXED_SHARES = 16
_IN_FLIGHT_PER_WORKER = 3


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
    """Whatever ends this early, Ctrl-C included, cancels the chunks in flight."""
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
    done, end = 0.0, max(float(work.times[-1]), 1e-9)
    for part, pending in flying:
        runs = part.stop - part.start
        if pending.wait(0):
            done += runs
        else:
            done += min(runs, runs_at_once(work)) * min(1.0, pending.time_reached() / end)
    return done
