"""Which table to read, and the settings that settle what the table itself leaves open."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from typing import Annotated, Any

import pandas as pd
from pydantic import BeforeValidator, Field, PlainValidator

from zancudo.errors import InputError, Problem, Problems, shorten
from zancudo.files.documents import Keys, is_number, validate, wrong
from zancudo.files.tables.cells import it_has
from zancudo.messages import Message, did_you_mean

TableSource = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]
"""A path, a DataFrame, or a mapping with one of those as `file` and settings beside it."""


def _file(value: object) -> object:
    if isinstance(value, pd.DataFrame) or (isinstance(value, str) and value.strip()):
        return value
    if isinstance(value, list) and value and all(isinstance(v, str) and v.strip() for v in value):
        return value
    raise wrong(value, Message("read_keys.table_path"))


def listed(value: object) -> object:
    """One label or a list of them, as a list of text."""
    items = value if isinstance(value, list) else [value]
    return [str(item) if is_number(item) else item for item in items]


Labels = dict[str, Annotated[list[str], BeforeValidator(listed)]]
"""For some columns, the labels that select rows."""


def _decimal(value: object) -> object:
    if value in (".", ","):
        return value
    raise wrong(value, Message("read_keys.decimal"))


def _separator(value: object) -> object:
    if isinstance(value, str) and len(value) == 1 and not value.isalnum() and value not in '"\r\n':
        return value
    raise wrong(value, Message("read_keys.separator"))


def _encoding(value: Any) -> object:
    try:
        str.encode("", value)
    except (LookupError, TypeError, ValueError):
        raise wrong(value, Message("read_keys.encoding")) from None
    return value


def _row_number(value: object) -> object:
    if type(value) is int and value >= 1:
        return value
    raise wrong(value, Message("read_keys.row_number"))


class TableSettings(Keys):
    """The settings of every table.

    A reader with settings of its own, such as the order of day and month, extends this.
    """

    file: Annotated[Any, PlainValidator(_file)]
    columns: dict[str, str] = Field({})
    decimal: Annotated[str, PlainValidator(_decimal)] = ""
    separator: Annotated[str, PlainValidator(_separator)] = ""
    encoding: Annotated[str, PlainValidator(_encoding)] = ""
    header_row: Annotated[int, PlainValidator(_row_number)] = 0


def read_settings(
    source: TableSource, role: str, meanings: Collection[str], keys: type[TableSettings]
) -> TableSettings:
    """Validate a table's source and settings.

    `role` is the key that the source was given under; `columns` may name the `meanings`.
    """
    problems = Problems()
    with problems.collecting():
        inner = Problems()
        given = source if isinstance(source, Mapping) else {"file": source}
        settings = validate(keys, given, inner)
        for name in (name for name in settings.columns if name not in meanings):
            advice = did_you_mean(name, meanings) or it_has([*meanings], 20)
            inner.add(
                Message("read_keys.no_such_meaning", role=role, name=shorten(name), advice=advice),
                "columns",
                name,
            )
        inner.raise_any()
        return settings
    raise InputError(*(Problem(p.message, (role, *p.key)) for p in problems.found))
