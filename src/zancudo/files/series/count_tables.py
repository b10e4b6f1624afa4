"""Reads a table of counts, which is long or has a column for each period or place."""

from __future__ import annotations

from dataclasses import dataclass
from typing import cast

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.errors import InputError, Problem
from zancudo.files.series import case_headers as headers
from zancudo.files.series import times
from zancudo.files.series.calendar import Calendar, holds_dates, read_label
from zancudo.files.series.case_counts import (
    CaseCounts,
    find_classification,
    not_discarded,
    of_the_disease,
    verdict_columns,
)
from zancudo.files.series.places import (
    Located,
    Locator,
    hidden_places,
    place_column,
    says_unknown,
)
from zancudo.files.series.settings import CaseSettings
from zancudo.files.series.systems import System, Systems, position
from zancudo.files.tables.cells import quoted, some, words
from zancudo.files.tables.columns import Column
from zancudo.files.tables.filters import cells_labelled, find_column, selected_rows
from zancudo.files.tables.layout import is_total, list_headers
from zancudo.files.tables.matching import UNMATCHED
from zancudo.files.tables.numbers import is_missing
from zancudo.files.tables.table import Table
from zancudo.messages import Message, Setting
from zancudo.scenario.network import Places
from zancudo.scenario.observed import Periods

_MAX_COUNT = 1e10
_SAMPLE_ROWS = 2_000
_ALL = ("all", "both", "todos", "todas", "ambos", "ambas", "total", "geral", "general")
_PLACE_ROLES = ("place", "name", "state", "province")
_ITS_HEADER = Message("read_table.its_header")


@dataclass(frozen=True)
class _Cells:
    """A table in long form: an entry for each cell of `columns`, column after column."""

    ids: tuple[str, ...]
    place: Indices
    times: times.Times
    counts: Floats
    columns: list[int]


def read_counts(
    table: Table, system: System | None, systems: Systems, places: Places | None
) -> CaseCounts:
    settings = cast(CaseSettings, table.settings)
    calendar, locator = Calendar(table, settings), Locator(table, settings, places)
    times.find_weeks(table)
    if len(table):
        find_classification(table, lambda at: table.columns[at][:_SAMPLE_ROWS])
        _select_rows(table, settings, system, systems)
    if system:
        _follow_system(table, system, locator)
    _drop_parent_rows(table, locator)
    cells = _long_form(calendar, locator)
    table.findings.raise_any()
    if lost := np.nansum(cells.counts[cells.place == UNMATCHED]):
        table.note(Message("read_cases.lost", cases=Message("read_count.case", count=int(lost))))
    kept = np.flatnonzero(cells.place != UNMATCHED)
    place, counts = cells.place[kept], cells.counts[kept]
    if np.isnan(counts).all():
        raise table.findings.stop(Message("read_cases.no_counts"))
    periods = cells.times.take(kept).periods(place, table, settings)
    rows = kept % len(table)
    additive = _in_week_53(calendar, cells)[kept]
    if _repeats(place[~additive], periods.take(np.flatnonzero(~additive))):
        additive |= _may_add(table, settings, cells.columns, system)
    times.refuse_clashes(table, place, periods, rows, additive, _on_repeats())
    if settings.absent == "zero":
        written = (bool(cell) for column in cells.columns for cell in table.columns[column])
        counts = np.where(np.fromiter(written, bool)[kept], counts, 0)
    if unread := list_headers(table.header[i] for i in _unread(table, cells.columns)):
        table.note(Message("read_table.not_read", columns=unread))
    yearly = bool(system and system.year_to_date)
    cumulative = settings.cumulative
    if cumulative is None:
        cumulative = yearly or any(headers.is_running_total(table.header[i]) for i in cells.columns)
    return CaseCounts(
        table, cells.ids, place, periods, counts, additive, False, cumulative, year_to_date=yearly
    )


