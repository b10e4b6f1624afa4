"""Gives columns their meaning, from headers in English, Spanish or Portuguese."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from zancudo.errors import did_you_mean
from zancudo.files.tables.cells import Row, clean, quoted, words
from zancudo.wording import some

# Words that never change what a column holds. A unit such as "thousands" is not among them.
_FILLER = re.compile(
    r"de|del|da|do|of|the|la|total|estimated|estimada|estimativa|projected|proyectada|projetada"
    r"|census|censo|censada|resident|residente|residencia|notificacao|notificacion|hab|habitantes"
    r"|degrees|deg|grados|graus|decimal|decimales|decimais|(19|20)\d\d"
)
_LONGEST_HEADER = 200


@dataclass(frozen=True)
class Meaning:
    """What a column can hold.

    Each entry of `aliases` is a list of headers, split by "|", and outranks the later entries.
    An `exact` meaning goes only by its name, case and all. The cells of a column that
    `names_place` are never numbers, and tell a row of totals.
    """

    name: str
    aliases: tuple[str, ...] = ()
    exact: bool = False
    names_place: bool = False


class Vocabulary:
    """The meanings of one kind of table, with the user's own mapping of meanings to headers."""

    def __init__(self, meanings: Sequence[Meaning], mapping: Mapping[str, str]) -> None:
        self.meanings = {meaning.name: meaning for meaning in reversed(meanings)}
        self._mapping = {name: clean(header).strip() for name, header in mapping.items()}
        self._mapped_words = [words(header) for header in mapping.values()]
        self._by_gist: dict[tuple[str, ...], tuple[str, int]] = {}
        for meaning in (meaning for meaning in meanings if not meaning.exact):
            for rank, aliases in enumerate((meaning.name, *meaning.aliases), 1):
                for alias in aliases.split("|"):
                    self._by_gist.setdefault(_gist(alias), (meaning.name, rank))

    def recognise(self, header: str) -> tuple[str, int] | None:
        """A header's meaning, and its rank among the headers that mean the same (0 is best)."""
        if header in self.meanings:
            return header, 0
        return self._by_gist.get(_gist(header)) if len(header) < _LONGEST_HEADER else None

    def known(self, row: Row) -> int:
        """How many different headers in a row are recognised."""
        mapped = self._mapped_words
        cells = filter(None, set(row))
        return sum(bool(self.recognise(c) or (mapped and words(c) in mapped)) for c in cells)

    def assign(self, header: Row) -> tuple[dict[str, int], list[str]]:
        """The column of each meaning that is present, and what stands in the way of the rest."""
        found: dict[str, int] = {}
        faults = []
        for name, wanted in self._mapping.items():
            columns = [i for i, cell in enumerate(header) if cell == wanted]
            columns = columns or [
                i for i, c in enumerate(header) if c and words(c) == words(wanted)
            ]
            if len(columns) == 1:
                found[name] = columns[0]
            elif columns:
                faults.append(_rivals(name, [header[i] for i in columns]))
            else:
                advice = did_you_mean(wanted, header) or f" It has {list_headers(header)}."
                faults.append(f'there is no column {quoted(wanted)} to read as "{name}".{advice}')
        candidates: dict[str, dict[int, list[int]]] = {}
        for column, cell in enumerate(header):
            meant = self.recognise(cell)
            if meant and meant[0] not in self._mapping and column not in found.values():
                candidates.setdefault(meant[0], {}).setdefault(meant[1], []).append(column)
        for name, by_rank in candidates.items():
            found[name], *others = best = by_rank[min(by_rank)]
            if others:
                faults.append(_rivals(name, [header[i] for i in best]))
        return found, faults


def list_headers(header: Iterable[str]) -> str:
    return some([quoted(cell) for cell in header if cell], 12)


def _rivals(name: str, headers: list[str]) -> str:
    if len(set(headers)) == 1:
        return f"{len(headers)} columns are called {quoted(headers[0])}. Rename all but one."
    return (
        f'"{name}" could be any of the columns {list_headers(headers)}. '
        f"Choose with the setting columns = {{ {name} = {quoted(headers[0])} }}."
    )


def _gist(header: str) -> tuple[str, ...]:
    """The words that matter, in any order: "Código do Município" is "municipio_codigo"."""
    every = words(re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-zD]|(?:19|20)\d\d$)", " ", header))
    return tuple(sorted([word for word in every if not _FILLER.fullmatch(word)] or every))


def combinations(firsts: str, seconds: str) -> str:
    """Aliases made of one word from each list, such as "codigo municipio"."""
    return "|".join(f"{a} {b}" for a in firsts.split("|") for b in seconds.split("|"))
