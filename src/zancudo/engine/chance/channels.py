"""A model as *channels*: the ways in which one individual can move."""

from __future__ import annotations

from collections import Counter
from enum import IntEnum
from functools import lru_cache, reduce

import numpy as np

from zancudo.engine.chance.keys import keys_of
from zancudo.engine.kernels.lowering import Lowering
from zancudo.engine.kernels.passes import Passes
from zancudo.engine.program import Program
from zancudo.model.expression import ZERO, Call, Name
from zancudo.model.model import Model

NONE = -1


class ChannelField(IntEnum):
    """What the table of channels holds about each. A row that does not apply is NONE."""

    SOURCE = 0
    TARGET = 1
    COUNTER = 2
    MOVE = 3  # the row of running totals over links, by which a migrant chooses where to go
    KEY = 4


class StochasticProgram(Program):
    """Its kernel gives the rate of each channel, then all that leaves and enters each compartment.

    A flow's rate keeps its sign: below zero, the flow runs backward.
    """

    def _plan(self) -> tuple[Lowering, Passes]:
        model = self.model
        lowering = Lowering(model, self.forced)
        dag = lowering.dag
        rows: dict[str | None, int] = {None: NONE}
        rows.update({name: row for row, name in enumerate(model.variables)})
        leaving: dict[str | None, list[int]] = {name: [] for name in rows}
        entering: dict[str | None, list[int]] = {name: [] for name in rows}
        rates, table, tallies = [], [], []
        for flow in model.flows:
            rates.append(rate := lowering.lower(Call("rate", (flow.rate.tree,))))
            table.append((rows[flow.source], rows[flow.target], rows[flow.counter], NONE))
            for source, target, signed in (
                (flow.source, flow.target, rate),
                (flow.target, flow.source, dag.negate(rate)),
            ):
                leaving[source].append(dag.op("max", signed, dag.zero))
                entering[target].append(leaving[source][-1])
        for move in model.moves:
            along = Call("max", (Call("rate", (move.along.tree,)), ZERO))
            if (total := lowering.link_total(along)) not in tallies:
                tallies.append(total)
            for name in move.compartments:
                rates.append(dag.multiply(lowering.lower(Name(name)), total))
                table.append((rows[name], rows[name], NONE, tallies.index(total)))
                leaving[name].append(rates[-1])
                entering[name].append(lowering.lower(Call("incoming", (along, Name(name)))))
        keys = keys_of(self._labels(table)).view(np.int64)
        self.channels = np.column_stack((np.array(table, np.int64).reshape(-1, 4), keys))
        self.tally_rows = len(tallies)
        totals = [
            reduce(dag.add, side[name], dag.zero)
            for side in (leaving, entering)
            for name in model.compartments
        ]
        return lowering, Passes(dag, rates + totals, tallies)

    def _labels(self, table: list[tuple[int, int, int, int]]) -> list[str]:
        """By what a channel joins, so that adding a flow leaves the others their chance."""
        names = (*self.model.variables, "")
        seen: Counter[str] = Counter()
        labels = []
        for source, target, _, _ in table:
            ends = f"{names[source]} {names[target]}"
            seen[ends] += 1
            labels.append(f"{ends} {seen[ends]}")
        return labels


@lru_cache(maxsize=32)
def stochastic_program_for(model: Model, forced: tuple[str, ...]) -> StochasticProgram:
    return StochasticProgram(model, forced)
