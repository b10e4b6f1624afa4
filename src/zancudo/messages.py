"""Messages as data: a code and its arguments, worded later by language and by front end.

The templates are in `locales/` folders beside the code that uses them, one TOML file for each
language. `docs/extending.md` describes them.
"""

from __future__ import annotations

import difflib
import inspect
import json
import os
import re
import tomllib
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache
from numbers import Integral, Real
from pathlib import Path
from string import Formatter
from typing import Any, Protocol, TypeAlias, runtime_checkable

PACKAGE = Path(__file__).parent
LANGUAGE_VARIABLE = "ZANCUDO_LANG"

_SEPARATORS = {"spaces": " ", "semicolons": "; ", "lines": "\n"}
_TOPIC = re.compile(r"^\[(\w+)[].]", re.MULTILINE)
_SOUND_OF_I = re.compile("h?[ií](?![aeou])", re.IGNORECASE)


@dataclass(frozen=True)
class Option:
    """An option of a call: `--step 0.5` on the command line, and `step=0.5` in Python.

    `flag` is its name on the command line, if that differs. `metavar` follows the flag there.
    """

    name: str
    value: str | float | None = None
    flag: str = ""
    metavar: str = ""

    def spelt(self, wording: Wording) -> str:
        if not wording.command_line:
            return self.name if self.value is None else f"{self.name}={_literal(self.value)}"
        flag = "--" + (self.flag or self.name.replace("_", "-"))
        if self.value is None or self.value is True:
            return f"{flag} {self.metavar}".rstrip()
        return f"{flag} {_shell_word(str(self.value))}"


@dataclass(frozen=True)
class Setting:
    """A setting of a table, such as `absent = "zero"` or `columns = { cases = "total" }`.

    It is spelt as TOML, unless the table was an argument of the call. Then `prefix` is not None,
    and is what `--read` needs before the key. `entry` is the name within a setting that is a table.
    """

    key: str
    value: str | float | Message | None = None
    entry: str = ""
    prefix: str | None = None

    def spelt(self, wording: Wording) -> str:
        path = ".".join(filter(None, (self.key, self.entry)))
        given = wording.message(self.value) if isinstance(self.value, Message) else self.value
        if wording.command_line and self.prefix is not None:
            assigned = "" if given is None else f"={given}"
            return f"--read {_shell_word(self.prefix + path + assigned)}"
        if given is None:
            return path
        value = _literal(given)
        if self.prefix is not None:
            return f"{self.key}=" + (f'{{"{self.entry}": {value}}}' if self.entry else value)
        entry = self.entry if re.fullmatch(r"[A-Za-z0-9_-]*", self.entry) else f'"{self.entry}"'
        value = value.lower() if isinstance(self.value, bool) else value
        return f"{self.key} = " + (f"{{ {entry} = {value} }}" if entry else value)


def _literal(value: str | float) -> str:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else str(value)


def _shell_word(text: str) -> str:
    return text if re.fullmatch(r"[\w.=:/,-]+", text) else f'"{text}"'


@runtime_checkable
class Reportable(Protocol):
    """What can stand where a message does: a `Problem`, or one of zancudo's errors."""

    def as_message(self) -> Message: ...


Argument: TypeAlias = "str | float | Message | Option | Setting | tuple[Argument, ...]"


@dataclass(frozen=True, init=False, repr=False)
class Message:
    """Something to tell the user, as the code of a template and the values that fill it.

    `str(message)` is English, worded for a Python caller. `EMPTY` is false, and all others true.
    """

    code: str
    arguments: tuple[tuple[str, Argument], ...]

    def __init__(self, code: str, /, **arguments: object) -> None:
        frozen = tuple((name, _frozen(value)) for name, value in sorted(arguments.items()))
        object.__setattr__(self, "code", code)
        object.__setattr__(self, "arguments", frozen)

    def as_message(self) -> Message:
        return self

    def with_settings(self, prefix: str) -> Message:
        """A copy whose `Setting`s are those of a table that was an argument of the call."""

        def changed(value: Argument) -> Argument:
            if isinstance(value, tuple):
                return tuple(map(changed, value))
            if isinstance(value, Message):
                return value.with_settings(prefix)
            return replace(value, prefix=prefix) if isinstance(value, Setting) else value

        return Message(self.code, **{name: changed(value) for name, value in self.arguments})

    def __bool__(self) -> bool:
        return self.code != "text.empty"

    def __str__(self) -> str:
        return Wording().message(self)

    def __repr__(self) -> str:
        arguments = "".join(f", {name}={value!r}" for name, value in self.arguments)
        return f"Message({self.code!r}{arguments})"


