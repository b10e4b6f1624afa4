"""The parameters that a first fit estimates, and a first intervention lowers, in any model."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from zancudo.analysis.network.reproduction import network_r0
from zancudo.model.model import Model
from zancudo.model.parser import parse
from zancudo.scenario.network import Network
from zancudo.scenario.parameters import base_values
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.timeline import Timeline
from zancudo.studies.starting_state import plain_towns


def transmission_parameter(model: Model, initial: Mapping[str, str]) -> str | None:
    """A parameter that R0 falls with: by preference one that sets how many vectors there are."""
    start = {name: parse(text) for name, text in initial.items()}
    abundance = frozenset().union(*(model.inputs(each.tree) for each in start.values()))
    contact = frozenset().union(*(model.inputs(f.rate.tree) for f in model.flows if f.infection))
    network = Network(plain_towns(np.array([10_000.0]), {}))

    def r0(**values: float) -> float:
        scenario = Scenario(model, network, Timeline(1), initial=start, overrides=values)
        return network_r0(base_values(scenario))

    names = [name for name in _positive(model) if name in abundance | contact]
    usual = r0() if names else 0
    lowering = (n for n in names if r0(**{n: model.parameters[n].value / 2}) < 0.99 * usual)
    return min(lowering, key=lambda name: name not in abundance, default=None)


def travel_parameter(model: Model) -> str | None:
    """A parameter that turns traffic into contact between places."""
    formulas = [*model.links.values(), *(move.along for move in model.moves)]
    read = frozenset().union(*(model.inputs(formula.tree) for formula in formulas))
    return next((name for name in _positive(model) if name in read), None)


def _positive(model: Model) -> list[str]:
    return [name for name, parameter in model.parameters.items() if parameter.value > 0]
