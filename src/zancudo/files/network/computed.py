"""Columns that are worked out from others, such as a population from area and density."""

from __future__ import annotations

import math

import numpy as np

from zancudo._types import Floats
from zancudo.errors import InputError, Key, Problem, did_you_mean
from zancudo.files.tables.cells import quoted, words
from zancudo.files.tables.headers import list_headers
from zancudo.files.tables.table import Table
from zancudo.model.evaluate import Evaluator, Graph
from zancudo.model.expression import LINK_ENDS, NETWORK_SUMS, is_call, names_in, walk
from zancudo.model.model import Model
from zancudo.model.parser import parse


def find_column(table: Table, name: str, key: Key) -> int:
    """The column with this header, or failing that these words: area_km2 finds "Área (km2)"."""
    columns = [i for i, header in enumerate(table.header) if header == name]
    columns = columns or [i for i, h in enumerate(table.header) if h and words(h) == words(name)]
    if len(columns) == 1:
        return columns[0]
    if not columns and name in table.found:
        return table.found[name]
    advice = did_you_mean(name, table.header) or f" It has {list_headers(table.header)}."
    what = f"more than one column {quoted(name)}." if columns else f"no column {quoted(name)}."
    raise InputError(Problem(f"{table.grid.file} has {what}{'' if columns else advice}", key))


def compute(table: Table, name: str, formula: str | float, *, signed: bool = False) -> Floats:
    """NaN in a row where a column that the formula reads has no value."""
    key = ("computed", name)
    expression = parse(formula, key)
    if any(is_call(node, *NETWORK_SUMS, *LINK_ENDS) for node in walk(expression.tree)):
        raise InputError(Problem("a computed column can read only its own row.", key))
    inputs = {
        header: table.numbers(
            column := find_column(table, header, key), column == table.found.get("population")
        )
        for header in names_in(expression.tree)
        if header != "pi"
    }
    no_links = np.zeros(0, np.int64)
    evaluate = Evaluator(Model({}, (), ()), Graph(len(table), no_links, no_links), inputs, {})
    with np.errstate(all="ignore"):
        values = np.zeros(len(table)) + evaluate(expression.tree)
    missing = np.isnan([np.zeros(len(table)), *inputs.values()]).any(axis=0)
    wrong = ~missing & (~np.isfinite(values) | ((values < 0) & (not signed)))
    table.findings.faults(
        np.flatnonzero(wrong).tolist(),
        None,
        lambda row: f"{quoted(expression.text)} gives {name} a value of {values[row]:g}.",
    )
    table.grid.parse_notes.append(f"{name} computed as {quoted(expression.text)}")
    return np.where(missing, math.nan, values)
