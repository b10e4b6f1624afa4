"""What every TOML or JSON file shares: its text, the lines of its keys, and their types."""

from __future__ import annotations

import datetime
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError
from pydantic_core import ErrorDetails

from zancudo.errors import InputError, Key, Problem, Problems, shorten
from zancudo.files.tables.cells import os_reason
from zancudo.files.tables.decoding import decode
from zancudo.messages import EMPTY, Message, did_you_mean, sentences, verbatim
from zancudo.model.expression import ZERO, Expression
from zancudo.model.parser import parse

_TOKEN = re.compile(
    r"""
    \#[^\n]* | [ \t\r]+
    | (?P<kept>
        "{3}(?:\\.|[^\\])*?"{3,5} | '{3}.*?'{3,5} | "(?:\\.|[^"\\])*" | '[^']*'
        | [][{}=,.\n] | [^][{}=,.\#"'\ \t\r\n]+
    )
    """,
    re.VERBOSE | re.DOTALL,
)
_END = ""

MAX_TOML_BYTES = 5_000_000
MAX_TOML_DEPTH = 30

_PATH_ADVICE = Message("read_keys.slashes")
_PATH_FAULTS = ("read_file.named_unreadable", "read_file.not_in_catalogue")
# Found before parsing, as tomllib's time and memory grow with the square of a key's parts.
_DEEP_KEY = re.compile(
    rf"""(?:^|[{{,\[])(?:[ \t]*+(?:[\w-]++|"(?:\\.|[^"\\\n])*+"|'[^'\n]*+')[ \t]*+\.)"""
    rf"{{{MAX_TOML_DEPTH}}}",
    re.MULTILINE,
)

_WANTED = {
    "bool_type": Message("read_keys.boolean"),
    "dict_type": Message("read_keys.table"),
    "float_type": Message("read_keys.number"),
    "int_type": Message("read_keys.integer"),
    "list_type": Message("read_keys.list"),
    "model_type": Message("read_keys.table"),
    "string_type": Message("read_keys.text"),
}
_CONSTRAINTS = {
    "greater_than_equal": "read_keys.at_least",
    "greater_than": "read_keys.above",
    "less_than_equal": "read_keys.at_most",
    "finite_number": "read_keys.finite",
}


def key_lines(text: str) -> dict[Key, int]:
    """The line on which each key, table and list item first appears. The text must be valid."""
    scanner = _Scanner(text)
    scanner.document()
    return scanner.lines


class _Scanner:
    def __init__(self, text: str) -> None:
        self.tokens = (match["kept"] for match in _TOKEN.finditer(text) if match["kept"])
        self.token = next(self.tokens, _END)
        self.line = 1
        self.lines: dict[Key, int] = {}
        self.last_item: dict[Key, int] = {}

    def advance(self) -> str:
        taken, self.token = self.token, next(self.tokens, _END)
        self.line += taken.count("\n")
        return taken

    def more_before(self, closer: str) -> bool:
        """Whether another item follows. If not, the closer is passed."""
        while self.token in ("\n", ","):
            self.advance()
        if self.token not in (closer, _END):
            return True
        self.advance()
        return False

    def document(self) -> None:
        table: Key = ()
        while self.more_before(_END):
            if self.token == "[":
                table = self.header()
            else:
                self.value(self.dotted_key(table))

    def header(self) -> Key:
        self.advance()
        repeated = self.token == "["
        if repeated:
            self.advance()
        path = self.dotted_key(())
        if repeated:
            self.advance()
            self.last_item[path] = self.last_item.get(path, -1) + 1
            path = (*path, self.last_item[path])
        self.lines[path] = self.line
        return path

    def dotted_key(self, path: Key) -> Key:
        """Read a key, and the "=" or "]" after it."""
        while True:
            word = self.advance()
            path = (*path, tomllib.loads(f"key = {word}")["key"] if word[0] in "\"'" else word)
            self.lines.setdefault(path, self.line)
            if self.advance() != ".":
                return path
            if path in self.last_item:
                path = (*path, self.last_item[path])

    def value(self, path: Key) -> None:
        self.lines.setdefault(path, self.line)
        opener = self.advance()
        if opener == "{":
            while self.more_before("}"):
                self.value(self.dotted_key(path))
        elif opener == "[":
            index = 0
            while self.more_before("]"):
                self.value((*path, index))
                index += 1
        else:
            while self.token not in (",", "]", "}", "\n", _END):
                self.advance()


