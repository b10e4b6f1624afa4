"""Columns of the places and links tables: parameters, labels, costs and computed values."""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Sequence

import numpy as np

from zancudo._types import Floats
from zancudo.errors import InputError, Problem, Problems
from zancudo.files.tables.cells import StoredNumber, quoted, words
from zancudo.files.tables.filters import find_column
from zancudo.files.tables.layout import Meaning
from zancudo.files.tables.numbers import POINT, NumberSpelling, choose_mark
from zancudo.files.tables.table import Table
from zancudo.messages import Message, Setting, did_you_mean
from zancudo.model.evaluate import Evaluator, Graph
from zancudo.model.expression import LINK_ENDS, NETWORK_SUMS, is_call, names_in, walk
from zancudo.model.model import Model
from zancudo.model.parser import parse
from zancudo.scenario.network import Places

_MAX_FAULTS = 10


def compute(table: Table, name: str, formula: str | float, *, signed: bool = False) -> Floats:
    """Evaluate a computed column's formula on each row.

    NaN in a row where a column that the formula reads has no value.
    """
    key = ("computed", name)
    expression = parse(formula, key)
    if any(is_call(node, *NETWORK_SUMS, *LINK_ENDS) for node in walk(expression.tree)):
        raise InputError(Problem(Message("read_places.own_row"), key))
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
        lambda row: Message(
            "read_places.bad_result", formula=quoted(expression.text), name=name, value=values[row]
        ),
    )
    table.note(Message("read_places.computed", name=name, formula=quoted(expression.text)))
    return np.where(missing, math.nan, values)


def with_parameters(meanings: Sequence[Meaning], model: Model) -> list[Meaning]:
    """The meanings, and one more for each of the model's parameters."""
    return [*meanings, *(Meaning(name, exact=True) for name in model.parameters)]


def read_parameters(table: Table, model: Model) -> dict[str, Floats]:
    """Read the columns that are named after parameters.

    NaN where a cell is empty. Only a parameter that the model makes negative may be so.
    """
    found = {}
    for name, column in table.found.items():
        if name in model.parameters:
            found[name] = table.numbers(column)
            if model.parameters[name].value >= 0:
                table.refuse(column, found[name] < 0, "read_table.negative")
    if found:
        table.note(Message("read_places.parameters", names=[*found]))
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
        labels[str(name)] = _unambiguous(table.columns[column], table.settings.decimal)
        if near := _nearest(header, absent):
            message = Message(
                "read_places.near_name", name=near, setting=Setting("columns", header, entry=near)
            )
            table.findings.warn(message, None, column)
        elif header in (*model.compartments, *model.derived, *model.links):
            message = Message("read_places.model_name")
            table.findings.warn(message, None, column)
    if labels:
        table.note(Message("read_places.labels", names=[*map(quoted, labels)][:8]))
    return labels


def plain_text(cells: Sequence[str]) -> tuple[str, ...]:
    """The cells as ordinary strings, whatever their source stored them as."""
    return tuple(map(str, cells))


def _unambiguous(cells: Sequence[str], decimal: str | None) -> tuple[str, ...]:
    """Labels with ambiguous numbers, such as 1.500, respelt while the decimal mark is known."""
    texts = plain_text(cells)
    if not decimal and StoredNumber not in map(type, cells):
        return texts
    spelling = NumberSpelling.of(texts)
    doubtful = set() if spelling.has_text else set(spelling.ambiguous)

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


def read_costs(places: Places, column: str) -> Floats:
    """Read a column of the places as the cost of treating each one.

    `column` is a label, a parameter's column or the population.
    """
    numeric = {"population": places.population, **places.parameters}
    where = Message("read_places.cost_column", column=quoted(column))
    if column in places.labels:
        cells = places.labels[column]
        costs = _numbers(cells, where)
    elif column in numeric:
        costs = numeric[column]
        cells = tuple("" if math.isnan(cost) else f"{cost:g}" for cost in costs)
    else:
        known = [*places.labels, *numeric]
        advice = did_you_mean(column, known) or Message("read_places.they_have", names=known)
        raise InputError(
            Message("read_places.no_cost_column", column=quoted(column), advice=advice)
        )
    problems = Problems()
    for place in np.flatnonzero(~(np.isfinite(costs) & (costs >= 0)))[:_MAX_FAULTS]:
        found = quoted(cells[place]) if cells[place] else Message("read_places.empty_cell")
        message = Message("read_places.bad_cost", place=places.describe(place), found=found)
        problems.found.append(Problem(message, label=where))
    problems.raise_any()
    return costs


def _numbers(cells: tuple[str, ...], where: Message) -> Floats:
    """Parse labels as numbers, refusing an ambiguous decimal mark."""
    spelling = NumberSpelling.of(cells)
    verdict = choose_mark(spelling, counts=False, elsewhere=set, plain_csv=False)
    if verdict.fault and not spelling.proof:
        message = Message("read_places.cost_mark", cell=quoted(verdict.cell))
        raise InputError(Problem(message, label=where))
    if verdict.fault:
        raise InputError(Problem(verdict.fault, label=where))
    return np.array([spelling.values[verdict.mark].get(cell, math.nan) for cell in cells])
