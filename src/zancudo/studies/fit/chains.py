"""Markov chains, whichever sampler made them, and their convergence diagnostics."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from arviz_stats.base import array_stats

from zancudo._types import Floats

Method = Literal["nuts", "langevin", "ensemble"]

BLOCK = 50
"""Steps are taken, saved and counted in blocks of this many."""

_MAX_STEPS_READ = 1000


@dataclass(frozen=True)
class Criteria:
    """What chains must reach to count as converged."""

    r_hat: float = 1.01
    ess_bulk: float = 1000
    ess_tail: float = 1000


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """Rank-normalised R-hat and effective sample sizes (Vehtari et al. 2021), for each quantity."""

    r_hat: Floats
    ess_bulk: Floats
    ess_tail: Floats
    criteria: Criteria

    @classmethod
    def of(cls, draws: Floats, criteria: Criteria) -> Self:
        """Diagnose (step, chain, walker, quantity) draws.

        The walkers of one chain depend on each other, so R-hat compares whole chains.
        """
        draws = draws[:: -(-len(draws) // _MAX_STEPS_READ)]
        steps, chains, _, size = draws.shape
        by_chain = draws.transpose(3, 1, 0, 2).reshape(size, chains, -1)
        by_walker = draws.reshape(steps, -1, size).T
        with np.errstate(all="ignore"):
            r_hat = array_stats.rhat(by_chain, method="rank")
            return cls(
                np.nan_to_num(r_hat, nan=np.inf, posinf=np.inf),
                np.nan_to_num(array_stats.ess(by_walker, method="bulk")),
                np.nan_to_num(array_stats.ess(by_walker, method="tail", prob=(0.025, 0.975))),
                criteria,
            )

    @property
    def ess(self) -> Floats:
        return np.minimum(self.ess_bulk, self.ess_tail)

    @property
    def shortfalls(self) -> Floats:
        """Roughly how many times longer the chains must be, for each quantity."""
        wanted = self.criteria
        by_ess = wanted.ess_bulk / self.ess_bulk.clip(1), wanted.ess_tail / self.ess_tail.clip(1)
        return np.asarray(np.max([(self.r_hat - 1) / (wanted.r_hat - 1), *by_ess], axis=0))


@dataclass(frozen=True, eq=False)
class Chains:
    """The draws that were kept, of the `steps` that each chain took.

    `points` are (step, chain, walker, coordinate), and `modes` (mode, coordinate). `stuck` walkers
    hardly moved, and `divergences` are trajectories that the integrator lost.
    """

    method: Method
    points: Floats
    steps: int
    diagnostics: Diagnostics
    modes: Floats
    acceptance: float
    stuck: int = 0
    divergences: int = 0

    @property
    def converged(self) -> bool:
        return bool(self.diagnostics.shortfalls.max() <= 1) and not self.stuck

    @property
    def pooled(self) -> Floats:
        return self.points.reshape(-1, self.points.shape[-1])

    @property
    def walkers(self) -> Floats:
        """As (step, walker, coordinate), one from each chain in turn."""
        return self.points.swapaxes(1, 2).reshape(len(self.points), -1, self.points.shape[-1])
