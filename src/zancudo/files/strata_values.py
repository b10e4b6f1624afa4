"""Reads the values of a parameter that has strata, from lists or from a table."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.errors import InputError, Problems
from zancudo.files.documents import is_number
from zancudo.files.network.keys import under
from zancudo.files.network.places import MEANINGS as PLACE_MEANINGS
from zancudo.files.tables.cells import quoted, words
from zancudo.files.tables.layout import Meaning, list_headers
from zancudo.files.tables.matching import UNMATCHED, PlaceMatcher
from zancudo.files.tables.settings import TableSettings, TableSource
from zancudo.files.tables.table import Table, read_table
from zancudo.messages import Message, Setting, did_you_mean, some
from zancudo.model.strata import Strata, dimensions
from zancudo.scenario.network import Places

_VALUE = Meaning("value", ("valor|values|valores",))
_PLACE = Meaning(
    "place",
    tuple(
        alias for m in PLACE_MEANINGS if m.name in ("id", "name") for alias in (m.name, *m.aliases)
    ),
    names_place=True,
)
_FILLERS = {"a", "to", "de", "y", "e", "and", "anos", "years"}
_OPEN_ENDED = {"mas", "mais", "over", "more", "plus"}


class StrataSettings(TableSettings):
    """With `shares`, each place's values are divided by their total."""

    shares: bool = False


def listed_values(strata: Strata, name: str, value: object) -> dict[str, float]:
    """Each element's value, from one number for all or from nested lists."""
    over = strata.arrays.get(name, ())
    if not over and not is_number(value):
        raise InputError(Message("strata.no_strata", name=name))

    def flattened(item: Any, shape: tuple[int, ...]) -> list[float]:
        if shape and isinstance(item, list) and len(item) == shape[0]:
            return [number for inner in item for number in flattened(inner, shape[1:])]
        if not shape and is_number(item):
            return [float(item)]
        sizes = " × ".join(map(str, strata.shape(over)))
        raise InputError(Message("strata.shape", shape=sizes, strata=over))

    elements = strata.elements(name)
    numbers = (
        flattened(value, ()) * len(elements)
        if is_number(value)
        else flattened(value, strata.shape(over))
    )
    return dict(zip(elements, numbers, strict=True))


def read_values(
    strata: Strata, name: str, source: TableSource, folder: Path, places: Places | None = None
) -> tuple[dict[str, Floats], Message]:
    """Each element's value at each place, or one for all places, and how the table was read.

    A table is long, with a column for each stratum and one of values; or wide, with the labels of
    the last stratum as headers. A column of places is read only if `places` are given.
    """
    if name not in strata.arrays:
        raise InputError(Message("strata.no_strata", name=name))
    over = strata.arrays[name]
    axes = dimensions(over)
    headings = [Meaning(axis, names_place=True) for axis in axes]
    labels = [Meaning(label, exact=True) for label in strata.labels[over[-1]]]
    meanings = [*headings, _PLACE, Meaning(_VALUE.name, (*_VALUE.aliases, name)), *labels]
    with under(("parameters", name)):
        table = read_table(source, "parameters", meanings, folder, StrataSettings)
    table.require()
    values = _ValueTable(table, [strata.labels[stratum] for stratum in over], axes, places).read()
    if cast(StrataSettings, table.settings).shares:
        totals = values.sum(axis=1, keepdims=True)
        if (values < 0).any() or not totals.all():
            raise table.findings.stop(Message("read_strata.no_shares"))
        values = values / totals
    content = Message("read_strata.content", count=values.size, name=name)
    return dict(zip(strata.elements(name), values.T, strict=True)), table.reading(content)


def read_parameter_table(
    strata: Strata, table: Mapping[str, Any], folder: Path, places: Places, problems: Problems
) -> tuple[dict[str, float], dict[str, Floats], list[Message]]:
    """A scenario's [parameters]: the general values, those by place, and how tables were read."""
    general: dict[str, float] = {}
    by_place: dict[str, Floats] = {}
    readings = []
    for name, value in table.items():
        with problems.collecting("parameters", name):
            if isinstance(value, list):
                general = listed_values(strata, name, value) | general
            elif is_number(value):
                general[name] = value
            else:
                columns, reading = read_values(strata, name, value, folder, places)
                readings.append(reading)
                general = {n: float(v[0]) for n, v in columns.items() if len(v) == 1} | general
                by_place |= {n: v for n, v in columns.items() if len(v) > 1}
    return general, by_place, readings


def match_label(cell: str, labels: Sequence[str]) -> int:
    """The position of the label that a cell spells, or UNMATCHED: "0 a 4 años" is 0-4."""
    if cell in labels:
        return labels.index(cell)
    found = [position for position, label in enumerate(labels) if _gist(label) == _gist(cell)]
    return found[0] if len(found) == 1 else UNMATCHED


def _gist(text: str) -> tuple[str, ...]:
    parts = ["+" if word in _OPEN_ENDED else word.lstrip("0") or "0" for word in words(text)]
    kept = [part for part in parts if part not in _FILLERS] or parts
    return (*kept, *("+" if text.endswith("+") else ""), *("<" if "<" in text else ""))


