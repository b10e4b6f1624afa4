"""Warnings about a fit: convergence, identifiability, prior conflict and misfit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from scipy import special, stats
from scipy.sparse.csgraph import connected_components

from zancudo._types import Floats
from zancudo.studies.fit.chains import Chains
from zancudo.studies.fit.log_posterior import LogPosterior
from zancudo.studies.fit.observations import CaseCounts
from zancudo.studies.fit.predictive import Predictive

# Spreads are standard deviations in coordinates where the prior's is 1.
_PRIOR_LIKE_SPREAD, _PRIOR_LIKE_SHIFT, _LOOSE_SPREAD = 0.8, 0.4, 0.25
_EXPLAINED_BY_OTHERS, _TIED, _CORRELATED = 0.85, 0.4, 0.95
_TAIL_DEVIATIONS = 2.5
_MIN_MODE_SHARE, _VALLEY = 0.02, 0.1
_SIGNIFICANCE = 1e-3
_MAX_OUTSIDE, _MAX_AUTOCORRELATION, _NEXT_TO_NONE = 0.1, 0.4, 1e-3
_MAX_DIVERGENT = 0.01


@dataclass(frozen=True)
class FitWarning:
    """One reason to distrust a fit.

    `names` are the quantities that it concerns. docs/fit.md lists the kinds.
    """

    kind: str
    names: Sequence[str] = ()
    figures: Mapping[str, float] = field(default_factory=dict)


def judge(
    target: LogPosterior, chains: Chains, points: Floats, predictives: Sequence[Predictive]
) -> list[FitWarning]:
    """Every warning that a fit calls for. `points` are a sample of the chains."""
    found = [*_of_chains(target, chains), *_of_modes(target, chains.modes, points)]
    names = [list(target.priors)[column] for column in target.mean_columns]
    means = points[:, target.mean_columns]
    # Separate modes would pass for a ridge.
    if names and not any(verdict.kind == "several_modes" for verdict in found):
        found += _non_identifiable(names, means)
    found += _of_priors(
        target, names, means, [n for v in found if v.kind == "ridge" for n in v.names]
    )
    for predictive in predictives:
        found += _of_misfit(predictive)
    if (tally := target.tally).failed:
        found.append(
            FitWarning("failed_runs", figures={"failed": tally.failed, "runs": tally.runs})
        )
    return found


def rank_correlations(points: Floats) -> Floats:
    """Correlations of normal scores, which a curved ridge does not weaken."""
    scores = special.ndtri(stats.rankdata(points, axis=0) / (len(points) + 1))
    return np.atleast_2d(np.corrcoef(scores.T))


def _of_chains(target: LogPosterior, chains: Chains) -> Iterator[FitWarning]:
    found = chains.diagnostics
    if names := [name for name, s in zip(target.priors, found.shortfalls, strict=True) if s > 1]:
        ess = float(found.ess.min())
        figures = {"steps": chains.steps, "r_hat": float(found.r_hat.max()), "ess": ess}
        yield FitWarning("not_converged", names, figures)
    if chains.stuck:
        walkers = chains.walkers.shape[1]
        yield FitWarning("stuck", figures={"stuck": chains.stuck, "walkers": walkers})
    if (share := chains.divergences / len(chains.pooled)) > _MAX_DIVERGENT:
        yield FitWarning("divergences", figures={"share": share})


def _of_modes(target: LogPosterior, modes: Floats, points: Floats) -> Iterator[FitWarning]:
    """Multimodality: two modes both hold draws, and next to none lie between them."""
    free = target.mean_columns
    modes, points = modes[:, free], points[:, free]
    for one, other in combinations(modes, 2):
        gap = other - one
        position = (points - one) @ gap / max(gap @ gap, 1e-300)
        counts, _ = np.histogram(position, 9, (-1 / 16, 17 / 16))
        lesser = min(counts[:2].max(), counts[-2:].max())
        if lesser > _MIN_MODE_SHARE * len(points) and counts[2:-2].min() < _VALLEY * lesser:
            apart = np.abs(gap) > points.std(axis=0)
            names = [list(target.priors)[free[index]] for index in np.flatnonzero(apart)]
            yield FitWarning("several_modes", names)
            return


def _non_identifiable(names: Sequence[str], points: Floats) -> Iterator[FitWarning]:
    """Quantities that are poorly determined alone, but nearly fixed given the others."""
    correlations = rank_correlations(points)
    precision = np.linalg.inv(correlations + 1e-6 * np.eye(len(names)))
    own = np.diag(precision)
    on_ridge = (1 - 1 / own > _EXPLAINED_BY_OTHERS) & (points.std(axis=0) > _LOOSE_SPREAD)
    tied = np.abs(precision) > _TIED * np.sqrt(np.outer(own, own))
    tied = (tied & on_ridge & on_ridge[:, None]) | (correlations**2 > _EXPLAINED_BY_OTHERS)
    _, groups = connected_components(tied & (on_ridge | on_ridge[:, None]))
    for group in np.unique(groups[on_ridge]):
        if len(members := np.flatnonzero(groups == group)) > 1:
            yield FitWarning("ridge", [names[index] for index in members.tolist()])
    close = (np.abs(correlations) > _CORRELATED) & ~np.isin(groups, groups[on_ridge])
    count, groups = connected_components(close)
    for members in (np.flatnonzero(groups == group) for group in range(count)):
        if len(members) > 1:
            most = float(np.abs(np.triu(correlations, 1)[members][:, members]).max())
            named = [names[index] for index in members.tolist()]
            yield FitWarning("correlated", named, {"correlation": most})


def _of_priors(
    target: LogPosterior, names: Sequence[str], points: Floats, on_ridges: Sequence[str]
) -> Iterator[FitWarning]:
    unlearnt = []
    for name, column in zip(names, points.T, strict=True):
        if column.std() > _PRIOR_LIKE_SPREAD and abs(column.mean()) < _PRIOR_LIKE_SHIFT:
            unlearnt += [] if name in on_ridges else [name]
            continue
        prior = target.priors[name]
        for edge, inwards in zip(prior.support, (column, -column), strict=True):
            is_wall = math.isfinite(edge) and (edge != 0 or not prior.kind.endswith("normal"))
            if is_wall and _crowds_bound(special.ndtr(inwards)):
                whole = edge == 1 and name in ("reporting", "observe.reporting")
                yield FitWarning("all_reported" if whole else "at_edge", [name], {"edge": edge})
            elif not is_wall and np.median(inwards) < -_TAIL_DEVIATIONS:
                yield FitWarning("in_tail", [name])
    if unlearnt:
        yield FitWarning("like_prior", unlearnt)


def _crowds_bound(shares: Floats) -> bool:
    """Whether draws crowd the prior's bound at least as much as a half-normal."""
    low, median, high = np.quantile(shares, [0.025, 0.5, 0.975])
    return bool(low < 0.04 * high and median < 0.36 * high and high < 0.6)


