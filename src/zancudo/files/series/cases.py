"""Reads cases by place and period, from line lists or tables of counts, in one file or several."""

from __future__ import annotations

from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from typing import cast

import numpy as np
import pandas as pd

from zancudo._types import Floats, Indices, Progress
from zancudo.files.series import times
from zancudo.files.series.case_counts import CaseCounts
from zancudo.files.series.case_headers import CASE_ROLES, MEANINGS
from zancudo.files.series.count_tables import read_counts
from zancudo.files.series.line_lists import count_patients
from zancudo.files.series.list_columns import PATIENT_HEADERS, list_layout
from zancudo.files.series.places import merged_ids, places_in_header
from zancudo.files.series.settings import CaseSettings, tell_unused
from zancudo.files.series.systems import Systems
from zancudo.files.tables.cells import quoted
from zancudo.files.tables.layout import Vocabulary, find_header
from zancudo.files.tables.settings import TableSource, read_settings
from zancudo.files.tables.sources import FileSource, FrameSource, open_sources
from zancudo.files.tables.table import Table, joint_table
from zancudo.messages import Message, Setting
from zancudo.scenario.network import Places
from zancudo.scenario.observed import Cases, Periods, Reports, day_number

_MAX_SHARE_OF_FALLS = 0.25
_RISES_THAT_SUGGEST_TOTALS = 30
_GAPS_THAT_SUGGEST_ZEROS = 5
_LONG_SILENCE_DAYS = 300
_SHARE_OF_A_LOCAL_FILE, _MANY_CASES = 0.05, 1_000


def read_cases(
    source: TableSource,
    places: Places | None = None,
    folder: Path = Path(),
    progress: Progress | None = None,
) -> Cases:
    """Read cases, matched to `places` if they are given. `progress` gets the share read so far."""
    settings = cast(CaseSettings, read_settings(source, "cases", CASE_ROLES, CaseSettings))
    systems = Systems.load(folder / settings.systems if settings.systems else None)
    vocabulary = Vocabulary(MEANINGS, settings.columns, [*systems.headers, *PATIENT_HEADERS])
    sources = open_sources(settings, "cases", folder, vocabulary.known)

    def report(done: int, share: float) -> None:
        if progress:
            progress((done + min(share, 1)) / len(sources))

    files = [
        _read_file(each, vocabulary, settings, systems, places, partial(report, done))
        for done, each in enumerate(sources)
    ]
    found = _summed(files[0] if len(files) == 1 else _merged(files))
    found = _new_cases(found) if found.cumulative else found
    _tell_if_totals(found, settings)
    found = _completed(_within_dates(found, settings), settings)
    return _finished(found, settings, places)


def _read_file(
    source: FileSource | FrameSource,
    vocabulary: Vocabulary,
    settings: CaseSettings,
    systems: Systems,
    places: Places | None,
    progress: Progress,
) -> CaseCounts:
    head, name, system = source.head(), "", None
    notes = list(head.parse_notes)
    if any(map(any, head.rows)):
        top = find_header(head, settings.header_row, vocabulary.known)
        name, system = systems.recognise(head.rows[top])
        if on_top := places_in_header(head.rows[top], places):
            vocabulary = vocabulary.without(on_top)
        elif layout := list_layout(head, top, settings, system):
            if system:
                head.parse_notes.insert(0, Message("read_cases.system", name=name))
            return count_patients(source, layout, systems, places, progress)
    head.parse_notes[:] = notes
    table = Table(source.grid(), vocabulary, settings)
    if system:
        table.note(Message("read_cases.system", name=name))
    return read_counts(table, system, systems, places)


def _merged(files: list[CaseCounts]) -> CaseCounts:
    """Several files as one. Only lists of patients, and a stray week 53, may share a period."""
    totals = (Message("read_count.case", count=int(np.nansum(f.counts))) for f in files)
    table = joint_table([f.table for f in files], list(totals))
    if len({(f.from_patients, f.cumulative, f.periods.dated) for f in files}) > 1:
        raise table.findings.stop(Message("read_cases.unlike_files"))
    ids, renumbered = merged_ids([f.ids for f in files])
    place = np.concatenate([new[f.place] for new, f in zip(renumbered, files, strict=True)])
    periods = times.concatenated([f.periods for f in files])
    additive = np.concatenate([f.additive for f in files])
    owner = np.repeat(np.arange(len(files)), [len(f.place) for f in files])
    # Rows that are summed within a file must still not repeat another file's.
    shared = additive if files[0].from_patients else additive & _is_week_53(periods)
    names = [f.table.grid.file for f in files]
    times.refuse_shared_periods(table, place, periods, owner, names, shared)
    if files[0].from_patients:
        _tell_if_copies(table, files)
    reports = None
    parts = [
        replace(f.reports, place=new[f.reports.place])
        for new, f in zip(renumbered, files, strict=True)
        if f.reports
    ]
    if len(parts) == len(files):
        columns = ([getattr(part, field.name) for part in parts] for field in fields(Reports))
        reports = Reports(*map(np.concatenate, columns))
    counts = np.concatenate([f.counts for f in files])
    return replace(
        files[0], table=table, ids=ids, place=place, periods=periods, counts=counts, reports=reports
    )