def _select_rows(
    table: Table, settings: CaseSettings, system: System | None, systems: Systems
) -> None:
    kept = selected_rows(table, settings.only, settings.exclude)
    filtered = {find_column(table, header, ("only", header)) for header in settings.only}
    table.read.update(filtered)
    for header, labels in system.prefer.items() if system else ():
        if (at := position(table.header, header)) is None or at in filtered:
            continue
        column = Column.of(table.columns[at])
        table.read.add(at)
        for label in labels:
            chosen = kept & column.map(cells_labelled(column.cells, label).__contains__, bool)
            if chosen.any():
                if others := sorted({column.cells[code] for code in column.codes[kept & ~chosen]}):
                    table.note(
                        Message(
                            "read_cases.preferred",
                            count=int((kept & ~chosen).sum()),
                            labels=some([*map(quoted, others)]),
                            setting=Setting("only", others[0], entry=table.header[at]),
                        )
                    )
                kept = chosen
                break
    verdicts = {at: Column.of(table.columns[at]) for at in verdict_columns(table, system)}
    if table.found.get("disease") not in filtered or settings.disease:
        kept = of_the_disease(table, verdicts, kept, settings, systems)
    if table.found.get("classification") not in filtered:
        kept = not_discarded(table, verdicts, kept, system, systems)
    for at in (table.found[role] for role in times.TIME_NAMES if role in table.found):
        column = Column.of(table.columns[at])
        undated = kept & column.map(lambda cell: not is_missing(cell) and says_unknown(cell), bool)
        if undated.any():
            table.note(Message("read_cases.undated_rows", count=int(undated.sum())))
            kept = kept & ~undated
    table.keep(kept)


def _follow_system(table: Table, system: System, locator: Locator) -> None:
    """Give the roles to the system's columns. Its codes are used if the scenario has them."""
    chosen, cells = table.settings.columns, table.columns.__getitem__
    known = system.roles(table.header, cells) if system.rows == "counts" else {}
    known = {role: at for role, at in known.items() if role not in chosen}
    if not chosen.keys() & {"place", "name"}:
        if code := system.place_code(table.header, cells):
            codes = tuple(map(code.of, zip(*map(cells, code.columns), strict=True)))
            if "name" not in known or (all(codes) and any(map(locator.recognises, set(codes)))):
                header = " + ".join(table.header[at] for at in code.columns)
                known["place"] = table.add_column(header, codes)
                table.read.update(code.columns)
        if known.keys() & {"place", "name"}:
            table.settle(*_PLACE_ROLES)
            for role in set(_PLACE_ROLES) - chosen.keys():
                table.found.pop(role, None)
    table.found.update(known)
    table.settle(*known)


def _drop_parent_rows(table: Table, locator: Locator) -> None:
    """Leave out the sums for a department or province that stand among its districts' ubigeos."""
    at = table.found.get("place")
    if at is None or "ubigeo" not in words(table.header[at]):
        return
    codes = {code for code in table.columns[at] if len(code) == 6}
    sums = {code[:size].ljust(6, "0") for code in codes if code[4:] != "00" for size in (0, 2, 4)}
    if parents := {code for code in sums & codes if not locator.recognises(code)}:
        kept = np.array([cell not in parents for cell in table.columns[at]])
        examples = some([*map(quoted, sorted(parents))], 3)
        table.note(Message("read_places.parents", count=int((~kept).sum()), examples=examples))
        table.keep(kept)


def _long_form(calendar: Calendar, locator: Locator) -> _Cells:
    table = calendar.table
    periods = [column for column in table.others if times.names_period(table.header[column])]
    timed = table.found.keys() & {"day", "date", "start", "end", "week", "month"}
    wide = periods and not timed and "cases" not in table.settings.columns
    if wide and not table.found and any(_repeats_its_kind(table, at) for at in periods[:3]):
        raise InputError(Problem(Message("read_table.no_header"), file=table.grid.file))
    table.require(*([] if wide else [times.TIME_NAMES]))
    if not len(table):
        raise table.findings.stop(Message("read_table.no_rows"))
    return _by_period(calendar, locator, periods) if wide else _by_row(calendar, locator)


def _repeats_its_kind(table: Table, column: int) -> bool:
    """Whether a date or year heads more of the same, as in a list that lacks its header."""
    cells = table.columns[column][:50]
    return holds_dates(cells) or 2 * cells.count(table.header[column]) > len(cells)


def _by_period(calendar: Calendar, locator: Locator, columns: list[int]) -> _Cells:
    table = calendar.table
    table.note(Message("read_cases.by_period"))
    table.found.pop("cases", None)
    counts = _counts(table, columns)
    others = _unread(table, columns)
    for other in (i for i in others if headers.holds_numbers(table.columns[i])):
        if says_unknown(table.header[other]) and table.header[other]:
            undated = int(np.nansum(table.numbers(other, counts=True, dash=0)))
            name = quoted(table.header[other])
            table.note(Message("read_cases.undated", count=undated, column=name))
            table.read.add(other)
        elif columns[0] < other < columns[-1]:
            table.findings.fault(Message("read_cases.among_periods"), None, other)
    column = place_column(table, rows_are_places=True)
    before = [i for i in _unread(table, columns) if i < columns[0]]
    before = [i for i in before if not headers.is_stratum(table.header[i])]
    texts = [i for i in before if not headers.holds_numbers(table.columns[i])] or before
    texts = [i for i in before if headers.suggests_place(table.header[i])] or texts
    if column is None and len(texts) == 1 and not calendar.settings.place:
        table.found["place"] = column = texts[0]
        table.note(
            Message("read_table.column_from", name="place", header=quoted(table.header[column]))
        )
    located = _located(calendar, locator, column, columns, np.nansum(counts, axis=0))
    place, when = np.tile(located.place, len(columns)), times.header_times(calendar, columns)
    return _Cells(located.ids, place, when, counts.ravel(), columns)