class _ValueTable:
    def __init__(
        self,
        table: Table,
        labels: list[tuple[str, ...]],
        axes: Sequence[str],
        places: Places | None,
    ) -> None:
        self.table, self.labels, self.axes, self.places = table, labels, axes, places
        self.shape = tuple(map(len, labels))

    def read(self) -> Floats:
        """As (place, element), with one row if the table has no places."""
        table = self.table
        keys = {table.found[name] for name in (*self.axes[:-1], "place") if name in table.found}
        across = {
            c: match_label(table.header[c], self.labels[-1]) for c in table.filled if c not in keys
        }
        across = {column: at for column, at in across.items() if at != UNMATCHED}
        spare = [column for column in table.filled if column not in keys and column not in across]
        if wide := len(across) > (self.shape[-1] > 1):
            self._check_header(across, spare)
            columns = list(across)
        else:
            others = [c for c in spare if c != table.found.get(self.axes[-1])]
            if "value" not in table.found and len(others) == 1:
                table.found["value"] = others[0]
            table.require(*self.axes, "value")
            columns = [table.found["value"]]
        indices = [self._rows(axis, spare) for axis in range(len(self.axes) - wide)]
        place, numbers = self._places(), table.block(columns)
        for column, row in zip(columns, numbers, strict=True):
            table.refuse_missing(column, row, Message("read_strata.value_needed"))
        table.findings.raise_any()
        last = [np.array([*across.values()])[:, None]] if wide else []
        cells = np.ravel_multi_index((*indices, *last), self.shape)
        return self._filled(place, np.broadcast_to(cells, numbers.shape), numbers)

    def _check_header(self, across: Mapping[int, int], spare: list[int]) -> None:
        labels, table = self.labels[-1], self.table
        if sorted(across.values()) != list(range(len(labels))):
            where = {"stratum": self.axes[-1], "headers": list_headers(table.header)}
            raise table.findings.stop(
                Message("read_strata.header", labels=some(labels, 25), **where)
            )
        # Such a column may be a stratum that the model lacks, whose people would be lost.
        for column in spare[len(self.axes) - 1 :]:
            if any(letter.isdigit() for letter in table.header[column]):
                message = Message("read_strata.not_read", stratum=self.axes[-1])
                table.findings.warn(message, None, column)

    def _rows(self, axis: int, spare: list[int]) -> Indices:
        """Each row's label on an axis. In a matrix, the column of labels may have any header."""
        table, labels, name = self.table, self.labels[axis], self.axes[axis]
        if name not in table.found and spare and len(self.axes) == 2:
            table.found[name] = spare[0]
        if name not in table.found:
            table.require(name)
        cells = table.columns[table.found[name]]
        known = {cell: match_label(cell, labels) for cell in set(cells)}
        found = np.array([known[cell] for cell in cells], np.int64)

        def word(row: int) -> Message:
            advice = did_you_mean(cells[row], labels)
            advice = advice or Message("strata.labels", labels=some(labels), stratum=name)
            return Message(
                "read_strata.label", cell=quoted(cells[row]), stratum=name, advice=advice
            )

        table.findings.faults(np.flatnonzero(found == UNMATCHED).tolist(), table.found[name], word)
        return found

    def _places(self) -> Indices | None:
        """Each row's place. Rows of places that the scenario lacks are UNMATCHED, and left out."""
        table = self.table
        if "place" not in table.found:
            return None
        if self.places is None:
            raise table.findings.stop(Message("read_strata.places_in_model"))
        matcher = PlaceMatcher(self.places.ids, self.places.names)
        cells = table.columns[table.found["place"]]
        known = {cell: matcher.candidates(cell) for cell in set(cells)}
        namesakes = [row for row, cell in enumerate(cells) if len(known[cell]) > 1]
        table.findings.faults(namesakes, table.found["place"], lambda r: matcher.explain(cells[r]))
        if unknown := sum(not found for found in known.values()):
            table.grid.parse_notes.append(Message("read_strata.other_places", count=unknown))
        return np.array([(*known[cell], UNMATCHED)[0] for cell in cells], np.int64)

    def _filled(self, place: Indices | None, cells: Indices, numbers: Floats) -> Floats:
        """Every element must have one value at every place."""
        table, size = self.table, math.prod(self.shape)
        count = len(self.places) if self.places and place is not None else 1
        place = np.zeros(len(table), np.int64) if place is None else place
        rows = np.flatnonzero(place != UNMATCHED)
        slots = place[rows] * size + cells[:, rows]
        _, first = np.unique(slots[0], return_index=True)
        setting = Setting("columns", Message("read_table.its_header"), entry="place")
        repeat = Message("read_strata.repeated", setting=setting)
        table.findings.faults(np.delete(rows, first).tolist(), None, lambda _: repeat)
        table.findings.raise_any()
        values = np.full(count * size, np.nan)
        values[slots] = numbers[:, rows]
        for slot in np.flatnonzero(np.isnan(values))[:1]:
            at = np.unravel_index(slot % size, self.shape)
            labels = [each[i] for each, i in zip(self.labels, at, strict=True)]
            if self.places and count > 1:
                where = self.places.describe(int(slot // size))
                raise table.findings.stop(
                    Message("read_strata.lacks_at", labels=labels, place=where)
                )
            raise table.findings.stop(Message("read_strata.lacks", labels=labels))
        return values.reshape(count, size)
