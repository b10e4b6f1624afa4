"""A scenario with the solver settings to run it by: how one is found, and varied."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from zancudo._types import is_real, is_whole
from zancudo.api.study import wrong_type
from zancudo.errors import InputError, Problem, Problems, shorten
from zancudo.files import catalog
from zancudo.files.documents import Source
from zancudo.files.model_file import describes_model, read_model
from zancudo.files.scenario.scenario_file import read_scenario
from zancudo.files.stored.inputs import load_inputs
from zancudo.files.stored.posterior_file import read_posterior
from zancudo.messages import Message, Option, did_you_mean, warn
from zancudo.model.model import Model
from zancudo.model.strata import base_name
from zancudo.scenario.checks import checked, input_warnings
from zancudo.scenario.posterior import Posterior
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.variation import WEEK
from zancudo.simulate.settings import Settings

if TYPE_CHECKING:
    import xarray as xr

    from zancudo.api.fit import Fitted
    from zancudo.studies.ensemble.design import Design
    from zancudo.studies.execution import Checkpoint, Workers

PosteriorInput: TypeAlias = "Fitted | str | Path"
"""A fit, or the folder that it was saved in."""

POSTERIOR_RUNS = 1000
HORIZON, _MAX_HORIZON = 12, 5200
_SOLVER_ALIASES = {"dop853": "explicit", "bdf": "stiff", "gillespie": "exact"}
_TIMELINE_KEYS = ("days", "seasons", "every")
_SETTABLE_KEYS = (*_TIMELINE_KEYS, "arrival_threshold")


@dataclass(frozen=True)
class Setup:
    """A scenario with its solver settings, and its `design` if it is to run as an ensemble."""

    scenario: Scenario
    settings: Settings = field(default_factory=Settings)
    design: Design | None = None

    @property
    def deterministic_settings(self) -> Settings:
        """Deterministic settings, with the same seed."""
        return Settings(seed=self.settings.seed) if self.settings.stochastic else self.settings

    def with_solver(self, **choices: Any) -> Setup:
        """With the settings that are not None. Another solver starts from its own defaults."""
        chosen = {name: _plain(value) for name, value in choices.items() if value is not None}
        for name in ("rtol", "atol", "step"):
            if not is_real(value := chosen.get(name, 0)):
                raise InputError(Message("api.not_a_number", name=name, value=shorten(repr(value))))
        if not isinstance(value := chosen.get("stochastic", False), bool | int):
            raise wrong_type("stochastic", value, "True, False")
        if isinstance(solver := chosen.get("solver"), str):
            chosen["solver"] = _SOLVER_ALIASES.get(solver, solver)
        old = self.settings
        same = all(
            chosen.get(n, getattr(old, n)) == getattr(old, n) for n in ("solver", "stochastic")
        )
        start = old if same else Settings(stochastic=old.stochastic, seed=old.seed)
        return replace(self, settings=replace(start, **chosen))

    def with_design(self, **choices: Any) -> Setup:
        """With the `runs`, `sampling` and `sweep` that are not None, as an ensemble if any is."""
        chosen = {name: value for name, value in choices.items() if value is not None}
        if not chosen:
            return self
        from zancudo.studies.ensemble.design import Design

        design = replace(self.design, **chosen) if self.design else Design(**chosen)
        return replace(self, design=design)

    def with_posterior(
        self,
        fit: PosteriorInput | Posterior | None,
        runs: int | None = None,
        horizon: float | None = None,
    ) -> Setup:
        """As an ensemble of a fit's draws, given the fit or its folder. None changes nothing.

        It ends `horizon` days after the fit's data, or else where the scenario does.
        """
        if fit is None:
            return self
        posterior = posterior_of(fit)
        if runs is None:
            usual = min(len(posterior), POSTERIOR_RUNS) if posterior.present else POSTERIOR_RUNS
            runs = (self.design and self.design.runs) or usual
        joined = replace(self, scenario=posterior.joined(self.scenario, horizon))
        return joined.with_design(runs=runs, posterior=posterior)

    def simulate(
        self,
        progress: Callable[[float], None] | None = None,
        workers: Workers | None = None,
        checkpoint: Checkpoint | None = None,
    ) -> xr.Dataset:
        """One run, or an ensemble with bands."""
        if self.design:
            from zancudo.studies.ensemble.run import run_bands

            return run_bands(
                self.scenario,
                self.settings,
                self.design,
                workers=workers,
                checkpoint=checkpoint,
                progress=progress,
            )
        from zancudo.simulate.run import run

        return run(self.scenario, self.settings, progress)

    def with_values(self, values: Mapping[str, float]) -> Setup:
        """With new values of parameters, or of the scenario's keys where no parameter is meant."""
        parameters = self.scenario.model.parameters
        chosen = [name for name in values if self.scenario.model.select(name, parameters)]
        known = dict.fromkeys([*map(base_name, parameters), *chosen, *_SETTABLE_KEYS])
        numbers = _numbers(values, list(known))
        overrides = {name: numbers.pop(name) for name in chosen}
        return self._with(overrides, numbers)

    def with_keys(self, **values: float) -> Setup:
        """With new values of the scenario's keys, even if a parameter has the same name."""
        return self._with({}, _numbers(values, list(_SETTABLE_KEYS)))

    def _with(self, overrides: dict[str, float], keys: dict[str, Any]) -> Setup:
        if not overrides and not keys:
            return self
        if "seasons" in keys:
            if not keys["seasons"].is_integer():
                raise InputError(
                    Problem(Message("api.not_whole", value=keys["seasons"]), ("seasons",))
                )
            keys["seasons"] = int(keys["seasons"])
        old = self.scenario
        timeline = replace(old.timeline, **{k: keys.pop(k) for k in _TIMELINE_KEYS if k in keys})
        new = checked(
            replace(old, timeline=timeline, overrides={**old.overrides, **overrides}, **keys)
        )
        known = {problem.key for problem in input_warnings(old)}
        for problem in input_warnings(new):
            if problem.key not in known:
                warn(problem)
        return replace(self, scenario=new)


