"""Finds the days that a table's weeks, months or years cover, given the year of each row."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from zancudo._types import Floats
from zancudo.files.series.calendar import Calendar, Label, read_label
from zancudo.files.series.moments import read_distinct
from zancudo.files.tables.table import Table


def label_spans(calendar: Calendar, labels: Sequence[Label | None], years: list[int]) -> Floats:
    def span(key: tuple[Label | None, int]) -> tuple[int, int] | None:
        label, year = key
        return calendar.span(label._replace(year=label.year or year)) if label else None

    return read_distinct(list(zip(labels, years, strict=True)), span, (np.nan, np.nan))


def row_years(table: Table) -> list[int]:
    """Each row's year, or 0 without such a column."""
    if (column := table.found.get("year")) is None:
        return [0] * len(table)
    years = read_distinct(
        table.columns[column], lambda c: (x := read_label(c, "year")) and x.year, 0
    )
    table.refuse(column, years == 0, "is not a year such as 2023.")
    table.findings.raise_any()
    return list(map(int, years))


def refuse_new_year(table: Table, labels: list[Label]) -> None:
    """Weeks 51, 52, 1, 2 are of two years, and must not be put in one."""
    numbers = [label.number for label in labels if not label.year]
    steps = [later - earlier for earlier, later in pairwise(numbers)]
    if len(steps) > 1 and sum(abs(step) != 1 for step in steps) == 1 and 1 in numbers[1:-1]:
        raise table.findings.stop(
            "the weeks or months run into another year. Write each with its year, as in 2023-W05."
        )
