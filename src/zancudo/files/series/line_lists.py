"""Counts a line list (a row for each patient) by place of residence and week of onset.

Only the columns in use are read, and no message shows a cell of any but the place's.
"""

from __future__ import annotations

import datetime
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from zancudo._types import Floats, Indices, Progress
from zancudo.files.series.calendar import (
    Calendar,
    read_date,
    read_label,
    settled_order,
    spreadsheet_day,
)
from zancudo.files.series.case_counts import (
    CaseCounts,
    not_discarded,
    of_the_disease,
    verdict_columns,
)
from zancudo.files.series.list_columns import DATES, ListLayout
from zancudo.files.series.places import Located, Locator, Mention, says_unknown
from zancudo.files.series.systems import Systems
from zancudo.files.tables.cells import quoted, some, words
from zancudo.files.tables.columns import Column, distinct_rows
from zancudo.files.tables.filters import Mask, find_column, selected_rows
from zancudo.files.tables.layout import list_headers
from zancudo.files.tables.matching import UNMATCHED
from zancudo.files.tables.numbers import is_missing
from zancudo.files.tables.sources import FileSource, FrameSource
from zancudo.messages import Message, Setting
from zancudo.scenario.network import Places
from zancudo.scenario.observed import Periods, Reports, date_of, day_number

_YEAR = 366

# Dates are taken as mistyped if a gap of so many days parts them from the rest, and they are at
# most this share of the rows.
_STRAY_DATES = ((_YEAR, 0.01), (5 * _YEAR, 0.2))
_SHARE_TO_WARN_OF = 0.05


def count_patients(
    source: FileSource | FrameSource,
    layout: ListLayout,
    systems: Systems,
    places: Places | None,
    progress: Progress | None,
) -> CaseCounts:
    table, settings = layout.table, layout.settings
    filters = [find_column(table, h, ("only", h)) for h in (*settings.only, *settings.exclude)]
    coded = layout.code.columns if layout.code else ()
    wanted = sorted(
        {*table.found.values(), *coded, *filters, *verdict_columns(table, layout.system)}
    )
    read, overlong = source.columns(layout.head, layout.top, wanted, progress)
    columns = dict(zip(wanted, read, strict=True))
    filled = np.logical_or.reduce([column.map(bool, bool) for column in read])
    table.note(Message("read_list.rows", count=int(filled.sum()) + overlong))
    if empty := int((~filled).sum()):
        table.note(Message("read_list.empty_rows", count=empty))
    if overlong:
        table.findings.warn(Message("read_list.overlong", count=overlong))
    kept = selected_rows(table, settings.only, settings.exclude, columns) & filled
    kept = of_the_disease(table, columns, kept, settings, systems)
    kept = not_discarded(table, columns, kept, layout.system, systems)
    tally = _Tally(layout, columns, kept)
    start, end, reported = tally.periods()
    located = tally.places(places)
    if unread := list_headers(h for at, h in enumerate(table.header) if at not in columns):
        table.note(Message("read_table.not_read", columns=unread))
    kept = tally.finished()
    entries = {"place": located.place[kept], "start": start[kept], "end": end[kept]}
    (place, start, end), counts = _frequencies(entries)
    reports = None
    if reported and (end - start == 7).all():
        days = {role: reported[role][kept] if role in reported else np.nan for role in DATES[1:]}
        groups, sizes = _frequencies({"place": entries["place"], "week": entries["start"], **days})
        reports = Reports(groups[0], groups[1], groups[2], groups[3], sizes)
    periods, additive = Periods(start, end, dated=True), np.ones(len(place), bool)
    return CaseCounts(table, located.ids, place, periods, counts, additive, True, reports=reports)


def _frequencies(columns: Mapping[str, object]) -> tuple[list[np.ndarray], Floats]:
    """The distinct rows of the columns, in order, and how many times each occurs."""
    sizes = pd.DataFrame(columns, copy=False).groupby(list(columns), dropna=False).size()
    levels = [sizes.index.get_level_values(name).to_numpy() for name in columns]
    return levels, sizes.to_numpy().astype(np.float64)


