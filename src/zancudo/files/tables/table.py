"""A table whose header and data are found, handing out its columns as text or numbers."""

from __future__ import annotations

import math
import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, compress
from operator import itemgetter
from pathlib import Path

import numpy as np

from zancudo._types import Floats
from zancudo.errors import InputError, Problem
from zancudo.files.tables import layout
from zancudo.files.tables.cells import Bulk, Grid, Row, StoredNumber, quoted, some
from zancudo.files.tables.layout import Meaning, Vocabulary, list_headers
from zancudo.files.tables.numbers import (
    COMMA,
    DASHES,
    OTHER_MARK,
    POINT,
    NumberSpelling,
    choose_mark,
    is_missing,
    is_number,
    read_angle,
)
from zancudo.files.tables.settings import TableSettings, TableSource, read_settings
from zancudo.files.tables.sources import open_sources
from zancudo.messages import Message, Setting, warn

MAX_PROBLEMS = 40
MAX_PER_KIND = 20

_SAMPLE_ROWS = 2_000
_POINT_ZERO = re.compile(r"[0-9]+\.0")
_LIKE_DATA = re.compile(r"\d\d?[-/]\d\d?[-/]\d\d|\d{7}")

_NOT_FINITE = ("nan", "inf", "infinity", "∞")


class TableProblems:
    """Collects a table's errors and warnings, each with its row and column.

    `rows` has the number, as a spreadsheet shows it, of each row of data.
    """

    def __init__(self, grid: Grid, header: Row, rows: Sequence[int]) -> None:
        self._file, self._header, self._rows = grid.file, header, rows
        self._problems: list[Problem] = []
        self._unlisted = 0

    def fault(self, message: Message, row: int | None = None, column: int | None = None) -> None:
        if len(self._problems) < MAX_PROBLEMS:
            self._problems.append(self._locate(message, row, column))
        else:
            self._unlisted += 1

    def faults(
        self, rows: Iterable[int], column: int | None, word: Callable[[int], Message]
    ) -> None:
        """One kind of fault in many rows. Only the messages that are shown are worded."""
        for row in self._listed(rows):
            self.fault(word(row), row, column)

    def header_faults(self, columns: Iterable[int], word: Callable[[int], Message]) -> None:
        for column in self._listed(columns):
            self.fault(word(column), None, column)

    def warn(self, message: Message, row: int | None = None, column: int | None = None) -> None:
        warn(self._locate(message, row, column))

    def stop(self, message: Message, column: int | None = None) -> InputError:
        """The error for a fault that reading cannot go past, with those found before it."""
        return InputError(*self._problems, self._locate(message, None, column))

    def raise_any(self) -> None:
        more = (
            [self._locate(Message("read_table.more_problems", more=self._unlisted))]
            if self._unlisted
            else []
        )
        if self._problems:
            raise InputError(*self._problems, *more)

    def _listed(self, positions: Iterable[int]) -> Iterator[int]:
        for count, position in enumerate(positions):
            if count < MAX_PER_KIND and len(self._problems) < MAX_PROBLEMS:
                yield position
            else:
                self._unlisted += 1

    def _locate(
        self, message: Message, row: int | None = None, column: int | None = None
    ) -> Problem:
        where = None if row is None else Message("read_table.row", row=self._rows[row])
        if column is not None:
            name = quoted(self._header[column]) if self._header[column] else column + 1
            where = (
                Message("read_table.column", column=name)
                if row is None
                else Message("read_table.cell", row=self._rows[row], column=name)
            )
        return Problem(message, file=self._file, label=where)


HeaderMender = Callable[[Grid, int], None]
"""Changes a grid in place, given its header's position, before the columns get their meanings."""


def read_tables(
    source: TableSource,
    role: str,
    meanings: Sequence[Meaning],
    folder: Path,
    keys: type[TableSettings] = TableSettings,
    mend: HeaderMender | None = None,
) -> list[Table]:
    """Read each file of a table, and find its header, data and columns.

    `role` is what the table holds, such as "places". Paths are relative to `folder`.
    """
    settings = read_settings(source, role, [meaning.name for meaning in meanings], keys)
    vocabulary = Vocabulary(meanings, settings.columns)
    sources = open_sources(settings, role, folder, vocabulary.known)
    return [Table(each.grid(), vocabulary, settings, mend) for each in sources]


def read_table(
    source: TableSource,
    role: str,
    meanings: Sequence[Meaning],
    folder: Path,
    keys: type[TableSettings] = TableSettings,
    mend: HeaderMender | None = None,
) -> Table:
    """As `read_tables`, for a table that must be one file."""
    table, *others = read_tables(source, role, meanings, folder, keys, mend)
    if others:
        names = some([quoted(each.grid.file, 200) for each in (table, *others)])
        raise InputError(Problem(Message("read_file.one_file", names=names), (role,)))
    return table


