"""A result read through its model: which variables are infections, and which are vectors."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from zancudo._types import Floats
from zancudo.files.stored.result import element
from zancudo.messages import Message, restore_messages
from zancudo.scenario.scenario import Scenario

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class ScenarioResult:
    """A scenario with its result, of one run or of many."""

    scenario: Scenario
    result: xr.Dataset

    @property
    def settings(self) -> dict[str, Any]:
        return dict(json.loads(self.result.attrs.get("settings", "{}")))

    @property
    def warnings(self) -> list[Message]:
        attrs = self.result.attrs
        return restore_messages(attrs.get("warning_messages", attrs.get("warnings", "")))


@dataclass(frozen=True, eq=False)
class Outcome(ScenarioResult):
    """One run. Quantities over time are (time, place) arrays."""

    def __getitem__(self, name: str) -> Floats:
        return np.asarray(element(self.result, name).values, dtype=np.float64)

    def total(self, names: Iterable[str]) -> Floats:
        shape = self.result.sizes["time"], self.result.sizes["place"]
        return sum((self[name] for name in names), start=np.zeros(shape))

    @cached_property
    def infections(self) -> Floats:
        """The host's infections so far."""
        return self.total(self.scenario.model.infection_counters)

    @cached_property
    def infected(self) -> Floats:
        """The hosts who are infected at each time."""
        return self.total(self.scenario.model.host_infected)

    @property
    def vectors(self) -> dict[str, Floats]:
        """The size of each species other than the host."""
        _, *others = self.scenario.model.populations.items()
        return {species: self.total(members) for species, members in others}


def share(part: Floats | float, whole: Floats | float, otherwise: float = 0.0) -> Floats:
    """`part / whole`, or `otherwise` where there is no whole."""
    shares = np.full(np.broadcast(part, whole).shape, otherwise)
    np.divide(part, whole, out=shares, where=np.greater(whole, 0))
    return shares
