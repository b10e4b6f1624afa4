"""What a command shows: results on stdout; progress, warnings and errors on stderr."""

from __future__ import annotations

import io
import os
import signal
import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NoReturn

from zancudo.errors import ComputationError, InputError, ZancudoWarning, printable

_MAX_PROBLEMS = 50
_QUIET_SECONDS = 2.0


def echo(text: str = "") -> None:
    print(printable(text))


def note(text: str) -> None:
    print(printable(text), file=sys.stderr)


@contextmanager
def progress(task: str) -> Iterator[Callable[[float], None]]:
    """A function to call with the share done. Quick work shows nothing."""
    in_place = sys.stderr.isatty()
    start = time.monotonic()
    due = start + _QUIET_SECONDS
    width = 0

    def show(share: float) -> None:
        nonlocal due, width
        now = time.monotonic()
        if now < due:
            return
        due = now + (0.2 if in_place else 5.0)
        text = f"{task}: {share:.0%} after {now - start:.0f} s"
        width = max(width, len(text))
        print(text, end="\r" if in_place else "\n", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        if in_place and width:
            print(" " * width, end="\r", file=sys.stderr, flush=True)


@contextmanager
def plain_failures() -> Iterator[None]:
    """Turn warnings and errors into plain lines and exit codes."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # Leaving by an exception lets unfinished output be cleared away.
    earlier_handler = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", ZancudoWarning)
            warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
            yield
    except InputError as error:
        lines = [str(problem) for problem in error.problems[:_MAX_PROBLEMS]]
        if hidden := len(error.problems) - len(lines):
            lines.append(f"and {hidden:,} more.")
        _fail(2, *lines)
    except ComputationError as error:
        _fail(1, str(error))
    except MemoryError:
        _fail(1, 'there is not enough memory. A larger "every" makes the result smaller.')
    except Exception as error:
        if os.environ.get("ZANCUDO_TRACEBACK"):
            raise
        advice = "Set ZANCUDO_TRACEBACK=1 to see where."
        _fail(1, f"zancudo failed unexpectedly ({type(error).__name__}: {error}). {advice}")
    finally:
        signal.signal(signal.SIGTERM, earlier_handler)


def _fail(code: int, *lines: str) -> NoReturn:
    for line in lines:
        note(f"error: {line}")
    sys.exit(code)
