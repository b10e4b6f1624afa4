"""Periods of time, in dates or simulated days."""

from __future__ import annotations

import numpy as np

from zancudo._types import Indices
from zancudo.files.tables.limits import check_limit
from zancudo.files.tables.table import Table
from zancudo.scenario.observed import Periods

MAX_VALUES = 20_000_000


def every_period(table: Table, periods: Periods, width: int) -> tuple[Periods, Indices]:
    """The table's periods with those that it skips, and the position of each given one.

    `width` is the number of values that will be kept for each period.
    """
    start, first = np.unique(periods.start, return_index=True)
    end = periods.end[first]
    holes = (start[1:] - end[:-1]).round(6)
    if (holes < 0).any() or (end[np.searchsorted(start, periods.start)] != periods.end).any():
        raise table.findings.stop(
            "the places have periods that overlap, so the absent ones cannot be filled in. "
            "If all have one length, give it with a setting such as period = 7."
        )
    lengths = end - start
    pieces = np.ceil((holes / np.minimum(lengths[1:], lengths[:-1]).clip(1e-9) - 0.4).clip(0))
    pieces = np.maximum(pieces, holes > 0)
    size = int(len(start) + pieces.sum()) * width
    check_limit(table.grid.file, size, MAX_VALUES, "values, with the absent ones filled in,")
    added = [
        np.linspace(end[i], start[i + 1], int(pieces[i]), endpoint=False)
        for i in np.flatnonzero(pieces)
    ]
    edges = np.concatenate([start, *(map(np.round, added) if periods.dated else added), end[-1:]])
    edges.sort()
    return Periods(edges[:-1], edges[1:], periods.dated), np.searchsorted(edges, periods.start)


def refuse_clashes(
    table: Table, place: Indices, periods: Periods, rows: Indices, allowed: np.ndarray, advice: str
) -> Indices:
    """The order by place and time. Only where `allowed` may a place have a period twice.

    `rows` has the table's row for each entry.
    """
    order = np.lexsort((periods.end, periods.start, place))
    earlier, later = order[:-1], order[1:]
    start, end = periods.start, periods.end
    clash = (place[earlier] == place[later]) & (start[later] < end[earlier] - 1e-6)
    same = (start[earlier] == start[later]) & (end[earlier] == end[later])
    clash &= ~(same & (allowed[earlier] | allowed[later]))
    pair_of = {int(rows[later[i]]): i for i in np.flatnonzero(clash).tolist()}

    def word(row: int) -> str:
        pair = pair_of[row]
        this, other = periods.describe(later[pair]), table.row_numbers[rows[earlier[pair]]]
        if same[pair]:
            return f"{this} is also given in row {other}, for the same place. {advice}"
        return f"{this} overlaps {periods.describe(earlier[pair])}, in row {other}."

    table.findings.faults(sorted(pair_of), None, word)
    backwards = np.unique(rows[end <= start]).tolist()
    table.findings.faults(backwards, None, lambda _: "the period does not end after it starts.")
    table.findings.raise_any()
    return order
