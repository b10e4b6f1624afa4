"""Whether the chains have converged, by ArviZ's rank-normalised measures (Vehtari et al. 2021)."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Self

import numpy as np
from arviz_stats.base import array_stats

from zancudo._types import Floats

MAX_R_HAT = 1.01
MIN_ESS = 1000
_MAX_STEPS_READ = 1000
_ROUNDING = 1e-12
_STUCK_BELOW = 0.01


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """Arrays have an entry for each quantity. `acceptance` has one for each walker."""

    r_hat: Floats
    ess_bulk: Floats
    ess_tail: Floats
    acceptance: Floats

    @classmethod
    def of(cls, chains: Floats) -> Self:
        """From (step, walker, quantity) draws."""
        draws = chains[:: -(-len(chains) // _MAX_STEPS_READ)].T
        with np.errstate(all="ignore"):
            return cls(
                np.nan_to_num(array_stats.rhat(draws, method="rank"), nan=np.inf, posinf=np.inf),
                np.nan_to_num(array_stats.ess(draws, method="bulk")),
                np.nan_to_num(array_stats.ess(draws, method="tail", prob=(0.025, 0.975))),
                (np.abs(np.diff(chains[..., 0], axis=0)) > _ROUNDING).mean(axis=0),
            )

    @property
    def ess(self) -> Floats:
        return np.minimum(self.ess_bulk, self.ess_tail)

    @property
    def shortfalls(self) -> Floats:
        """Roughly how many times longer the chains must be, for each quantity."""
        ess = self.ess.clip(1)
        return np.asarray(np.maximum((self.r_hat - 1) / (MAX_R_HAT - 1), MIN_ESS / ess))

    @property
    def stuck(self) -> int:
        return int((self.acceptance < _STUCK_BELOW).sum())

    @property
    def converged(self) -> bool:
        return bool(self.shortfalls.max() <= 1) and not self.stuck
