"""Gathers what is wrong or doubtful in a table, each thing with its row and column."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence

from zancudo.errors import InputError, Problem, ZancudoWarning
from zancudo.files.tables.cells import Grid, Row, quoted

MAX_PROBLEMS = 40
MAX_PER_KIND = 20


class TableProblems:
    """`rows` has the number, as a spreadsheet shows it, of each row of data."""

    def __init__(self, grid: Grid, header: Row, rows: Sequence[int]) -> None:
        self._file, self._header, self._rows = grid.file, header, rows
        self._problems: list[Problem] = []
        self._unlisted = 0

    def fault(self, message: str, row: int | None = None, column: int | None = None) -> None:
        if len(self._problems) < MAX_PROBLEMS:
            self._problems.append(self._locate(message, row, column))
        else:
            self._unlisted += 1

    def faults(self, rows: Iterable[int], column: int | None, word: Callable[[int], str]) -> None:
        """One kind of fault in many rows. Only the messages that are shown are worded."""
        for row in self._listed(rows):
            self.fault(word(row), row, column)

    def header_faults(self, columns: Iterable[int], word: Callable[[int], str]) -> None:
        for column in self._listed(columns):
            self.fault(word(column), None, column)

    def warn(self, message: str, row: int | None = None, column: int | None = None) -> None:
        warnings.warn(str(self._locate(message, row, column)), ZancudoWarning, stacklevel=2)

    def stop(self, message: str) -> InputError:
        """The error for a fault that reading cannot go past, with those found before it."""
        return InputError(*self._problems, self._locate(message))

    def raise_any(self) -> None:
        more = [self._locate(f"and {self._unlisted:,} more problems.")] if self._unlisted else []
        if self._problems:
            raise InputError(*self._problems, *more)

    def _listed(self, positions: Iterable[int]) -> Iterator[int]:
        for count, position in enumerate(positions):
            if count < MAX_PER_KIND and len(self._problems) < MAX_PROBLEMS:
                yield position
            else:
                self._unlisted += 1

    def _locate(self, message: str, row: int | None = None, column: int | None = None) -> Problem:
        where = [] if row is None else [f"row {self._rows[row]}"]
        if column is not None:
            header = self._header[column]
            where.append(f"column {quoted(header) if header else column + 1}")
        return Problem(message, (", ".join(where),) if where else (), self._file)
