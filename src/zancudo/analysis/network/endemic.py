"""The endemic equilibrium of a network, and its stability."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from zancudo.analysis.network.disease_free import Undefined, uninfected_state
from zancudo.analysis.network.reproduction import Moment, values_at
from zancudo.analysis.network.stability import NetworkStability, stability
from zancudo.analysis.network.steady import LONGEST_STEP, State, System
from zancudo.model.expression import Name, Number, negate, product, total
from zancudo.model.model import Model
from zancudo.scenario.parameters import ParameterValues
from zancudo.scenario.scenario import Scenario

_FEWEST_INFECTED = 1e-9
_PUSHES = 10.0 ** -np.arange(1, 14, 2)
"""Per-capita rates a day of infection from outside."""


@dataclass(frozen=True, eq=False)
class NetworkEquilibrium:
    """`state` has each compartment's count at each place. If it is None, `reason` says why."""

    moment: Moment
    state: State | None
    stability: NetworkStability | None
    reason: str = ""


def endemic_equilibrium(scenario: Scenario, time: float = 0.0) -> NetworkEquilibrium:
    """The one reached from heavy infection in every place. A model may have others."""
    values, moment = values_at(scenario, time)
    try:
        state = endemic_state(values, time)
    except Undefined as reason:
        return NetworkEquilibrium(moment, None, None, str(reason))
    return NetworkEquilibrium(moment, state, stability(whole_system(values, time), state))


def whole_system(values: ParameterValues, t: float) -> System:
    model = values.scenario.model
    return System(values, t, {name: model.equations[name] for name in model.compartments})


def endemic_state(values: ParameterValues, t: float) -> State:
    """Infection from outside removes the disease-free state. It is then slowly withdrawn."""
    model = values.scenario.model
    state, step = uninfected_state(values, t), 1.0
    for push in _PUSHES:
        pushed = _with_external_infection(whole_system(values, t), model, push).settle(
            state, step, tolerance=1e-8
        )
        if pushed is not None:  # so strong a push can leave a model with no equilibrium
            state, step = pushed, LONGEST_STEP
        elif step == LONGEST_STEP:
            break
    found = whole_system(values, t).settle(state, step)
    if found is None:
        raise Undefined("No endemic equilibrium was found: the counts do not come to rest.")
    if all(found[name].max() < _FEWEST_INFECTED for name in model.infected):
        raise Undefined("No endemic equilibrium was found: the search ends with nobody infected.")
    return found


def _with_external_infection(system: System, model: Model, rate: float) -> System:
    equations = dict(system.equations)
    for flow in model.flows:
        if model.infects_host(flow) and flow.source and flow.target:
            moved = product([Number(rate), Name(flow.source)])
            equations[flow.source] = total([equations[flow.source], negate(moved)])
            equations[flow.target] = total([equations[flow.target], moved])
    return System(system.values, system.t, equations)
