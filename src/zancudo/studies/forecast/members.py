"""An ensemble of states of a scenario, and its step from one week to the next."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from zancudo._types import Floats, Indices
from zancudo.errors import ComputationError, InputError
from zancudo.messages import Message
from zancudo.scenario.distribution import Distribution
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.uncertain import Posterior, distributions
from zancudo.simulate.chunk import Variants
from zancudo.simulate.runner import Start
from zancudo.simulate.settings import Settings
from zancudo.studies.ensemble.design import vary
from zancudo.studies.execution import Workers, run_all
from zancudo.studies.forecast import model_error
from zancudo.studies.forecast.counts import SIZES
from zancudo.studies.forecast.weeks import WEEK

REPORTING = "observe.reporting"
FEWEST_CASES = 1e-9
_MAX_SIZE = 1e6
"""Stands in for Poisson counts, whose size is infinite."""


@dataclass(frozen=True, eq=False)
class Members:
    """`state` is (variable, member, place), or None before the start.

    `normals` is (term, member, place): the terms of the drift, then a term for each prior.
    `expected` is (member, place): the reported cases of the week that has just ended.
    `draws` says which draw of a posterior each member has.
    """

    state: Floats | None
    normals: Floats
    expected: Floats
    draws: Indices

    def __len__(self) -> int:
        return len(self.draws)

    def take(self, chosen: Indices) -> Members:
        state = None if self.state is None else self.state[:, chosen]
        return Members(state, self.normals[:, chosen], self.expected[chosen], self.draws[chosen])


def joined(parts: Sequence[Members]) -> Members:
    return Members(
        np.concatenate([part.state for part in parts if part.state is not None], axis=1),
        np.concatenate([part.normals for part in parts], axis=1),
        np.concatenate([part.expected for part in parts]),
        np.concatenate([part.draws for part in parts]),
    )


@dataclass(frozen=True, eq=False)
class Dynamics:
    """What moves the members. The data teach the `priors`; the draws in `fitted` stay as given.

    `flows` are the counted flows of which the share `reporting` is reported, unless that is drawn.
    `sizes` are the dispersions that counts may have.
    """

    settings: Settings
    flows: tuple[str, ...]
    reporting: float
    priors: Mapping[str, Distribution]
    fitted: Mapping[str, Floats]
    sizes: Floats
    workers: Workers

    @classmethod
    def of(
        cls, scenario: Scenario, settings: Settings, posterior: Posterior | None, workers: Workers
    ) -> Dynamics:
        observe = scenario.observe
        if not (flows := observe.counters(scenario.model)):
            raise InputError(Message("forecast.no_flow"))
        priors, fitted = distributions(scenario), {}
        reporting, dispersion = observe.term("reporting"), observe.term("dispersion")
        if isinstance(reporting, Distribution):
            priors[REPORTING], reporting = reporting, np.nan
        if posterior:
            fitted = {name: draws for name, draws in posterior.values.items() if name in priors}
            if "reporting" in posterior.observation:
                fitted[REPORTING] = posterior.observation["reporting"]
        priors = {name: prior for name, prior in priors.items() if name not in fitted}
        # A fit's dispersion is not used: it also holds the misfit that the drift takes up here.
        sizes = SIZES if isinstance(dispersion, Distribution) else np.array([dispersion])
        sizes = sizes.clip(max=_MAX_SIZE)
        return cls(settings, flows, reporting, priors, fitted, sizes, workers)

    @property
    def terms(self) -> list[model_error.ErrorTerm]:
        learnt = model_error.ErrorTerm(1.0, model_error.LASTING, shared=True)
        return [*model_error.TERMS.values(), *[learnt] * len(self.priors)]

    def first(self, size: int, places: int, rng: np.random.Generator) -> Members:
        normals = np.repeat(standard_noise(len(self.terms), size, rng), places, axis=2)
        draws = min(map(len, self.fitted.values()), default=1)
        return Members(None, normals, np.zeros((size, places)), rng.integers(draws, size=size))

    def advance(
        self,
        scenario: Scenario,
        members: Members,
        span: tuple[float, float],
        process_noise_scale: Floats,
        usual: Floats,
        rng: np.random.Generator,
    ) -> tuple[Members, int]:
        """The members at the end of `span`, and how many failed and were replaced by others.

        The scenario's model is `with_drift`. `usual` is each place's mean of log(1 + cases).
        """
        (start, end), size = span, len(members)
        kept = np.exp([[[(start - end) / term.memory]] for term in self.terms])
        noise = standard_noise(len(kept), size, rng)
        normals = kept * members.normals + np.sqrt(1 - kept**2) * noise
        values = {name: draws[members.draws] for name, draws in self.fitted.items()}
        for (name, prior), normal in zip(
            self.priors.items(), normals[len(model_error.TERMS) :], strict=True
        ):
            values[name] = prior.quantile(ndtr(normal[:, 0]))
        reporting = np.reshape(values.pop(REPORTING, self.reporting), (-1, 1))
        excess = np.log1p(members.expected) - usual
        factor, imported, noticed = model_error.error_terms(
            normals, process_noise_scale, (start + end) / 2, excess
        )
        residents = scenario.network.places.population.mean()
        imports = imported / np.maximum(WEEK * reporting * residents, 1.0)
        varied, drawn = vary(scenario, list(values), np.reshape([*values.values()], (-1, size)).T)
        variants = Variants(
            range(size),
            {**drawn.draws, model_error.FACTOR: factor, model_error.IMPORTS: imports},
            start=None if members.state is None else Start(start, members.state),
        )
        chunk = run_all(
            varied, self.settings, variants, self.flows, times=np.array([end]), workers=self.workers
        )
        chunk.state[len(scenario.model.compartments) :] = 0
        expected = np.maximum(noticed * reporting * chunk.output.sum(axis=0)[:, 0], FEWEST_CASES)
        moved = replace(members, state=chunk.state, normals=normals, expected=expected)
        return _without(moved, chunk.failures), len(chunk.failures)


def standard_noise(terms: int, size: int, rng: np.random.Generator) -> Floats:
    """(term, member, 1). Places share it, so that chance plays no part in how they rank."""
    noise = rng.standard_normal((terms, size, 1))
    return np.asarray(noise - noise.mean(axis=1, keepdims=True))


def _without(members: Members, failures: Mapping[int, Message]) -> Members:
    if not failures:
        return members
    if len(failures) > len(members) / 2:
        reason = next(iter(failures.values()))
        raise ComputationError(Message("forecast.most_failed", reason=reason))
    chosen = np.arange(len(members))
    chosen[[*failures]] = np.setdiff1d(chosen, [*failures])[: len(failures)]
    return members.take(chosen)