def _plain(value: Any) -> Any:
    """Python's own number for one of NumPy's, since settings are stored as JSON."""
    return value.item() if isinstance(value, np.generic) else value


def horizon_days(weeks: int | None, fit: Posterior | None) -> float | None:
    """How long after a fit's data a decision is judged. None leaves the scenario's end."""
    option = Option("horizon")
    if weeks is None:
        return WEEK * HORIZON if fit and fit.present else None
    if not fit:
        raise InputError(Message("api.horizon_needs_fit", option=option, fit=Option("posterior")))
    if not is_whole(weeks) or not 1 <= weeks <= _MAX_HORIZON:
        raise InputError(Message("forecast.bad_horizon", given=repr(weeks), most=_MAX_HORIZON))
    return WEEK * int(weeks)


def posterior_of(fit: object) -> Posterior:
    """The posterior in a fit's folder, or in what `Scenario.fit` gave."""
    if isinstance(fit, str | Path):
        return read_posterior(fit)
    if not isinstance(posterior := getattr(fit, "_posterior", fit), Posterior):
        raise InputError(Message("api.not_a_posterior"))
    return posterior


def read_any(reference: str | Path) -> Setup | Model:
    """What a catalogue name, a TOML file or a results file holds."""
    path = catalog.find(reference, "scenario", "model")
    if path.suffix.lower() == ".nc":
        return _read_stored(path)
    if describes_model(Source.read(path).document):
        return read_model(path)
    return Setup(read_scenario(path))


def read_setup(reference: str | Path) -> Setup:
    found = read_any(reference)
    if isinstance(found, Model):
        raise InputError(Message("api.model_not_scenario", name=reference))
    return found


def _read_stored(path: Path) -> Setup:
    from zancudo.files.stored.results_file import read_attributes

    attributes = read_attributes(path)
    with Source(str(path)).locating():
        try:
            settings = Settings(**json.loads(attributes["settings"]))
        except (ValueError, TypeError):
            raise InputError(Message("api.damaged_settings")) from None
        setup = Setup(load_inputs(attributes["inputs"]), settings)
    return replace(setup, design=_stored_design(path)) if "ensemble" in attributes else setup


def _stored_design(path: Path) -> Design:
    from zancudo.files.stored.results_file import opened_results
    from zancudo.studies.ensemble.design import Design

    with opened_results(path) as stored:
        return Design.of(stored)


def _numbers(values: Mapping[str, object], known: list[str]) -> dict[str, float]:
    problems = Problems()
    numbers = {}
    for name, value in values.items():
        if name not in known:
            advice = did_you_mean(name, known) or Message("api.settable", names=known)
            problems.add(Message("api.cannot_set", name=shorten(name), advice=advice))
        elif not is_real(value):
            problems.add(Message("api.not_a_number", name=name, value=shorten(repr(value))))
        else:
            numbers[name] = float(value)
    problems.raise_any()
    return numbers
