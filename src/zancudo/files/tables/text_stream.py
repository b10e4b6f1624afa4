"""Streams a few columns out of delimited text of any size.

Arrow parses each block. A block that it cannot take row for line is parsed again more leniently,
so that one stray quotation mark neither refuses a file nor swallows the rows after it.
"""

from __future__ import annotations

import csv
import io
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

from zancudo._types import Progress
from zancudo.files.tables.archives import DataFile
from zancudo.files.tables.cells import Grid, Row, clean
from zancudo.files.tables.columns import Column
from zancudo.files.tables.decoding import decode_cell, wide_encoding
from zancudo.messages import Message

_BLOCK_CHARACTERS = 1 << 23
_MAX_LINE_CHARACTERS = 1 << 20
_MAX_LINES_IN_CELL = 20


class TextStream:
    """The rows below row `top` of a text file, of which `head` is the start.

    After reading, `overlong` counts the rows that were left out for having too many cells.
    """

    def __init__(self, file: DataFile, head: Grid, top: int, encoding: str) -> None:
        self._file, self._top, self._separator = file, top, head.separator
        self._wide = wide_encoding(file.start)
        self._encoding = encoding
        self._width = len(head.rows[top])
        # Some programs end each row, but not the header, with a separator.
        lengths = Counter(map(len, head.rows[top:]))
        self._usual_width = max(self._width, lengths.most_common(1)[0][0])
        self.overlong = 0

    def batches(self, columns: Sequence[int], progress: Progress | None) -> Iterator[list[Column]]:
        with self._file.open(progress) as stream:
            # Latin-1 keeps every byte, so that only the cells in use need an encoding.
            text = io.TextIOWrapper(stream, self._wide or "latin-1", errors="replace")
            with suppress(csv.Error):
                rows = csv.reader(text, delimiter=self._separator, skipinitialspace=True)
                for _ in islice(rows, self._top + 1):
                    pass
            while block := self._block(text):
                yield self._by_arrow(block, columns) or self._by_line(block, columns)

    def _block(self, text: io.TextIOWrapper) -> str:
        """Whole lines, ending outside quotation marks if that is near."""
        block = text.read(_BLOCK_CHARACTERS)
        for _ in range(_MAX_LINES_IN_CELL):
            line = text.readline(_MAX_LINE_CHARACTERS)
            if len(line) == _MAX_LINE_CHARACTERS:
                raise self._file.fault(Message("read_file.not_a_table"))
            block += line
            if not line or block.count('"') % 2 == 0:
                break
        return block.rstrip("\n\x1a") or block

    def _by_arrow(self, block: str, columns: Sequence[int]) -> list[Column] | None:
        import pyarrow as pa
        from pyarrow import csv as arrow_csv

        if not self._separator.isascii() or self._usual_width > self._width + 1:
            return None
        names = [str(i) for i in range(self._usual_width)]
        wanted = [names[i] for i in (*columns, *range(self._width, self._usual_width))]
        data = block.encode(errors="replace")
        try:
            table = arrow_csv.read_csv(
                pa.BufferReader(data),
                arrow_csv.ReadOptions(
                    column_names=names, use_threads=False, block_size=len(data) + 1
                ),
                arrow_csv.ParseOptions(delimiter=self._separator),
                arrow_csv.ConvertOptions(
                    column_types=dict.fromkeys(wanted, pa.string()), include_columns=wanted
                ),
            )
        except pa.ArrowException:
            return None
        found = [Column.of_arrow(array.combine_chunks(), self._cell) for array in table.columns]
        overflow = any(any(column.cells) for column in found[len(columns) :])
        sound = table.num_rows == block.count("\n") + 1 and not overflow
        return found[: len(columns)] if sound else None

    def _by_line(self, block: str, columns: Sequence[int]) -> list[Column]:
        picked = []
        for row in self._rows(block.split("\n")):
            if any(map(str.strip, row[self._width :])):
                self.overlong += 1
            elif any(row):
                picked.append([row[i] if i < len(row) else "" for i in columns])
        raw = (Column.of(row[at] for row in picked) for at in range(len(columns)))
        return [Column(column.codes, [*map(self._cell, column.cells)]) for column in raw]

    def _rows(self, lines: list[str]) -> Iterator[Row]:
        at = 0
        while at < len(lines):
            row, used = lines[at].split(self._separator), 1
            if '"' in lines[at]:
                row, used = self._quoted_row(lines[at : at + _MAX_LINES_IN_CELL]) or (row, 1)
            yield row
            at += used

    def _quoted_row(self, lines: list[str]) -> tuple[Row, int] | None:
        """The row that starts at the first line and the lines it takes, if its quotes are sound."""
        reader = csv.reader(lines, delimiter=self._separator, skipinitialspace=True)
        with suppress(csv.Error):
            row, used = next(reader), reader.line_num
            whole_rows = sum(
                line.count(self._separator) >= self._width - 1 for line in lines[:used]
            )
            if used == 1 or whole_rows < 2:
                return row, used
        return None

    def _cell(self, text: str) -> str:
        if not self._wide:
            text = decode_cell(text.encode("latin-1"), self._encoding)
        return clean(text).strip().strip('"')
