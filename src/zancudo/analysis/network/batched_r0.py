"""R0 for many sets of parameters at once, as unlinked copies of the network side by side."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.analysis.network.disease_free import (
    InitialCounts,
    Undefined,
    without_imports,
)
from zancudo.analysis.network.reproduction import Snapshot
from zancudo.messages import EMPTY, Message
from zancudo.model.evaluate import Value, take
from zancudo.model.jacobian import DENSE_LIMIT
from zancudo.model.model import Model
from zancudo.scenario.initial import initial_state
from zancudo.scenario.network import Links, Network, Places
from zancudo.scenario.parameters import ParameterValues
from zancudo.scenario.steady import State

_MAX_CELLS = 500_000
_MAX_COPIES = 2048
_HOPELESS_AFTER = 200


def r0_of_runs(
    base: ParameterValues, runs: int, place: int | None = None
) -> Iterator[tuple[range, Floats, Message]]:
    """R0 on day 0, a batch at a time: of the network, or of the `place` at that position alone.

    `base` is before interventions, and may have a leading axis of runs.
    """
    base = without_imports(base)
    places = len(base.scenario.network.places) if place is None else 1
    start = {name: np.maximum(counts, 0) for name, counts in initial_state(base).items()}
    values = base.under_interventions(0.0)
    return in_batches(
        lambda part: _side_by_side(values, start, part, place), runs, base.scenario.model, places
    )


def in_batches(
    copies: Callable[[range], Snapshot],
    runs: int,
    model: Model,
    places: int = 1,
    radius: bool = False,
) -> Iterator[tuple[range, Floats, Message]]:
    """R0, or the spectral `radius`, of unlinked copies of a network of so many `places`.

    A run without one comes alone, as NaN with why. Raises Undefined if the first runs all lack
    one, as then the model is at fault.
    """
    size = max(len(model.infected), 1) * places
    batch = 1 if size > DENSE_LIMIT else min(_MAX_CELLS // size**2, _MAX_COPIES)
    if places == 1:  # With many strata, going through the flows costs more than the matrices do.
        batch = max(batch, min(10 * _MAX_CELLS // size**2, 64))
    pending = [range(runs)[start : start + batch] for start in range(0, runs, batch)][::-1]
    undefined = 0
    while pending:
        part = pending.pop()
        try:
            generation = copies(part).generation
        except Undefined as reason:
            if len(part) > 1:
                pending += [part[len(part) // 2 :], part[: len(part) // 2]]
                continue
            undefined += 1
            if undefined == part.stop == min(runs, _HOPELESS_AFTER):
                raise
            yield part, np.array([np.nan]), reason.message
            continue
        generation = generation.of_types() if radius else generation
        found = generation.r0_of_each_place(places) if len(part) > 1 else generation.r0()
        yield part, found.reshape(len(part)), EMPTY


def _side_by_side(
    values: ParameterValues, start: State, runs: range, place: int | None
) -> Snapshot:
    scenario, copies = values.scenario, len(runs)
    old, links = scenario.network.places, scenario.network.links if place is None else Links()
    kept = np.arange(len(old)) if place is None else np.array([place])
    source = np.tile(kept, copies)
    ids, names = (tuple(texts[i] for i in kept) * copies for texts in (old.ids, old.names))
    places = Places(ids, old.population[source], names, old.lat[source], old.lon[source], ())
    shift = np.arange(copies)[:, None] * len(kept)
    ends = (links.origin + shift).ravel(), (links.destination + shift).ravel()
    network = Network(places, Links(*ends, np.tile(links.traffic, copies)))
    copied = ParameterValues(
        replace(scenario, network=network, interventions=()),
        _in_a_row(values.at_places, runs, kept),
        _in_a_row(values.on_links, runs, np.arange(len(links))),
    )
    rows = {name: counts if len(counts) > 1 else counts[0] for name, counts in start.items()}
    initial = {name: np.asarray(row) for name, row in _in_a_row(rows, runs, kept).items()}
    return Snapshot(copied, 0.0, InitialCounts(initial))


def _in_a_row(values: Mapping[str, Value], runs: range, kept: Indices) -> dict[str, Value]:
    def flat(value: Value) -> Value:
        if not isinstance(value, np.ndarray) or not value.ndim:
            return value
        own = value[runs.start : runs.stop] if value.ndim == 2 else value
        return np.broadcast_to(take(own, kept), (len(runs), len(kept))).ravel()

    return {name: flat(value) for name, value in values.items()}
