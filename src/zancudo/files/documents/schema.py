"""Checks the keys and types of a document, and words what is wrong for its author."""

from __future__ import annotations

import datetime
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Annotated, Any, TypeVar, get_args

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainValidator, ValidationError
from pydantic_core import ErrorDetails

from zancudo.errors import InputError, Key, Problem, Problems, did_you_mean, shorten
from zancudo.model.expression import ZERO, Expression
from zancudo.model.parser import parse

_WANTED = {
    "bool_type": "true or false",
    "dict_type": "a table of names and values",
    "float_type": "a number",
    "int_type": "a whole number",
    "list_type": "a list, in [brackets]",
    "model_type": "a table of names and values",
    "string_type": "text, in quotes",
}


class Keys(BaseModel):
    """One table of a document. Other keys are errors, and no type stands in for another."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)


K = TypeVar("K", bound=Keys)


def is_number(value: object) -> bool:
    if isinstance(value, int):
        return not isinstance(value, bool) and value.bit_length() < 1000
    return isinstance(value, float)


def wrong(value: object, wanted: str) -> ValueError:
    """The error for a validator to raise."""
    return ValueError(f"{_show(value)} is not {wanted}.")


def _formula(value: Any) -> Any:
    if isinstance(value, str) or is_number(value):
        return value
    raise wrong(value, "a number or an expression in quotes")


FormulaInput = Annotated[str | float, PlainValidator(_formula)]


def expression(formula: str | float, problems: Problems, *key: str | int) -> Expression:
    """The parsed formula. A faulty one is noted and stands as 0, so that checking can go on."""
    with problems.collecting():
        return parse(formula, key)
    return Expression("0", ZERO)


def expressions(
    table: Mapping[str, str | float], problems: Problems, *key: str | int
) -> dict[str, Expression]:
    return {name: expression(formula, problems, *key, name) for name, formula in table.items()}


def check_format(version: object, newest: int) -> None:
    """Refuse a layout that this version would misread."""
    if not isinstance(version, int) or isinstance(version, bool) or version < 1:
        message = f"{_show(version)} is not a format version. Write format = {newest}."
    elif version > newest:
        message = f"format {version} is newer than this zancudo reads ({newest}). Upgrade zancudo."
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
    meant = next((word for word in known if f'"{word}"' in advice), "")
    value = table.pop(name)
    if meant:
        table[meant] = value
    advice = advice or f" The keys here are {', '.join(known)}."
    problems.add(f'unknown key "{shorten(str(name))}".{advice}', *key)
    return (*parents, meant)


def _schemas_in(annotation: Any) -> Iterator[type[Keys]]:
    if isinstance(annotation, type) and issubclass(annotation, Keys):
        yield annotation
    for inner in get_args(annotation):
        yield from _schemas_in(inner)


def _describe(error: ErrorDetails) -> str:
    if error["type"] == "missing":
        return f'the key "{error["loc"][-1]}" is missing. A key belongs to the [table] above it.'
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] == "list_type" and isinstance(error["input"], dict):
        return f"this must be a list. In a file, start each item with [[{error['loc'][-1]}]]."
    if error["type"] in _WANTED:
        return str(wrong(error["input"], _WANTED[error["type"]]))
    return f"{_show(error['input'])}: {error['msg'].lower()}."


def _show(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return f'"{shorten(value)}"'
    if value is None or is_number(value) or isinstance(value, datetime.date | datetime.time):
        return shorten(str(value))
    if isinstance(value, int):
        return "a figure of over 300 digits"
    return "a table" if isinstance(value, dict) else f"this {type(value).__name__}"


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
