"""The columns that places and links may both have: parameters and labels."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence

from zancudo._types import Floats
from zancudo.files.tables.cells import StoredNumber, quoted, words
from zancudo.files.tables.headers import Meaning
from zancudo.files.tables.numbers import POINT, NumberSpelling
from zancudo.files.tables.table import Table
from zancudo.model.model import Model


def with_parameters(meanings: Sequence[Meaning], model: Model) -> list[Meaning]:
    return [*meanings, *(Meaning(name, exact=True) for name in model.parameters)]


def read_parameters(table: Table, model: Model) -> dict[str, Floats]:
    """NaN where a cell is empty. Only a parameter that the model makes negative may be so."""
    found = {}
    for name, column in table.found.items():
        if name in model.parameters:
            found[name] = table.numbers(column)
            if model.parameters[name].value >= 0:
                table.refuse(column, found[name] < 0, "is negative.")
    if found:
        table.grid.parse_notes.append(f"parameters {', '.join(found)}")
    return found


def read_labels(
    table: Table, model: Model, meanings: Sequence[Meaning]
) -> dict[str, tuple[str, ...]]:
    """Every other column, with a warning where it seems meant to be more than a label."""
    absent = [meaning.name for meaning in meanings if meaning.name not in table.found]
    labels: dict[str, tuple[str, ...]] = {}
    for column in table.others:
        header = name = table.header[column]
        if not header or header in labels:
            name = f"{header} (column {column + 1})".strip()
        labels[str(name)] = _beyond_doubt(table.columns[column], table.settings.decimal)
        if near := _nearest(header, absent):
            remedy = f"rename it, or use the setting columns = {{ {near} = {quoted(header)} }}"
            table.findings.warn(f'it is only a label. If it is "{near}", {remedy}.', None, column)
        elif header in (*model.compartments, *model.derived, *model.links):
            message = "it is only a label: of the model's names, a column can set only parameters."
            table.findings.warn(message, None, column)
    if labels:
        table.grid.parse_notes.append(
            f"labels {', '.join(quoted(name) for name in list(labels)[:8])}"
        )
    return labels


def plain_text(cells: Sequence[str]) -> tuple[str, ...]:
    """The cells as ordinary strings, whatever their source stored them as."""
    return tuple(map(str, cells))


def _beyond_doubt(cells: Sequence[str], decimal: str | None) -> tuple[str, ...]:
    """Labels outlive their file, so a number such as 1.500 is respelled if its mark is known."""
    texts = plain_text(cells)
    if not decimal and StoredNumber not in map(type, cells):
        return texts
    spelling = NumberSpelling.of(texts)
    doubtful = set() if spelling.has_text else set(spelling.doubtful)

    def respell(cell: str) -> str:
        mark = POINT if type(cell) is StoredNumber else decimal
        if not mark or cell not in doubtful:
            return str(cell)
        return f"{spelling.values[mark][cell]:.4f}".removesuffix(".0000").replace(POINT, mark)

    return tuple(map(respell, cells))


def _nearest(header: str, names: list[str]) -> str:
    """The name that a header equals but for case, accents, a unit or a slip of the hand."""
    by_plain = {"".join(words(name)): name for name in names}
    plain = "".join(words(re.split(r"[(\[]", header[:100])[0]))
    if plain in by_plain:
        return by_plain[plain] if plain else ""
    close = difflib.get_close_matches(plain, by_plain, n=1, cutoff=0.8) if len(plain) > 3 else []
    swapped = [other for other in by_plain if len(plain) > 3 and sorted(other) == sorted(plain)]
    return by_plain[(close or swapped)[0]] if close or swapped else ""
