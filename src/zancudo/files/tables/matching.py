"""Finds the place that a cell names, by its id, its IBGE code or its name. It never guesses."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from itertools import islice, repeat

import numpy as np

from zancudo._types import Indices
from zancudo.files.tables.cells import StoredNumber, quoted, some, words
from zancudo.files.tables.numbers import is_number
from zancudo.files.tables.table import Table
from zancudo.messages import Message, did_you_mean

UNMATCHED = -1
CODE_AND_NAME = re.compile(r"([0-9]{5,7})(?:\s*[-–:]\s*|\s+)([^\W\d].*)")
# A state's two digits and a municipality's four, with or without the check digit.
_IBGE_CODE = re.compile(r"(1[1-7]|2[1-9]|3[1235]|4[1-3]|5[0-3])[0-9]{4,5}")
# What is left of Ñ or Ã after a wrong conversion: "?", U+FFFD, "Ã±", or another script's letter.
_DAMAGED_LETTER = re.compile("Ã[^\\0-\\x7f]|ï¿½|[?\\ufffd\\u0370-\\u052f]")
_MAX_SUGGESTION_POOL = 10_000

_Index = dict[str, list[int]]


class PlaceMatcher:
    """Finds places by id, IBGE code or name."""

    def __init__(self, ids: Sequence[str], names: Sequence[str]) -> None:
        self.ids, self.names = ids, names
        self._by_id = {place: position for position, place in enumerate(ids)}

    def candidates(self, cell: str) -> list[int]:
        """The places that fit the cell by the strongest rule that any place does."""
        if not cell or cell in self._by_id or is_number(cell):
            return self._by_code(cell) or self._by_name.get(cell, [])
        # Peña is not Pena. But Pena may be either, since accents are often left off.
        accented = None if cell.isascii() else self._by_name.get(cell)
        if found := self._by_code(cell) or accented or self._by_plain_name.get(_plain(cell)):
            return found
        if not (parts := CODE_AND_NAME.fullmatch(cell)):
            return self._by_damaged_name(cell)
        coded, named = self._by_code(parts[1]), self._by_plain_name.get(_plain(parts[2]), [])
        if not coded:
            # The name alone could be that of a namesake in another state.
            return [place for place in named if not self.ids[place].isdigit()]
        return coded if not named or set(coded) & set(named) else coded + named

    def match_column(self, table: Table, column: int) -> Indices:
        """Each row's place. A cell without exactly one is UNMATCHED, and a fault of the table."""
        cells = table.columns[column]
        positions = np.fromiter(map(self._by_id.get, cells, repeat(UNMATCHED)), np.int64)
        rows_of: dict[str, list[int]] = {}
        for row in np.flatnonzero(positions == UNMATCHED).tolist():
            rows_of.setdefault(cells[row], []).append(row)
        failed = []
        for cell, rows in rows_of.items():
            positions[rows] = position = self.match(cell)
            if position == UNMATCHED:
                failed.append(rows[0])
            else:
                table.grid.parse_notes.append(Message("match_place.by_name"))

        def word(row: int) -> Message:
            again = len(rows_of[cells[row]]) - 1
            why = self.explain(cells[row])
            return (
                Message(
                    "match_place.same_again",
                    why=why,
                    rows=Message("read_count.more_row", count=again),
                )
                if again
                else why
            )

        table.findings.faults(failed, column, word)
        return positions

    def match(self, cell: str) -> int:
        found = self.candidates(cell)
        return found[0] if len(found) == 1 else UNMATCHED

    def namesakes(self, cell: str) -> Message:
        """The fault of a cell that fits several places."""
        options = some([self._describe(place) for place in self.candidates(cell)])
        return Message("match_place.namesakes", cell=quoted(cell), places=options)

    def explain(self, cell: str) -> Message:
        """Why a cell is unmatched, with a suggestion."""
        if not cell:
            return Message("match_place.empty")
        if self.candidates(cell):
            return Message("match_place.write_id", why=self.namesakes(cell))
        if padded := self._by_number.get(cell.lstrip("0")):
            return Message(
                "match_place.leading_zeros", cell=quoted(cell), place=self._describe(padded[0])
            )
        parts = CODE_AND_NAME.fullmatch(cell)
        text = parts[2] if parts else cell
        # A shortened name, as Embu is of Embu das Artes, is likelier than a look-alike, Pacaembu.
        if longer := self._by_first_words.get(" ".join(words(text))):
            return Message(
                "match_place.shortened",
                cell=quoted(cell),
                places=some([self._describe(p) for p in longer]),
            )
        pool: Iterable[str] = dict.fromkeys((*self.ids, *self.names))
        if len(self.ids) > _MAX_SUGGESTION_POOL:
            pool = (other for other in pool if other[:1].casefold() == text[0].casefold())
        advice = did_you_mean(text, islice(pool, 2 * _MAX_SUGGESTION_POOL))
        return Message("match_place.unknown", cell=quoted(cell), advice=advice)

    def _by_code(self, code: str) -> list[int]:
        if code in self._by_id:
            return [self._by_id[code]]
        if _IBGE_CODE.fullmatch(code):
            if code[6:] and code[:6] in self._by_id:
                return [self._by_id[code[:6]]]
            if code in self._by_short_code:
                return self._by_short_code[code]
        # A cell that is stored as a number cannot show leading zeros.
        return self._by_number.get(code, []) if type(code) is StoredNumber else []

    def _by_damaged_name(self, cell: str) -> list[int]:
        """The places whose accented letters stand where a change of encoding spoilt the cell."""
        if not _DAMAGED_LETTER.search(cell):
            return []
        kept = (re.escape(_plain(part)) for part in _DAMAGED_LETTER.split(cell[:200]))
        pattern = re.compile(r"\?".join(kept))
        return [place for place, forms in self._accented if any(map(pattern.fullmatch, forms))]

    @cached_property
    def _accented(self) -> list[tuple[int, list[str]]]:
        """Each accented name with "?" for all its accented letters, and for each one alone."""
        found = []
        for place, name in enumerate(self.names):
            cuts = [[name[:i], name[i + 1 :]] for i, c in enumerate(name) if not c.isascii()]
            if cuts:
                cuts.append(re.split(r"[^\0-\x7f]", name))
                found.append((place, ["?".join(map(_plain, parts)) for parts in cuts]))
        return found

    def _describe(self, place: int) -> str:
        code, name = self.ids[place], self.names[place]
        return quoted(code) if name == code else f"{quoted(code)} ({quoted(name)[1:-1]})"

    @cached_property
    def _by_short_code(self) -> _Index:
        return _index(lambda code: code[:6] if _IBGE_CODE.fullmatch(code) else "", self.ids)

    @cached_property
    def _by_number(self) -> _Index:
        return _index(lambda code: code.lstrip("0") if code.isdigit() else "", self.ids)

    @cached_property
    def _by_name(self) -> _Index:
        return _index(str, self.names)

    @cached_property
    def _by_plain_name(self) -> _Index:
        return _index(_plain, self.names, self.ids)

    @cached_property
    def _by_first_words(self) -> _Index:
        found: _Index = {}
        for place, parts in enumerate(map(words, self.names)):
            for count in range(1, len(parts)):
                found.setdefault(" ".join(parts[:count]), []).append(place)
        return found


def _plain(name: str) -> str:
    """A name without accents, case or punctuation, so that D OESTE is d'Oeste. 1-1 is not 11."""
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(words(name)))


def _index(key: Callable[[str], str], *columns: Sequence[str]) -> _Index:
    found: _Index = {}
    for place, texts in enumerate(zip(*columns, strict=True)):
        for each in {key(text) for text in texts} - {""}:
            found.setdefault(each, []).append(place)
    return found
