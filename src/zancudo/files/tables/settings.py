"""Which table to read, and the settings that settle what the table itself leaves open."""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping
from typing import Annotated, Any

import pandas as pd
from pydantic import Field, PlainValidator

from zancudo.errors import InputError, Problem, Problems, shorten
from zancudo.files.documents import Keys, validate, wrong
from zancudo.files.tables.cells import it_has
from zancudo.messages import Message, did_you_mean

TableSource = str | os.PathLike[str] | pd.DataFrame | Mapping[str, Any]
"""A path, a DataFrame, or a mapping with one of those as `file` and settings beside it."""


def _file(value: object) -> object:
    if isinstance(value, pd.DataFrame) or (isinstance(value, str) and value.strip()):
        return value
    raise wrong(value, Message("read_keys.table_path"))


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
