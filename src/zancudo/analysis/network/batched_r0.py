"""R0 for many sets of parameters at once, as unlinked copies of the network side by side."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.analysis.network.disease_free import Undefined, disease_free_state
from zancudo.analysis.network.next_generation import NextGenerationMatrix
from zancudo.messages import EMPTY, Message
from zancudo.model.evaluate import Value, take
from zancudo.model.jacobian import DENSE_LIMIT
from zancudo.scenario.network import Links, Network, Places
from zancudo.scenario.parameters import ParameterValues

_MAX_CELLS = 500_000
_MAX_COPIES = 2048
_HOPELESS_AFTER = 200


def r0_of_runs(
    values: ParameterValues, runs: int, place: int | None = None
) -> Iterator[tuple[range, Floats, Message]]:
    """R0 on day 0, a batch at a time: of the network, or of the `place` at that position alone.

    `values` may have a leading axis of runs. A run without an R0 comes alone, as NaN with why.
    Raises Undefined if the first runs all lack one, as then the model is at fault.
    """
    scenario = values.scenario
    places = len(scenario.network.places) if place is None else 1
    size = max(len(scenario.model.infected), 1) * places
    batch = 1 if size > DENSE_LIMIT else min(_MAX_CELLS // size**2, _MAX_COPIES)
    pending = [range(runs)[start : start + batch] for start in range(0, runs, batch)][::-1]
    undefined = 0
    while pending:
        part = pending.pop()
        try:
            yield part, _r0(_side_by_side(values, part, place), places), EMPTY
        except Undefined as reason:
            if len(part) > 1:
                pending += [part[len(part) // 2 :], part[: len(part) // 2]]
                continue
            undefined += 1
            if undefined == part.stop == min(runs, _HOPELESS_AFTER):
                raise
            yield part, np.array([np.nan]), reason.message


def _r0(values: ParameterValues, places: int) -> Floats:
    generation = NextGenerationMatrix.of(values.evaluator(disease_free_state(values, 0.0)))
    if generation.places == places:
        return generation.r0().reshape(1)
    return generation.r0_of_each_place(together=places)


def _side_by_side(values: ParameterValues, runs: range, place: int | None) -> ParameterValues:
    scenario, copies = values.scenario, len(runs)
    old, links = scenario.network.places, scenario.network.links if place is None else Links()
    kept = np.arange(len(old)) if place is None else np.array([place])
    source = np.tile(kept, copies)
    # No id from a file holds a NUL. The first copy keeps its own, for messages.
    marks = ["", *(f"\0{copy}" for copy in range(1, copies))]
    own_ids = [old.ids[position] for position in kept]
    ids = tuple(name + mark for mark in marks for name in own_ids)
    names = tuple(old.names[position] for position in kept) * copies
    places = Places(ids, old.population[source], names, old.lat[source], old.lon[source], ())
    shift = np.arange(copies)[:, None] * len(kept)
    ends = (links.origin + shift).ravel(), (links.destination + shift).ravel()
    starts = {name: scenario.initial_at[name] for name in own_ids if name in scenario.initial_at}
    copied = replace(
        scenario,
        network=Network(places, Links(*ends, np.tile(links.traffic, copies))),
        initial_at={name + mark: table for mark in marks for name, table in starts.items()},
    )
    return ParameterValues(
        copied,
        _in_a_row(values.at_places, runs, kept),
        _in_a_row(values.on_links, runs, np.arange(len(links))),
    )


def _in_a_row(values: Mapping[str, Value], runs: range, kept: Indices) -> dict[str, Value]:
    def flat(value: Value) -> Value:
        if not isinstance(value, np.ndarray) or not value.ndim:
            return value
        own = value[runs.start : runs.stop] if value.ndim == 2 else value
        return np.broadcast_to(take(own, kept), (len(runs), len(kept))).ravel()

    return {name: flat(value) for name, value in values.items()}
