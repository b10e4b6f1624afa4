"""Decides a column's decimal mark from its cells, its meaning and the rest of the file."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from zancudo.files.tables.cells import quoted
from zancudo.files.tables.numbers import COMMA, MARK_NAMES, POINT, NumberSpelling

_SETTINGS = 'the setting decimal = "." or decimal = ","'


@dataclass(frozen=True)
class MarkChoice:
    """The mark to read with. A `fault` or a `doubt` is a message about `cell`."""

    mark: str
    cell: str = ""
    fault: str = ""
    doubt: str = ""


def decide(
    spelling: NumberSpelling, counts: bool, elsewhere: Callable[[], set[str]], plain_csv: bool
) -> MarkChoice:
    """`elsewhere` gives the marks that the other columns prove.

    In `plain_csv`, a point with nothing against it is a decimal point.
    """
    if len(spelling.proof) > 1:
        (first, earlier), (_, later) = spelling.proof.items()
        mixed = f"{quoted(later)} and {quoted(earlier)} use different decimal marks."
        return MarkChoice(first, later, fault=f"{mixed} Write the whole column one way.")
    if not spelling.doubtful:
        return MarkChoice(next(iter(spelling.proof), POINT))
    cell = spelling.doubtful[0]
    if spelling.proof:
        [mark] = spelling.proof
        # 12.0 beside 1.063 is what a program leaves after it took a thousands dot for a point.
        whole = all(value.is_integer() for value in spelling.clear_values(mark))
        if not (counts and whole) or spelling.whole_under(mark):
            return MarkChoice(mark)
    elif counts:
        if marks := [mark for mark in (POINT, COMMA) if spelling.whole_under(mark)]:
            # 2.000 is whole either way. As a count it is two thousand.
            return MarkChoice(max(marks, key=lambda mark: abs(spelling.values[mark][cell])))
    elif len(proven := elsewhere()) == 1:
        return MarkChoice(*proven)
    elif not proven and plain_csv and not any(COMMA in other for other in spelling.doubtful):
        return _point_by_default(spelling, cell)
    return MarkChoice(POINT, cell, fault=f"{_either(spelling, cell)} Say which with {_SETTINGS}.")


def _point_by_default(spelling: NumberSpelling, cell: str) -> MarkChoice:
    if max(spelling.clear_values(POINT), default=0) < 100:
        return MarkChoice(POINT)
    taken = f"It is read with a decimal {MARK_NAMES[POINT]}; say which with {_SETTINGS}."
    return MarkChoice(POINT, cell, doubt=f"{_either(spelling, cell)} {taken}")


def _either(spelling: NumberSpelling, cell: str) -> str:
    low, high = sorted((values[cell] for values in spelling.values.values()), key=abs)
    return f"{quoted(cell)} could be {low:g} or {high:g}."
