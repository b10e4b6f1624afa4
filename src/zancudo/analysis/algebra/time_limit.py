"""A limit on work, such as algebra, which can take any time at all.

A watching thread raises an exception inside the working one. That needs no signal and no second
process, so it behaves alike on Windows, in notebooks, off the main thread and in any script.
"""

from __future__ import annotations

import ctypes
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import TypeVar

from zancudo.messages import Message

T = TypeVar("T")

DEFAULT_SECONDS = 10.0
_POLL_SECONDS = 0.02
_SHORTAGE = Message("symbolic.out_of_time")


class Budget:
    """Seconds of work, shared by every part that is handed it.

    Only time inside `attempt` is charged. `ran_out` says whether any attempt was cut short.
    """

    def __init__(
        self,
        seconds: float = DEFAULT_SECONDS,
        parent: Budget | None = None,
        shortage: Message = _SHORTAGE,
    ) -> None:
        self._shortage: Message = parent._shortage if parent else shortage
        self._left = seconds
        self._parent = parent
        self.ran_out = False

    @property
    def remaining(self) -> float:
        return max(0.0, min(self._left, self._parent.remaining) if self._parent else self._left)

    @property
    def why_no_formula(self) -> Message:
        return self._shortage if self.ran_out else Message("symbolic.no_closed_form")

    def part(self, share: float) -> Budget:
        """A share of what remains. What it does not spend stays in this budget."""
        return Budget(self.remaining * share, self)

    def attempt(
        self, work: Callable[[], T], share: float = 1.0, stop: Callable[[], bool] = bool
    ) -> T | None:
        """The result of `work`; None if it outlasts a share of the time left, or `stop` holds."""
        seconds, started = self.remaining * share, time.monotonic()
        finished, before = False, self._left
        try:
            finished, result = _run_for(seconds, work, stop) if seconds > 0 else (False, None)
            return result
        finally:
            # Attempts within this one have been charged already.
            self._charge(time.monotonic() - started - self._spent_since(before), finished)

    def _spent_since(self, left: float) -> float:
        return left - self._left if left > self._left else 0.0

    def _charge(self, seconds: float, finished: bool) -> None:
        self._left -= seconds
        self.ran_out |= not finished
        if self._parent:
            self._parent._charge(seconds, finished)


class _OutOfTime(BaseException):
    """`except Exception` in a library cannot catch this."""


class _Limit:
    """One attempt's deadline. Attempts within it share its watcher.

    No thread may be started under a limit: until it runs, it has its parent's id, and would be
    given the exception.
    """

    def __init__(self, seconds: float, stop: Callable[[], bool], outer: _Limit | None) -> None:
        self.deadline, self.stop, self.closed = time.monotonic() + seconds, stop, False
        self.worker = threading.get_ident()
        self.importing = _imports_under_way(self.worker)
        self.gate: threading.Lock = outer.gate if outer else threading.Lock()
        self.inner: _Limit | None = None
        self.cancel: Callable[[], object] = bool
        # A class of its own lets limits nest, and an outer one catches any that strays.
        base = outer.exception if outer else _OutOfTime
        self.exception: type[BaseException] = type("OutOfTime", (base,), {})

    def open(self) -> Iterator[_Limit]:
        """This limit and those within it, while they last."""
        limit: _Limit | None = self
        while limit and not limit.closed:
            yield limit
            limit = limit.inner

    def watch(self) -> None:
        while not self.closed:
            time.sleep(_POLL_SECONDS)
            with self.gate:
                due = [x for x in self.open() if x.deadline < time.monotonic() or x.stop()]
                # An interrupted import would leave a broken module behind.
                if due and _imports_under_way(self.worker) <= due[0].importing:
                    _raise_in(self.worker, due[0].exception)
                    for limit in due[0].open():
                        limit.cancel()

    def close(self) -> None:
        """After this the watcher cannot raise. An exception on its way lands in this call."""
        with self.gate:
            self.closed = True
        time.monotonic()


_INNERMOST: ContextVar[_Limit | None] = ContextVar("time limit", default=None)


def on_timeout(cancel: Callable[[], object]) -> None:
    """Have `cancel` called too when the time is up, since no exception reaches compiled code."""
    if limit := _INNERMOST.get():
        limit.cancel = cancel


def _run_for(
    seconds: float, work: Callable[[], T], stop: Callable[[], bool]
) -> tuple[bool, T | None]:
    outer = _INNERMOST.get()
    limit = _Limit(seconds, stop, outer)
    outcome: tuple[bool, T | None] = (False, None)
    try:
        try:
            _INNERMOST.set(limit)
            if outer:
                outer.inner = limit
            else:
                threading.Thread(target=limit.watch, daemon=True).start()
            outcome = (True, work())
        finally:
            limit.close()
    except limit.exception:
        limit.closed = True
    finally:
        _INNERMOST.set(outer)
    return outcome


def _raise_in(thread: int, exception: type[BaseException]) -> None:
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(exception))


def _imports_under_way(thread: int) -> int:
    frame, count = sys._current_frames().get(thread), 0
    while frame:
        count += frame.f_code.co_filename.startswith("<frozen importlib")
        frame = frame.f_back
    return count
