"""The [variation] table: parameters that differ by place, by week and by season.

A parameter is multiplied by exp(season + shared + place + local). The last three are Gaussian
random effects, so they are partially pooled; `shared` and `local` are AR(1) processes by week.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.errors import Problems, shorten
from zancudo.messages import Message, did_you_mean
from zancudo.model.model import Model
from zancudo.model.strata import base_name
from zancudo.scenario.distribution import Distribution
from zancudo.scenario.weather import YEAR

WEEK = 7.0
HARMONICS = 2
SPREADS = ("place", "week", "place_week", "season")
REPORTING = "observe.reporting"
"""The name under which the share that is reported may vary, as if it were a parameter."""
_MAX_MEMORY, _MAX_SPREAD = 1000, 10

Spread = float | Distribution
"""A standard deviation on the log scale. A distribution is the prior of one to estimate."""


@dataclass(frozen=True)
class Variation:
    """How one parameter varies. A spread of 0 leaves its term out.

    `week` and `place_week` are the spreads of a week's innovation in all places together, and in
    each by itself. Both processes have a correlation time of `memory` weeks.
    """

    place: Spread = 0.0
    week: Spread = 0.0
    place_week: Spread = 0.0
    season: Spread = 0.0
    memory: float = 4.0

    @property
    def persistence(self) -> float:
        """The correlation between one week and the next."""
        return math.exp(-1 / self.memory)

    @property
    def stationary(self) -> float:
        """A process's standard deviation, over that of its innovations."""
        return 1 / math.sqrt(1 - self.persistence**2)

    @property
    def spreads(self) -> dict[str, Spread]:
        return {name: spread for name in SPREADS if (spread := getattr(self, name))}

    @property
    def changes(self) -> bool:
        return bool(self.week or self.place_week or self.season)


def check_variation(variations: Mapping[str, Variation], model: Model, problems: Problems) -> None:
    """Note each name that cannot vary, and each spread that is no standard deviation."""
    for name, variation in variations.items():
        if name not in (known := (*model.parameters, *map(base_name, model.parameters), REPORTING)):
            advice = did_you_mean(name, known)
            message = Message("variation.unknown", name=shorten(name), advice=advice)
            problems.add(message, "variation", name)
        if name == REPORTING and variation.changes:
            problems.add(Message("variation.reporting"), "variation", name)
        if not 0 < variation.memory <= _MAX_MEMORY:
            problems.add(Message("variation.memory", most=_MAX_MEMORY), "variation", name, "memory")
        for kind, spread in variation.spreads.items():
            if isinstance(spread, Distribution):
                fault, sound = spread.fault(), spread.support[0] >= 0
            else:
                fault, sound = None, 0 <= spread <= _MAX_SPREAD
            if fault or not sound:
                fault = fault or Message("variation.spread", most=_MAX_SPREAD)
                problems.add(fault, "variation", name, kind)


def week_of(day: float | Floats) -> Indices:
    """The week that holds a day, or starts on it. Week 0 starts on day 0."""
    return np.asarray(np.floor(np.asarray(day) / WEEK + 1e-9), np.int64)


def harmonic_sizes() -> Floats:
    """The weight of each annual harmonic. Their squares add up to 1."""
    sizes = 1 / np.arange(1, HARMONICS + 1) ** 2
    return np.asarray(sizes / np.linalg.norm(sizes))


def season_basis(days: Floats) -> Floats:
    """Cosines and then sines, as (day, term). Standard normal weights give a variance of 1."""
    angles = 2 * np.pi / YEAR * np.outer(days, np.arange(1, HARMONICS + 1))
    return np.asarray(np.hstack([np.cos(angles), np.sin(angles)]) * np.tile(harmonic_sizes(), 2))


@dataclass(frozen=True, eq=False)
class Effects:
    """Draws of one parameter's random effects in a given `week`, from which later weeks follow.

    Arrays have a row for each draw. `place` and `local` have a column for each place, or one for
    all, and `season` has the weights of `season_basis`. Days are counted from `origin`. Each draw's
    future comes from its own `seed`, so it is the same in every run that is given that draw.
    """

    place: Floats
    local: Floats
    shared: Floats
    season: Floats
    week_spread: Floats
    place_week_spread: Floats
    seed: Indices
    persistence: float
    week: int
    origin: float = 0.0

    ARRAYS: ClassVar = (
        "place", "local", "shared", "season", "week_spread", "place_week_spread", "seed",
    )  # fmt: skip

    def __getitem__(self, rows: slice | Indices) -> Self:
        return self.with_arrays({name: values[rows] for name, values in self.arrays().items()})

    def with_arrays(self, arrays: Mapping[str, Any]) -> Self:
        return replace(self, **arrays)

    def arrays(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.ARRAYS}

    @property
    def start(self) -> float:
        """The day on which `week` starts."""
        return self.origin + WEEK * self.week

    @property
    def changes(self) -> bool:
        return bool(self.week_spread.any() or self.place_week_spread.any() or self.season.any())

    def log_factors(self, weeks: int, places: int) -> Floats:
        """As (week, draw, place), for `week` and those after it. The last axis may have size 1."""
        width = places if self.place_week_spread.any() else self.local.shape[1]
        noise = np.zeros((weeks, len(self.seed), 1 + width))
        for draw, seed in enumerate(self.seed):
            noise[1:, draw] = np.random.default_rng(seed).standard_normal((weeks - 1, 1 + width))
        terms = noise[..., :1] * self.week_spread[:, None]
        terms = terms + noise[..., 1:] * self.place_week_spread[:, None]
        terms[0] = self.shared[:, None] + self.local
        for week in range(1, weeks):
            terms[week] += self.persistence * terms[week - 1]
        season = season_basis(WEEK * (self.week + np.arange(weeks) + 0.5)) @ self.season.T
        return np.asarray(terms + season[..., None] + self.place)