class _Tally:
    """Gives each patient a period and a place, and notes how many are left out for each reason."""

    def __init__(self, layout: ListLayout, columns: dict[int, Column], kept: Mask) -> None:
        self._layout, self._table, self._settings = layout, layout.table, layout.settings
        self._all, self._kept = columns, kept
        self._columns = {role: columns[at] for role, at in layout.table.found.items()}
        self._cases, self._incomplete = int(kept.sum()), 0

    def finished(self) -> Mask:
        """The rows that are counted."""
        if not self._kept.any():
            notes = self._table.grid.parse_notes
            raise self._table.findings.stop(Message("read_list.nobody", notes=notes))
        if self._incomplete > _SHARE_TO_WARN_OF * self._cases:
            message = Message("read_list.many_left_out", left=self._incomplete, cases=self._cases)
            self._table.findings.warn(message)
        return self._kept

    def _leave_out(self, rows: Mask, code: str) -> None:
        if count := int((self._kept & rows).sum()):
            self._table.note(Message(code, count=count))
            self._kept = self._kept & ~rows
            self._incomplete += count

    def periods(self) -> tuple[Floats, Floats, dict[str, Floats]]:
        """The start and end of each row's period, and its days of notification and entry."""
        days, time = self._dates(), self._layout.time
        onset, end = (days[time], None) if time in days else self._labelled()
        reported = {role: days[role] for role in DATES[1:] if role in days and role != time}
        blank = self._columns[time].map(is_missing, bool)
        self._leave_out(blank, "read_list.no_date")
        tomorrow = day_number(datetime.date.today()) + 1
        for values in reported.values():
            values[values > tomorrow] = np.nan
        self._leave_out(~(onset <= tomorrow), "read_list.bad_date")
        stray = _stray(onset, next(iter(reported.values()), None), self._kept)
        self._leave_out(stray, "read_list.stray_date")
        if end is not None:
            return onset, end, reported
        if self._kept.any():
            self._table.note(Message("read_list.latest", date=date_of(onset[self._kept].max())))
        self._table.used.add("period")
        if self._settings.period == 1:
            return onset, onset + 1, reported
        if self._settings.period not in (0, 7):
            message = Message("read_list.period", setting=Setting("period", 1))
            raise self._table.findings.stop(message)
        start = Calendar(self._table, self._settings).week_starts(onset)
        return start, start + 7, reported

    def _dates(self) -> dict[str, Floats]:
        dated = {role: self._columns[role] for role in DATES if role in self._columns}
        cells = [cell for column in dated.values() for cell in column.cells]
        order = self._settings.date_order or _usual_order(cells)
        if not order and self._layout.system:
            order = self._layout.system.date_order
        order = settled_order(self._table, cells, order)
        return {r: c.map(lambda cell: _day(cell, order), np.float64) for r, c in dated.items()}

    def _labelled(self) -> tuple[Floats, Floats]:
        """Periods from a column of weeks or months, and one of years if there is one."""
        unit, calendar = self._layout.time, Calendar(self._table, self._settings)
        names = [name for name in (unit, "year") if name in self._columns]
        codes, keys = distinct_rows([self._columns[name] for name in names])

        def span(cell: str, *year: str) -> tuple[int, int] | None:
            label = read_label(cell.removesuffix(".0"), unit)
            if not label or label.year or not year:
                return calendar.span(label) if label else None
            given = read_label(year[0].removesuffix(".0"), "year")
            return calendar.span(label._replace(year=given.year)) if given else None

        spans = np.array([span(*key) or (np.nan, np.nan) for key in keys], np.float64).reshape(
            -1, 2
        )
        return spans[codes, 0], spans[codes, 1]

    def places(self, places: Places | None) -> Located:
        table, locator = self._table, Locator(self._table, self._settings, places)
        ways = self._mentions(merge_spellings=places is None)
        if not ways:
            return locator.single(self._settings.place, len(self._kept))
        codes, mentions = ways[0]
        if places is not None and len(ways) > 1:
            by_code, by_name = (np.array([*map(locator.finds, m)], bool)[c].sum() for c, m in ways)
            if by_name > 2 * by_code:
                codes, mentions = ways[1]
                table.note(Message("read_list.by_name"))
        unknown = np.array([says_unknown(mention[0]) for mention in mentions], bool)
        self._leave_out(unknown[codes], "read_list.no_place")
        sizes = np.bincount(codes[self._kept], minlength=len(mentions))
        used = sorted(np.flatnonzero(sizes).tolist(), key=mentions.__getitem__)
        located, faults = locator.locate([mentions[i] for i in used], np.ones(len(used), bool))
        position = np.full(len(mentions), UNMATCHED)
        position[used] = located.place
        refusing = "other_places" in self._settings.model_fields_set
        if faults := [
            at for at in faults if refusing or not locator.is_elsewhere(mentions[used[at]])
        ]:
            commonest = sorted((used[i] for i in faults), key=lambda i: -sizes[i])
            self._tell_unmatched(locator, [mentions[i] for i in commonest], sizes[commonest].sum())
        elsewhere = position[codes] == UNMATCHED
        if count := int((self._kept & elsewhere).sum()):
            table.note(Message("read_list.elsewhere", count=count))
        self._kept = self._kept & ~elsewhere
        return Located(located.ids, position[codes])

    def _mentions(self, merge_spellings: bool) -> list[tuple[Indices, list[Mention]]]:
        """Each row's place as an index into distinct mentions: by code, then by name."""
        ways, code = [], self._layout.code
        if code:
            codes, cells = distinct_rows([self._all[at] for at in code.columns])
            ways.append((codes, [(code.of(parts), "", "") for parts in cells]))
        if "name" in self._columns:
            blank = Column(np.zeros(len(self._kept), np.int32), [""])
            levels = [self._columns.get(role, blank) for role in ("name", "state", "province")]
            codes, cells = distinct_rows(
                [*map(_one_spelling, levels)] if merge_spellings else levels
            )
            ways.append((codes, [(name, state, province) for name, state, province in cells]))
        return ways

    def _tell_unmatched(self, locator: Locator, mentions: list[Mention], cases: int) -> None:
        """Residents of other places are usual in a list, so they stop it only on request."""
        message = Message(
            "read_list.unmatched",
            count=cases,
            examples=some([*dict.fromkeys(quoted(mention[0]) for mention in mentions)], 5),
            why=locator.explain(mentions[0]),
        )
        if "other_places" in self._settings.model_fields_set:
            raise self._table.findings.stop(message)
        self._table.findings.warn(message)