def joint_table(tables: Sequence[Table], contents: Sequence[Message]) -> Table:
    """An empty table that speaks for several files, with the reading of each as a note."""
    names = [table.grid.file for table in tables]
    name = f"{names[0]} … {names[-1]}" if names[2:] else " + ".join(names)
    notes = [table.reading(content) for table, content in zip(tables, contents, strict=True)]
    joint = Table(Grid(name, []), Vocabulary((), {}), tables[0].settings)
    joint.files = notes
    joint.titles = [title for table in tables for title in table.titles]
    joint.used.update(*(table.used for table in tables))
    return joint


class Table:
    """A table whose header and data rows have been found.

    Columns go by position; `found` has the position of each meaning that is present.

    `read` has the columns that were used without a meaning, and `used` the settings that had an
    effect. Faults in cells do not raise. They gather in `findings`, and the cell reads as NaN.
    """

    def __init__(
        self,
        grid: Grid,
        vocabulary: Vocabulary,
        settings: TableSettings,
        mend: HeaderMender | None = None,
        *,
        top: int | None = None,
        sample: Callable[[int], Sequence[str]] | None = None,
    ) -> None:
        """A grid that ends at its header comes with that row, `top`, and a `sample` of cells."""
        self.grid, self.settings = grid, settings
        self.is_blank = not any(map(any, grid.rows))
        if self.is_blank:
            grid.rows, top = [[""]], 0
        elif top is None:
            top = layout.find_header(grid, settings.header_row, vocabulary.known)
            if grid.bulk and (mend or not layout.bulk_is_data(grid, top)):
                grid.unpack()
            if mend:
                mend(grid, top)
        self.titles = [" ".join(filter(None, row)) for row in grid.rows[:top] if any(row)]
        self.header = list(grid.rows[top])
        self.read: set[int] = set()
        self.used = {"separator", "encoding"} if grid.separator else set()
        self.files: list[Message] = []
        first = grid.rows[top + 1 : top + 1 + _SAMPLE_ROWS]
        sample = sample or (lambda at: [row[at] for row in first if at < len(row)])
        self.found, self._header_faults = vocabulary.assign(self.header, sample)
        self._keys = [i for name, i in self.found.items() if vocabulary.meanings[name].names_place]
        data = layout.find_data(grid, top, self._keys)
        self.row_numbers = [*map(grid.row_number, data)]
        self.shapes = [grid.shapes[position] for position in data] if grid.shapes else []
        self.findings = TableProblems(grid, self.header, self.row_numbers)
        rows = [grid.rows[position] for position in data]
        self._lengths = np.fromiter(map(len, rows), np.int64)
        width = int(self._lengths.max(initial=len(self.header)))
        self.header += [""] * (width - len(self.header))
        if (self._lengths < width).any():
            rows = [row + [""] * (width - len(row)) for row in rows]
        self.columns = [tuple(map(itemgetter(i), rows)) for i in range(width)]
        if grid.bulk:
            self._insert(grid.bulk, bisect_left(data, grid.bulk.at))
        self._refuse_overflow()
        for name, at in self.found.items():
            if vocabulary.meanings[name].names_place or vocabulary.meanings[name].whole:
                self.columns[at] = _without_point_zero(self.columns[at])

    def _insert(self, bulk: Bulk, at: int) -> None:
        first = bulk.at + self.grid.first_row
        self.row_numbers[at:at] = range(first, first + len(bulk))
        lengths = np.full(len(bulk), len(bulk.columns))
        self._lengths = np.concatenate([self._lengths[:at], lengths, self._lengths[at:]])
        for i, cells in enumerate(self.columns):
            middle = bulk.columns[i].expanded() if i < len(bulk.columns) else [""] * len(bulk)
            self.columns[i] = (*cells[:at], *middle, *cells[at:])

    def __len__(self) -> int:
        return len(self.row_numbers)

    def note(self, message: Message) -> None:
        """Add a phrase to the account of how the file was understood."""
        self.grid.parse_notes.append(message)

    def keep(self, rows: np.ndarray) -> None:
        """Drop the rows that are not selected."""
        if not rows.all():
            self.row_numbers[:] = compress(self.row_numbers, rows)
            self.columns = [tuple(compress(column, rows)) for column in self.columns]
            self.shapes, self._lengths = list(compress(self.shapes, rows)), self._lengths[rows]

    def add_column(self, header: str, cells: tuple[str, ...]) -> int:
        self.header.append(header)
        self.columns.append(cells)
        return len(self.header) - 1

    def settle(self, *meanings: str) -> None:
        """Forget any doubt about these meanings' columns, unless the user named them."""
        for name in set(meanings) - self.settings.columns.keys():
            self._header_faults.pop(name, None)

    def require_sound_header(self, *optional: str) -> None:
        """Raise if a column that the user named is absent. Other doubts do not matter."""
        self.settle(*optional, *self.found)
        for fault in self._header_faults.values():
            self.findings.fault(fault)
        self.findings.raise_any()

    @cached_property
    def filled(self) -> list[int]:
        """The columns that are neither blank nor totals."""
        used = set(self.found.values())
        totals = {i for i, cell in enumerate(self.header) if layout.is_total(cell)} - used
        if totals:
            names = list_headers(self.header[i] for i in sorted(totals))
            self.grid.parse_notes.append(Message("read_table.total_columns", columns=names))
        every = range(len(self.header))
        return [i for i in every if i not in totals and (self.header[i] or any(self.columns[i]))]

    @property
    def others(self) -> list[int]:
        """The filled columns that have no meaning."""
        used = set(self.found.values())
        return [column for column in self.filled if column not in used]

    def require(self, *needs: str | tuple[str, ...]) -> None:
        """Take this as a list of records, and raise unless each need has a column.

        A tuple is met by any of its meanings.
        """
        if self.is_blank:
            raise InputError(Problem(Message("read_table.empty"), file=self.grid.file))
        met = (
            any(n in self.found for n in ((need,) if isinstance(need, str) else need))
            for need in needs
        )
        if not all(met) and not self.settings.columns and _is_data(self.header):
            # The first row may be a patient's, so it is not quoted.
            raise InputError(Problem(Message("read_table.no_header"), file=self.grid.file))
        faults = list(self._header_faults.values())
        for names in ((need,) if isinstance(need, str) else need for need in needs):
            if not any(name in self.found or name in self.settings.columns for name in names):
                faults.append(
                    Message(
                        "read_table.no_column",
                        name=names[0],
                        headers=list_headers(self.header),
                        setting=Setting(
                            "columns", Message("read_table.its_header"), entry=names[0]
                        ),
                    )
                )
        for fault in faults:
            self.findings.fault(fault)
        if faults:
            self.findings.raise_any()
        renamed = [(name, self.header[i]) for name, i in self.found.items()]
        if phrases := [
            Message("read_table.column_from", name=name, header=quoted(cell))
            for name, cell in renamed
            if name != cell
        ]:
            self.grid.parse_notes.append(some(phrases, len(phrases)))
        short = np.flatnonzero(self._lengths < self._named_width).tolist()
        if short:
            message = Message(
                "read_table.short_rows", rows=Message("read_count.such_row", count=len(short))
            )
            self.findings.warn(message, short[0])

    def reading(self, content: Message) -> Message:
        """One line on how the file was understood, beginning with what was found in it."""
        notes = [*dict.fromkeys([content, *self.grid.parse_notes])]
        summary = Message("read_table.summary", file=self.grid.file, notes=notes)
        return (
            Message("read_table.with_files", summary=summary, files=self.files)
            if self.files
            else summary
        )

    def numbers(self, column: int, counts: bool = False, dash: float = math.nan) -> Floats:
        """A column's values, NaN where missing. `counts` are of people or cases."""
        return self.block([column], counts, dash).ravel()

    def block(self, columns: list[int], counts: bool = False, dash: float = math.nan) -> Floats:
        """Several columns of one meaning, which share a spelling: an array with a row each."""
        cells = chain.from_iterable(self.columns[i] for i in columns)
        # In a workbook, a stored number and a text can be spelt alike.
        distinct = dict.fromkeys(cells) if self.grid.separator else [*cells]
        spelling = NumberSpelling.of(distinct)
        mark = self.settings.decimal or self._decide_mark(spelling, columns, counts)
        if spelling.ambiguous:
            cell = spelling.ambiguous[0]
            self.grid.parse_notes.append(
                Message("read_table.read_as", cell=quoted(cell), value=spelling.values[mark][cell])
            )
        elif mark == COMMA and COMMA in spelling.proof:
            self.grid.parse_notes.append(Message("read_table.decimal_commas"))
        values = spelling.values[mark]
        if not self.settings.decimal:
            # A column that mixes marks is already refused once; not again for each cell.
            values = spelling.values[OTHER_MARK[mark]] | values
        if not math.isnan(dash) and not DASHES.isdisjoint(distinct):
            values |= dict.fromkeys(DASHES, dash)
            self.grid.parse_notes.append(
                Message("read_table.read_as", cell=quoted("-"), value=dash)
            )
        read: Floats = np.array([self._convert(column, values.get) for column in columns])
        return read

    def angles(self, column: int, positive: str, negative: str) -> Floats:
        """Degrees, given the letters that stand for each of the two hemispheres."""
        return self._convert(column, lambda cell: read_angle(cell, positive, negative))

    def refuse(self, column: int, wrong: Sequence[bool] | np.ndarray, code: str) -> None:
        """Note a fault at each cell that is `wrong`. The message of `code` takes the `cell`."""
        cells = self.columns[column]
        rows = np.flatnonzero(wrong).tolist()
        self.findings.faults(rows, column, lambda row: Message(code, cell=quoted(cells[row])))

    def refuse_missing(self, column: int, values: Floats, advice: Message) -> None:
        cells = self.columns[column]
        rows = (row for row in np.flatnonzero(np.isnan(values)).tolist() if is_missing(cells[row]))

        def word(row: int) -> Message:
            if not cells[row]:
                return Message("read_table.empty_cell", advice=advice)
            return Message("read_table.no_value", cell=quoted(cells[row]), advice=advice)

        self.findings.faults(rows, column, word)

    def _convert(self, column: int, read: Callable[[str], float | None]) -> Floats:
        cells = self.columns[column]
        plain = StoredNumber not in set(map(type, cells))
        convert = read if plain else lambda c: float(c) if type(c) is StoredNumber else read(c)
        values = np.array([*map(convert, cells)], np.float64)
        unread = np.flatnonzero(~np.isfinite(values)).tolist()
        overflowed = np.isinf(values)
        values[unread] = math.nan
        if markers := sorted(filter(is_missing, {cells[row] for row in unread} - {""})):
            self.grid.parse_notes.append(
                Message("read_table.read_as_missing", cells=some([*map(quoted, markers)]))
            )

        def word(row: int) -> Message:
            cell = cells[row]
            if overflowed[row] or cell.lower().lstrip("+-") in _NOT_FINITE:
                return Message("read_table.not_finite", cell=quoted(cell))
            if self.settings.decimal and is_number(cell):
                if self.settings.decimal == POINT:
                    return Message("read_table.not_with_point", cell=quoted(cell))
                return Message("read_table.not_with_comma", cell=quoted(cell))
            return Message("read_table.not_a_number", cell=quoted(cell))

        self.findings.faults((row for row in unread if not is_missing(cells[row])), column, word)
        return values

    def _decide_mark(self, spelling: NumberSpelling, columns: list[int], counts: bool) -> str:
        plain_csv = self.grid.separator in (COMMA, " ") or self.grid.has_header
        verdict = choose_mark(spelling, counts, lambda: self._proven_marks, plain_csv)
        if verdict.cell:
            column = next(i for i in columns if verdict.cell in self.columns[i])
            tell = self.findings.fault if verdict.fault else self.findings.warn
            tell(verdict.fault or verdict.doubt, self.columns[column].index(verdict.cell), column)
        return verdict.mark

    @cached_property
    def _proven_marks(self) -> set[str]:
        """The decimal marks that columns of nothing but numbers can only be read with."""
        columns = (cells for i, cells in enumerate(self.columns) if i not in self._keys)
        marked = (
            [c for c in cells if POINT in c or COMMA in c or c[:1].isalpha()] for cells in columns
        )
        spellings = map(NumberSpelling.of, marked)
        return {mark for each in spellings if not each.has_text for mark in each.proof}

    @cached_property
    def _named_width(self) -> int:
        return max((i + 1 for i, cell in enumerate(self.header) if cell), default=0)

    def _refuse_overflow(self) -> None:
        """In text, a cell past the header means that a separator split some earlier cell."""
        beyond = self.columns[self._named_width :]
        if self.grid.separator and any(map(any, beyond)):
            rows = (row for row, cells in enumerate(zip(*beyond, strict=True)) if any(cells))
            message = Message(
                "read_table.long_row",
                width=self._named_width,
                separator=quoted(self.grid.separator),
            )
            self.findings.faults(rows, None, lambda _: message)


def _without_point_zero(cells: tuple[str, ...]) -> tuple[str, ...]:
    """Codes and years as they were before a program saved them as 310101.0 and 2023.0."""
    if all(_POINT_ZERO.fullmatch(cell) for cell in cells if cell):
        return tuple(cell and StoredNumber(cell[:-2]) for cell in cells)
    return cells


def _is_data(header: Row) -> bool:
    """Whether a supposed header has a date or a long number among several words."""
    dated = sum(bool(_LIKE_DATA.search(cell)) for cell in header)
    return 0 < dated < len(header) - 1
