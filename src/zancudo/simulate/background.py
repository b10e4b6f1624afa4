"""Runs compiled work beside the main thread, which stays free to show progress and take Ctrl-C."""

from __future__ import annotations

import threading
from collections.abc import Callable

from zancudo.engine.interval import Monitor

_POLL_SECONDS = 0.1


def run_watched(work: Callable[[], None], monitor: Monitor, poll: Callable[[], None]) -> None:
    """Calls `poll` now and then until `work` ends. An interruption cancels it by `monitor`."""
    errors: list[BaseException] = []
    finished = threading.Event()

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
        finally:
            finished.set()

    thread = threading.Thread(target=guarded, name="zancudo-run")
    try:
        thread.start()
        while not finished.wait(_POLL_SECONDS):
            poll()
    except BaseException:
        monitor.cancel()
        if thread.is_alive():
            finished.wait()
        raise
    if errors:
        raise errors[0]
