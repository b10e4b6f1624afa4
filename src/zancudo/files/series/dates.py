"""Reads dates, as days since 1970. The order of day and month is decided for a whole file."""

from __future__ import annotations

import datetime
import re
from collections.abc import Iterable

from zancudo.files.series.settings import FIRST_YEAR, LAST_YEAR
from zancudo.files.tables.cells import quoted, words
from zancudo.scenario.observed import day_number

_MONTH_NAMES = (
    "january enero janeiro|february febrero fevereiro|march marzo marco|april abril|may mayo maio"
    "|june junio junho|july julio julho|august agosto|september septiembre setiembre setembro"
    "|october octubre outubro|november noviembre novembro|december diciembre dezembro"
)
MONTHS = {
    spelt: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
    for spelt in (name, name[:3], name[:4])
}
_CLOCK = re.compile(
    r"(?:T|,? )\d\d?:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[ap]\.? ?m\.?)? ?(?:Z|UTC|[-+]\d\d:?\d\d)?$", re.I
)
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/. ](\d\d?)[-/. ](\d\d?)|(\d\d)(\d\d))", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)[-/. ](\d\d?)[-/. ](\d{4}|\d\d)", re.ASCII)
_NAMED = re.compile(r"(?:(\d\d?) ?([a-z]+)|([a-z]+) (\d\d?)(?= )) ?(\d{4}|\d\d)", re.ASCII)
_ORDERS = {"dmy": "day first", "mdy": "month first"}


def day_of(year: int, month: int, day: int) -> int | None:
    """None if there is no such date."""
    try:
        date = datetime.date(year, month, day)
    except (ValueError, OverflowError):
        return None
    return day_number(date) if FIRST_YEAR <= year <= LAST_YEAR else None


def read_date(cell: str, order: str) -> int | None:
    text = _CLOCK.sub("", cell[:60])
    if parts := _YEAR_FIRST.fullmatch(text):
        return day_of(*map(int, filter(None, parts.groups())))
    if parts := _YEAR_LAST.fullmatch(text):
        month, day = (parts[1], parts[2]) if order == "mdy" else (parts[2], parts[1])
        return day_of(_full_year(parts[3]), int(month), int(day))
    if parts := _NAMED.fullmatch(" ".join(w for w in words(text) if w not in ("de", "del"))):
        named = MONTHS.get(parts[2] or parts[3], 0)
        return day_of(_full_year(parts[5]), named, int(parts[1] or parts[4]))
    return None


def is_date(cell: str) -> bool:
    return any(read_date(cell, order) is not None for order in _ORDERS)


def decide_order(cells: Iterable[str], given: str) -> tuple[str, str, str]:
    """The order, a phrase for the account, and a fault if the cells do not settle it."""
    proof: dict[str, str] = {}
    doubtful = ""
    for cell in dict.fromkeys(cells):
        if _YEAR_LAST.fullmatch(_CLOCK.sub("", cell[:60])):
            days = {order: read_date(cell, order) for order in _ORDERS}
            valid = [order for order, day in days.items() if day is not None]
            if len(valid) == 1:
                proof.setdefault(valid[0], cell)
            elif days["dmy"] != days["mdy"]:
                doubtful = doubtful or cell
    if not (proof or doubtful):
        return given, "", ""
    if given or len(proof) == 1:
        order = given or next(iter(proof))
        return order, f"dates with the {_ORDERS[order]}", ""
    if proof:
        mixed = f"{quoted(proof['dmy'])} has the day first and {quoted(proof['mdy'])} the month."
        return "", "", f"{mixed} Write all the dates one way."
    advice = 'Say which with the setting date_order = "dmy" or date_order = "mdy".'
    return "", "", f"{quoted(doubtful)} could have the day or the month first. {advice}"


def _full_year(digits: str) -> int:
    """Two digits are read as POSIX reads them: 69 is 1969, and 68 is 2068."""
    year = int(digits)
    return year if len(digits) == 4 else year + (1900 if year >= 69 else 2000)
