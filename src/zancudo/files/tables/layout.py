"""Finds the header and data among titles, notes and totals, and gives columns their meaning.

A row is left out only on a positive sign of what it is. A doubtful row stays in the data, where
it is refused by name.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from itertools import islice, pairwise

from zancudo.errors import InputError, Problem
from zancudo.files.tables.cells import Grid, Row, clean, it_has, quoted, some, words
from zancudo.files.tables.numbers import is_number
from zancudo.messages import Message, Setting, did_you_mean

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

# Words that never change what a column holds. A unit such as "thousands" is not among them.
_FILLER = re.compile(
    r"de|del|da|do|of|the|la|total|estimated|estimada|estimativa|projected|proyectada|projetada"
    r"|census|censo|censada|resident|residente|residencia|residence|notificacao|notificacion|hab|habitantes"
    r"|degrees|deg|grados|graus|decimal|decimales|decimais|(19|20)\d\d"
)
# Cases are counted by residence and by onset.
_PREFERRED = re.compile(r"\b(res|resi|residencia|residence|onset|sintomas|pri)\b")
_MAX_HEADER_LENGTH = 200
_MAYBE_TOTAL = re.compile("tota|sum|soma")


def find_header(grid: Grid, header_row: int, known: Callable[[Row], int]) -> int:
    """The first row with the most known headers, or else the first of the table's full width."""
    top = list(islice((i for i, row in enumerate(grid.rows) if any(row)), HEADER_SEARCH_ROWS))
    if header_row:
        header = header_row - grid.first_row
        if header >= len(grid.rows) or not any(grid.rows[header]):
            raise InputError(
                Problem(
                    Message(
                        "read_table.empty_header_row", setting=Setting("header_row", header_row)
                    ),
                    file=grid.file,
                )
            )
    elif grid.has_header:
        header = 0
    else:
        header = max(top, key=lambda i: known(grid.rows[i]))
        if known(grid.rows[header]) < 2:
            filled = {i: _filled(grid.rows[i]) for i in top}
            least = max(max(map(len, filled.values())) - 1, 2)
            wide = (i for i, cells in filled.items() if len(cells) >= least)
            header = next((i for i in wide if not _is_labelled_detail(filled[i])), top[0])
            if not known(grid.rows[header]):
                header = next(
                    (i for i in top if i > header and _opens_block(grid, i, known)), header
                )
    if titles := sum(map(any, grid.rows[:header])):
        grid.parse_notes.append(
            Message(
                "read_table.header_row",
                row=header + grid.first_row,
                titles=Message("read_count.row", count=titles),
            )
        )
    return header


def _opens_block(grid: Grid, row: int, known: Callable[[Row], int]) -> bool:
    """Whether a row is a header after a blank row, as below Open-Meteo's table of the site."""
    cells = _filled(grid.rows[row])
    headed = len(cells) > 1 and known(cells) > 0 and not any(map(is_number, cells))
    return headed and not any(grid.rows[row - 1])


def find_data(grid: Grid, header: int, keys: Sequence[int]) -> list[int]:
    """The positions of the rows of data. `keys` are the columns that name a row's place."""
    rows, heading = grid.rows, grid.rows[header]
    data = [i for i in range(header + 1, len(rows)) if any(rows[i])]

    def leave_out(positions: list[int], what: Message) -> None:
        if positions:
            numbers = some([*map(grid.row_number, positions)], 3)
            first = quoted(_filled(rows[positions[0]])[0], 40)
            grid.parse_notes.append(
                Message("read_table.left_out_rows", what=what, rows=numbers, first=first)
                if positions[1:]
                else Message("read_table.left_out_row", what=what, rows=numbers, first=first)
            )
            unwanted = set(positions)
            data[:] = [i for i in data if i not in unwanted]

    leave_out([i for i in data if rows[i] == heading], Message("read_table.repeated_header"))
    leave_out(_notes(rows, data, len(_filled(heading))), Message("read_table.notes"))
    leave_out(_totals(rows, data, keys), Message("read_table.totals"))
    leave_out(_unindent(rows, data), Message("read_table.subtotals"))
    return data


def bulk_is_data(grid: Grid, header: int) -> bool:
    """Whether `find_data` would keep each row of the bulk, and do without it for the rest."""
    assert grid.bulk
    heading, after = grid.rows[header], _filled(grid.rows[grid.bulk.at])
    firsts = grid.bulk.columns[0].cells
    suspects = (
        cell
        for column in grid.bulk.columns
        if _MAYBE_TOTAL.search(" ".join(column.cells).lower())
        for cell in column.cells
    )
    return (
        header + HEADER_SEARCH_ROWS < grid.bulk.at
        and len(grid.bulk.columns) == len(heading)
        and not any(cell == heading[0] or cell[:1] in "#." for cell in firsts)
        and not any(row[0][:1] == "." for row in grid.rows if row)
        and not any(map(_opens_total, suspects))
        # Closing notes would reach back into the bulk.
        and len(after) > 1
        and len(after[0].split()) < 5
        and not _is_marked_note(after, len(_filled(heading)))
    )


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
        if not _MAYBE_TOTAL.search("".join(rows[i]).lower()):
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


