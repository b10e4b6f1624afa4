"""The surveillance systems whose exports are known, from systems.toml and the user's own file."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Literal

from pydantic import Field

from zancudo.errors import Problems
from zancudo.files.documents import Keys, Source, validate
from zancudo.files.tables.cells import Row, words
from zancudo.files.tables.numbers import is_missing

_BUILT_IN = Path(__file__).with_name("systems.toml")
_FOOTNOTE = re.compile(r"\s*\(\w\)$")
_ICD_CODE = re.compile(r"[a-z]\d\d\d?")

Sample = Callable[[int], Sequence[str]]
"""Gives some or all of a column's cells."""

_Role = Literal[
    "place", "name", "state", "province", "date", "start", "end", "week", "month", "year",
    "cases", "onset", "notified", "entered", "classification", "disease",
]  # fmt: skip


@dataclass(frozen=True)
class PlaceCode:
    """The columns whose cells, padded with zeros to `widths` and joined, are a place's code."""

    columns: tuple[int, ...]
    widths: tuple[int, ...]
    residence: bool = True

    def of(self, cells: Sequence[str]) -> str:
        """The code, or nothing if a part is missing or the code stands for "not known"."""
        parts = [cell[:-2] if cell.endswith(".0") else cell for cell in cells]
        if any(map(is_missing, parts)):
            return ""
        code = parts[-1]
        if code.isdigit() and any(self.widths):
            # The last part is sometimes the whole code.
            whole = len(code) > self.widths[-1]
            padded = map(str.zfill, parts, self.widths)
            code = code.zfill(sum(self.widths)) if whole else "".join(padded)
        return "" if re.fullmatch("0+|9{5,}", code) else code


class Discarded(Keys):
    """The values of a column that mark a case as ruled out, for one disease or for all."""

    column: str
    values: list[str]
    disease: str = ""


class System(Keys):
    """One system's headers and codes. docs/surveillance.md describes each key."""

    rows: Literal["patients", "counts"]
    signature: list[list[str]] = Field(min_length=1)
    date_order: Literal["dmy", "mdy", ""] = ""
    place: list[str] = Field([])
    place_without_residence: list[str] = Field([])
    columns: dict[_Role, list[str]] = Field({})
    discarded: list[Discarded] = Field([])
    other_columns: list[str] = Field([])
    prefer: dict[str, list[str]] = Field({})
    year_to_date: bool = False

    def describes(self, header: Row) -> bool:
        present = set(map(_plain, header))
        return all(not present.isdisjoint(map(_plain, names)) for names in self.signature)

    def roles(self, header: Row, sample: Sample) -> dict[str, int]:
        """The column of each role: the first of its headers that has values, if any has."""
        found: dict[str, int] = {}
        for role, names in self.columns.items():
            present = (position(header, name) for name in names)
            free = [at for at in present if at is not None and at not in found.values()]
            if free:
                found[role] = next((at for at in free if has_values(sample(at))), free[0])
        return found

    def place_code(self, header: Row, sample: Sample) -> PlaceCode | None:
        """The first way of writing a place's code whose columns are there and whose values fit."""
        for rule in (*self.place, *self.place_without_residence):
            names, widths = zip(*_parts(rule), strict=True)
            columns = tuple(at for name in names if (at := position(header, name)) is not None)
            if len(columns) < len(names):
                continue
            # A municipality's number alone repeats between states. One zero may have been lost.
            longest = max((len(c) for c in sample(columns[-1]) if not is_missing(c)), default=0)
            if longest >= max(widths[0] - 1 if len(names) == 1 else 1, 1):
                return PlaceCode(columns, widths, rule in self.place)
        return None


class _SystemsFile(Keys):
    diseases: dict[str, list[str]] = Field({})
    systems: dict[str, System] = Field({})


@dataclass(frozen=True)
class Systems:
    """The known systems, the user's first, and the labels of each disease."""

    by_name: Mapping[str, System]
    diseases: Mapping[str, Sequence[str]]

    @classmethod
    def load(cls, own_file: Path | None) -> Systems:
        known, own = _built_in(), _read(own_file) if own_file else _SystemsFile.model_validate({})
        return cls({**own.systems, **known.systems, **own.systems}, known.diseases | own.diseases)

    @property
    def headers(self) -> list[str]:
        signatures = (names for system in self.by_name.values() for names in system.signature)
        return [name for names in signatures for name in names]

    def recognise(self, header: Row) -> tuple[str, System | None]:
        fitting = (pair for pair in self.by_name.items() if pair[1].describes(header))
        return next(fitting, ("", None))

    def disease_of(self, cell: str) -> str:
        """The disease that a cell names. An unknown ICD-10 code gives its category, such as A27."""
        spaced, joined = f" {_plain(cell)} ", "".join(words(cell))
        for name, labels in self.diseases.items():
            for label in labels:
                code = "".join(words(label))
                if (
                    joined.startswith(code)
                    if _ICD_CODE.fullmatch(code)
                    else f" {_plain(label)} " in spaced
                ):
                    return name
        return joined[:3].upper() if _ICD_CODE.fullmatch(joined) else ""


def position(header: Row, name: str) -> int | None:
    wanted = _plain(name)
    return next((at for at, cell in enumerate(header) if _plain(cell) == wanted), None)


def has_values(cells: Sequence[str]) -> bool:
    return not all(map(is_missing, cells))


def _plain(header: str) -> str:
    # Exports by TabWin add a field's type to its name: "DT_NOTIFIC,D".
    return " ".join(words(_FOOTNOTE.sub("", re.sub(r",[CDN](,\d+)*$", "", header[:200]))))


def _parts(rule: str) -> Iterator[tuple[str, int]]:
    for part in rule.split("+"):
        found = re.fullmatch(r"(.*):([0-9]{1,2})", part.strip())
        yield (found[1], int(found[2])) if found else (part.strip(), 0)


@cache
def _built_in() -> _SystemsFile:
    return _read(_BUILT_IN)


def _read(path: Path) -> _SystemsFile:
    source, problems = Source.read(path), Problems()
    with source.locating():
        keys = validate(_SystemsFile, source.document, problems)
        problems.raise_any()
    return keys