def _by_row(calendar: Calendar, locator: Locator) -> _Cells:
    table = calendar.table
    column = place_column(table)
    when = times.row_times(calendar, lone_time_ends=True)
    if column is None and "cases" not in table.found and _has_places_on_top(table, locator):
        table.note(Message("read_cases.by_place"))
        columns = table.others
        located, counts = locator.headers(columns), _counts(table, columns).ravel()
        when = when.take(np.tile(np.arange(len(table)), len(columns)))
        return _Cells(located.ids, np.repeat(located.place, len(table)), when, counts, columns)
    columns = [_count_column(table)]
    [counts] = _counts(table, columns)
    located = _located(calendar, locator, column, columns, counts)
    return _Cells(located.ids, located.place, when, counts, columns)


def _located(
    calendar: Calendar,
    locator: Locator,
    column: int | None,
    counts: list[int],
    weights: np.ndarray,
) -> Located:
    """Each row's place. Rows are not taken for one place while a column seems to name several."""
    table = calendar.table
    if column is not None:
        return locator.rows(column, weights)
    for at in () if calendar.settings.place else _varying(table, _unread(table, counts)):
        if headers.suggests_place(table.header[at]):
            raise table.findings.stop(hidden_places(table.header[at]), at)
    return locator.single(calendar.settings.place)


def _has_places_on_top(table: Table, locator: Locator) -> bool:
    names = [table.header[column] for column in table.others]
    if any(map(locator.recognises, names)):
        return True
    kinds = (
        headers.names_cases, headers.is_other_count, headers.is_running_total,
        headers.cannot_count, headers.is_stratum, headers.suggests_place,
        headers.is_age_group,
    )  # fmt: skip
    if len(names) < 2 or any(kind(name) for kind in kinds for name in names):
        return False
    columns = (table.columns[at] for at in table.others)
    return all(map(headers.holds_numbers, columns)) and not any(map(_numbers_rows, names))


def _numbers_rows(header: str) -> bool:
    return words(header) in ([], ["n"], ["no"], ["nro"])


def _count_column(table: Table) -> int:
    """The column of cases: the one whose header and values both fit, or the one that is named."""
    found = table.found.get("cases")
    if found is not None and "cases" in table.settings.columns:
        header, cells = table.header[found], table.columns[found]
        if headers.cannot_count(header) or (len(cells) > 20 and headers.is_row_number(cells)):
            message = Message("read_cases.not_counts", setting=Setting("rows", "patients"))
            raise table.findings.stop(message, found)
        return found
    if found is not None and headers.says_cases(table.header[found]):
        return found
    totals = [at for at, header in enumerate(table.header) if is_total(header) and at != found]
    numeric = [at for at in (*totals, *table.others) if headers.holds_numbers(table.columns[at])]
    fitting = [at for at in numeric if headers.may_count(table.header[at])]
    fitting = [at for at in fitting if not headers.is_running_total(table.header[at])] or fitting
    fitting = [at for at in fitting if "total" in table.header[at].lower()] or fitting
    if found is not None:
        fitting = [found, *(at for at in fitting if at not in totals)]
    if len(fitting) == 1:
        return _take_as_cases(table, fitting[0])
    ruled_out = (headers.cannot_count, headers.is_other_count)
    unknown = [
        at
        for at in numeric
        if not any(kind(table.header[at]) for kind in ruled_out)
        and not headers.is_row_number(table.columns[at])
        and not any("." in cell[-3:] or "," in cell[-3:] for cell in table.columns[at])
    ]
    names = [table.header[at] for at in fitting or unknown]
    listed = Setting("rows", "patients")
    if not fitting:
        setting = Setting("columns", _ITS_HEADER, entry="cases")
        code = "read_cases.unknown_columns" if names else "read_cases.no_count_column"
        shown = list_headers(names or table.header)
        raise table.findings.stop(Message(code, headers=shown, setting=setting, other=listed))
    setting = Setting("columns", names[0], entry="cases")
    message = Message("read_cases.which_column", headers=list_headers(names), setting=setting)
    raise table.findings.stop(message)


