"""A grid of cells: what every kind of file becomes before anything in it has a meaning."""

from __future__ import annotations

import datetime
import errno
import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from zancudo.errors import shorten
from zancudo.files.tables.columns import Column
from zancudo.messages import EMPTY, Message, verbatim

Row = list[str]

_TRANSLATED_ERRORS = ("ENOENT", "EACCES", "EISDIR", "ENOTDIR", "ENOSPC", "EROFS")

# Marks that take no room on the screen, and that files pick up from web pages and old databases.
INVISIBLE = re.compile("[\0\x1a\u200b\u200e\u200f\ufeff]")


class StoredNumber(str):
    """A cell that its source stored as a number, so that its spelling is not in question."""

    __slots__ = ()


@dataclass(frozen=True)
class Bulk:
    """The middle of a long table, held by column. Its rows come before the grid's row `at`."""

    at: int
    columns: list[Column]

    def __len__(self) -> int:
        return len(self.columns[0].codes)


@dataclass
class Grid:
    """Rows of trimmed text, which may differ in length.

    `file` names the grid in messages, where `rows[0]` is row `first_row`. `separator` is empty
    unless the source is text. `parse_notes` gathers phrases on how the file was understood.
    With `has_header`, the format itself makes the first row the header. A map has `shapes`, a
    geometry or None for each row.
    """

    file: str
    rows: list[Row]
    parse_notes: list[Message] = field(default_factory=list)
    separator: str = ""
    first_row: int = 1
    is_frame: bool = False
    has_header: bool = False
    shapes: list[Any] = field(default_factory=list)
    bulk: Bulk | None = None

    def row_number(self, position: int) -> int:
        skipped = len(self.bulk) if self.bulk and position >= self.bulk.at else 0
        return position + skipped + self.first_row

    def unpack(self) -> None:
        """Puts the rows of `bulk` among the others."""
        if self.bulk:
            cells = (column.expanded() for column in self.bulk.columns)
            self.rows[self.bulk.at : self.bulk.at] = map(list, zip(*cells, strict=True))
            self.bulk = None


def some(items: Sequence[object], limit: int = 8) -> Message:
    """The first few items of a list, and how many more there are. An empty list is `EMPTY`."""
    shown = [item if isinstance(item, Message) else str(item) for item in items[:limit]]
    if len(items) > limit:
        return Message("read_table.some", shown=shown, more=len(items) - limit)
    return Message("text.list", parts=shown) if shown else EMPTY


def os_reason(error: Exception) -> Message:
    """Why the operating system refused. The common causes are translated."""
    number = getattr(error, "errno", None)
    if (name := errno.errorcode.get(number or 0)) in _TRANSLATED_ERRORS:
        return Message(f"os_error.{name}")
    return verbatim((os.strerror(number) if number else str(error)).lower())


def it_has(items: Sequence[object], limit: int = 8) -> Message:
    return Message("read_table.it_has", names=some(items, limit))


def clean(text: str) -> str:
    """Text in Unicode normal form C, without invisible characters."""
    if not text.isascii() or "\0" in text or "\x1a" in text:
        text = unicodedata.normalize("NFC", INVISIBLE.sub("", text)).replace("\xa0", " ")
    return text


def cell_of(value: object) -> str:
    """The cell for a value from a workbook or a DataFrame. Dates are written year first."""
    if isinstance(value, str):
        return clean(value).strip()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return StoredNumber(str(value).removesuffix(".0"))
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return "" if value is None else str(value)


def words(text: str) -> list[str]:
    """The words of a text, without case, accents or punctuation."""
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text)
        text = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return re.findall(r"[^\W_]+|%", text.casefold())


def quoted(text: str, limit: int = 60) -> str:
    """A cell as a message shows it: short, on one line, and unable to steer a terminal."""
    shown = (c if c.isprintable() else ascii(c)[1:-1] for c in shorten(text, limit))
    return f'"{"".join(shown)}"'
