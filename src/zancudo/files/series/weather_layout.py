"""Mends the layouts of weather services, so that each quantity has one column and one header."""

from __future__ import annotations

import re
from collections import Counter

from zancudo.files.series.calendar import day_of, holds_dates, read_label
from zancudo.files.tables.cells import Grid, Row, some, words
from zancudo.files.tables.numbers import is_missing, is_number
from zancudo.messages import Message

_SENAMHI = ["year", "month", "day", "precip", "tmax", "tmin"]
_UNIT = re.compile(
    r"[(\[]?([°º]? ?[CFK]|deg ?[CFK]|%|mm|cm|m|hPa|k?Pa|mb|m/s|km/h|\w+/\w+[2²]?)[)\]]?"
)


def mend_header(grid: Grid, top: int) -> None:
    """Change the grid in place, keeping its header at row `top`."""
    if not (_name_senamhi(grid, top) or _unfold_months(grid, top)):
        _names_above_units(grid, top)
        _units_below_names(grid, top)


def _name_senamhi(grid: Grid, top: int) -> bool:
    """SENAMHI's station files have no header: year, month, day, rain, maximum and minimum."""
    first = grid.rows[top]
    dated = all(cell.isdecimal() and len(cell) < 5 for cell in first[:3])
    if grid.has_header or len(first) != len(_SENAMHI) or not (dated and all(map(is_number, first))):
        return False
    if day_of(*map(int, first[:3])) is None:
        return False
    grid.rows.insert(top, list(_SENAMHI))
    grid.first_row -= 1
    grid.parse_notes.append(Message("read_weather.no_header", names=some(_SENAMHI)))
    return True


def _unfold_months(grid: Grid, top: int) -> bool:
    """A row for each year and a column for each month, as NASA POWER gives monthly values."""
    header = grid.rows[top]
    plain = [" ".join(words(cell)) for cell in header]
    labels = {at: read_label(cell) for at, cell in enumerate(header)}
    months = {at: x.number for at, x in labels.items() if x and x.unit == "month" and not x.year}
    years = [at for at, cell in enumerate(plain) if cell in ("year", "ano", "anio")]
    names = [at for at, cell in enumerate(plain) if cell in ("parameter", "variable")]
    rows = [row for row in grid.rows[top + 1 :] if len(row) > max(months, default=0) and any(row)]
    if len(months) != 12 or len(years) != 1 or max(years + names) > max(months):
        return False
    keyed = {(row[names[0]] if names else "value", row[years[0]]): row for row in rows}
    if len(keyed) < len(rows):
        return False
    quantities = [*dict.fromkeys(name for name, _ in keyed)]
    grid.rows[top:] = [["year", "month", *quantities]] + [
        [year, str(month), *(keyed[q, year][at] if (q, year) in keyed else "" for q in quantities)]
        for year in dict.fromkeys(year for _, year in keyed)
        for at, month in months.items()
    ]
    grid.parse_notes.append(Message("read_weather.by_month"))
    return True


def _names_above_units(grid: Grid, top: int) -> None:
    header, above = grid.rows[top], grid.rows[top - 1] if top else []
    uses = Counter(header)
    units = [at for at, cell in enumerate(header) if _UNIT.fullmatch(cell) or uses[cell] > 1]
    named = [at for at in units if header[at] and at < len(above) and above[at]]
    if named and len(above) >= len(_trimmed(header)) > 2:
        for at in named:
            header[at] = above[at]
        grid.parse_notes.append(Message("read_weather.names_above"))


def _units_below_names(grid: Grid, top: int) -> None:
    """Drop a row of units. Words such as MAX and MIN under one name are added to it."""
    header, below = grid.rows[top], grid.rows[top + 1] if top + 2 < len(grid.rows) else []
    cells = [cell for cell in below if cell not in header and not is_missing(cell)]
    if not any(below) or any(map(is_number, cells)) or any(holds_dates([cell]) for cell in cells):
        return
    header += [""] * (len(below) - len(header))
    spanning = ""
    for at, cell in enumerate(below):
        shares = not header[at] or header[at + 1 : at + 2] == [""]
        spanning = header[at] or spanning
        if shares and cell in cells and not _UNIT.fullmatch(cell):
            header[at] = f"{spanning} {cell}".strip()
    grid.rows[top + 1] = []
    grid.parse_notes.append(Message("read_weather.units_below"))


def _trimmed(row: Row) -> Row:
    return row[: max((at + 1 for at, cell in enumerate(row) if cell), default=0)]
