"""Sizes far above real use. Past them a table is refused before it fills the memory."""

from __future__ import annotations

from zancudo.errors import InputError, Problem
from zancudo.messages import Message

MAX_FILE_BYTES = 200_000_000
MAX_UNPACKED_BYTES = 1_000_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 16_384
MAX_CELLS = 25_000_000
MAX_FILES = 1_000
# A line list is streamed, and only a few of its columns are kept.
MAX_STREAM_BYTES = 20_000_000_000
MAX_PATIENTS = 30_000_000
MAX_DISTINCT = 1_000_000


def check_limit(file: str, amount: int, limit: int, unit: Message) -> None:
    """Raise if `amount` is past `limit`."""
    if amount > limit:
        message = Message("read_file.past_limit", amount=amount, unit=unit, limit=limit)
        raise InputError(Problem(message, file=file))


def check_extent(file: str, rows: int, columns: int) -> None:
    check_limit(file, rows, MAX_ROWS, Message("read_unit.rows"))
    check_limit(file, columns, MAX_COLUMNS, Message("read_unit.columns"))
    unit = Message("read_file.cells_in_extent", rows=rows, columns=columns)
    check_limit(file, rows * columns, MAX_CELLS, unit)
