"""What a command shows: results on stdout; progress, warnings and errors on stderr."""

from __future__ import annotations

import codecs
import io
import logging
import os
import signal
import sys
import time
import unicodedata
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NoReturn

from zancudo.errors import ComputationError, InputError, printable
from zancudo.messages import Message, Reportable, current_wording, handling_warnings

_MAX_PROBLEMS = 50
_QUIET_SECONDS = 2.0
_PROGRESS_WIDTH = 60
_SPELT_OUT = "zancudo-spelt-out"
_PLAIN_SIGNS = {
    "−": "-", "–": "-", "—": "--", "“": '"', "”": '"', "‘": "'", "’": "'", "≤": "<=", "≥": ">=",
    "≠": "!=", "≈": "~", "×": "x", "·": "*", "→": "->", "∞": "inf", "√": "sqrt", "±": "+/-",
}  # fmt: skip


def worded(text: Reportable | str) -> str:
    return text if isinstance(text, str) else current_wording().message(text)


def language() -> Any:
    """The language of this command, to pass on as `lang=`."""
    return current_wording().language


def echo(text: Reportable | str = "") -> None:
    print(printable(worded(text)))


def note(text: Reportable | str) -> None:
    _clear_progress()
    print(printable(worded(text)), file=sys.stderr)


@contextmanager
def progress(task: Message) -> Iterator[Callable[[float], None]]:
    """A function to call with the share done. Quick work shows nothing."""
    in_place = sys.stderr.isatty()
    start = time.monotonic()
    due = start + _QUIET_SECONDS

    def show(share: float) -> None:
        nonlocal due
        now = time.monotonic()
        if now < due or share >= 1:
            return
        due = now + (0.2 if in_place else 5.0)
        text = worded(Message("cli.progress", task=task, share=share, seconds=now - start))
        print(text, end="\r" if in_place else "\n", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        _clear_progress()


def _clear_progress() -> None:
    if sys.stderr.isatty():
        print(" " * _PROGRESS_WIDTH, end="\r", file=sys.stderr, flush=True)


class _Notes(logging.Handler):
    """Shows the library's notes, such as how it understood a table."""

    def emit(self, record: logging.LogRecord) -> None:
        note(record.msg if isinstance(record.msg, Message) else record.getMessage())


@contextmanager
def _showing_notes() -> Iterator[None]:
    log, handler = logging.getLogger("zancudo"), _Notes()
    level = log.level
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.setLevel(level)


def _show_warning(message: object, *_: object, **__: object) -> None:
    note(Message("cli.warning", message=message))


@contextmanager
def plain_failures() -> Iterator[None]:
    """Turn notes, warnings and errors into plain lines and exit codes."""
    codecs.register_error(_SPELT_OUT, _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=_SPELT_OUT)
    # Leaving by an exception lets unfinished output be cleared away.
    earlier_handler = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        with warnings.catch_warnings(), handling_warnings(_show_warning), _showing_notes():
            warnings.showwarning = _show_warning  # Those of libraries too.
            yield
            sys.stdout.flush()
    except InputError as error:
        lines: list[Reportable] = [*error.problems[:_MAX_PROBLEMS]]
        if hidden := len(error.problems) - len(lines):
            lines.append(Message("cli.more_errors", count=hidden))
        _fail(2, *lines)
    except ComputationError as error:
        _fail(1, error)
    except MemoryError:
        _fail(1, Message("cli.out_of_memory"))
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would try to flush once more on leaving.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(1)
    except Exception as error:
        if os.environ.get("ZANCUDO_TRACEBACK"):
            raise
        _fail(1, Message("cli.unexpected", kind=type(error).__name__, reason=str(error)))
    finally:
        signal.signal(signal.SIGTERM, earlier_handler)


def _fail(code: int, *lines: Reportable) -> NoReturn:
    for line in lines:
        note(Message("cli.error", message=line))
    sys.exit(code)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Readable ASCII for what the console's code page lacks: `rho` for ρ, and `<=` for ≤."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_in_ascii, error.object[error.start : error.end])), error.end


def _in_ascii(character: str) -> str:
    name = unicodedata.name(character, "").split()
    if name[:1] == ["GREEK"] and name[2:3] == ["LETTER"] and len(name) == 4:
        letter = name[3].replace("LAMDA", "LAMBDA")
        return letter.lower() if name[1] == "SMALL" else letter.title()
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    if name[:1] == ["SUPERSCRIPT"] and bare:
        return f"^{bare}"
    return _PLAIN_SIGNS.get(character) or bare or ascii(character)[1:-1]
