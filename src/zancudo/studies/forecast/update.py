"""Moves an ensemble towards one week's counts: an ensemble adjustment filter (Anderson 2003).

Each place's count corrects the logarithm of its expected cases. The rest of that place's state
follows by regression across the members, so a small ensemble serves any number of places.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from zancudo._types import Floats
from zancudo.model.model import Model
from zancudo.studies.forecast.counts import given_count
from zancudo.studies.forecast.members import Dynamics, Members

# A regression is trusted for this many standard deviations.
_REACH = 3.0
_MIN_VARIANCE = 1e-6
_TRACE = 1e-9
_MAX_LOG_CHANGE = 15.0


def updated(
    model: Model,
    dynamics: Dynamics,
    members: Members,
    counts: Floats,
    shares: Floats,
    evidence: Floats,
) -> tuple[Members, Floats]:
    """The members given the counts, and the counts' log probability under each dispersion.

    `evidence` is that of the earlier counts, and chooses the dispersion.
    """
    assert members.state is not None
    seen = np.flatnonzero(shares > 0)
    logs = np.log(members.expected[:, seen])
    mean, variance = logs.mean(axis=0), logs.var(axis=0) + _MIN_VARIANCE
    exposure, deviation = np.log(shares[seen]), logs - mean
    means, variances, chances = given_count(
        mean + exposure, variance, counts[seen], dynamics.sizes[:, None]
    )
    log_predictive = chances.sum(axis=1)
    best = (evidence + log_predictive).argmax()
    shift, narrowing = means[best] - exposure - mean, np.minimum(variances[best] / variance, 1)
    trusted = shift.clip(-_REACH * np.sqrt(variance), _REACH * np.sqrt(variance))
    change = trusted + (np.sqrt(narrowing) - 1) * deviation

    def following(values: Floats) -> Floats:
        slopes = np.einsum("vmp,mp->vp", values, deviation) / (len(members) * variance)
        return np.asarray(slopes[:, None] * change)

    normals, shared = members.normals.copy(), np.array([term.shared for term in dynamics.terms])
    steps, learnt = following(normals[:, :, seen]), 1 - narrowing
    # Places that say little add up; places that say much are averaged, lest they overshoot.
    normals[shared] += steps[shared].sum(axis=2, keepdims=True) / (1 + learnt.sum() - learnt.max())
    steps[shared] = 0
    normals[:, :, seen] += steps

    state, expected = members.state.copy(), members.expected.copy()
    before = state[: len(model.compartments), :, seen].clip(0)
    growth = following(np.log(before + _TRACE))
    growth[np.isin(model.compartments, model.infected)] += shift - trusted
    state[: len(before), :, seen] = rescaled(model, before, growth)
    expected[:, seen] = np.exp(logs + change + shift - trusted)
    return replace(members, state=state, normals=normals, expected=expected), log_predictive


def rescaled(model: Model, counts: Floats, growth: Floats) -> Floats:
    """Compartments grown by these logarithms, with each species as numerous as it was."""
    grown: Floats = counts * np.exp(growth.clip(-_MAX_LOG_CHANGE, _MAX_LOG_CHANGE))
    for species in model.populations.values():
        rows = [model.compartments.index(name) for name in species]
        total = grown[rows].sum(axis=0)
        grown[rows] *= counts[rows].sum(axis=0) / np.where(total > 0, total, 1)
    return grown