def read_text(path: Path, max_bytes: int) -> str:
    """A file's text, in any of the encodings that Notepad saves."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except (OSError, ValueError) as error:
        raise _unreadable(path, os_reason(error)) from None
    if len(data) > max_bytes:
        raise _unreadable(path, Message("read_file.past_megabytes", limit=max_bytes / 1000000.0))
    try:
        text, _ = decode(data, str(path))
    except InputError as error:
        reason = Message("read_file.unknown_encoding")
        raise _unreadable(path, reason, error.problems[0].line) from None
    if "\0" in text:
        raise _unreadable(path, Message("read_file.not_text"))
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _unreadable(path: Path, reason: Message, line: int | None = None) -> InputError:
    escaped = re.search("[\t\n\r\f\b]", str(path))
    message = Message("read_file.unreadable", reason=reason)
    message = sentences(message, _PATH_ADVICE if escaped else EMPTY)
    return InputError(Problem(message, file=str(path), line=line))


def _too_deep(document: dict[str, Any]) -> bool:
    level: list[Any] = [document]
    for _ in range(MAX_TOML_DEPTH):
        groups = (item.values() if isinstance(item, dict) else item for item in level)
        level = [item for group in groups for item in group if isinstance(item, dict | list)]
    return bool(level)


@dataclass(frozen=True)
class Source:
    """A TOML file's name and text. The empty one stands for keys given in Python."""

    file: str = ""
    text: str = ""

    @classmethod
    def read(cls, path: Path) -> Source:
        return cls(str(path), read_text(path, MAX_TOML_BYTES))

    @cached_property
    def document(self) -> dict[str, Any]:
        try:
            if not _DEEP_KEY.search(self.text):
                document = tomllib.loads(self.text)
                if not _too_deep(document):
                    return document
        except tomllib.TOMLDecodeError as error:
            raise InputError(self._syntax_problem(str(error))) from None
        except (RecursionError, ValueError):
            pass
        message = Message("read_keys.too_deep", limit=MAX_TOML_DEPTH)
        raise InputError(Problem(message, file=self.file))

    def locate(self, problem: Problem) -> Problem:
        """The problem with this file's name and line, unless it already names a file."""
        if problem.file:
            return problem
        key = problem.key
        while key and key not in self._key_lines:
            key = key[:-1]
        located = self._on_line(problem, self._key_lines.get(key))
        # In TOML, "data\towns.csv" holds a tab.
        if re.search(r'"[^"]*\\[tnrfb]', located.quote) and _is_about_a_path(located):
            return replace(located, message=sentences(Problem(located.message), _PATH_ADVICE))
        return located

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Locate the problems of an InputError raised in the block."""
        try:
            yield
        except InputError as error:
            located = map(self.locate, error.problems)
            in_order = sorted(located, key=lambda p: p.line or 0 if p.file == self.file else 0)
            raise InputError(*in_order) from None

    @cached_property
    def _key_lines(self) -> dict[Key, int]:
        return key_lines(self.text)

    @cached_property
    def _lines(self) -> list[str]:
        return self.text.split("\n")

    def _on_line(self, problem: Problem, line: int | None) -> Problem:
        quote = shorten(self._lines[line - 1].strip()) if line else ""
        return replace(problem, file=self.file, line=line, quote=quote)

    def _syntax_problem(self, complaint: str) -> Problem:
        position = re.search(r" \(at line (\d+), column \d+\)$", complaint)
        line = int(position[1]) if position else self.text.rstrip("\n").count("\n") + 1
        reason = complaint.rpartition(" (at ")[0]
        advice = _advice(self._lines[line - 1], reason)
        message = Message(
            "read_keys.not_toml", reason=reason[:1].lower() + reason[1:], advice=advice
        )
        return self._on_line(Problem(message), line)


def _is_about_a_path(problem: Problem) -> bool:
    return getattr(problem.message, "code", "") in _PATH_FAULTS


def _advice(line: str, reason: str) -> Message:
    """The likely cause of a syntax error. tomllib gives its `reason` only as text."""
    if re.search("overwrite|twice", reason):
        return Message("read_keys.once")
    if "\\" in line:
        return _PATH_ADVICE
    if re.search(r"[^\S \t]", line):
        return Message("read_keys.non_breaking_space")
    if re.search("[“”‘’]", line):
        return Message("read_keys.straight_quotes")
    if re.search(r"=\s*-?\d+,\d", line):
        return Message("read_keys.decimal_point")
    if re.search("Expected '='|Invalid initial|Invalid statement", reason):
        return Message("read_keys.quote_name")
    if "Invalid value" in reason or "Expected newline" in reason:
        return Message("read_keys.quote_text")
    return EMPTY


class Keys(BaseModel):
    """One table of a document. Other keys are errors, and no type stands in for another."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)


K = TypeVar("K", bound=Keys)


def is_number(value: object) -> bool:
    if isinstance(value, int):
        return not isinstance(value, bool) and value.bit_length() < 1000
    return isinstance(value, float)


def wrong(value: object, wanted: Message) -> ValueError:
    """The error for a validator to raise. Its one argument is the message."""
    return ValueError(Message("read_keys.is_not", value=_show(value), wanted=wanted))


def _formula(value: Any) -> Any:
    if isinstance(value, str) or is_number(value):
        return value
    raise wrong(value, Message("read_keys.formula"))


def _formula_by_strata(value: Any) -> Any:
    if not isinstance(value, dict):
        return _formula(value)
    if value.keys() != {"each", "value"} or not isinstance(value["each"], str):
        raise ValueError(Message("read_strata.each_and_value"))
    return {**value, "value": _formula(value["value"])}


