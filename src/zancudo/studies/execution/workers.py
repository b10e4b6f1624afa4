"""What a worker is asked to do, and workers that are threads of this process."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Protocol

from zancudo._types import Floats, is_whole
from zancudo.engine.interval import Monitor
from zancudo.errors import InputError
from zancudo.messages import Message
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.chunk import Chunk, Variants, run_chunk
from zancudo.simulate.settings import Settings

MAX_THREADS = 1024


@dataclass(frozen=True, eq=False)
class Work:
    """All that the chunks of one study have in common."""

    scenario: Scenario
    settings: Settings
    recorded: tuple[str, ...]
    times: Floats
    reduce: Callable[[Chunk], Any] | None = None

    def do(self, variants: Variants, monitor: Monitor, output: Floats | None = None) -> Any:
        chunk = run_chunk(
            self.scenario,
            self.settings,
            variants,
            self.recorded,
            times=self.times,
            output=output,
            monitor=monitor,
        )
        abandoned = monitor.cancelled
        return self.reduce(chunk) if self.reduce and not abandoned else chunk


def placed(value: Any, output: Floats | None) -> Any:
    """A chunk that was computed elsewhere, with its output moved to `output` if that is given."""
    if output is None:
        return value
    output[:] = value.output
    return replace(value, output=output)


class Pending(Protocol):
    """A chunk that has been handed to the workers."""

    def wait(self, seconds: float) -> bool:
        """Whether it has ended, well or badly, within that time."""

    def result(self) -> Any: ...

    def cancel(self) -> None: ...

    def time_reached(self) -> float:
        """The simulated day of the runs now in hand, or 0 if that is not known."""


class Workers(Protocol):
    """Where chunks are computed: threads or a cluster."""

    def count(self) -> int:
        """How many chunks can be computed at once."""

    def submit(self, work: Work, variants: Variants, output: Floats | None) -> Pending:
        """Start a chunk. `output`, if given, holds its output once its result is taken."""


@dataclass(frozen=True)
class Cancellable:
    """Workers whose every wait first calls `check`, which may raise to stop the study.

    So a study can be cancelled even during runs of which it reports no progress.
    """

    workers: Workers
    check: Callable[[], None]

    def count(self) -> int:
        return self.workers.count()

    def submit(self, work: Work, variants: Variants, output: Floats | None) -> Pending:
        return _Checked(self.workers.submit(work, variants, output), self.check)


@dataclass(frozen=True, eq=False)
class _Checked:
    pending: Pending
    check: Callable[[], None]

    def wait(self, seconds: float) -> bool:
        self.check()
        return self.pending.wait(seconds)

    def result(self) -> Any:
        return self.pending.result()

    def cancel(self) -> None:
        self.pending.cancel()

    def time_reached(self) -> float:
        return self.pending.time_reached()


def usable_cores() -> int:
    """The cores that this process may use, which a batch system may have narrowed."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@lru_cache(maxsize=4)
def _pool(threads: int) -> ThreadPoolExecutor:
    """A thread pool that is kept between calls, because a fit makes thousands of them."""
    return ThreadPoolExecutor(threads, thread_name_prefix="zancudo")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # Threads do not survive a fork.


class Threads:
    """Workers in this process. Kernels release the GIL, so threads use every core."""

    def __init__(self, count: int | None = None) -> None:
        count = usable_cores() if count is None else count
        if not is_whole(count) or not 1 <= count <= MAX_THREADS:
            raise InputError(Message("workers.bad_threads", given=repr(count), limit=MAX_THREADS))
        self._count = int(count)

    def count(self) -> int:
        return self._count

    def submit(self, work: Work, variants: Variants, output: Floats | None) -> _OnThread:
        monitor = Monitor()
        return _OnThread(
            _pool(self._count).submit(copy_context().run, work.do, variants, monitor, output),
            monitor,
        )


@dataclass(frozen=True, eq=False)
class _OnThread:
    future: Future[Any]
    monitor: Monitor

    def wait(self, seconds: float) -> bool:
        try:
            self.future.exception(seconds)
        except TimeoutError:
            return False
        return True

    def result(self) -> Any:
        return self.future.result()

    def cancel(self) -> None:
        self.monitor.cancel()
        self.future.cancel()

    def time_reached(self) -> float:
        return self.monitor.time
