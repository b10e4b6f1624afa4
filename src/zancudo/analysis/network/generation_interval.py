"""The generation interval: the time from one host's infection to those that it causes in hosts.

Infections of other species count as transitions, so the interval spans any chain of vectors. With
F the host's infections and Σ all other changes, its density at τ is w F exp(-Στ) v / R0, where w
and v are the Perron vectors of F Σ⁻¹. It is a phase-type distribution.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from zancudo._types import Floats
from zancudo.analysis.network import perron_dense
from zancudo.analysis.network.disease_free import Undefined
from zancudo.analysis.network.reproduction import Snapshot
from zancudo.messages import Message

_STEPS = 2_000


@dataclass(frozen=True)
class GenerationInterval:
    """In days, at the disease-free state. `low` and `high` hold the middle 95%."""

    mean: float
    sd: float
    median: float
    low: float
    high: float


def generation_interval(snapshot: Snapshot) -> GenerationInterval:
    """The host-to-host generation interval of a place, with that day's rates."""
    days, surviving = survival(snapshot)
    median, low, high = np.interp([0.5, 0.025, 0.975], 1 - surviving, days).tolist()
    return GenerationInterval(*_moments(*_phases(snapshot)), median, low, high)


def survival(snapshot: Snapshot) -> tuple[Floats, Floats]:
    """A grid of days, and the probability that the generation interval is longer than each."""
    weights, changes, right = _phases(snapshot)
    mean, sd = _moments(weights, changes, right)
    # By Cantelli's inequality, over 97.5% of the distribution lies within this.
    days = np.linspace(0, mean + 7 * sd, _STEPS + 1)
    step, surviving = expm(-changes * days[1]), []
    for _ in days:
        surviving.append(weights @ right)
        right = step @ right
    return days, np.array(surviving)


def _moments(weights: Floats, changes: Floats, right: Floats) -> tuple[float, float]:
    """The mean and standard deviation."""
    stay = np.linalg.inv(changes)
    mean = float(weights @ stay @ right)
    return mean, math.sqrt(2 * weights @ stay @ stay @ right - mean**2)


def _phases(snapshot: Snapshot) -> tuple[Floats, Floats, Floats]:
    """The row, matrix and column whose product, with exp(-matrix τ), is the survival at τ."""
    r0, generation = snapshot.thresholds.r0, snapshot.generation
    if not 0 < r0 < math.inf:
        raise Undefined(Message("threshold.no_host_cycle"))
    infections, host = generation.infections.dense(generation.size), generation.host[:, None]
    new = infections * host
    changes = generation.transitions.dense(generation.size) - infections * ~host
    stay = np.linalg.inv(changes)
    projector = perron_dense.projector(new @ stay, r0)
    right = projector.sum(axis=1)
    weights = projector.sum(axis=0) @ new @ stay
    return weights / (weights @ right), changes, right
