"""Reads population tables as statistics offices publish them, such as IBGE's and INEI's."""

from __future__ import annotations

import math
import re
from collections import defaultdict

import numpy as np

from zancudo._types import Floats
from zancudo.files.network.keys import PlaceKeys
from zancudo.files.tables.cells import Grid, quoted, some, words
from zancudo.files.tables.filters import Mask
from zancudo.files.tables.numbers import is_missing, is_number
from zancudo.files.tables.table import Table
from zancudo.messages import Message, Setting

# Codes that are published in parts: each part's header, and its digits.
_SPLIT_CODES = (
    ((r"(cod|codigo|cd|co) (da )?uf|uf cod(igo)?", 2), (r"(cod|codigo|cd|co) (do )?mun\w*", 5)),
    (("ccdd", 2), ("ccpp", 2), ("ccdi", 2)),
    (("cve ent", 2), ("cve mun", 3)),
)
_YEAR = re.compile(
    r"(?:(?:poblacion|populacao|population|pop|pob|total) (?:\w+ )?)?((?:19|20)\d\d)"
)
_MARK = r"(?:\((?:\d\d?|[a-z]|\*+)\)|\*+|[¹²³⁰⁴-⁹⁽⁾]+|(?<= )(?:\d\d?|[a-z])/)"
_MARKED = re.compile(rf"(?:{_MARK} *)?(.*?)(?: *{_MARK})*")
_NAME_MARK = re.compile(r" *(?:\(\d\d?\)|\*+| \d\d?/)$")
_SUM_TOLERANCE = 0.005


def lift_years(grid: Grid, top: int) -> None:
    """Move years from a second header row into the first."""
    if top + 1 == len(grid.rows):
        return
    header, below = grid.rows[top], grid.rows[top + 1]
    padded = header + [""] * (len(below) - len(header))
    new = {at: cell for at, cell in enumerate(below) if cell and cell != padded[at]}
    if len(new) > 1 and 0 not in new and all(re.fullmatch(r"(19|20)\d\d", c) for c in new.values()):
        grid.rows[top : top + 2] = [new.get(at, cell) for at, cell in enumerate(padded)], []


def choose_year(table: Table, keys: PlaceKeys) -> None:
    """Of a column for each year, take the one of the setting `year`, or else the latest."""
    found = (_YEAR.fullmatch(" ".join(words(header))) for header in table.header)
    years = {int(year[1]): at for at, year in enumerate(found) if year}
    given = table.found.get("population")
    settled = "population" in (*keys.columns, *keys.computed)
    worded = given is not None and (given not in years.values() or not keys.year)
    if settled or worded or not years:
        if keys.year:
            table.findings.warn(Message("read_table.no_effect", setting=Setting("year", keys.year)))
        return
    year = keys.year or max(years)
    if year not in years:
        raise table.findings.stop(
            Message("read_places.no_year", year=year, years=some([*years], 30))
        )
    if not keys.year and len(years) > 1:
        message = Message("read_places.latest_year", year=year, setting=Setting("year", min(years)))
        table.findings.warn(message)
    table.found["population"] = years[year]
    table.settle("population")


def join_codes(table: Table) -> None:
    """Make one id of a code that is in parts, since the last part alone repeats between states."""
    if "id" in table.settings.columns:
        return
    plain = [" ".join(words(header)) for header in table.header]
    for parts in _SPLIT_CODES:
        columns = [
            next((at for at, text in enumerate(plain) if re.fullmatch(pattern, text)), -1)
            for pattern, _ in parts
        ]
        if -1 in columns or table.found.get("id") not in (None, *columns):
            continue
        widths = [width for _, width in parts]
        rows = list(zip(*(table.columns[at] for at in columns), strict=True))
        if all(len(cell) <= w for row in rows for cell, w in zip(row, widths, strict=True)):
            codes = tuple("".join(map(str.zfill, row, widths)) if all(row) else "" for row in rows)
            header = " + ".join(table.header[at] for at in columns)
            table.found["id"] = table.add_column(header, codes)
            table.settle("id")
            return


def drop_footnote_marks(table: Table) -> None:
    """Take marks such as (1) and * off the populations and the names."""
    changed = 0
    for role, clean in (("population", _bare_number), ("name", _bare_name)):
        if (at := table.found.get(role)) is not None:
            cells = tuple(map(clean, table.columns[at]))
            changed += sum(map(str.__ne__, cells, table.columns[at]))
            table.columns[at] = cells
    if changed:
        table.note(Message("read_places.footnote_marks", count=changed))


def _bare_number(cell: str) -> str:
    found = None if cell.isdigit() and cell.isascii() else _MARKED.fullmatch(cell[:60])
    return found[1] if found and found[1] != cell and is_number(found[1]) else cell


def _bare_name(cell: str) -> str:
    found = _NAME_MARK.search(cell[-12:])
    return (cell.removesuffix(found[0]) or cell) if found else cell


def parent_rows(table: Table, ids: tuple[str, ...], population: Floats) -> Mask:
    """The rows of a country, departments and provinces that stand among those of their districts.

    Their codes are 000000, DD0000 and DDPP00, or DD and DDPP. Other systems' codes may also end in
    zeros, so unless these are ubigeos the row must be the sum of those that it contains.
    """
    parents = np.zeros(len(ids), bool)
    prefix = {row: re.sub("(00)+$", "", code) for row, code in enumerate(ids) if code.isdigit()}
    prefix = {row: start for row, start in prefix.items() if len(ids[row]) in (2, 4, 6)}
    wholes = {row: start for row, start in prefix.items() if len(start) < 6}
    if not wholes:
        return parents
    containing = {start[:size] for start in prefix.values() for size in range(0, len(start), 2)}
    sums: dict[str, float] = defaultdict(float)
    for row, start in prefix.items():
        for size in () if start in containing else range(0, len(start), 2):
            sums[start[:size]] += np.nan_to_num(population[row])
    ubigeo = "ubigeo" in words(table.header[table.found.get("id", 0)])
    for row, start in wholes.items():
        if start in containing and (ubigeo or len(ids[row]) == 6 or start):
            summed = math.isclose(population[row], sums[start], rel_tol=_SUM_TOLERANCE)
            parents[row] = ubigeo or (
                summed and sum(s.startswith(start) for s in prefix.values()) > 2
            )
    if rows := np.flatnonzero(parents).tolist():
        names = table.columns[table.found.get("name", table.found.get("id", 0))]
        examples = some([quoted(names[row]) for row in rows if not is_missing(names[row])], 3)
        table.note(Message("read_places.parents", count=len(rows), examples=examples))
    return parents


def parent_labels(
    ids: tuple[str, ...], names: tuple[str, ...], parents: Mask
) -> dict[str, tuple[str, ...]]:
    """Each row's department and province, by which namesakes can be told apart."""
    named = {ids[row].ljust(6, "0"): names[row] for row in np.flatnonzero(parents).tolist()}
    levels = {
        label: tuple(named.get(code[:size].ljust(6, "0"), "") for code in ids)
        for label, size in (("state", 2), ("province", 4))
    }
    return {label: cells for label, cells in levels.items() if any(cells)} if named else {}
