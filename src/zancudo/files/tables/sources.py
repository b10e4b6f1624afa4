"""Gets the cells of a file or a DataFrame. A file's format is told by its content."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from zancudo._types import Progress
from zancudo.files.tables import limits
from zancudo.files.tables.archives import WORKBOOKS, ZIP_MARK, DataFile, find_files
from zancudo.files.tables.cells import Grid, Row, cell_of, quoted, some
from zancudo.files.tables.columns import Column, joined
from zancudo.files.tables.dbase import DbaseFile, is_dbase
from zancudo.files.tables.delimited import read_delimited, read_head
from zancudo.files.tables.layout import HEADER_SEARCH_ROWS
from zancudo.files.tables.parquet import PARQUET_MARK, ParquetFile
from zancudo.files.tables.settings import TableSettings
from zancudo.files.tables.shapes import is_map, read_map
from zancudo.files.tables.text_stream import TextStream
from zancudo.files.tables.workbook import XLS_MARK, read_workbook
from zancudo.messages import Message

_HEAD_ROWS = 2_000


def open_sources(
    settings: TableSettings, role: str, folder: Path, known: Callable[[Row], int]
) -> Sequence[FileSource | FrameSource]:
    """A source for each file of a table. `known` counts the recognised headers in a row."""
    if isinstance(settings.file, pd.DataFrame):
        return [FrameSource(settings.file, f"{role} DataFrame")]
    names = [settings.file] if isinstance(settings.file, str) else settings.file
    return [FileSource(file, settings, role, known) for file in find_files(names, role, folder)]


@dataclass(frozen=True)
class FileSource:
    """One file, which gives all of its cells as a grid, or streams a few of its columns."""

    file: DataFile
    settings: TableSettings
    role: str
    known: Callable[[Row], int]

    @property
    def name(self) -> str:
        return self.file.name

    def grid(self) -> Grid:
        if self._columnar:
            return self._columnar_grid(self._columnar, None)
        return self._loaded or read_delimited(
            self.file.read(), self.name, self.settings, self.known
        )

    def head(self) -> Grid:
        """The first rows at least, with no complaint that could quote them."""
        if self._columnar:
            return self._columnar_grid(self._columnar, _HEAD_ROWS)
        return self._loaded or read_head(self.file, self.settings, self.known)

    def columns(
        self, head: Grid, top: int, wanted: Sequence[int], progress: Progress | None
    ) -> tuple[list[Column], int]:
        """The cells below row `top` of `head`, and the number of rows with too many cells."""
        if self._columnar:
            return joined(self._columnar.batches(wanted, progress), len(wanted), self.name), 0
        if self._loaded:
            rows = [row for row in head.rows[top + 1 :] if any(row)]
            return [Column.of(row[i] if i < len(row) else "" for row in rows) for i in wanted], 0
        text = TextStream(self.file, head, top, self.settings.encoding)
        return joined(text.batches(wanted, progress), len(wanted), self.name), text.overlong

    @cached_property
    def _columnar(self) -> DbaseFile | ParquetFile | None:
        if self.file.start.startswith(PARQUET_MARK):
            return ParquetFile(self.file)
        if is_dbase(self.file.start) or self.file.suffix in (".dbf", ".dbc"):
            return DbaseFile(self.file, self.settings.encoding)
        return None

    @cached_property
    def _loaded(self) -> Grid | None:
        """A map or a workbook, which can only be read whole."""
        file = self.file
        if is_map(file.start):
            return read_map(file, self.settings.encoding)
        if not (
            file.suffix in WORKBOOKS or file.part or file.start.startswith((ZIP_MARK, XLS_MARK))
        ):
            return None
        sheets = read_workbook(file.read(), file.name, file.part)
        fitting = [
            s for s in sheets if max(map(self.known, s.rows[:HEADER_SEARCH_ROWS] or [[]])) > 1
        ]
        choices = fitting or sheets
        if len(choices) > 1:
            names = some([quoted(grid.file, 200) for grid in choices])
            raise file.fault(Message("read_file.which_sheet", role=self.role, names=names))
        return choices[0]

    def _columnar_grid(self, table: DbaseFile | ParquetFile, most: int | None) -> Grid:
        rows, width = [table.header], len(table.header)
        for batch in table.batches(range(width), None):
            limits.check_extent(self.name, len(rows) + len(batch[0].codes[:most]), width)
            cells = (Column(column.codes[:most], column.cells).expanded() for column in batch)
            rows += map(list, zip(*cells, strict=True))
            if most:
                break
        notes = [Message("read_file.format", format=table.format)]
        return Grid(self.name, rows, notes, first_row=0, has_header=True)


class FrameSource:
    """A DataFrame. Rows are numbered by position, from 0. An index with a meaning is a column."""

    def __init__(self, frame: pd.DataFrame, name: str) -> None:
        index = frame.index
        telling = any(index.names) or index.dtype.kind not in "iu" or set(index) == set(frame)
        if telling and len(index):
            names = [each or "" for each in index.names]
            frame = frame.reset_index(names=names, allow_duplicates=True)
        self._frame, self.name = frame, name

    def grid(self) -> Grid:
        return self._grid(self._frame)

    def head(self) -> Grid:
        return self._grid(self._frame.head(_HEAD_ROWS))

    def columns(
        self, head: Grid, top: int, wanted: Sequence[int], progress: Progress | None
    ) -> tuple[list[Column], int]:
        # A missing value has the code -1, which is the last cell.
        encoded = (pd.factorize(self._frame.iloc[top:, i]) for i in wanted)
        batch = [Column(c.astype(np.int32), [*map(cell_of, v.tolist()), ""]) for c, v in encoded]
        return joined([batch], len(wanted), self.name), 0

    def _grid(self, frame: pd.DataFrame) -> Grid:
        limits.check_extent(self.name, *frame.shape)
        values = np.where(frame.isna(), "", frame.astype(object)).tolist()
        rows = [list(map(cell_of, row)) for row in (frame.columns, *values)]
        return Grid(self.name, rows, first_row=-1, is_frame=True, has_header=True)
