"""Which runs an ensemble has: points of a sweep, each with its draws from [uncertain]."""

from __future__ import annotations

import json
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from zancudo._types import Floats
from zancudo.errors import InputError, ZancudoWarning
from zancudo.scenario.posterior import Posterior
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.uncertain import distributions, path_of
from zancudo.simulate.chunk import Variants
from zancudo.simulate.settings import Settings
from zancudo.studies.ensemble.points import check_points
from zancudo.studies.ensemble.sampling import SAMPLINGS, sample
from zancudo.studies.ensemble.variants import reading

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False)
class Design:
    """`sweep` gives quantities a value at each point, as (points,) or (points, places) arrays.

    With `runs`, each point is run that many times, with the same draws from [uncertain] at every
    point. Without, it is run once and nothing is drawn. Designs that list all their quantities
    in `alongside` draw the same values for those that they share. What a `posterior` holds is
    drawn from it instead: its `take(runs, seed)`.
    """

    runs: int | None = None
    sampling: str = "sobol"
    sweep: Mapping[str, Floats] = field(default_factory=dict)
    alongside: frozenset[str] = frozenset()
    posterior: Posterior | None = None

    def __post_init__(self) -> None:
        runs = 1 if self.runs is None else self.runs
        if isinstance(runs, bool) or not isinstance(runs, int | np.integer) or runs < 1:
            raise InputError(f"runs is {runs!r}; it must be a whole number, 1 or more.")
        if self.sampling not in SAMPLINGS:
            raise InputError(f'sampling is "{self.sampling}"; use {" or ".join(SAMPLINGS)}.')
        if self.runs is None and not self.sweep:
            raise InputError("an ensemble needs a number of runs, or values to sweep.")

    @classmethod
    def of(cls, result: xr.Dataset) -> Design:
        """The design that gave a result."""
        stored = json.loads(result.attrs["ensemble"])
        values = draws_of(result)
        sweep = {name: values[name][:: stored["runs"] or 1] for name in stored["sweep"]}
        fitted = {n: values[n][: stored["runs"]] for n in stored.get("fitted", ()) if n in values}
        posterior = Posterior(fitted) if fitted else None
        return cls(stored["runs"], stored["sampling"], sweep, posterior=posterior)

    def to_json(self) -> str:
        runs = self.runs and int(self.runs)
        return json.dumps(
            {
                "total": self.total,
                "runs": runs,
                "sampling": self.sampling,
                "sweep": list(self.sweep),
                "fitted": self.fitted,
            }
        )

    @property
    def fitted(self) -> list[str]:
        """The quantities that are drawn from a posterior."""
        return [n for n in self.posterior.values if n not in self.sweep] if self.posterior else []

    @property
    def points(self) -> int:
        return len(next(iter(self.sweep.values()))) if self.sweep else 1

    @property
    def total(self) -> int:
        return self.points * int(self.runs or 1)

    def plan(self, scenario: Scenario, settings: Settings) -> PlannedRuns:
        check_points(scenario, self.sweep)
        values = {name: np.repeat(v, self.runs or 1, axis=0) for name, v in self.sweep.items()}
        draws = dict(values)
        if self.runs:
            drawn = sample(
                distributions(self._unswept(scenario)),
                self.runs,
                self.sampling,
                settings.seed,
                self.alongside,
            )
            if self.posterior:
                fitted = self.posterior.take(self.runs, settings.seed).values
                drawn = {name: fitted.get(name, column) for name, column in drawn.items()}
            for name, column in drawn.items():
                values[name] = draws[path_of(scenario, name)] = np.tile(column, self.points)
            if self.runs > 1 and not drawn and not settings.stochastic:
                message = (
                    f"nothing is drawn, so the {self.runs:,} runs are all the same. Give the "
                    "scenario an [uncertain] table, or use --stochastic."
                )
                warnings.warn(message, ZancudoWarning, stacklevel=4)
        return PlannedRuns(reading(scenario, draws), Variants(range(self.total), draws), values)

    def _unswept(self, scenario: Scenario) -> Scenario:
        """A swept quantity is not drawn, and a swept parameter is as fixed as one that is set."""
        fixed = dict.fromkeys(self.sweep.keys() & scenario.model.parameters.keys(), 0.0)
        left = {
            name: written
            for name, written in scenario.uncertain.items()
            if path_of(scenario, name) not in self.sweep
        }
        return replace(scenario, uncertain=left, overrides={**scenario.overrides, **fixed})


@dataclass(frozen=True, eq=False)
class PlannedRuns:
    """What the engine runs, and the `values` of each run under the names that the user gave."""

    scenario: Scenario
    variants: Variants
    values: Mapping[str, Floats]


def draws_of(result: xr.Dataset) -> dict[str, Floats]:
    """What differed between a result's runs, each (run,) or (run, place)."""
    names = map(str, result["quantity"].values)
    found = dict(zip(names, result["draws"].values.T, strict=True))
    for name in map(str, result.data_vars):
        if name.startswith("draws."):
            found[name.removeprefix("draws.")] = result[name].values
    return found
