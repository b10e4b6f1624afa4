"""Finds the header and the data among titles, notes, totals and blank rows.

A row is left out only on a positive sign of what it is. A doubtful row stays in the data, where
it is refused by name.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from itertools import islice, pairwise

from zancudo.errors import InputError, Problem
from zancudo.files.tables.cells import Grid, Row, quoted, words
from zancudo.files.tables.numbers import is_number
from zancudo.wording import counted, some

HEADER_SEARCH_ROWS = 100

_NOTE_WORD = re.compile(
    r"(sources?|fuentes?|fontes?|notes?|notas?|obs\.?|observa\w+|elabora\w+|legenda|leyenda)"
    r"\s*(:|$)",
    re.IGNORECASE,
)
_FOOTNOTE = re.compile(r"(#|\*+|\(\w\)|\w/ |\[\w\]).*\w \w|# |```")
_UNLIKE_A_NAME = re.compile(r"\d|\b[a-z]\w{3}")
_TOTAL = re.compile(r"(sub ?|grand? )?tota(l|ls|les|is)( general| geral)?|sum|suma|soma")
_INDENT = re.compile(r"(\.{3,}\s*)+(?=[^.\s])")


def find_header(grid: Grid, header_row: int, known: Callable[[Row], int]) -> int:
    """The first row with the most known headers, or else the first of the table's full width."""
    top = list(islice((i for i, row in enumerate(grid.rows) if any(row)), HEADER_SEARCH_ROWS))
    if header_row:
        header = header_row - grid.first_row
        if header >= len(grid.rows) or not any(grid.rows[header]):
            raise InputError(Problem(f"header_row = {header_row} is an empty row.", file=grid.file))
    elif grid.is_frame:
        header = 0
    else:
        header = max(top, key=lambda i: known(grid.rows[i]))
        if known(grid.rows[header]) < 2:
            filled = {i: _filled(grid.rows[i]) for i in top}
            least = max(max(map(len, filled.values())) - 1, 2)
            wide = (i for i, cells in filled.items() if len(cells) >= least)
            header = next((i for i in wide if not _is_labelled_detail(filled[i])), top[0])
    if titles := sum(map(any, grid.rows[:header])):
        above = f"{counted(titles, 'row')} above it left out"
        grid.parse_notes.append(f"header in row {header + grid.first_row}, {above}")
    return header


def find_data(grid: Grid, header: int, keys: Sequence[int]) -> list[int]:
    """The positions of the rows of data. `keys` are the columns that name a row's place."""
    rows, heading = grid.rows, grid.rows[header]
    data = [i for i in range(header + 1, len(rows)) if any(rows[i])]

    def leave_out(positions: list[int], what: str) -> None:
        if positions:
            numbers = some([i + grid.first_row for i in positions], 3)
            first = quoted(_filled(rows[positions[0]])[0], 40)
            plural = "s" if positions[1:] else ""
            grid.parse_notes.append(f"left out as {what}: row{plural} {numbers} ({first})")
            unwanted = set(positions)
            data[:] = [i for i in data if i not in unwanted]

    leave_out([i for i in data if rows[i] == heading], "a repeated header")
    leave_out(_notes(rows, data, len(_filled(heading))), "notes")
    leave_out(_totals(rows, data, keys), "totals")
    leave_out(_unindent(rows, data), "subtotals of the indented rows")
    return data


def is_total(cell: str) -> bool:
    return bool(_TOTAL.fullmatch(" ".join(words(cell))))


def _filled(row: Row) -> Row:
    return list(filter(None, row))


def _is_labelled_detail(cells: Row) -> bool:
    return len(cells) == 2 and cells[0].endswith(":")


def _opens_total(cell: str) -> bool:
    return is_total(cell) or words(cell)[:1] in (["total"], ["subtotal"])


def _is_marked_note(cells: Row, width: int) -> bool:
    first, *rest = cells
    if _NOTE_WORD.match(first):
        return ":" in first or not rest
    return bool(_FOOTNOTE.match(first)) and len(cells) < width and not any(map(is_number, rest))


def _notes(rows: list[Row], data: list[int], width: int) -> list[int]:
    """Comments anywhere, and the closing rows from the first one that is clearly a note."""
    start = len(data)
    for at in reversed(range(len(data))):
        first, *rest = cells = _filled(rows[data[at]])
        length = len(first.split())
        loose = not rest or (length >= 5 and not any(map(is_number, rest)))
        if not (loose or _is_marked_note(cells, width)):
            break
        after_total = at > 0 and _opens_total(_filled(rows[data[at - 1]])[0])
        after_gap = not any(rows[data[at] - 1])
        prose = ": " in first or length >= 7 or (length >= 3 and first.endswith("."))
        apart = after_gap and length >= 3 and bool(_UNLIKE_A_NAME.search(first))
        if _is_marked_note(cells, width) or after_total or (not rest and (prose or apart)):
            start = at
    comments = (i for i in data[:start] if rows[i][0][:1] == "#")
    return [i for i in comments if _is_marked_note(_filled(rows[i]), width)] + data[start:]


def _totals(rows: list[Row], data: list[int], keys: Sequence[int]) -> list[int]:
    """Rows that say "Total" in place of a place. In a column such as sex, it is a label."""
    found = []
    for i in data:
        text = "".join(rows[i]).lower()
        if not ("tota" in text or "sum" in text or "soma" in text):
            continue
        named = [rows[i][key] for key in keys if key < len(rows[i]) and rows[i][key]]
        if len(named) > 1:
            total = any(map(is_total, named))
        else:
            total = _opens_total((named or _filled(rows[i]))[0])
        if total:
            found.append(i)
    return found


def _unindent(rows: list[Row], data: list[int]) -> list[int]:
    """TABNET indents a region's towns with dots. Remove those, and return the regions' rows."""
    depth = {}
    for i in data:
        if rows[i][0][:1] == "." and (indent := _INDENT.match(rows[i][0])):
            depth[i], rows[i][0] = indent[0].count("."), rows[i][0][indent.end() :]
    if not depth:
        return []
    return [i for i, below in pairwise(data) if depth.get(i, 0) < depth.get(below, 0)]
