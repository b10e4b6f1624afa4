"""Ensemble MCMC with emcee, which needs no gradient and can cross between modes."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import emcee
import numpy as np

from zancudo._types import Floats, Progress
from zancudo.errors import ComputationError
from zancudo.messages import Message
from zancudo.studies.execution import Checkpoint
from zancudo.studies.execution.schedule import LANES
from zancudo.studies.fit.chains import BLOCK, Chains, Criteria, Diagnostics
from zancudo.studies.fit.log_posterior import LogPosterior
from zancudo.studies.fit.proposals import StudentMixture, TriangularMap
from zancudo.studies.fit.search import find_modes

CHAINS = 2
_ROUNDING = 1e-12
_STUCK_BELOW = 0.01
_CANDIDATES_PER_WALKER = 16
_REVIEW_GROWTH = 1.2
_MAX_LEARNT = 20_000
_SEARCH_SHARE = 0.1

T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class _AdaptedProposal:
    """The adapted proposal: a triangular map, and a mixture for independence proposals."""

    triangular_map: TriangularMap
    proposal: StudentMixture


class _Ensemble:
    """Walkers that share their proposals, and nothing with any other ensemble.

    Each block has its own random stream, so resuming reproduces the chain.
    """

    def __init__(
        self, target: LogPosterior, number: int, checkpoint: Checkpoint | None, progress: Progress
    ) -> None:
        self.target, self.number, self.checkpoint = target, number, checkpoint
        self.modes = self._saved("modes", partial(find_modes, target, self._rng(0), progress))
        self.near_modes = StudentMixture.around(self.modes.points, self.modes.precisions)
        first = partial(_first_walkers, target, self.near_modes, self._rng(1))
        self.points, self.log_posterior = self._saved("walkers", first)
        self.adapted = _AdaptedProposal(TriangularMap.none(len(target)), self.near_modes)
        self.kept: deque[Floats] = deque()

    def advance(self, block: int) -> None:
        """Takes a block of steps. The later half of all so far are kept."""
        state = self.points, self.log_posterior, self.adapted
        walk = partial(_run_block, self.target, *state, self._rng(2, block))
        chain, self.log_posterior = self._saved(f"steps-{block}", walk)
        self.points = chain[-1]
        self.kept.append(chain)
        if len(self.kept) > (block + 1) // 2:
            self.kept.popleft()

    def adapt(self, block: int) -> None:
        draws = np.concatenate(self.kept).reshape(-1, len(self.target))
        self.adapted = _adapt(self.target, draws, self.near_modes, self._rng(3, block))

    def _rng(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.target.settings.seed, self.number, *stream])

    def _saved(self, name: str, compute: Callable[[], T]) -> T:
        return self.target.saved(self.checkpoint, f"ensemble-{self.number}-{name}", compute)


def sample_by_ensembles(
    target: LogPosterior, max_steps: int, checkpoint: Checkpoint | None, progress: Progress
) -> Chains:
    """Run independent ensembles, each from a search of its own, until they agree."""

    def searching(number: int, done: float) -> None:
        progress(_SEARCH_SHARE * (number + done) / CHAINS)

    ensembles = [_Ensemble(target, n, checkpoint, partial(searching, n)) for n in range(CHAINS)]
    last, review, block = math.ceil(max_steps / BLOCK), 1, 0
    foreseen = float(last)
    while True:
        block += 1
        for ensemble in ensembles:
            ensemble.advance(block)
        if block in (review, last):
            chains = _chains(ensembles, block * BLOCK)
            if chains.converged or block == last:
                return chains
            for ensemble in ensembles:
                ensemble.adapt(block)
            review = math.ceil(block * _REVIEW_GROWTH)
            foreseen = min(last, max(review, block * chains.diagnostics.shortfalls.max()))
        progress(_SEARCH_SHARE + (1 - _SEARCH_SHARE) * block / foreseen)


def _chains(ensembles: list[_Ensemble], steps: int) -> Chains:
    draws = np.stack([np.concatenate(ensemble.kept) for ensemble in ensembles], axis=1)
    moved = (np.abs(np.diff(draws[..., 0], axis=0)) > _ROUNDING).mean(axis=0)
    modes = np.concatenate([ensemble.modes.points for ensemble in ensembles])
    diagnostics, stuck = Diagnostics.of(draws, Criteria()), int((moved < _STUCK_BELOW).sum())
    return Chains("ensemble", draws, steps, diagnostics, modes, float(moved.mean()), stuck)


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