def _frozen(value: object) -> Argument:
    """A hashable argument made of Python's own types, whatever NumPy or pathlib gave."""
    if isinstance(value, Message | Option | Setting):
        return value
    if isinstance(value, str | bool):
        return str(value)
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, Reportable):
        return value.as_message()
    return tuple(map(_frozen, value)) if isinstance(value, Iterable) else str(value)


EMPTY = Message("text.empty")


def verbatim(text: str) -> Message:
    """Text that is not zancudo's to translate: the user's, a library's or an old result's."""
    return Message("text.verbatim", text=text)


def sentences(*parts: Reportable) -> Message:
    """Whole messages, one after another. Empty ones are left out."""
    kept = [message for part in parts if (message := part.as_message())]
    return Message("text.sentences", parts=kept) if len(kept) > 1 else (*kept, EMPTY)[0]


def some(items: Sequence[object], limit: int = 8) -> Message:
    """The first few items of a list, and how many more there are."""
    if len(items) <= limit:
        return Message("text.list", parts=items)
    return Message("text.some", shown=items[:limit], count=len(items) - limit)


def did_you_mean(word: str, choices: Iterable[str]) -> Message:
    """A question that names the nearest choice, or `EMPTY` if none is near."""
    by_folded = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word[:100].casefold(), by_folded, n=1, cutoff=0.6)
    return Message("text.did_you_mean", choice=by_folded[nearest[0]]) if nearest else EMPTY


# Catalogues


@cache
def languages() -> tuple[str, ...]:
    """The codes of the languages that zancudo speaks."""
    return tuple(sorted(path.stem for path in (PACKAGE / "locales").glob("*.toml")))


@cache
def catalogue_files(language: str) -> tuple[Path, ...]:
    name = f"{language}.toml"
    folders = (Path(folder) for folder, _, files in os.walk(PACKAGE) if name in files)
    return tuple(sorted(f / name for f in folders if "locales" in f.relative_to(PACKAGE).parts))


@cache
def read_catalogue(path: Path) -> dict[str, dict[str, Any]]:
    return tomllib.loads(path.read_text(encoding="utf-8"))


@cache
def _topics_in(path: Path) -> frozenset[str]:
    return frozenset(_TOPIC.findall(path.read_text(encoding="utf-8")))


@cache
def templates(language: str, topic: str) -> dict[str, Any]:
    """A topic's templates by key. Only the files that hold it are parsed, for a quick start."""
    found = {} if language == "en" else dict(templates("en", topic))
    for path in catalogue_files(language):
        if topic in _topics_in(path):
            found |= read_catalogue(path)[topic]
    return found


# Wording


@dataclass(frozen=True)
class Wording:
    """Puts messages into words, in one language, for Python or for the command line."""

    language: str = "en"
    command_line: bool = False

    def template(self, code: str) -> Any:
        """A code's entry in the catalogue. What a language lacks stays in English."""
        topic, _, key = code.partition(".")
        return templates(self.language, topic)[key]

    def message(self, given: Reportable) -> str:
        message = given.as_message()
        arguments = dict(message.arguments)
        return self.fill(message.code, arguments, singular=arguments.get("count") == 1)

    def fill(self, code: str, values: Mapping[str, object], *, singular: bool = False) -> str:
        """The template of `code`, in the form that suits the count and the front end, filled in."""
        template = self.template(code)
        while isinstance(template, dict):
            if "other" in template:
                template = template["one" if singular else "other"]
            else:
                template = template["cli" if self.command_line else "python"]
        text = ""
        for literal, name, spec, conversion in Formatter().parse(template):
            text += literal
            if name is None:
                continue
            value = values[name]
            if isinstance(value, Message) and not value:
                text = text.rstrip(" ")
                continue
            if name == "count" and isinstance(value, int):
                spec = spec or ","
            word = self._word(value, spec or "", quoted=conversion == "q")
            text += word[:1].upper() + word[1:] if conversion == "c" else word
        return text

    def numeral(self, english: str) -> str:
        """A number that is already written out, with this language's marks."""
        marks = {".": self.template("format.decimal"), ",": self.template("format.thousands")}
        return english.translate(str.maketrans(marks))

    def join(self, items: Iterable[str]) -> str:
        return str(self.template("format.separator")).join(items)

    def conjoin(self, items: Sequence[str], conjunction: str = "and") -> str:
        """Items as in a sentence: "a, b and c", or "a, b or c"."""
        if len(items) < 2:
            return "".join(items)
        code = "format.or" if conjunction == "or" else "format.and"
        if conjunction == "and" and _SOUND_OF_I.match(items[-1]):
            code = "format.and_before_i"
        return self.fill(code, {"first": self.join(items[:-1]), "last": items[-1]})

    def _word(self, value: object, spec: str, quoted: bool) -> str:
        if isinstance(value, tuple):
            return self._list(value, spec, quoted)
        if isinstance(value, Message):
            word = self.message(value)
        elif isinstance(value, Option | Setting):
            word = value.spelt(self)
        elif isinstance(value, int | float):
            word = self.numeral(format(value, spec))
        else:
            word = str(value)
        return f'"{word}"' if quoted else word

    def _list(self, items: tuple[object, ...], spec: str, quoted: bool) -> str:
        joiner = spec if spec in ("and", "or", *_SEPARATORS) else ""
        words = [self._word(item, "" if joiner else spec, quoted) for item in items]
        if joiner in ("and", "or"):
            return self.conjoin(words, joiner)
        if joiner:
            return _SEPARATORS[joiner].join(words)
        # "0,5, 0,7" could not be read.
        decimal_commas = any(isinstance(item, float) for item in items) and self.numeral(".") == ","
        return "; ".join(words) if decimal_commas else self.join(words)


