"""Starts a run from the endemic equilibrium."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from zancudo._types import Floats
from zancudo.engine.interval import of_run
from zancudo.model.evaluate import Value
from zancudo.model.model import Flow
from zancudo.scenario.initial import initial_state
from zancudo.scenario.network import Network
from zancudo.scenario.parameters import ParameterValues
from zancudo.scenario.steady import State, System, endemic_by_continuation

_INSTANT = 1e-6
_MAX_KEPT = 256

# A plan or a comparison makes many runs that differ only after the start.
_found: WeakKeyDictionary[Network, dict[object, State | None]] = WeakKeyDictionary()


def endemic_start(base: ParameterValues, runs: int, day: float) -> dict[str, Floats]:
    """Each compartment as (run, place), NaN in a run for which no equilibrium is found.

    Parameters are held as they are just before `day`.
    """
    scenario, t = base.scenario, day - _INSTANT
    values, start = base.under_interventions(t), initial_state(base)
    found = {name: np.full((runs, len(scenario.network.places)), np.nan) for name in start}
    for run in range(runs):
        at_places, on_links = _of_run(values.at_places, run), _of_run(values.on_links, run)
        own = replace(values, at_places=at_places, on_links=on_links, forcings={})
        counts = {name: rows[min(run, len(rows) - 1)] for name, rows in start.items()}
        for name, row in (_equilibrium(own, counts, t) or {}).items():
            found[name][run] = row
    return found


def _of_run(values: Mapping[str, Value], run: int) -> dict[str, Value]:
    return {name: of_run(value, run) for name, value in values.items()}


def _equilibrium(values: ParameterValues, start: State, t: float) -> State | None:
    model, known = values.scenario.model, _found.setdefault(values.scenario.network, {})
    numbers = [*values.at_places.values(), *values.on_links.values(), *start.values()]
    key = model, t, hashlib.sha256(np.hstack(numbers).tobytes()).digest()
    if key in known:
        return known[key]
    system = System(values, t, {name: model.equations[name] for name in model.compartments})
    found = endemic_by_continuation(system, start, _possible_flows(values, start, t))
    if len(known) < _MAX_KEPT:
        known[key] = found
    return found


def _possible_flows(values: ParameterValues, start: State, t: float) -> list[Flow]:
    """The flows that the start can ever set going. A serotype that it lacks must stay absent."""
    flows, going = values.scenario.model.flows, set[int]()
    present = {name for name, counts in start.items() if counts.any()}
    while True:
        probe = {name: np.full_like(start[name], name in present) for name in start}
        evaluate = values.evaluator(probe, t)
        idle = (index for index in range(len(flows)) if index not in going)
        if not (more := [index for index in idle if np.any(evaluate(flows[index].rate.tree))]):
            return [flows[index] for index in sorted(going)]
        going.update(more)
        present.update(flows[index].target or "" for index in more)
