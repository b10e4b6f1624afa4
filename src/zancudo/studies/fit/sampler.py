"""Ensemble MCMC with emcee, until the chains converge or reach a cap."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self, TypeVar

import emcee
import numpy as np
from arviz_stats.base import array_stats

from zancudo._types import Floats, Progress
from zancudo.errors import ComputationError
from zancudo.messages import Message
from zancudo.studies.execution import Checkpoint
from zancudo.studies.execution.schedule import LANES
from zancudo.studies.fit.log_posterior import LogPosterior
from zancudo.studies.fit.proposals import StudentMixture, TriangularMap
from zancudo.studies.fit.search import Modes, find_modes

MAX_R_HAT = 1.01
MIN_ESS = 1000
_MAX_STEPS_READ = 1000
_ROUNDING = 1e-12
_STUCK_BELOW = 0.01

BLOCK = 50
_CANDIDATES_PER_WALKER = 16
_REVIEW_GROWTH = 1.2
_MAX_LEARNT = 20_000
_SEARCH_SHARE = 0.1

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """Rank-normalised R-hat and effective sample sizes (Vehtari et al. 2021).

    Arrays have an entry for each quantity. `acceptance` has one for each walker.
    """

    r_hat: Floats
    ess_bulk: Floats
    ess_tail: Floats
    acceptance: Floats

    @classmethod
    def of(cls, chains: Floats) -> Self:
        """Diagnose (step, walker, quantity) draws."""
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


@dataclass(frozen=True, eq=False)
class Chains:
    """The kept MCMC draws, with their diagnostics.

    `points` are (step, walker, coordinate): the later half of the `steps` that were taken.
    """

    points: Floats
    steps: int
    diagnostics: Diagnostics
    modes: Modes


@dataclass(frozen=True, eq=False)
class _AdaptedProposal:
    """The adapted proposal: a triangular map, and a mixture for independence proposals."""

    triangular_map: TriangularMap
    proposal: StudentMixture


def sample(
    target: LogPosterior,
    max_steps: int,
    checkpoint: Checkpoint | None,
    progress: Progress,
) -> Chains:
    """Run MCMC in blocks of `BLOCK` steps.

    Each block has its own random stream, so resuming reproduces the chain.
    """

    def rng(*stream: int) -> np.random.Generator:
        return np.random.default_rng([target.settings.seed, *stream])

    saved = partial(_saved, target, checkpoint)
    search = partial(find_modes, target, rng(0), lambda done: progress(_SEARCH_SHARE * done))
    modes = saved("modes", search)
    near_modes = StudentMixture.around(modes.points, modes.precisions)
    points, log_posterior = saved("walkers", partial(_first_walkers, target, near_modes, rng(1)))
    kept: deque[Floats] = deque()
    adapted, last, review = (
        _AdaptedProposal(TriangularMap.none(len(target)), near_modes),
        math.ceil(max_steps / BLOCK),
        1,
    )
    block, foreseen = 0, float(last)
    while True:
        block += 1
        walk = partial(_run_block, target, points, log_posterior, adapted, rng(2, block))
        chain, log_posterior = saved(f"steps-{block}", walk)
        points = chain[-1]
        kept.append(chain)
        if len(kept) > (block + 1) // 2:
            kept.popleft()
        if block in (review, last):
            draws = np.concatenate(kept)
            diagnostics = Diagnostics.of(draws)
            if diagnostics.converged or block == last:
                return Chains(draws, block * BLOCK, diagnostics, modes)
            adapted = _adapt(target, draws.reshape(-1, len(target)), near_modes, rng(3, block))
            review = math.ceil(block * _REVIEW_GROWTH)
            foreseen = min(last, max(review, block * diagnostics.shortfalls.max()))
        progress(_SEARCH_SHARE + (1 - _SEARCH_SHARE) * block / foreseen)


def _saved(
    target: LogPosterior, checkpoint: Checkpoint | None, name: str, compute: Callable[[], T]
) -> T:
    value: T
    if checkpoint and (found := checkpoint.load(name)):
        value, target.tally = found
        return value
    value = compute()
    if checkpoint:
        checkpoint.save(name, (value, replace(target.tally)))
    return value


def _first_walkers(
    target: LogPosterior, near_modes: StudentMixture, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Starting points near the modes, by importance resampling."""
    # Each half of the walkers moves at once, and fills whole vectors.
    walkers = 2 * LANES * max(2, math.ceil(len(target) / 2))
    near = near_modes.blended(near_modes.scaled(0.2), 0.3).blended(near_modes.scaled(0.01), 0.15)
    points = near.draw(_CANDIDATES_PER_WALKER * walkers, rng)
    log_posterior = target.log_density(points)
    keys = log_posterior - near.log_density(points) + rng.gumbel(size=len(points))
    chosen = np.argsort(-keys)[:walkers]
    if not np.isfinite(log_posterior[chosen]).all():
        raise ComputationError(Message("fit.mode_failed", reason=target.tally.reason))
    return points[chosen], log_posterior[chosen]


def _adapt(
    target: LogPosterior, draws: Floats, near_modes: StudentMixture, rng: np.random.Generator
) -> _AdaptedProposal:
    triangular_map = TriangularMap.fitted(draws, target.mean_columns, rng)
    proposal = StudentMixture.fitted(
        triangular_map.forward(draws[:: 1 + len(draws) // _MAX_LEARNT]), rng
    )
    # A mode that the walkers have left can still be found again.
    modes = replace(near_modes, centres=triangular_map.forward(near_modes.centres))
    return _AdaptedProposal(
        triangular_map, proposal.blended(proposal.scaled(2), 0.1).blended(modes, 0.03)
    )


def _run_block(
    target: LogPosterior,
    points: Floats,
    log_posterior: Floats,
    adapted: _AdaptedProposal,
    rng: np.random.Generator,
) -> tuple[Floats, Floats]:
    """A block of steps, and the walkers' log posterior after it."""
    triangular_map, mixture = adapted.triangular_map, adapted.proposal

    def log_density(mapped: Floats) -> Floats:
        return target.log_density(triangular_map.inverse(mapped))

    def independence_proposal(
        walkers: Floats, random: np.random.RandomState
    ) -> tuple[Floats, Floats]:
        proposed = mixture.draw(len(walkers), random)
        return proposed, mixture.log_density(walkers) - mixture.log_density(proposed)

    moves = [
        (emcee.moves.MHMove(independence_proposal), 0.7),
        (emcee.moves.DEMove(), 0.2),
        # Short steps, for ridges that are thin and curved.
        (emcee.moves.DEMove(sigma=0.5, gamma0=0.3 / math.sqrt(len(target))), 0.1),
    ]
    sampler = emcee.EnsembleSampler(*points.shape, log_density, moves=moves, vectorize=True)
    sampler.log_prob_fn = log_density  # emcee's wrapper prints a traceback on Ctrl-C.
    random = np.random.RandomState(rng.integers(2**32)).get_state()
    start = emcee.State(triangular_map.forward(points), log_prob=log_posterior, random_state=random)
    end = sampler.run_mcmc(start, BLOCK, skip_initial_state_check=True)
    chain = triangular_map.inverse(sampler.get_chain(flat=True))
    return chain.reshape(BLOCK, *points.shape), end.log_prob
