"""Reads CSV and its relatives, finding the separator."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from zancudo.errors import InputError, Problem
from zancudo.files.tables import limits
from zancudo.files.tables.archives import DataFile
from zancudo.files.tables.cells import Bulk, Grid, Row, clean, quoted
from zancudo.files.tables.columns import Column
from zancudo.files.tables.decoding import decode, wide_encoding
from zancudo.files.tables.settings import TableSettings
from zancudo.messages import Message

# Commas come last because they also stand in numbers and in names.
_SEPARATORS = {
    "\t": Message("read_file.tabs"),
    ";": Message("read_file.semicolons"),
    "|": Message("read_file.bars"),
    ",": Message("read_file.commas"),
}
_PADDING = re.compile(r'[^\S\n]|"')
_SAMPLE_CHARACTERS = 100_000
_SAMPLE_ROWS = 60
_HEAD_BYTES = 1 << 18
# Titles and notes lie within this many rows of the ends of a table that has over _LONG.
_EDGE_ROWS, _LONG = 1_000, 50_000
_NUMBERS_AND_SPACES = re.compile(r" *\d+( +-?[\d.]+){3,} *")


def read_delimited(
    data: bytes, file: str, settings: TableSettings, known: Callable[[Row], int]
) -> Grid:
    """Read delimited text into a grid.

    `known` counts the headers that are recognised in a row.
    """
    text, encoding = decode(data, file, settings.encoding)
    text, separator = _with_separator(text, file, settings, known)
    lines = text.count("\n") + (not text.endswith("\n"))
    limits.check_limit(file, lines, limits.MAX_ROWS, Message("read_unit.rows"))
    limits.check_limit(
        file, lines + text.count(separator), limits.MAX_CELLS, Message("read_unit.cells")
    )
    if lines > _LONG and settings.header_row < _EDGE_ROWS and (parts := _in_bulk(text, separator)):
        rows, bulk = parts
        limits.check_extent(file, lines, max(len(bulk.columns), *map(len, rows)))
        return replace(_grid(file, rows, encoding, separator), bulk=bulk)
    rows = _parse(text, separator, file)
    limits.check_extent(file, len(rows), max(map(len, rows), default=0))
    if len(rows) < lines:
        _refuse_swallowed_rows(rows, separator, file)
    return _grid(file, rows, encoding, separator)


def read_head(file: DataFile, settings: TableSettings, known: Callable[[Row], int]) -> Grid:
    """The first rows of delimited text, read so leniently that no error can quote them."""
    with file.open() as stream:
        data = stream.read(_HEAD_BYTES)
    wide = wide_encoding(data)
    narrow = data if len(data) < _HEAD_BYTES else data.rpartition(b"\n")[0]
    encoding = wide or settings.encoding or ("UTF-8" if _is_utf8(narrow) else "Windows-1252")
    if wide or settings.encoding:
        text = data.decode(encoding, "replace")
    else:
        text = re.sub(rb"[\x80-\xff]+", _as_utf8, data).decode()
    text, separator = _with_separator(text, file.name, settings, known)
    rows: list[Row] = []
    with suppress(csv.Error):
        rows += _rows(text, separator)
    return _grid(file.name, rows if len(data) < _HEAD_BYTES else rows[:-1], encoding, separator)


def _is_utf8(data: bytes) -> bool:
    return data.decode(errors="ignore").encode() == data


def _as_utf8(accents: re.Match[bytes]) -> bytes:
    return accents[0] if _is_utf8(accents[0]) else accents[0].decode("cp1252", "replace").encode()


def _grid(file: str, rows: list[Row], encoding: str | Message, separator: str) -> Grid:
    spelt = Message("read_file.spaces") if separator == " " else _SEPARATORS.get(separator)
    note = Message("read_file.delimited", encoding=encoding, separator=spelt or quoted(separator))
    return Grid(file, rows, [note], separator)


def _with_separator(
    text: str, file: str, settings: TableSettings, known: Callable[[Row], int]
) -> tuple[str, str]:
    """The text with plain line ends and no line "sep=", and its separator."""
    text = clean(text).replace("\r\n", "\n").replace("\r", "\n")
    if re.match(r"\s*<(!doctype|html|table|\?xml)", text, re.IGNORECASE):
        raise InputError(Problem(Message("read_file.web_page"), file=file))
    declared = re.match(r'"?sep=([^\w"\n])"?(?=\n)', text, re.IGNORECASE)
    text = text[declared.end() :] if declared else text
    separator = settings.separator or (declared[1] if declared else _find_separator(text, known))
    return (re.sub(r"(?m) +$", "", text) if separator == " " else text), separator


def _rows(text: str, separator: str, strict: bool = False) -> Iterator[Row]:
    reader = csv.reader(
        io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict
    )
    return (list(map(str.strip, row)) for row in reader) if _PADDING.search(text) else reader


def _find_separator(text: str, known: Callable[[Row], int]) -> str:
    """The one that uncovers a header, or else the first that splits a good share of the rows."""
    headers, split = {}, {}
    for separator in _SEPARATORS:
        rows: list[Row] = []
        with suppress(csv.Error):
            rows += islice(filter(any, _rows(text[:_SAMPLE_CHARACTERS], separator)), _SAMPLE_ROWS)
        rows = [row for row in rows if len(row) > 1]
        headers[separator], split[separator] = max(map(known, rows), default=0), len(rows)
    best = max(headers, key=headers.__getitem__)
    if headers[best] > 1:
        return best
    lines = text[:_SAMPLE_CHARACTERS].strip().split("\n")
    if _NUMBERS_AND_SPACES.fullmatch(lines[len(lines) * 2 // 3][:1000]):
        return " "
    return next((s for s in _SEPARATORS if split[s] > max(split.values()) / 2), ",")


def _parse(text: str, separator: str, file: str) -> list[Row]:
    """A misplaced quotation mark is harmless as long as it does not join lines."""
    with suppress(csv.Error):
        return list(_rows(text, separator, strict=True))
    rows: list[Row] = []
    for line in text.removesuffix("\n").split("\n"):
        try:
            # A quotation mark that is left open takes the empty line too.
            [row, _] = _rows(line + "\n\n", separator)
        except (ValueError, csv.Error):
            raise _open_quote(file, len(rows) + 1, line) from None
        rows.append(row)
    return rows


def _in_bulk(text: str, separator: str) -> tuple[list[Row], Bulk] | None:
    """A long table's first and last rows, and its middle by way of Arrow, if a row is a line."""
    import pyarrow as pa
    from pyarrow import csv as arrow_csv

    start, stop = 0, len(text)
    for _ in range(_EDGE_ROWS):
        start, stop = text.index("\n", start) + 1, text.rindex("\n", 0, stop)
    try:
        head, tail = ([*_rows(part, separator, True)] for part in (text[:start], text[stop + 1 :]))
        names = [str(column) for column in range(len(head[-1]))]
        table = arrow_csv.read_csv(
            pa.BufferReader(text[start:stop].encode()),
            arrow_csv.ReadOptions(column_names=names, use_threads=False),
            arrow_csv.ParseOptions(delimiter=separator),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            memory_pool=pa.system_memory_pool(),
        )
    except (csv.Error, pa.ArrowException, ValueError):
        return None
    rows = len(head) + table.num_rows + len(tail)
    if (
        sum(map(any, head)) < _EDGE_ROWS / 2
        or separator == " "
        or rows != text.count("\n") + (not text.endswith("\n"))
    ):
        return None
    columns = [Column.of_arrow(array.combine_chunks(), str.strip) for array in table.columns]
    # The two parsers differ on a quotation mark that does not open its cell.
    if any('"' in "".join(column.cells) for column in columns):
        return None
    return head + tail, Bulk(len(head), columns)


def _refuse_swallowed_rows(rows: list[Row], separator: str, file: str) -> None:
    """Two stray quotation marks in a column make one cell of all the rows between them."""
    for number, row in enumerate(rows, 1):
        for cell in row:
            if "\n" in cell and cell.count(separator) >= len(row) - 1 > 0 and all(row[:2]):
                joined = separator.join(row).split("\n")
                if all(line.count(separator) == len(row) - 1 for line in joined):
                    raise _open_quote(file, number, cell)


def _open_quote(file: str, row: int, text: str) -> InputError:
    message = Message("read_file.open_quote", cell=quoted(text))
    return InputError(Problem(message, file=file, label=Message("read_table.row", row=row)))
