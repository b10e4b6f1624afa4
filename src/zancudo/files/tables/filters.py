"""Selects a table's rows by their labels, for the settings `only` and `exclude`."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from zancudo.errors import InputError, Key, Problem
from zancudo.files.tables.cells import StoredNumber, it_has, quoted, words
from zancudo.files.tables.columns import Column
from zancudo.files.tables.layout import columns_headed, list_headers
from zancudo.files.tables.table import Table
from zancudo.messages import EMPTY, Message, did_you_mean

Mask = NDArray[np.bool_]
Labels = Mapping[str, Sequence[str]]


def find_column(table: Table, name: str, key: Key) -> int:
    """The column with this header, or failing that these words: area_km2 finds "Área (km2)"."""
    columns = columns_headed(table.header, name)
    if len(columns) == 1:
        return columns[0]
    if not columns and name in table.found:
        return table.found[name]
    advice = did_you_mean(name, table.header) or it_has([list_headers(table.header)])
    code = "read_table.many_named_columns" if columns else "read_table.no_named_column"
    message = Message(code, file=table.grid.file, name=quoted(name), advice=advice)
    raise InputError(Problem(message, key))


def cells_labelled(cells: Collection[str], label: str) -> set[str]:
    """The cells that say `label`, ignoring case and accents."""
    gist = words(label)
    found = {cell for cell in cells if words(cell) == gist or cell == f"{label}.0"}
    # A cell that is stored as a number cannot show leading zeros.
    return found or {c for c in cells if type(c) is StoredNumber and c == label.lstrip("0")}


def selected_rows(
    table: Table, only: Labels, exclude: Labels, streamed: Mapping[int, Column] | None = None
) -> Mask:
    """The rows that have a label of `only` in each of its columns, and none of `exclude`.

    `streamed` has the columns of a list of patients, whose cells no message may show.
    """
    kept = np.ones(len(next(iter(streamed.values())).codes) if streamed else len(table), bool)
    for setting, filters in (("only", only), ("exclude", exclude)):
        for header, labels in filters.items():
            at = find_column(table, header, (setting, header))
            column = streamed[at] if streamed else Column.of(table.columns[at])
            found = {label: cells_labelled(column.cells, label) for label in labels}
            for label in (label for label in labels if not found[label]):
                advice = EMPTY if streamed else _labels_like(label, column.cells)
                message = Message("read_table.no_such_label", label=quoted(label), advice=advice)
                if setting == "only":
                    raise InputError(Problem(message, (setting, header)))
                table.findings.warn(message, None, at)
            labelled = column.map(set().union(*found.values()).__contains__, bool)
            kept &= labelled == (setting == "only")
    if only or exclude:
        rows = Message("read_count.row", count=int((~kept).sum()))
        headers = [quoted(header) for header in (*only, *exclude)]
        table.note(Message("read_table.filtered", rows=rows, columns=headers))
    return kept


def _labels_like(label: str, cells: Sequence[str]) -> Message:
    return did_you_mean(label, cells) or it_has([*map(quoted, cells)])
