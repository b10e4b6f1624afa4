"""A limit on symbolic work, which can take any time at all.

A watching thread raises an exception inside the working one. That needs no signal and no second
process, so it behaves alike on Windows, in notebooks, off the main thread and in any script.
"""

from __future__ import annotations

import ctypes
import sys
import threading
import time
from collections.abc import Callable
from typing import TypeVar

from zancudo.messages import Message

T = TypeVar("T")

DEFAULT_SECONDS = 10.0
_RETRY_SECONDS = 0.02


class Budget:
    """Seconds of symbolic work, shared by every part that is handed it.

    Only time inside `attempt` is charged. `ran_out` says whether any attempt was cut short.
    """

    def __init__(self, seconds: float = DEFAULT_SECONDS, parent: Budget | None = None) -> None:
        self._left = seconds
        self._parent = parent
        self.ran_out = False

    @property
    def remaining(self) -> float:
        return max(0.0, min(self._left, self._parent.remaining) if self._parent else self._left)

    @property
    def why_no_formula(self) -> Message:
        return Message("symbolic.out_of_time" if self.ran_out else "symbolic.no_closed_form")

    def part(self, share: float) -> Budget:
        """A share of what remains. What it does not spend stays in this budget."""
        return Budget(self.remaining * share, self)

    def attempt(self, work: Callable[[], T], share: float = 1.0) -> T | None:
        """The result of `work`, or None if it outlasts that share of the remaining time."""
        seconds, started = self.remaining * share, time.monotonic()
        finished = False
        try:
            finished, result = _run_for(seconds, work) if seconds > 0 else (False, None)
            return result
        finally:
            self._charge(time.monotonic() - started, finished)

    def _charge(self, seconds: float, finished: bool) -> None:
        self._left -= seconds
        self.ran_out |= not finished
        if self._parent:
            self._parent._charge(seconds, finished)


def _run_for(seconds: float, work: Callable[[], T]) -> tuple[bool, T | None]:
    # A class of its own lets limits nest, and `except Exception` in a library cannot catch it.
    class OutOfTime(BaseException):
        pass

    worker = threading.get_ident()
    importing_already = _imports_under_way(worker)
    # Held for good once the work ends, after which the watcher cannot raise.
    gate, ended = threading.Lock(), threading.Event()

    def watch() -> None:
        wait = min(seconds, threading.TIMEOUT_MAX)
        while not ended.wait(wait) and gate.acquire(blocking=False):
            # An interrupted import would leave a broken module behind.
            if _imports_under_way(worker) <= importing_already:
                _raise_in(worker, OutOfTime)
            gate.release()
            wait = _RETRY_SECONDS

    outcome: tuple[bool, T | None] = (False, None)
    try:
        try:
            threading.Thread(target=watch, daemon=True).start()
            outcome = (True, work())
        finally:
            gate.acquire()
            # An exception that is already on its way lands in this call.
            ended.set()
    except OutOfTime:
        ended.set()
    return outcome


def _raise_in(thread: int, exception: type[BaseException]) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(exception))


def _imports_under_way(thread: int) -> int:
    frame, count = sys._current_frames().get(thread), 0
    while frame:
        count += frame.f_code.co_filename.startswith("<frozen importlib")
        frame = frame.f_back
    return count