def _take_as_cases(table: Table, column: int) -> int:
    if table.found.get("cases") != column:
        table.found["cases"] = column
        notes, header = table.grid.parse_notes, table.header[column]
        if is_total(header):
            notes[:] = [note for note in notes if note.code != "read_table.total_columns"]
        table.note(Message("read_table.column_from", name="cases", header=quoted(header)))
    return column


def _counts(table: Table, columns: list[int]) -> Floats:
    block = table.block(columns, counts=True, dash=0)
    for column, counts in zip(columns, block, strict=True):
        table.refuse(column, counts < 0, "read_cases.negative")
        table.refuse(column, counts % 1 > 0, "read_cases.fraction")
        table.refuse(column, counts > _MAX_COUNT, "read_cases.too_many")
    return block


def _unread(table: Table, counts: list[int]) -> list[int]:
    read = {*counts, *table.read}
    return [at for at in table.others if at not in read]


def _varying(table: Table, columns: list[int]) -> list[int]:
    return [at for at in columns if len(set(table.columns[at])) > 1]


def _repeats(place: Indices, periods: Periods) -> bool:
    order = np.lexsort((periods.end, periods.start, place))
    same = [np.diff(values[order]) == 0 for values in (place, periods.start, periods.end)]
    return bool(np.logical_and.reduce(same).any())


def _on_repeats() -> Message:
    other = Setting("columns", _ITS_HEADER, entry="place")
    return Message("read_cases.on_duplicates", setting=Setting("duplicates", "add"), other=other)


def _may_add(
    table: Table, settings: CaseSettings, counts: list[int], system: System | None
) -> bool:
    """Whether rows of one place and period are parts of a whole. Raises if they seem not to be."""
    roles = {role: at for role, at in table.found.items() if role != "cases"}
    labels = [roles.pop(role) for role in ("disease", "classification") if role in roles]
    keys = [table.columns[at] for at in roles.values()] or [("",) * len(table)]

    def distinct(columns: list[int]) -> int:
        return len(set(zip(*keys, *(table.columns[at] for at in columns), strict=True)))

    groups = distinct([])
    apart = [at for at in (*labels, *_unread(table, counts)) if distinct([at]) > groups]
    # A system's codes of classification are exclusive. Words such as "probable" may not be.
    coded = {position(table.header, rule.column) for rule in system.discarded} if system else set()
    strata = [at for at in apart if headers.is_stratum(table.header[at]) or at in coded]
    for at in apart:
        header, cells = table.header[at], sorted(set(table.columns[at]))
        if total := next(
            (c for c in cells if is_total(c) or words(c)[:1] in ([w] for w in _ALL)), ""
        ):
            setting = Setting("only", total, entry=header)
            message = Message("read_cases.parts_and_total", label=quoted(total), setting=setting)
            raise table.findings.stop(message, at)
        if headers.suggests_time(header) and not roles.keys() & {*times.TIME_NAMES} - {"year"}:
            setting = Setting("columns", header, entry="week")
            raise table.findings.stop(Message("read_cases.hidden_times", setting=setting), at)
    if settings.duplicates == "add":
        table.used.add("duplicates")
        return True
    # The forms of one disease, such as severe dengue, are parts too.
    parts = [*strata, *(at for at in apart if at == table.found.get("disease"))]
    if (
        strata
        and distinct(parts) == len(table)
        and all(at in coded or all(table.columns[at]) for at in strata)
    ):
        table.note(
            Message("read_cases.summed_over", columns=list_headers(table.header[i] for i in parts))
        )
        table.read.update(parts)
        return True
    texts = [
        at for at in apart if at not in strata and not headers.holds_numbers(table.columns[at])
    ]
    if not texts:
        return False
    header, cells = table.header[texts[0]], sorted(set(table.columns[texts[0]]))
    message = Message(
        "read_cases.rows_differ",
        labels=some([*map(quoted, cells)], 4),
        only=Setting("only", next(filter(headers.names_cases, cells), cells[-1]), entry=header),
        place=Setting("columns", header, entry="place"),
        add=Setting("duplicates", "add"),
    )
    raise table.findings.stop(message, texts[0])


def _in_week_53(calendar: Calendar, cells: _Cells) -> np.ndarray:
    """The entries of a week 53 that the calendar lacks, which shares its days with another week."""
    table = calendar.table
    if not calendar.spilled:
        return np.zeros(len(cells.place), bool)
    if "week" in table.found:
        names = table.columns[table.found["week"]] * len(cells.columns)
    else:
        names = tuple(table.header[column] for column in cells.columns for _ in range(len(table)))
    last = {name for name in set(names) if (x := read_label(name, "week")) and x.number == 53}
    assert cells.times.start is not None
    spilled = np.isin(cells.times.start, [*calendar.spilled])
    return np.logical_and([name in last for name in names], spilled)