_WORDING: ContextVar[Wording | None] = ContextVar("wording", default=None)


def current_wording() -> Wording:
    """The innermost `speaking`; or else Python's wording, in the language of ZANCUDO_LANG."""
    # "pt_BR.UTF-8" and "es-PE" are understood.
    language = os.environ.get(LANGUAGE_VARIABLE, "").strip()[:2].lower()
    return _WORDING.get() or Wording(language if language and language in languages() else "en")


@contextmanager
def speaking(wording: Wording) -> Iterator[None]:
    """Set the language and front end for the block."""
    token = _WORDING.set(wording)
    try:
        yield
    finally:
        _WORDING.reset(token)


# Warnings


class ZancudoWarning(UserWarning):
    """Something is allowed, but may not be what was meant."""


_HANDLER: ContextVar[Callable[[Message], object] | None] = ContextVar("handler", default=None)


def warn(given: Reportable) -> None:
    """Give a warning to the innermost collector, or else issue it at the user's own line."""
    message = given.as_message()
    if handler := _HANDLER.get():
        handler(message)
        return
    frame, level, inside = inspect.currentframe(), 1, (str(PACKAGE) + os.sep, _CONTEXTLIB)
    while frame and frame.f_code.co_filename.startswith(inside):
        frame, level = frame.f_back, level + 1
    warnings.warn(current_wording().message(message), ZancudoWarning, stacklevel=level)


_CONTEXTLIB = contextmanager.__code__.co_filename


@contextmanager
def handling_warnings(handler: Callable[[Message], object]) -> Iterator[None]:
    """Pass each distinct warning of the block to `handler`, as it arises.

    Other threads are not affected, unless they run in a copy of this context
    (`contextvars.copy_context().run`).
    """
    seen: set[Message] = set()

    def once(message: Message) -> None:
        if message not in seen:
            seen.add(message)
            handler(message)

    token = _HANDLER.set(once)
    try:
        yield
    finally:
        _HANDLER.reset(token)


@contextmanager
def collect_warnings() -> Iterator[list[Message]]:
    """Gather the block's distinct warnings in a list, in place of issuing them."""
    found: list[Message] = []
    with handling_warnings(found.append):
        yield found


# Storage


def store_messages(messages: Iterable[Reportable]) -> str:
    """JSON of the messages. Each carries its English too, in case its code is ever retired."""
    records = [{**_to_json(m.as_message()), "text": str(m.as_message())} for m in messages]
    return json.dumps(records, ensure_ascii=False, default=lambda number: number.item())


def restore_messages(stored: str) -> list[Message]:
    """The messages of `store_messages`. Any other text is taken as one finished message a line."""
    try:
        return [_restored(record) for record in json.loads(stored)]
    except (ValueError, TypeError, LookupError, RecursionError):
        return [verbatim(line) for line in stored.splitlines()]


def _restored(record: dict[str, Any]) -> Message:
    try:
        message = Message(
            record["code"], **{name: _from_json(v) for name, v in record["arguments"].items()}
        )
        hash(message), str(message)  # Fails unless the arguments still fit the template.
    except (ValueError, TypeError, LookupError, AttributeError):
        return verbatim(record["text"])
    return message


def _to_json(value: Argument) -> Any:
    if isinstance(value, Message):
        return {"code": value.code, "arguments": {n: _to_json(v) for n, v in value.arguments}}
    if isinstance(value, Option | Setting):
        return {type(value).__name__.lower(): {n: _to_json(v) for n, v in vars(value).items()}}
    return list(map(_to_json, value)) if isinstance(value, tuple) else value


def _from_json(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_from_json, value))
    if not isinstance(value, dict):
        return value
    if "code" in value:
        return Message(value["code"], **{n: _from_json(v) for n, v in value["arguments"].items()})
    if "option" in value:
        return Option(**value["option"])
    return Setting(**{name: _from_json(v) for name, v in value["setting"].items()})
