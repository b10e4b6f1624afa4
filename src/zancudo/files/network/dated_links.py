"""Reads the dates of a table of links, and joins the rows of one link into a timetable."""

from __future__ import annotations

import datetime
import math
from dataclasses import replace
from typing import cast

import numpy as np

from zancudo.files.network.places import subset
from zancudo.files.series.calendar import Calendar, read_time_points
from zancudo.files.series.settings import SeriesSettings
from zancudo.files.series.times import TIME_NAMES, refuse_clashes, row_times
from zancudo.files.tables.table import Table
from zancudo.messages import Message
from zancudo.scenario.network import Links, Timetable
from zancudo.scenario.observed import Periods

# Periods ride among the links' parameters until all tables are read. No user's name has a space.
_START, _END = " start", " end"
_CALENDAR = (-7e5, 2.9e6)
"""Days since 1970 that can be shown as dates, in a message about an open-ended period."""


def with_periods(table: Table, links: Links, start_date: datetime.date | None) -> Links:
    """The links, one for each row of the table, with the period for which the row holds."""
    settings = cast(SeriesSettings, table.settings)
    table.require(TIME_NAMES)
    table.findings.raise_any()
    link = _same_link(links)
    if {"start", "end"} <= table.found.keys():
        columns = [table.found["start"], table.found["end"]]
        (start, end), dated = read_time_points(table, columns, settings.date_order, True)
        table.findings.raise_any()
        start, end = np.where(np.isnan(start), -np.inf, start), np.where(np.isnan(end), np.inf, end)
        periods = Periods(start, end + dated, dated)
    else:
        times = row_times(Calendar(table, settings), lone_time_ends=False)
        table.findings.raise_any()
        periods = times.periods(link, table, settings)
    rows = np.arange(len(links))
    bounded = Periods(periods.start.clip(*_CALENDAR), periods.end.clip(*_CALENDAR), periods.dated)
    refuse_clashes(table, link, bounded, rows, rows < 0, Message("read_links.dated_twice"))
    days = periods.in_days(start_date, table.grid.file)
    return replace(links, parameters={**links.parameters, _START: days.start, _END: days.end})


def _same_link(links: Links) -> np.ndarray:
    """A number for each row, shared by those that differ only in their period and traffic."""
    columns = [np.nan_to_num(v, nan=math.inf) for n, v in links.parameters.items() if n[0] != " "]
    kinds = np.unique(links.labels.get("kind", ("",) * len(links)), return_inverse=True)[1]
    rows = np.column_stack([links.origin, links.destination, kinds, *columns])
    return np.unique(rows, axis=0, return_inverse=True)[1].ravel()


def timetabled(links: Links, days: float) -> tuple[Links, Timetable | None]:
    """The links with each dated one once, at its mean traffic over `days`, and their timetable."""
    parameters = dict(links.parameters)
    if _START not in parameters:
        return links, None
    start, end = parameters.pop(_START), parameters.pop(_END)
    links, dated = replace(links, parameters=parameters), np.flatnonzero(~np.isnan(start))
    if not len(dated):
        return links, None
    _, first, group = np.unique(_same_link(links)[dated], return_index=True, return_inverse=True)
    kept = np.isnan(start)
    kept[dated[first]] = True
    position = (np.cumsum(kept) - 1)[dated[first]][group]
    timetable = Timetable(position, start[dated], end[dated], links.traffic[dated])
    merged = subset(links, kept)
    share = (timetable.end.clip(0, days) - timetable.start.clip(0, days)) / days
    traffic = merged.traffic.copy()
    traffic[position] = 0.0
    np.add.at(traffic, position, timetable.traffic * share)
    return replace(merged, traffic=traffic), timetable
