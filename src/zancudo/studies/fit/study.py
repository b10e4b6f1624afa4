"""A Bayesian fit from start to finish, and its tables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, get_args

import numpy as np

from zancudo._types import Floats, Progress, is_whole, unwatched
from zancudo.errors import ComputationError, InputError
from zancudo.files.stored.inputs import dump_inputs
from zancudo.messages import EMPTY, Message, Option
from zancudo.scenario.posterior import LEVELS, Posterior
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.uncertain import path_of
from zancudo.simulate.differentiable import obstacle
from zancudo.simulate.settings import Settings
from zancudo.studies.execution import Checkpoint, Workers
from zancudo.studies.fit import adequacy
from zancudo.studies.fit.chains import BLOCK, Chains, Method
from zancudo.studies.fit.ensemble_sampler import sample_by_ensembles
from zancudo.studies.fit.gradient_sampler import Sample, Sampling, TooStiff, sample_by_gradient
from zancudo.studies.fit.hierarchy import Hierarchy, varying
from zancudo.studies.fit.latent import Latent
from zancudo.studies.fit.log_posterior import LogPosterior
from zancudo.studies.fit.observations import CaseCounts, Observations
from zancudo.studies.fit.preconditioners import MAX_DENSE
from zancudo.studies.fit.predictive import Predictive, predict
from zancudo.studies.fit.search import find_modes
from zancudo.studies.fit.verdicts import FitWarning, judge
from zancudo.studies.outcome import share

MAX_STEPS = 5000
STORED_DRAWS = 4000
MAX_UNKNOWNS = 3_000_000

_MEASURES = ("r_hat", "ess_bulk", "ess_tail")
_FEW_QUANTITIES = 12
"""Up to here, many starts can be tried for other modes, and ensembles can take over from NUTS."""
_STEPS_BEFORE_GIVING_UP = 1000
_FARTHEST_START = 4.0


@dataclass(frozen=True, eq=False)
class Fit:
    """The posterior of a scenario, with its checks.

    `points` are a shuffled sample of the chains, which is what other studies draw from. A fit with
    [variation] has `latent` draws, in step with them. `fallback` says why no gradient was used.
    """

    target: LogPosterior
    chains: Chains
    points: Floats
    predictives: Sequence[Predictive]
    verdicts: Sequence[FitWarning]
    latent: Latent | None = None
    fallback: Message = EMPTY
    season_learnt: bool = False

    @property
    def scenario(self) -> Scenario:
        return self.target.scenario

    @cached_property
    def draws(self) -> dict[str, Floats]:
        return dict(zip(self.target.priors, self.target.values(self.points).T, strict=True))

    @cached_property
    def estimates(self) -> dict[str, dict[str, float]]:
        """Each quantity's `LEVELS` over the whole chains, and its diagnostics."""
        levels = np.quantile(self.chains.pooled, list(LEVELS.values()), axis=0)
        columns = dict(zip(LEVELS, self.target.values(levels), strict=True))
        for measure in _MEASURES:
            columns[measure] = getattr(self.chains.diagnostics, measure)
        return {
            name: {key: float(values[index]) for key, values in columns.items()}
            for index, name in enumerate(self.target.priors)
        }

    @property
    def standardised_medians(self) -> dict[str, float]:
        """Each quantity's median, on the scale where its prior is a standard normal."""
        return dict(zip(self.target.priors, np.median(self.points, axis=0).tolist(), strict=True))

    @property
    def noise_names(self) -> list[str]:
        """The dispersion, the error of arrivals and the spreads."""
        return [n for c, n in enumerate(self.target.priors) if c not in self.target.mean_columns]

    @property
    def failed_checks(self) -> tuple[Message, ...]:
        """Why the fit is not adequate. It is if there are none."""
        return tuple(adequacy.as_message(v) for v in self.verdicts if v.kind in adequacy.KINDS)

    @property
    def posterior(self) -> Posterior:
        terms = self.target.terms(self.target.values(self.points))
        return Posterior(
            values={name: self.draws[name] for name in self.target.quantities},
            observation={name: column[:, 0] for name, column in terms.items()},
            priors={name: self.scenario.uncertain[name] for name in self.target.quantities},
            overrides=self.scenario.overrides,
            model=self.scenario.model.name,
            converged=self.chains.converged,
            data_end=max(each.evidence.last_day for each in self.predictives),
            start_date=self.scenario.timeline.start_date,
            failed_checks=self.failed_checks,
            present=self.latent.present if self.latent else None,
        )

    def place_columns(self) -> dict[str, Any]:
        """Each place's cases, and its state and factors at the end. Empty if nothing varies."""
        if not self.latent:
            return {}
        model, places, present = (
            self.scenario.model,
            self.scenario.network.places,
            self.latent.present,
        )
        counts, means = self.predictives[0].evidence, self.predictives[0].means
        columns: dict[str, Any] = {
            "place": np.array(places.ids, object),
            "name": np.array(places.names, object),
            "observed": np.bincount(counts.place, counts.seen, len(places)),
            "fitted": np.bincount(counts.place, means, len(places)),
        }
        infectable = {flow.source for flow in model.flows if model.infects_host(flow)}
        hosts, susceptible = (
            present.state[np.isin(model.compartments, list(filter(None, names)))].sum(axis=0)
            for names in (model.host, infectable)
        )
        ranges = {"susceptible": share(susceptible, hosts), "reporting": present.reporting}
        for name, effects in present.effects.items():
            factors = np.exp(effects.log_factors(1, len(places))[0])
            ranges[f"factor.{name}"] = np.broadcast_to(factors, hosts.shape)
        for name, draws in ranges.items():
            found = np.quantile(draws, list(LEVELS.values()), axis=0)
            columns |= dict(zip((name, f"{name}.low", f"{name}.high"), found, strict=True))
        return columns

    def columns(self, predictive: Predictive) -> dict[str, Any]:
        """A row for each observation, with the 95% predictive interval.

        A place that is never reached has arrival NaN.
        """
        part, (low, *_, high) = predictive.evidence, predictive.bands
        numbers = {"observed": part.seen, "fitted": predictive.expected, "low": low, "high": high}
        if isinstance(part, CaseCounts):
            numbers = {"start": part.start, "end": part.end} | numbers
            if part.stratum is not None:
                numbers = {"stratum": np.array([*part.strata], object)[part.stratum]} | numbers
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
    method: str = "auto",
    warm_start: Mapping[str, float] | None = None,
) -> Fit:
    """Sample the posterior of every quantity that has a prior, and of what [variation] lets vary.

    `steps` is the most that each chain of NUTS, or each walker of an ensemble, takes. With
    [variation], an earlier fit's `standardised_medians` as the `warm_start` shorten the warm-up.
    """
    steps = MAX_STEPS if steps is None else steps
    if not is_whole(steps) or steps < BLOCK:
        raise InputError(Message("fit.bad_steps", given=repr(steps), least=BLOCK))
    if method not in (known := ("auto", *get_args(Method))):
        raise InputError(Message("fit.bad_method", given=str(method), known=known))
    fallback = _without_gradient(scenario, evidence, method)
    varied = bool(varying(scenario)) and not fallback
    if method == "langevin" and not varied:
        raise InputError(Message("fit.nothing_varies", option=Option("method", method)))
    if varied:
        [counts] = evidence
        assert isinstance(counts, CaseCounts)
        evidence = [counts.within(scenario.observe.window)]
    target = LogPosterior(scenario, settings, evidence, workers, varied)
    if checkpoint:
        inputs = {"scenario": dump_inputs(scenario), "seed": settings, "data": evidence}
        checkpoint.begin(inputs | {"settings": method})
    furthest = 0.0

    def advance(share: float) -> None:
        nonlocal furthest
        progress(furthest := max(furthest, share))

    sample = None
    if not fallback:
        sampling = Sampling(
            settings.seed, steps, workers.count() if workers else 1, checkpoint, advance
        )
        sample, fallback = _by_gradient(target, sampling, method, warm_start)
    chains = sample.chains if sample else sample_by_ensembles(target, steps, checkpoint, advance)
    rng, latent = np.random.default_rng(settings.seed), sample.latent if sample else None
    if latent:
        points = latent.globals
    else:
        count = len(chains.pooled)
        points = chains.pooled[rng.choice(count, min(STORED_DRAWS, count), replace=False)]
    predictives = list(predict(target, points, rng, latent.means if latent else None))
    verdicts = [*_checks(target, points, predictives), *judge(target, chains, points, predictives)]
    if varying(scenario) and not latent:
        verdicts.append(FitWarning("variation_ignored"))
    learnt = bool(sample and sample.season_learnt)
    return Fit(target, chains, points, predictives, verdicts, latent, fallback, learnt)