def _is_week_53(periods: Periods) -> np.ndarray:
    """The periods at the turn of a year."""
    dates = periods.start.astype(np.int64).astype("M8[D]")
    day = (dates - dates.astype("M8[Y]")).astype(np.int64)
    return np.asarray((day < 4) | (day > 357))


def _tell_if_copies(table: Table, files: list[CaseCounts]) -> None:
    """Warn of two lists that cover the same weeks and places, as two downloads of one list do."""
    seen: set[tuple[str, float]] = set()
    for file in files:
        keys = list(zip(map(file.ids.__getitem__, file.place), file.periods.start, strict=True))
        if file.counts[[key in seen for key in keys]].sum() > file.counts.sum() / 2:
            table.findings.warn(Message("read_list.overlap", file=file.table.grid.file))
        seen.update(keys)


def _taken(found: CaseCounts, rows: Indices) -> CaseCounts:
    periods = found.periods.take(rows)
    return replace(found, place=found.place[rows], periods=periods, counts=found.counts[rows])


def _summed(found: CaseCounts) -> CaseCounts:
    """The entries by place and time, with those of one place and period added up."""
    found = _taken(found, np.lexsort((found.periods.start, found.place)))
    new = (np.diff(found.place) != 0) | (np.diff(found.periods.start) != 0)
    firsts = np.flatnonzero(np.r_[True, new])
    if (repeats := len(found.place) - len(firsts)) and not found.from_patients:
        counts = Message("read_count.count", count=repeats)
        found.table.note(Message("read_cases.added", counts=counts))
    given = np.logical_or.reduceat(~np.isnan(found.counts), firsts)
    sums = np.add.reduceat(np.nan_to_num(found.counts), firsts)
    return replace(_taken(found, firsts), counts=np.where(given, sums, np.nan))


def _new_cases(found: CaseCounts) -> CaseCounts:
    """The differences of running totals, which may start again each year."""
    found = _taken(found, np.flatnonzero(~np.isnan(found.counts)))
    table, periods, totals = found.table, found.periods, found.counts
    origin = _year_starts(periods) if periods.dated else np.zeros(len(periods))
    first = np.r_[True, np.diff(found.place) != 0]
    falls = np.r_[False, np.diff(totals) < 0] & ~first
    new_year = np.r_[False, np.diff(origin) > 300] & ~first
    yearly = found.year_to_date or (falls & new_year).any()
    first |= new_year & yearly
    falls &= ~first
    if falls.sum() > _MAX_SHARE_OF_FALLS * (~first).sum():
        setting = Setting("cumulative", False)
        raise table.findings.stop(Message("read_cases.not_cumulative", setting=setting))
    if falls.any():
        table.findings.warn(Message("read_cases.revised", count=int(falls.sum())))
    # A total that was later revised down is lowered to the revision.
    series = np.cumsum(first)
    lowest = pd.Series(totals[::-1]).groupby(series[::-1]).cummin()
    totals = np.array(lowest, np.float64)[::-1]
    counts = np.where(first, totals, np.diff(totals, prepend=0))
    start = np.where(first, np.minimum(origin, periods.start), np.roll(periods.end, 1))
    table.note(Message("read_cases.differences"))
    found = replace(found, periods=Periods(start, periods.end, periods.dated), counts=counts)
    # Days give no hint of when the total began.
    unbounded = first & periods.dated & (periods.end - periods.start < 7) & (start < periods.start)
    if unbounded.all():
        raise table.findings.stop(Message("read_cases.no_counts"))
    if lost := int(counts[unbounded].sum()):
        table.findings.warn(Message("read_cases.first_totals", count=lost))
    return _taken(found, np.flatnonzero(~unbounded))


