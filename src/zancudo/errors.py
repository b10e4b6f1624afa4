"""The two ways a call can fail: bad input, and a computation that does not succeed."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

from zancudo.messages import (
    EMPTY,
    Message,
    Option,
    Setting,
    collect_warnings,
    current_wording,
    templates,
    verbatim,
    warn,
)

Key = tuple[str | int, ...]
"""The path to a value in a model or scenario, such as ("flows", 2, "rate")."""

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


@dataclass(frozen=True)
class Problem:
    """One fault in the input. Code that knows the file adds `file`, `line` and `quote`."""

    message: Message
    key: Key = ()
    file: str = ""
    line: int | None = None
    quote: str = ""
    label: Message | None = None
    """What to call the place, where `key` is not the user's own word for it."""

    def as_message(self) -> Message:
        """The message after its file, line and key, and above its quote."""
        message = self.message
        line = self.line and Message("problem.line", line=self.line)
        if where := [part for part in (self.file, line, self.label or name_key(self.key)) if part]:
            message = Message("problem.located", where=where, message=message)
        if self.quote:
            message = Message("problem.quoted", message=message, quote=self.quote)
        return message

    def __str__(self) -> str:
        return str(self.as_message())


class InputError(ValueError):
    """The input is wrong. `problems` holds every fault that was found."""

    def __init__(self, *problems: Problem | Message) -> None:
        self.problems = tuple(p if isinstance(p, Problem) else Problem(p) for p in problems)
        super().__init__(*self.problems)

    def as_message(self) -> Message:
        return Message("text.lines", parts=self.problems)

    def __str__(self) -> str:
        return current_wording().message(self)


class ComputationError(RuntimeError):
    """The input is well formed, but a computation on it failed."""

    def __init__(self, message: Message = EMPTY) -> None:
        # The class is public, and a user's own code may raise it with text.
        self.message = message if isinstance(message, Message) else verbatim(str(message))
        super().__init__(self.message)

    def as_message(self) -> Message:
        return self.message

    def __str__(self) -> str:
        return current_wording().message(self)


class Cancelled(Exception):
    """The call was stopped through its `cancel` event. Nothing was written to `out`."""


class Problems:
    """Collects faults so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[Problem] = []

    def add(self, message: Message, *key: str | int) -> None:
        self.found.append(Problem(message, key))

    @contextmanager
    def collecting(self, *key: str | int) -> Iterator[None]:
        """Keep the problems of an InputError raised in the block, and carry on.

        Those that have no key take this one.
        """
        try:
            yield
        except InputError as error:
            self.found.extend(p if p.key or p.file else replace(p, key=key) for p in error.problems)

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*dict.fromkeys(self.found))


@contextmanager
def table_argument(role: str, prefix: str = "") -> Iterator[None]:
    """Word the block's errors and warnings for a table that the call names, and no file does.

    Its settings are then keywords, or `--read` with `prefix`, and not TOML.
    """

    def respelt(problem: Problem) -> Problem:
        problem = replace(problem, message=problem.message.with_settings(prefix))
        if problem.key[:1] != (role,):
            return problem
        path = describe_key(problem.key[1:])
        option = Option(role) if path in ("", "file") else Setting(path, prefix=prefix)
        label = Message("problem.argument", key=describe_key(problem.key), option=option)
        return replace(problem, label=label)

    try:
        with collect_warnings() as found:
            yield
    except InputError as error:
        raise InputError(*map(respelt, error.problems)) from None
    finally:
        for message in found:
            warn(message.with_settings(prefix))


def import_extra(module: str, extra: str, purpose: Message) -> Any:
    """A library that only an extra installs, or an error with the command that installs it."""
    try:
        return import_module(module)
    except ImportError:
        command = _install_command(extra)
        message = Message("problem.missing_extra", purpose=purpose, module=module, command=command)
        raise InputError(message) from None


def _install_command(extra: str) -> str:
    """Names this very Python, and the extra's own libraries: zancudo is in no package index."""
    from importlib.metadata import requires

    declared = (line.partition(";") for line in requires("zancudo") or ())
    wanted = [f'"{name.strip()}"' for name, _, marker in declared if extra in marker]
    python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
    return f"{python} -m pip install {' '.join(wanted)}"


def name_key(key: Key) -> Message | str:
    """("flows", 2, "rate") reads "flow 3, rate"; ("initial", "S") reads "initial.S"."""
    if len(key) < 2 or not isinstance(key[1], int) or not str(key[0]).endswith("s"):
        return ".".join(part for part in key if isinstance(part, str))
    noun, number = str(key[0])[:-1], key[1] + 1
    known = noun in templates("en", "item")
    item = Message(f"item.{noun}", number=number) if known else f"{noun} {number}"
    return Message("text.list", parts=(item, name_key(key[2:]))) if key[2:] else item


def describe_key(key: Key) -> str:
    """`name_key`, in English."""
    return str(name_key(key))


def printable(text: str) -> str:
    """Control characters spelt out, so that a name cannot steer a terminal or break XML."""
    return _CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", text)


def shorten(text: str, limit: int = 120) -> str:
    """Text cut to a length that suits a message."""
    return text if len(text) <= limit else text[: limit - 1] + "…"
