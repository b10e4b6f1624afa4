"""The posterior of a fit, as draws that other studies run."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.errors import InputError, Problem, Problems
from zancudo.messages import Message, Option, some, warn
from zancudo.scenario.calibration import Calibration, Present
from zancudo.scenario.distribution import Distribution
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.uncertain import name_fault

LEVELS = {"median": 0.5, "low": 0.025, "high": 0.975}


@dataclass(frozen=True, eq=False)
class Posterior:
    """A sample from the posterior: the same position in every array is one joint draw.

    `values` are named as in [uncertain], and had those `priors`. `observation` has each of
    `observe.TERMS` that the fit used, fixed ones included; Poisson's dispersion is infinite.
    `overrides` were given to the fit with --set. Its data end on the day `data_end`, counted from
    `start_date` if its scenario had one. A fit with [variation] has a `present`.
    """

    values: Mapping[str, Floats]
    observation: Mapping[str, Floats] = field(default_factory=dict)
    priors: Mapping[str, Distribution] = field(default_factory=dict)
    overrides: Mapping[str, float] = field(default_factory=dict)
    model: str = ""
    converged: bool = True
    data_end: float = 0.0
    start_date: datetime.date | None = None
    failed_checks: tuple[Message, ...] = ()
    present: Present | None = None

    def __len__(self) -> int:
        return len(next(iter({**self.values, **self.observation}.values())))

    def data_end_in(self, scenario: Scenario) -> float:
        """The day on which the data end, for a scenario that may start on another date."""
        start = scenario.timeline.start_date
        return self.data_end + ((self.start_date - start).days if self.start_date and start else 0)

    def rows(self, runs: int, seed: int) -> Indices:
        """The draws for that many runs. None comes twice before all have come once."""
        if runs == len(self):
            return np.arange(runs)
        return np.resize(np.random.default_rng(seed).permutation(len(self)), runs)

    def take(self, runs: int, seed: int) -> Posterior:
        """The sample of `rows`."""
        rows = self.rows(runs, seed)
        return replace(
            self,
            values={name: column[rows] for name, column in self.values.items()},
            observation={name: column[rows] for name, column in self.observation.items()},
            present=self.present and self.present.of_draws(rows),
        )

    def joined(self, scenario: Scenario, horizon: float | None = None) -> Scenario:
        """The scenario with all that was fitted in its [uncertain], so that it is drawn.

        It ends `horizon` days after the data, if that is given. With a `present`, it starts there.
        """
        self._check_match(scenario)
        for name, value in self.overrides.items():
            if name not in scenario.overrides:
                warn(Message("uncertain.fit_override", name=name, value=value))
        if self.model != scenario.model.name:
            warn(Message("uncertain.other_model", fitted=self.model, model=scenario.model.name))
        if not self.converged:
            warn(Message("posterior.disagreed" if self.present else "uncertain.not_converged"))
        joined = self.attached(scenario, horizon)
        if self.failed_checks:
            warn(Message("posterior.inadequate"))
        return joined

    def attached(self, scenario: Scenario, horizon: float | None = None) -> Scenario:
        """As `joined`, for a scenario that is known to match."""
        now, timeline, present = self.data_end_in(scenario), scenario.timeline, self.present
        end = timeline.end if horizon is None else now + horizon
        if (present and not 0 <= now < end) or end <= 0:
            raise InputError(Message("posterior.outside", day=now, end=end))
        if present:
            names = scenario.network.places.ids, scenario.model.compartments
            present = present.arranged(*names, now - self.data_end)
        if present or horizon is not None:
            timeline = timeline.covering(now if present else 0.0, end)
        reporting = self.observation.get("reporting")
        calibration = Calibration(
            self.estimates(scenario),
            self.failed_checks,
            now,
            present.reporting if present else None if reporting is None else reporting[:, None],
            present,
        )
        uncertain = {**scenario.uncertain, **self.priors}
        return replace(scenario, uncertain=uncertain, timeline=timeline, calibration=calibration)

    def estimates(self, scenario: Scenario) -> dict[str, tuple[float, float, float]]:
        """The median and 95% interval of each quantity, unless the scenario has it set."""
        found = {}
        for name, column in {**self.observation, **self.values}.items():
            if name not in scenario.overrides and math.isfinite(column.max()):
                median, low, high = np.quantile(column, list(LEVELS.values())).tolist()
                found[name] = median, low, high
        return found

    def _check_match(self, scenario: Scenario) -> None:
        faults = [name_fault(scenario, name) for name in self.values]
        if present := self.present:
            faults += [name_fault(scenario, f"scale.{name}") for name in present.effects]
            for kind, fitted, given in (
                ("places", present.places, scenario.network.places.ids),
                ("compartments", present.compartments, scenario.model.compartments),
            ):
                if odd := sorted(set(fitted) ^ set(given)):
                    faults.append(Message(f"posterior.other_{kind}", names=some(odd)))
        problems, label = Problems(), Message("text.list", parts=[Option("posterior")])
        for fault in filter(None, faults):
            message = Message("uncertain.other_scenario", fault=fault)
            problems.found.append(Problem(message, label=label))
        problems.raise_any()