def _year_starts(periods: Periods) -> Floats:
    """The first day of each period's year, or for a week that of its year's first week."""
    weekly = periods.end - periods.start == 7
    middle = (periods.start + 3 * weekly).astype(np.int64).astype("M8[D]")
    into_year = (middle - middle.astype("M8[Y]")).astype(np.int64)
    return np.asarray(periods.start - np.where(weekly, into_year // 7 * 7, into_year))


def _tell_if_totals(found: CaseCounts, settings: CaseSettings) -> None:
    if found.from_patients or found.cumulative or settings.cumulative is not None:
        return
    steps = np.diff(found.counts)[np.diff(found.place) == 0]
    titled = any("cumul" in title.lower() for title in found.table.titles)
    rises = (steps > 0).sum() >= (1 if titled else _RISES_THAT_SUGGEST_TOTALS)
    if found.periods.dated and rises and not (steps < 0).any():
        yes, no = Setting("cumulative", True), Setting("cumulative", False)
        message = Message("read_cases.never_fall", setting=yes, other=no)
        if titled:
            raise found.table.findings.stop(message)
        found.table.findings.warn(message)


def _within_dates(found: CaseCounts, settings: CaseSettings) -> CaseCounts:
    """The entries between `from` and `until`. Zeros are filled in first, to reach both."""
    if found.from_patients or settings.absent == "zero":
        found = _with_zeros(found, settings)
    kept = times.within_dates(found.table, found.periods, settings)
    if lost := int(np.nansum(found.counts[~kept])):
        found.table.note(Message("read_cases.outside_dates", count=lost))
    if found.reports:
        weeks = np.unique(found.periods.start[kept])
        found = replace(found, reports=found.reports.take(np.isin(found.reports.week, weeks)))
    return _taken(found, np.flatnonzero(kept))


def _with_zeros(found: CaseCounts, settings: CaseSettings) -> CaseCounts:
    if settings.absent == "missing" and "absent" in settings.model_fields_set:
        return found
    table, size, periods = found.table, len(found.ids), found.periods
    starts = np.unique(periods.start)
    silence = starts[1:] - np.sort(np.unique(periods.end))[: len(starts) - 1]
    if periods.dated and len(silence) and silence.max() > _LONG_SILENCE_DAYS:
        table.findings.warn(Message("read_cases.silence", days=int(silence.max())))
    listed = len(np.unique(found.place))
    if listed <= _SHARE_OF_A_LOCAL_FILE * size and np.nansum(found.counts) >= _MANY_CASES:
        table.findings.warn(Message("read_cases.few_places", count=listed, places=size))
    every, position = times.every_period(table, periods, size)
    grid = np.zeros((size, len(every)))
    grid[found.place, position] = found.counts
    if added := grid.size - len(found.counts):
        absent = Message("read_count.absent_count", count=added)
        table.note(Message("read_cases.zeros", counts=absent))
    place, position = np.divmod(np.arange(grid.size), len(every))
    return replace(found, place=place, periods=every.take(position), counts=grid.ravel())


def _completed(found: CaseCounts, settings: CaseSettings) -> CaseCounts:
    """The entries that have a count, with a note of the gaps between them."""
    table, periods, missing = found.table, found.periods, np.isnan(found.counts)
    skips = (np.diff(found.place) == 0) & (periods.start[1:] > periods.end[:-1] + 1e-6)
    if gaps := int(skips.sum() + missing.sum()):
        table.note(Message("read_cases.gaps", gaps=Message("read_count.gap", count=gaps)))
    unsaid = "absent" not in settings.model_fields_set and not found.cumulative
    cells = len(np.unique(found.place)) * len(np.unique(periods.start))
    absent = max(gaps, cells - int((~missing).sum()))
    sparse = absent >= max(_GAPS_THAT_SUGGEST_ZEROS, 0.1 * cells) and periods.dated
    if unsaid and sparse and 0 < np.fmin.reduce(found.counts) <= 2:
        table.findings.warn(Message("read_cases.no_zeros", setting=Setting("absent", "zero")))
    if missing.all():
        raise table.findings.stop(Message("read_cases.no_counts"))
    return _taken(found, np.flatnonzero(~missing))


def _finished(found: CaseCounts, settings: CaseSettings, places: Places | None) -> Cases:
    table, file = found.table, found.table.grid.file
    cases = Cases(
        found.ids,
        found.place,
        found.periods,
        found.counts,
        file,
        Message("text.empty"),
        found.reports,
    )
    if settings.as_of and found.reports:
        table.used.add("as_of")
        cases = cases.as_of(day_number(settings.as_of) + 1)
        if not len(cases.counts):
            raise table.findings.stop(Message("read_cases.no_counts"))
        table.note(Message("read_cases.as_of", date=settings.as_of))
    if places is not None:
        _refuse_excess(table, cases, places)
    tell_unused(table, settings)
    content = Message(
        "read_cases.content",
        cases=Message("read_count.case", count=int(cases.counts.sum())),
        places=Message("read_count.place", count=len(np.unique(cases.place))),
        span=cases.periods.describe(),
        counts=Message("read_count.count", count=len(cases.counts)),
        lengths=cases.periods.describe_lengths(),
    )
    return replace(cases, reading=table.reading(content))


def _refuse_excess(table: Table, cases: Cases, places: Places) -> None:
    """Refuse more cases in one period than a place has residents."""
    residents = places.population[cases.place]
    for at in np.flatnonzero(cases.counts > residents)[:3].tolist():
        message = Message(
            "read_cases.more_than_residents",
            place=quoted(places.names[cases.place[at]]),
            cases=int(cases.counts[at]),
            period=cases.periods.describe(at),
            residents=residents[at],
        )
        table.findings.fault(message)
    table.findings.raise_any()
