"""Workers in this process. Kernels release the interpreter lock, so threads use every core."""

from __future__ import annotations

import os
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from zancudo._types import Floats
from zancudo.engine.interval import Monitor
from zancudo.errors import InputError
from zancudo.simulate.chunk import Variants
from zancudo.studies.execution.work import Work

MAX_THREADS = 1024


def usable_cores() -> int:
    """The cores that this process may use, which a batch system may have narrowed."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@lru_cache(maxsize=4)
def _pool(threads: int) -> ThreadPoolExecutor:
    """Kept between calls, because a fit makes thousands of them."""
    return ThreadPoolExecutor(threads, thread_name_prefix="zancudo")


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)  # Threads do not survive a fork.


class Threads:
    def __init__(self, count: int | None = None) -> None:
        count = usable_cores() if count is None else count
        whole = isinstance(count, int | np.integer) and not isinstance(count, bool)
        if not whole or not 1 <= count <= MAX_THREADS:
            raise InputError(
                f"threads is {count!r}; it must be a whole number from 1 to {MAX_THREADS:,}."
            )
        self._count = int(count)

    def count(self) -> int:
        return self._count

    def submit(self, work: Work, variants: Variants, output: Floats | None) -> _OnThread:
        monitor = Monitor()
        return _OnThread(_pool(self._count).submit(work.do, variants, monitor, output), monitor)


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