def quick_posterior(
    scenario: Scenario, settings: Settings, counts: CaseCounts, workers: Workers, progress: Progress
) -> Posterior:
    """The posterior of a scenario with [variation], from one chain of the approximation."""
    if reason := _without_gradient(scenario, [counts], "auto"):
        raise InputError(Message("fit.no_gradient", option="[variation]", reason=reason))
    target = LogPosterior(scenario, settings, [counts], workers, varied=True)
    sampling = Sampling(settings.seed, MAX_STEPS, 1, None, progress, langevin_chains=1)
    sample, _ = _by_gradient(target, sampling, "langevin")
    assert sample and sample.latent
    points, rng = sample.latent.globals, np.random.default_rng(settings.seed)
    predictives = list(predict(target, points, rng, sample.latent.means))
    checks = _checks(target, points, predictives)
    return Fit(target, sample.chains, points, predictives, checks, sample.latent).posterior


def _without_gradient(scenario: Scenario, evidence: Sequence[Observations], method: str) -> Message:
    """Why no gradient is to be used, or nothing."""
    if method == "ensemble":
        return Message("fit.as_asked")
    names = [path_of(scenario, name) for name in scenario.uncertain]
    reason = obstacle(scenario, names, list(varying(scenario))) or EMPTY
    if not all(isinstance(part, CaseCounts) for part in evidence):
        reason = Message("fit.of_arrivals")
    elif any(isinstance(part, CaseCounts) and part.strata for part in evidence):
        reason = Message("fit.of_strata")
    if reason and method != "auto":
        raise InputError(Message("fit.no_gradient", option=Option("method", method), reason=reason))
    return reason


