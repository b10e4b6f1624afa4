"""Which table to read, and the settings that settle what the table itself leaves open."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from typing import Annotated, Any

import pandas as pd
from pydantic import Field, PlainValidator

from zancudo.errors import InputError, Problem, Problems, did_you_mean, shorten
from zancudo.files.documents import Keys, validate, wrong

TableSource = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]
"""A path, a DataFrame, or a mapping with one of those as `file` and settings beside it."""


def _file(value: object) -> object:
    if isinstance(value, pd.DataFrame) or (isinstance(value, str) and value.strip()):
        return value
    raise wrong(value, "the path of a table")


def _decimal(value: object) -> object:
    if value in (".", ","):
        return value
    raise wrong(value, 'a decimal mark: "." or ","')


def _separator(value: object) -> object:
    if isinstance(value, str) and len(value) == 1 and not value.isalnum() and value not in '"\r\n':
        return value
    raise wrong(value, r'a separator such as ",", ";" or "\t"')


def _encoding(value: Any) -> object:
    try:
        str.encode("", value)
    except (LookupError, TypeError, ValueError):
        raise wrong(value, 'an encoding such as "utf-8", "windows-1252" or "cp850"') from None
    return value


def _row_number(value: object) -> object:
    if type(value) is int and value >= 1:
        return value
    raise wrong(value, "a row number, counting from 1")


class TableSettings(Keys):
    """A reader with settings of its own, such as the order of day and month, extends this."""

    file: Annotated[Any, PlainValidator(_file)]
    columns: dict[str, str] = Field({})
    decimal: Annotated[str, PlainValidator(_decimal)] = ""
    separator: Annotated[str, PlainValidator(_separator)] = ""
    encoding: Annotated[str, PlainValidator(_encoding)] = ""
    header_row: Annotated[int, PlainValidator(_row_number)] = 0


def read_settings(
    source: TableSource, role: str, meanings: Collection[str], keys: type[TableSettings]
) -> TableSettings:
    """`role` is the key that the source was given under; `columns` may name the `meanings`."""
    problems = Problems()
    with problems.collecting():
        inner = Problems()
        given = source if isinstance(source, Mapping) else {"file": source}
        settings = validate(keys, given, inner)
        for name in (name for name in settings.columns if name not in meanings):
            advice = did_you_mean(name, meanings) or f" It has {shorten(', '.join(meanings))}."
            inner.add(f'a {role} table has no "{shorten(name)}".{advice}', "columns", name)
        inner.raise_any()
        return settings
    raise InputError(*(Problem(p.message, (role, *p.key)) for p in problems.found))