def _one_spelling(column: Column) -> Column:
    """The column with ALBA and Alba as one cell, spelt in the commonest way."""
    uses = np.bincount(column.codes, minlength=len(column.cells))
    chosen: dict[tuple[str, ...], int] = {}
    for code in np.argsort(-uses, kind="stable").tolist():
        chosen.setdefault(tuple(words(column.cells[code])), code)
    return Column(column.map(lambda cell: chosen[tuple(words(cell))], np.int32), column.cells)


def _day(cell: str, order: str) -> float:
    day = spreadsheet_day(cell) or read_date(cell, order)
    return np.nan if day is None else day


def _usual_order(cells: Sequence[str]) -> str:
    """The order of day and month that most dates prove, so that one slip does not stop a list."""
    fits = ([o for o in ("dmy", "mdy") if read_date(cell, o) is not None] for cell in set(cells))
    proofs = Counter(orders[0] for orders in fits if len(orders) == 1)
    return next((order for order, n in proofs.items() if n >= 0.75 * proofs.total()), "")


def _stray(onset: Floats, reported: Floats | None, kept: Mask) -> Mask:
    """Onsets far outside the time that the list covers, such as a date of birth."""
    stray = np.zeros(len(onset), bool)
    if reported is not None and len(known := reported[kept & ~np.isnan(reported)]):
        first, last = np.quantile(known, [0.001, 0.999])
        stray = (onset < first - _YEAR) & (onset < reported - _YEAR)
        stray |= (onset > last + 7) & (onset > reported + 7)
    days, counts = np.unique(onset[kept & ~stray], return_counts=True)
    before = np.cumsum(counts)[:-1] / counts.sum()
    for gap, share in _STRAY_DATES:
        for at in np.flatnonzero(np.diff(days) > gap).tolist():
            if before[at] <= share:
                stray |= onset <= days[at]
            elif 1 - before[at] <= share:
                stray |= onset > days[at]
    return stray