def _by_gradient(
    target: LogPosterior,
    sampling: Sampling,
    method: str,
    warm_start: Mapping[str, float] | None = None,
) -> tuple[Sample | None, Message]:
    """The sample in the target's coordinates, or why ensembles should take over."""
    [counts] = target.evidence
    assert isinstance(counts, CaseCounts)
    model, modes = Hierarchy(target.scenario, target.quantities, counts), None
    if model.size > MAX_UNKNOWNS:
        raise InputError(
            Message(
                "fit.too_large", unknowns=model.size, limit=MAX_UNKNOWNS, option=Option("window")
            )
        )
    columns = _columns(target, model)
    if warm_start and warm_start.keys() == target.priors.keys():
        start = np.clip(
            [warm_start[name] for name in target.priors], -_FARTHEST_START, _FARTHEST_START
        )
        sampling = replace(sampling, warm_start=start[np.argsort(columns)])
    may_give_up = method == "auto" and not model.variation
    few = not model.variation and len(target.mean_columns) <= _FEW_QUANTITIES
    if few:
        search = partial(find_modes, target, sampling.rng(4), lambda d: sampling.progress(0.1 * d))
        found = target.saved(sampling.checkpoint, "modes", search)
        if len(found.points) > 1 and may_give_up:
            return None, Message("fit.of_modes")
        modes = found.points[:, np.argsort(columns)]
    wanted = sampling.max_steps
    if few and may_give_up:
        sampling = replace(sampling, max_steps=min(wanted, _STEPS_BEFORE_GIVING_UP))
    affordable = not model.variation or (model.size <= MAX_DENSE and not model.changes)
    exact = method == "nuts" or (method == "auto" and affordable)
    try:
        sample = sample_by_gradient(model, sampling, exact=exact, modes=modes)
    except TooStiff:
        if may_give_up:
            return None, Message("fit.of_stiffness")
        raise ComputationError(Message("fit.too_stiff")) from None
    chains, latent = sample.chains, sample.latent
    if sampling.max_steps < wanted and not chains.converged:
        return None, Message("fit.of_slow_mixing")
    target.tally.runs += sample.runs
    measures = {m: getattr(chains.diagnostics, m)[columns] for m in _MEASURES}
    diagnostics = replace(chains.diagnostics, **measures)
    points, modes = chains.points[..., columns], chains.modes[:, columns]
    chains = replace(chains, points=points, modes=modes, diagnostics=diagnostics)
    latent = latent and replace(latent, globals=latent.globals[:, columns])
    return replace(sample, chains=chains, latent=latent), EMPTY


def _columns(target: LogPosterior, model: Hierarchy) -> list[int]:
    """Where each of the target's coordinates is among the model's globals."""
    names, own = list(target.priors), [*model.hyperparameters.priors, *model.quantities.priors]
    if "dispersion" in target.term_columns:
        own[0] = names[target.term_columns["dispersion"]]
    if "reporting" in target.term_columns:
        own[-1] = names[target.term_columns["reporting"]]
    return [own.index(name) for name in names]


def _checks(
    target: LogPosterior, points: Floats, predictives: Sequence[Predictive]
) -> list[FitWarning]:
    for predictive in predictives:
        if isinstance(counts := predictive.evidence, CaseCounts):
            dispersion = float(np.median(target.terms(target.values(points))["dispersion"]))
            names = target.scenario.network.places.names
            return list(adequacy.failed_checks(counts, predictive.means, dispersion, names))
    return []