FormulaInput = Annotated[str | float, PlainValidator(_formula)]
FormulaByStrata = Annotated[Any, PlainValidator(_formula_by_strata)]


def formulas_document(table: Mapping[str, Expression]) -> dict[str, Any]:
    """The inverse of `expressions`, with names that stood for several strata as written."""
    return {
        given.name or name: {"each": given.each, "value": given.text} if given.each else given.text
        for name, given in table.items()
    }


def expression(formula: Any, problems: Problems, *key: str | int, each: str = "") -> Expression:
    """The parsed formula. A faulty one is noted and stands as 0, so that checking can go on."""
    if isinstance(formula, dict):
        formula, each = formula["value"], formula["each"]
    with problems.collecting():
        return replace(parse(formula, key, sums=True), each=each.strip())
    return Expression("0", ZERO, each.strip())


def expressions(
    table: Mapping[str, Any], problems: Problems, *key: str | int
) -> dict[str, Expression]:
    return {name: expression(formula, problems, *key, name) for name, formula in table.items()}


def check_format(version: object, newest: int) -> None:
    """Refuse a layout that this version would misread."""
    if not isinstance(version, int) or isinstance(version, bool) or version < 1:
        message = Message("read_keys.not_a_version", value=_show(version), newest=newest)
    elif version > newest:
        message = Message("read_keys.newer_version", version=version, newest=newest)
    else:
        return
    raise InputError(Problem(message, ("format",)))


def validate(schema: type[K], document: Mapping[str, Any], problems: Problems) -> K:
    """The document's keys.

    A misspelt key is noted and read as the key it resembles, so that checking can go on.
    Any other fault raises an InputError with all that was found.
    """
    plain = _plain(document)
    try:
        return schema.model_validate(plain)
    except ValidationError as failure:
        errors = failure.errors()
    repaired: set[Key] = set()
    for error in errors:
        if error["type"] == "extra_forbidden":
            repaired.add(_repair_key(schema, plain, error["loc"], problems))
    for error in errors:
        if error["type"] != "extra_forbidden" and error["loc"] not in repaired:
            problems.add(_describe(error), *error["loc"])
    with suppress(ValidationError):
        return schema.model_validate(plain)
    raise InputError(*problems.found)


def _repair_key(schema: type[Keys], table: Any, key: Key, problems: Problems) -> Key:
    """Note an unknown key, and return the key that its value was moved to."""
    *parents, name = key
    for part in parents:
        table = table[part]
        if isinstance(part, str) and part in schema.model_fields:
            schema = next(_schemas_in(schema.model_fields[part].annotation), schema)
    known = [field.alias or word for word, field in schema.model_fields.items()]
    advice = did_you_mean(str(name), [word for word in known if word not in table])
    meant = str(dict(advice.arguments).get("choice", ""))
    value = table.pop(name)
    if meant:
        table[meant] = value
    advice = advice or Message("read_keys.known_keys", keys=known)
    problems.add(Message("read_keys.unknown_key", key=shorten(str(name)), advice=advice), *key)
    return (*parents, meant)


def _schemas_in(annotation: Any) -> Iterator[type[Keys]]:
    if isinstance(annotation, type) and issubclass(annotation, Keys):
        yield annotation
    for inner in get_args(annotation):
        yield from _schemas_in(inner)


def _describe(error: ErrorDetails) -> Message:
    value, context = _show(error["input"]), error.get("ctx", {})
    if error["type"] == "missing":
        return Message("read_keys.missing_key", key=error["loc"][-1])
    if error["type"] == "value_error":
        cause = context["error"].args[0]
        return cause if isinstance(cause, Message) else verbatim(str(cause))
    if error["type"] == "list_type" and isinstance(error["input"], dict):
        return Message("read_keys.must_be_list", key=error["loc"][-1])
    if error["type"] in _WANTED:
        return Message("read_keys.is_not", value=value, wanted=_WANTED[error["type"]])
    if error["type"] in _CONSTRAINTS:
        return Message(_CONSTRAINTS[error["type"]], value=value, bound=[*context.values()])
    if error["type"] == "literal_error":
        choices = re.findall("'([^']*)'", context["expected"])
        return Message("read_keys.choice", value=value, choices=choices)
    return Message("read_keys.invalid", value=value, detail=error["msg"].lower())


def _show(value: object) -> str | Message:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f'"{shorten(value)}"'
    if value is None or is_number(value) or isinstance(value, datetime.date | datetime.time):
        return shorten(str(value))
    if isinstance(value, int):
        return Message("read_keys.huge_number")
    return (
        Message("read_keys.a_table")
        if isinstance(value, dict)
        else Message("read_keys.this_type", type=type(value).__name__)
    )


def _plain(value: Any) -> Any:
    """A copy in the types that TOML has, from those that are natural in Python."""
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, np.datetime64):
        return str(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(type(value), "tolist"):
        value = value.tolist()
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value