@dataclass(frozen=True)
class Meaning:
    """A role that a column can have, with the headers that name it.

    Each entry of `aliases` is a list of headers, split by "|", and outranks the later entries.
    An `exact` meaning goes only by its name, case and all. The cells of a column that
    `names_place` are never numbers, and tell a row of totals. A column must pass `fits`, given its
    header and cells, unless the user names it. A `whole` column's numbers are labels, as years are.
    """

    name: str
    aliases: tuple[str, ...] = ()
    exact: bool = False
    names_place: bool = False
    whole: bool = False
    fits: Callable[[str, Sequence[str]], bool] | None = None


class Vocabulary:
    """The meanings of one kind of table, with the user's own mapping of meanings to headers."""

    def __init__(
        self, meanings: Sequence[Meaning], mapping: Mapping[str, str], others: Iterable[str] = ()
    ) -> None:
        """`others` are headers with no meaning here, which still mark a row as the header."""
        self.meanings = {meaning.name: meaning for meaning in reversed(meanings)}
        self._mapping = {name: clean(header).strip() for name, header in mapping.items()}
        self._mapped_words = {tuple(words(header)) for header in (*mapping.values(), *others)}
        self._meaningless: Collection[str] = ()
        self._by_gist: dict[tuple[str, ...], tuple[str, int]] = {}
        for meaning in (meaning for meaning in meanings if not meaning.exact):
            for rank, aliases in enumerate((meaning.name, *meaning.aliases), 1):
                for alias in aliases.split("|"):
                    self._by_gist.setdefault(_gist(alias), (meaning.name, rank))

    def without(self, headers: Collection[str]) -> Vocabulary:
        """A copy in which these headers mean nothing."""
        other = copy(self)
        other._meaningless = headers
        return other

    def recognise(self, header: str) -> tuple[str, int] | None:
        """A header's meaning, and its rank among the headers that mean the same (0 is best)."""
        if header in self._meaningless:
            return None
        if header in self.meanings:
            return header, 0
        if len(header) >= _MAX_HEADER_LENGTH or header.replace(".", "").isdigit():
            return None
        return self._by_gist.get(_gist(header))

    def known(self, row: Row) -> int:
        """How many different headers in a row are recognised."""
        mapped = self._mapped_words
        cells = filter(None, set(row))
        return sum(bool(self.recognise(c) or (mapped and tuple(words(c)) in mapped)) for c in cells)

    def assign(
        self, header: Row, sample: Callable[[int], Sequence[str]] | None = None
    ) -> tuple[dict[str, int], dict[str, Message]]:
        """The column of each meaning that is present, and the fault of each that is in doubt.

        `sample` gives a column's cells, or some of them.
        """
        found: dict[str, int] = {}
        faults = {}
        for name, wanted in self._mapping.items():
            columns = columns_headed(header, wanted)
            if len(columns) == 1:
                found[name] = columns[0]
            elif columns:
                faults[name] = _rivals(name, [header[i] for i in columns])
            else:
                advice = did_you_mean(wanted, header) or it_has([list_headers(header)])
                faults[name] = Message(
                    "read_table.no_mapped_column", header=quoted(wanted), name=name, advice=advice
                )
        candidates: dict[str, dict[int, list[int]]] = {}
        for column, cell in enumerate(header):
            meant = self.recognise(cell)
            if meant and meant[0] not in self._mapping and column not in found.values():
                fits = self.meanings[meant[0]].fits
                if not (fits and sample and meant[1]) or fits(cell, sample(column)):
                    candidates.setdefault(meant[0], {}).setdefault(meant[1], []).append(column)
        for name, by_rank in candidates.items():
            best = by_rank[min(by_rank)]
            best = [i for i in best if _PREFERRED.search(" ".join(words(header[i])))] or best
            found[name] = best[0]
            if best[1:]:
                faults[name] = _rivals(name, [header[i] for i in best])
        return found, faults


def columns_headed(header: Row, name: str) -> list[int]:
    """The columns with this header, or failing that with its words."""
    exact = [i for i, cell in enumerate(header) if cell == name]
    return exact or [i for i, cell in enumerate(header) if cell and words(cell) == words(name)]


def list_headers(header: Iterable[str]) -> Message:
    return some([quoted(cell) for cell in header if cell], 12)


def _rivals(name: str, headers: list[str]) -> Message:
    if len(set(headers)) == 1:
        return Message("read_table.same_header", columns=len(headers), header=quoted(headers[0]))
    return Message(
        "read_table.rival_columns",
        name=name,
        headers=list_headers(headers),
        setting=Setting("columns", headers[0], entry=name),
    )


def _gist(header: str) -> tuple[str, ...]:
    """The words that matter, in any order: "Código do Município" is "municipio_codigo"."""
    every = words(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-zD]|(?:19|20)\d\d$)", " ", header))
    return tuple(sorted([word for word in every if not _FILLER.fullmatch(word)] or every))


def combinations(firsts: str, seconds: str) -> str:
    """Aliases made of one word from each list, such as "codigo municipio"."""
    return "|".join(f"{a} {b}" for a in firsts.split("|") for b in seconds.split("|"))
