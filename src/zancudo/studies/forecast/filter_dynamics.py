"""The ensemble filter's transition model: the scenario, with model error.

Host infections are multiplied by a factor, imported ones are added, and reporting varies. The
logarithm of each is a sum of terms: a spread, times a standard Ornstein-Uhlenbeck process.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr

from zancudo._types import Floats, Indices
from zancudo.errors import ComputationError, InputError
from zancudo.messages import Message
from zancudo.model.expression import Expression, Name, product, total
from zancudo.model.model import Flow, Model, Parameter
from zancudo.scenario.distribution import Distribution
from zancudo.scenario.posterior import Posterior
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.uncertain import distributions
from zancudo.simulate.chunk import Variants
from zancudo.simulate.runner import Start
from zancudo.simulate.settings import Settings
from zancudo.studies.ensemble.design import vary
from zancudo.studies.execution import Workers, run_all
from zancudo.studies.weeks import WEEK, YEAR

# No model file can have these names.
FACTOR, IMPORTS = "forecast factor", "forecast imports"

DISPERSIONS: Floats = np.array([0.7, 2.0, 5.0, 12.0, 30.0, 100.0, 1000.0])
"""Those among which the data choose, unless the scenario gives one."""

REPORTING = "observe.reporting"
FEWEST_CASES = 1e-9
_MAX_DISPERSION = 1e6
"""Stands in for Poisson counts, whose size is infinite."""


@dataclass(frozen=True)
class ErrorTerm:
    """An Ornstein-Uhlenbeck process; `memory` is its correlation time in days.

    A `shared` term has one value for all places.
    """

    spread: float
    memory: float
    shared: bool = False


LASTING = 20 * YEAR
# Chosen on Iquitos and San Juan, in the seasons up to 2004/05.
TERMS = {
    "passing": ErrorTerm(0.2, 21),
    "local": ErrorTerm(0.2, YEAR),
    "level": ErrorTerm(0.5, LASTING, shared=True),
    "cosine": ErrorTerm(0.2, LASTING, shared=True),
    "sine": ErrorTerm(0.2, LASTING, shared=True),
    "damping": ErrorTerm(0.1, LASTING, shared=True),
    "passing imports": ErrorTerm(1.5, 28),
    "imports": ErrorTerm(1.5, LASTING, shared=True),
    "reporting": ErrorTerm(0.3, 2 * YEAR),
}
DAMPING = 0.35
"""The usual power of recent cases by which transmission falls."""
IMPORTED_CASES = 0.001
"""Reported in a week, in a place of average size."""
_MAX_LOG_FACTOR = 4.0


def with_model_error(model: Model) -> Model:
    """The model with a factor on host infections, and imported ones, as hidden parameters."""

    def perturbed(flow: Flow) -> Flow:
        if not model.infects_host(flow):
            return flow
        terms = [product((Name(FACTOR), flow.rate.tree))]
        if flow.source and flow.source not in model.infected:
            terms.append(product((Name(IMPORTS), Name(flow.source))))
        return replace(flow, rate=Expression(flow.rate.text, total(terms)))

    hidden = {FACTOR: Parameter(1.0), IMPORTS: Parameter(0.0)}
    flows = tuple(map(perturbed, model.flows))
    return replace(model, flows=flows, parameters={**model.parameters, **hidden})


def error_terms(
    normals: Floats, process_noise_scale: Floats, t: float, excess: Floats
) -> tuple[Floats, Floats, Floats]:
    """The factor on infections, the imported cases a week, and the factor on reports, on day `t`.

    `normals` is (term, member, place). `excess` is how far the logarithm of recent cases is above
    the place's usual one.
    """
    term = {name: n * TERMS[name].spread for name, n in zip(TERMS, normals, strict=False)}
    angle = 2 * np.pi * t / YEAR
    season = term["cosine"] * np.cos(angle) + term["sine"] * np.sin(angle)
    damping = np.maximum(DAMPING + term["damping"], 0) * excess
    logarithm = process_noise_scale * (
        term["passing"] + term["local"] + term["level"] + season - damping
    )
    imports = (
        IMPORTED_CASES * process_noise_scale * np.exp(term["passing imports"] + term["imports"])
    )
    factor = np.exp(logarithm.clip(-_MAX_LOG_FACTOR, _MAX_LOG_FACTOR))
    return factor, imports, np.exp(process_noise_scale * term["reporting"])


@dataclass(frozen=True, eq=False)
class FilterEnsemble:
    """The filter's ensemble of states.

    `state` is (variable, member, place), or None before the start.

    `normals` is (term, member, place): the terms of the model error, then a term for each prior.
    `expected` is (member, place): the reported cases of the week that has just ended. `draws` says
    which draw of a posterior each member has.
    """

    state: Floats | None
    normals: Floats
    expected: Floats
    draws: Indices

    def __len__(self) -> int:
        return len(self.draws)

    def take(self, chosen: Indices) -> FilterEnsemble:
        state = None if self.state is None else self.state[:, chosen]
        return FilterEnsemble(
            state, self.normals[:, chosen], self.expected[chosen], self.draws[chosen]
        )


def joined(parts: Sequence[FilterEnsemble]) -> FilterEnsemble:
    return FilterEnsemble(
        np.concatenate([part.state for part in parts if part.state is not None], axis=1),
        np.concatenate([part.normals for part in parts], axis=1),
        np.concatenate([part.expected for part in parts]),
        np.concatenate([part.draws for part in parts]),
    )


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The filter's transition model. `priors` are estimated by state augmentation.

    The draws in `fitted` stay as given.

    `flows` are the counted flows of which the share `reporting` is reported, unless that is drawn.
    `dispersions` are those that counts may have.
    """

    settings: Settings
    flows: tuple[str, ...]
    reporting: float
    priors: Mapping[str, Distribution]
    fitted: Mapping[str, Floats]
    dispersions: Floats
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
        # A fit's dispersion is not used: it also holds the misfit that model error takes up here.
        dispersions = (
            DISPERSIONS if isinstance(dispersion, Distribution) else np.array([dispersion])
        )
        dispersions = dispersions.clip(max=_MAX_DISPERSION)
        return cls(settings, flows, reporting, priors, fitted, dispersions, workers)

    @property
    def terms(self) -> list[ErrorTerm]:
        learnt = ErrorTerm(1.0, LASTING, shared=True)
        return [*TERMS.values(), *[learnt] * len(self.priors)]

    def first(
        self, scenario: Scenario, start: float, size: int, rng: np.random.Generator
    ) -> FilterEnsemble:
        """The ensemble on day `start`. Until then, the scenario runs with no infection."""
        places, state = len(scenario.network.places), None
        normals = np.repeat(standard_noise(len(self.terms), size, rng), places, axis=2)
        if start > 0:
            quiet = Variants(range(1), {FACTOR: np.zeros(1)})
            run = run_all(scenario, self.settings, quiet, (), times=np.array([start]))
            if run.failures:
                raise ComputationError(Message("forecast.most_failed", reason=run.failures[0]))
            run.state[len(scenario.model.compartments) :] = 0
            state = run.state.repeat(size, axis=1)
        draws = rng.integers(min(map(len, self.fitted.values()), default=1), size=size)
        return FilterEnsemble(state, normals, np.zeros((size, places)), draws)

    def advance(
        self,
        scenario: Scenario,
        members: FilterEnsemble,
        span: tuple[float, float],
        process_noise_scale: Floats,
        usual: Floats,
        rng: np.random.Generator,
    ) -> tuple[FilterEnsemble, int]:
        """The members at the end of `span`, and how many failed and were replaced by others.

        The scenario's model is `with_model_error`. `usual` is each place's mean of log(1 + cases).
        """
        (start, end), size = span, len(members)
        kept = np.exp([[[(start - end) / term.memory]] for term in self.terms])
        noise = standard_noise(len(kept), size, rng)
        normals = kept * members.normals + np.sqrt(1 - kept**2) * noise
        values = {name: draws[members.draws] for name, draws in self.fitted.items()}
        for (name, prior), normal in zip(self.priors.items(), normals[len(TERMS) :], strict=True):
            values[name] = prior.quantile(ndtr(normal[:, 0]))
        reporting = np.reshape(values.pop(REPORTING, self.reporting), (-1, 1))
        excess = np.log1p(members.expected) - usual
        factor, imported, noticed = error_terms(
            normals, process_noise_scale, (start + end) / 2, excess
        )
        residents = scenario.network.places.population.mean()
        imports = imported / np.maximum(WEEK * reporting * residents, 1.0)
        varied, drawn = vary(scenario, list(values), np.reshape([*values.values()], (-1, size)).T)
        variants = Variants(
            range(size),
            {**drawn.draws, FACTOR: factor, IMPORTS: imports},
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
    """Centred (term, member, 1) normals. Places share them, so their ranks have no noise."""
    noise = rng.standard_normal((terms, size, 1))
    return np.asarray(noise - noise.mean(axis=1, keepdims=True))


def _without(members: FilterEnsemble, failures: Mapping[int, Message]) -> FilterEnsemble:
    if not failures:
        return members
    if len(failures) > len(members) / 2:
        reason = next(iter(failures.values()))
        raise ComputationError(Message("forecast.most_failed", reason=reason))
    chosen = np.arange(len(members))
    chosen[[*failures]] = np.setdiff1d(chosen, [*failures])[: len(failures)]
    return members.take(chosen)