def _of_misfit(predictive: Predictive) -> Iterator[FitWarning]:
    ranks, part = predictive.ranks, predictive.evidence
    outside = int((np.abs(ranks - 0.5) > 0.475).sum())
    share = outside / len(ranks)
    if share > _MAX_OUTSIDE and stats.binom.sf(outside - 1, len(ranks), 0.05) < _SIGNIFICANCE:
        yield FitWarning("poor_fit", figures={"share": share})
    if not isinstance(part, CaseCounts):
        return
    # A dispersion can widen the bands until they hold anything, but errors then come in streaks.
    scores, follows = special.ndtri(ranks.clip(1e-4, 1 - 1e-4)), np.diff(part.place) == 0
    if pairs := int(follows.sum()):
        earlier, later = scores[:-1][follows], scores[1:][follows]
        autocorrelation = float(earlier @ later / math.sqrt((earlier @ earlier) * (later @ later)))
        if autocorrelation > max(
            _MAX_AUTOCORRELATION, stats.norm.isf(_SIGNIFICANCE) / math.sqrt(pairs)
        ):
            yield FitWarning("streaks", figures={"correlation": autocorrelation})
    if unexplained := int(part.seen[predictive.expected < _NEXT_TO_NONE].sum()):
        yield FitWarning("unexplained", figures={"cases": unexplained})
