"""What a fit has learnt, as draws that other studies run."""

from __future__ import annotations

import datetime
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from zancudo._types import Floats
from zancudo.errors import Problems, ZancudoWarning
from zancudo.scenario.distribution import Distribution
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.uncertain import name_fault


@dataclass(frozen=True, eq=False)
class Posterior:
    """Joint draws: the same position in every array belongs together.

    `values` are named as in [uncertain], and had those `priors`. `observation` has each of
    `observe.TERMS` that the fit used, fixed ones included; Poisson's dispersion is infinite.
    `overrides` were given to the fit with --set. Its data end on the day `data_end`, counted from
    `start_date` if its scenario had one.
    """

    values: Mapping[str, Floats]
    observation: Mapping[str, Floats] = field(default_factory=dict)
    priors: Mapping[str, Distribution] = field(default_factory=dict)
    overrides: Mapping[str, float] = field(default_factory=dict)
    model: str = ""
    converged: bool = True
    data_end: float = 0.0
    start_date: datetime.date | None = None

    def __len__(self) -> int:
        return len(next(iter({**self.values, **self.observation}.values())))

    def data_end_in(self, scenario: Scenario) -> float:
        """The day on which the data end, for a scenario that may start on another date."""
        start = scenario.timeline.start_date
        return self.data_end + ((self.start_date - start).days if self.start_date and start else 0)

    def take(self, runs: int, seed: int) -> Posterior:
        """That many draws. None comes twice before all have come once."""
        if runs == len(self):
            return self
        rows = np.resize(np.random.default_rng(seed).permutation(len(self)), runs)
        return replace(
            self,
            values={name: column[rows] for name, column in self.values.items()},
            observation={name: column[rows] for name, column in self.observation.items()},
        )

    def joined(self, scenario: Scenario) -> Scenario:
        """The scenario with all that was fitted in its [uncertain], so that it is drawn."""
        problems = Problems()
        for name in self.values:
            if fault := name_fault(scenario, name):
                problems.add(f"the fit is of another scenario: {fault}", "--posterior")
        problems.raise_any()
        input_warnings = [
            f"the fit was made with {name} set to {value:g}. To match it, set that here too."
            for name, value in self.overrides.items()
            if name not in scenario.overrides
        ]
        if self.model != scenario.model.name:
            input_warnings.append(
                f'the fit is of the model "{self.model}", not "{scenario.model.name}".'
            )
        if not self.converged:
            input_warnings.append(
                "the fit did not converge, so results from its draws are unreliable."
            )
        for doubt in input_warnings:
            warnings.warn(doubt, ZancudoWarning, stacklevel=4)
        return replace(scenario, uncertain={**scenario.uncertain, **self.priors})
