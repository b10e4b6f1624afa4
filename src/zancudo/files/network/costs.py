"""Reads a column of the places table as the cost of treating each place."""

from __future__ import annotations

import math

import numpy as np

from zancudo._types import Floats
from zancudo.errors import InputError, Problem, Problems, did_you_mean
from zancudo.files.tables.cells import quoted
from zancudo.files.tables.decimal_mark import decide
from zancudo.files.tables.numbers import NumberSpelling
from zancudo.scenario.network import Places

_MAX_FAULTS = 10


def read_costs(places: Places, column: str) -> Floats:
    """`column` is a label, a parameter's column or the population."""
    numeric = {"population": places.population, **places.parameters}
    where = f"places, column {quoted(column)}"
    if column in places.labels:
        cells = places.labels[column]
        costs = _numbers(cells, where)
    elif column in numeric:
        costs = numeric[column]
        cells = tuple("" if math.isnan(cost) else f"{cost:g}" for cost in costs)
    else:
        known = [*places.labels, *numeric]
        advice = did_you_mean(column, known) or f" They have: {', '.join(known)}."
        raise InputError(f"the places have no column {quoted(column)} to take costs from.{advice}")
    problems = Problems()
    for place in np.flatnonzero(~(np.isfinite(costs) & (costs >= 0)))[:_MAX_FAULTS]:
        found = quoted(cells[place]) if cells[place] else "an empty cell"
        problems.add(f"{places.describe(place)} has {found}. A cost is a number, 0 or more.", where)
    problems.raise_any()
    return costs


def _numbers(cells: tuple[str, ...], where: str) -> Floats:
    """Labels are kept as text, apart from their file, so any doubt that is left is refused."""
    spelling = NumberSpelling.of(cells)
    verdict = decide(spelling, counts=False, elsewhere=set, plain_csv=False)
    if verdict.fault and not spelling.proof:
        message = (
            f"the mark in {quoted(verdict.cell)} could be for decimals or for thousands. "
            'Say which with the places\' setting decimal = "." or decimal = ",".'
        )
        raise InputError(Problem(message, (where,)))
    if verdict.fault:
        raise InputError(Problem(verdict.fault, (where,)))
    return np.array([spelling.values[verdict.mark].get(cell, math.nan) for cell in cells])
