"""A Bayesian fit from start to finish, and its tables."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from zancudo._types import Floats, Progress, unwatched
from zancudo.errors import InputError
from zancudo.files.stored.inputs import dump_inputs
from zancudo.messages import Message
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.uncertain import Posterior
from zancudo.simulate.settings import Settings
from zancudo.studies.execution import Checkpoint, Workers
from zancudo.studies.fit.log_posterior import LogPosterior
from zancudo.studies.fit.observations import CaseCounts, Observations
from zancudo.studies.fit.predictive import Predictive, predict
from zancudo.studies.fit.sampler import BLOCK, Chains, sample
from zancudo.studies.fit.verdicts import FitWarning, judge

MAX_STEPS = 5000
STORED_DRAWS = 4000
LEVELS = {"median": 0.5, "low": 0.025, "high": 0.975}


@dataclass(frozen=True, eq=False)
class Fit:
    """The posterior of a scenario, with its checks.

    `points` are a shuffled sample of the chains, which is what other studies draw from.
    """

    target: LogPosterior
    chains: Chains
    points: Floats
    predictives: Sequence[Predictive]
    verdicts: Sequence[FitWarning]

    @property
    def scenario(self) -> Scenario:
        return self.target.scenario

    @cached_property
    def draws(self) -> dict[str, Floats]:
        return dict(zip(self.target.priors, self.target.values(self.points).T, strict=True))

    @cached_property
    def estimates(self) -> dict[str, dict[str, float]]:
        """Each quantity's `LEVELS` over the whole chains, and its diagnostics."""
        levels = np.quantile(self.chains.points, list(LEVELS.values()), axis=(0, 1))
        columns = dict(zip(LEVELS, self.target.values(levels), strict=True))
        for measure in ("r_hat", "ess_bulk", "ess_tail"):
            columns[measure] = getattr(self.chains.diagnostics, measure)
        return {
            name: {key: float(values[index]) for key, values in columns.items()}
            for index, name in enumerate(self.target.priors)
        }

    @property
    def noise_names(self) -> list[str]:
        return [list(self.target.priors)[c] for c in self.target.noise_columns.values()]

    @property
    def posterior(self) -> Posterior:
        terms = self.target.terms(self.target.values(self.points))
        return Posterior(
            values={name: self.draws[name] for name in self.target.quantities},
            observation={name: column[:, 0] for name, column in terms.items()},
            priors={name: self.scenario.uncertain[name] for name in self.target.quantities},
            overrides=self.scenario.overrides,
            model=self.scenario.model.name,
            converged=self.chains.diagnostics.converged,
            data_end=max(each.evidence.last_day for each in self.predictives),
            start_date=self.scenario.timeline.start_date,
        )

    def columns(self, predictive: Predictive) -> dict[str, Any]:
        """A row for each observation, with the 95% predictive interval.

        A place that is never reached has arrival NaN.
        """
        part, (low, *_, high) = predictive.evidence, predictive.bands
        numbers = {"observed": part.seen, "fitted": predictive.expected, "low": low, "high": high}
        if isinstance(part, CaseCounts):
            numbers = {"start": part.start, "end": part.end} | numbers
        else:
            numbers = {key: np.where(day > part.end, np.nan, day) for key, day in numbers.items()}
        return {"place": np.array(self.scenario.network.places.ids, object)[part.place], **numbers}


def fit(
    scenario: Scenario,
    settings: Settings,
    evidence: Sequence[Observations],
    steps: int | None = None,
    workers: Workers | None = None,
    checkpoint: Checkpoint | None = None,
    progress: Progress = unwatched,
) -> Fit:
    """Sample the posterior of every quantity that has a prior.

    `steps` is the most that each walker takes.
    """
    steps = MAX_STEPS if steps is None else steps
    if not isinstance(steps, int | np.integer) or steps < BLOCK:
        raise InputError(Message("fit.bad_steps", given=repr(steps), least=BLOCK))
    target = LogPosterior(scenario, settings, evidence, workers)
    if checkpoint:
        inputs = {"scenario": dump_inputs(scenario), "seed": settings, "data": evidence}
        checkpoint.begin(inputs)
    furthest = 0.0

    def advance(share: float) -> None:
        nonlocal furthest
        progress(furthest := max(furthest, share))

    chains = sample(target, steps, checkpoint, advance)
    rng = np.random.default_rng(settings.seed)
    every = chains.points.reshape(-1, len(target))
    points = every[rng.choice(len(every), min(STORED_DRAWS, len(every)), replace=False)]
    predictives = list(predict(target, points, rng))
    return Fit(target, chains, points, predictives, judge(target, chains, points, predictives))
