"""Samples a posterior by its gradient: with NUTS, or approximately with Langevin dynamics."""

from __future__ import annotations

import contextvars
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from zancudo._types import Floats, Progress
from zancudo.errors import Cancelled, ComputationError
from zancudo.messages import Message
from zancudo.studies.execution import Checkpoint
from zancudo.studies.fit import langevin, nuts
from zancudo.studies.fit.chains import BLOCK, Chains, Criteria, Diagnostics
from zancudo.studies.fit.hierarchy import Hierarchy
from zancudo.studies.fit.latent import Latent
from zancudo.studies.fit.likelihood import NegativeBinomial
from zancudo.studies.fit.optimiser import approach, climb, whitened, with_fine_steps
from zancudo.studies.fit.preconditioners import Preconditioner, inverse_root
from zancudo.studies.fit.season import learnt_season

T = TypeVar("T")

NUTS_CHAINS = 4
_EXACT = Criteria(ess_tail=400)
_APPROXIMATE = Criteria(r_hat=1.2, ess_bulk=0, ess_tail=0)
_WINDOWS = ((25, False), (75, True), (25, False))
"""The warm-up of NUTS: how many draws, and whether the metric is learnt from them."""
_REVIEW_GROWTH = 1.15
_NEGLIGIBLE_DROP = 15.0
_LATENT_VALUES, _MIN_LATENT_DRAWS, _MAX_LATENT_DRAWS = 3e6, 200, 600
_POINTS_CHECKED = 8


class TooStiff(Exception):
    """Fixed steps would have to be too short."""


@dataclass(frozen=True, eq=False)
class Sample:
    """`chains` are of the model's globals. `runs` counts the gradients and runs that it took."""

    chains: Chains
    latent: Latent | None
    runs: int
    step: float
    season_learnt: bool = False


@dataclass(frozen=True)
class Sampling:
    """What the chains of one fit share. `max_steps` bounds those of NUTS.

    `warm_start` holds globals that are already near their mode, for a model with random effects.
    """

    seed: int
    max_steps: int
    threads: int
    checkpoint: Checkpoint | None
    progress: Progress
    langevin_chains: int = 2
    warm_start: Floats | None = None

    @property
    def rounds(self) -> int:
        return langevin.ROUNDS if self.warm_start is None else langevin.WARM_ROUNDS

    def rng(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, *stream])

    def each(
        self, tasks: Sequence[Callable[[Progress], T]], span: tuple[float, float], name: str = ""
    ) -> list[T]:
        """The results of tasks run on threads, which are saved under `name` if there is one.

        Progress is reported from the calling thread, which is where an interruption is raised.
        """
        found: list[T] | None = self.checkpoint.load(name) if self.checkpoint and name else None
        if found:
            return found
        shares, stop = [0.0] * len(tasks), threading.Event()

        def report(number: int, share: float) -> None:
            if stop.is_set():
                raise Cancelled
            shares[number] = share

        def run(number: int) -> T:
            with np.errstate(all="ignore"):
                return tasks[number](partial(report, number))

        with ThreadPoolExecutor(min(self.threads, len(tasks))) as pool:
            try:
                futures = [
                    pool.submit(contextvars.copy_context().run, run, n) for n in range(len(tasks))
                ]
                while True:
                    pending = wait(futures, 0.1).not_done
                    self.progress(span[0] + (span[1] - span[0]) * sum(shares) / len(tasks))
                    if not pending:
                        break
                found = [future.result() for future in futures]
            finally:
                stop.set()
        if self.checkpoint and name:
            self.checkpoint.save(name, found)
        return found


def sample_by_gradient(
    model: Hierarchy, sampling: Sampling, *, exact: bool, modes: Floats | None = None
) -> Sample:
    """By NUTS if `exact`. `modes` are any that are known, for a model without random effects."""
    # The matrices are small, and BLAS's own threads would only fight the chains'.
    with threadpool_limits(1, "blas"), np.errstate(all="ignore"):
        if not model.variation:
            return _without_effects(model, sampling, modes)
        [(model, start)] = sampling.each(
            [partial(_started, model, sampling.warm_start)], (0.0, 0.1)
        )
        found = (_by_nuts if exact else _by_langevin)(model, start, sampling)
        return replace(found, season_learnt=bool(model.seasons))


def _refined(model: Hierarchy, points: Floats, *, exact: bool = False) -> Hierarchy:
    loss = NegativeBinomial(model.counts.seen) if exact else None
    if (refined := with_fine_steps(model, points, loss)) is None:
        raise TooStiff
    return refined


def _started(
    model: Hierarchy, warm_start: Floats | None, progress: Progress
) -> tuple[Hierarchy, Floats]:
    """The model with its step and its season, and a point near the counts."""
    point, pause = np.zeros(model.size), partial(progress, 0.0)
    model = _refined(model, point[None])
    point = approach(model, point, pause)
    # Earlier years can tell one season only, which goes to the first parameter that has one.
    term = next((term for term in model.terms if term.kind == "season"), None)
    if term and (weights := learnt_season(model, term, point)) is not None:
        model.centre_season(term, weights)
    if model.seasons or warm_start is not None:
        point = np.zeros(model.size)
        point[: model.globals] = 0.0 if warm_start is None else warm_start
        point = approach(model, point, pause)
    return _refined(model, point[None]), point


def _latent_draws(model: Hierarchy) -> int:
    """Large networks keep fewer."""
    affordable = _LATENT_VALUES / ((model.places + 250) * model.weeks)
    return int(np.clip(affordable, _MIN_LATENT_DRAWS, _MAX_LATENT_DRAWS))


def _by_langevin(model: Hierarchy, start: Floats, sampling: Sampling) -> Sample:
    number_of = sampling.langevin_chains
    count = _latent_draws(model) // 2

    def chain(number: int, progress: Progress) -> Latent:
        own, rng = model.copy(), sampling.rng(number)
        marginal = langevin.find_marginal(
            own, start, sampling.rounds, rng, lambda done: progress(0.6 * done)
        )

        def points() -> Iterator[Floats]:
            for done, point in enumerate(langevin.draws(marginal, count)):
                progress(0.6 + 0.4 * done / count)
                yield point

        return Latent.of(own, points(), rng)

    tasks = [partial(chain, number) for number in range(number_of)]
    latent = Latent.interleaved(sampling.each(tasks, (0.1, 1.0), "langevin"))
    draws = latent.globals.reshape(count, number_of, 1, -1)
    steps = langevin.steps_taken(model, sampling.rounds, count)
    # The globals tour their distribution by design, which split R-hat would take for a drift.
    r_hat = Diagnostics.of(sampling.rng(5).permutation(draws), _APPROXIMATE).r_hat
    diagnostics = replace(Diagnostics.of(draws, _APPROXIMATE), r_hat=r_hat)
    chains = Chains("langevin", draws, steps, diagnostics, latent.globals[:0], 1.0)
    return Sample(chains, latent, number_of * (steps + count), model.step)


def _by_nuts(model: Hierarchy, start: Floats, sampling: Sampling) -> Sample:
    """Each chain finds its own coordinates, by the approximation."""

    def prepared(number: int, progress: Progress) -> tuple[Preconditioner, Floats]:
        rng = sampling.rng(number)
        marginal = langevin.find_marginal(model.copy(), start, sampling.rounds, rng, progress)
        precision = marginal.precision + marginal.noise - np.eye(model.globals)
        return marginal.coordinates.scaled(inverse_root(precision)), marginal.dynamics.position

    starts = sampling.each([partial(prepared, n) for n in range(NUTS_CHAINS)], (0.1, 0.2))
    chains, positions, gradients = _run_nuts(starts, sampling, 0.2, "nuts")
    rows = (
        np.linspace(0, len(positions) - 1, _latent_draws(model) // NUTS_CHAINS).round().astype(int)
    )

    def latent(number: int, progress: Progress) -> Latent:
        coordinates = starts[number][0]
        points = map(coordinates.simulate, positions[np.unique(rows), number])
        return Latent.of(coordinates.model, points, sampling.rng(number, 1))

    found = sampling.each([partial(latent, n) for n in range(NUTS_CHAINS)], (1.0, 1.0))
    return Sample(chains, Latent.interleaved(found), gradients, model.step)


def _without_effects(model: Hierarchy, sampling: Sampling, modes: Floats | None) -> Sample:
    """From the mode, with steps that are then checked on the draws, and shortened if need be."""
    if modes is None:
        model = _refined(model, np.zeros((1, model.size)))
        starts = [np.zeros(model.size), sampling.rng(0).normal(0.0, 0.5, model.size)]
        tasks = [partial(_mode_from, model.copy(), start) for start in starts]
        found, values = map(np.array, zip(*sampling.each(tasks, (0.0, 0.1), "modes"), strict=True))
        if not np.isfinite(values).any():
            raise ComputationError(Message("fit.lost"))
        modes = found[values < values.min() + _NEGLIGIBLE_DROP]
    model = _refined(model, modes, exact=True)
    while True:
        about = [whitened(model.copy(), mode) for mode in modes]
        starts_ = []
        for number in range(NUTS_CHAINS):
            coordinates, position = about[number % len(about)].copy(), sampling.rng(1, number)
            starts_.append((coordinates, _dispersed(coordinates, position)))
        chains, _, gradients = _run_nuts(starts_, sampling, 0.1, f"nuts-{model.step:g}")
        checked = chains.pooled[:: max(1, len(chains.pooled) // _POINTS_CHECKED)]
        if (refined := _refined(model, checked, exact=True)) is model:
            return Sample(replace(chains, modes=modes), None, gradients, model.step)
        model = refined


def _mode_from(model: Hierarchy, start: Floats, progress: Progress) -> tuple[Floats, float]:
    if not np.isfinite(model.simulate(start)).all():
        return start, math.inf
    pause = partial(progress, 0.0)
    return climb(model, approach(model, start, pause), pause)


def _dispersed(coordinates: Preconditioner, rng: np.random.Generator) -> Floats:
    """A start that is wider than the Laplace approximation, but not absurdly far out."""
    loss, position = NegativeBinomial(coordinates.model.counts.seen), coordinates.centre * 0
    worst = coordinates.evaluate(position, loss)[0] + 10 + 3 * len(position)
    position = rng.normal(0.0, 1.5, len(position))
    while not coordinates.evaluate(position, loss)[0] < worst and position.any():
        position /= 2
    return position


def _run_nuts(
    starts: Sequence[tuple[Preconditioner, Floats]], sampling: Sampling, done: float, name: str
) -> tuple[Chains, Floats, int]:
    """Chains that run until they converge, their positions, and the gradients that they took.

    Each block has its own random stream, so resuming reproduces the chains.
    """
    model = starts[0][0].model
    loss = NegativeBinomial(model.counts.seen)

    def potential(number: int, progress: Progress) -> nuts.Potential:
        def evaluate(position: Floats) -> tuple[float, Floats]:
            progress(0.0)
            return starts[number][0].evaluate(position, loss)

        return evaluate

    def warmed(number: int, progress: Progress) -> nuts.Chain:
        chain, rng = nuts.Chain.at(starts[number][1]), sampling.rng(2, number)
        for draws, metric in _WINDOWS:
            chain = nuts.warm_up(potential(number, progress), chain, draws, rng, metric=metric)
        return chain

    def advanced(number: int, block: int, progress: Progress) -> tuple[nuts.Chain, Floats]:
        rng = sampling.rng(3, number, block)
        return nuts.advance(potential(number, progress), states[number], BLOCK, rng)

    numbers, last = range(len(starts)), math.ceil(sampling.max_steps / BLOCK)
    warm = done + 0.2 * (1 - done)
    states = sampling.each([partial(warmed, n) for n in numbers], (done, warm), f"{name}-warm")
    review, foreseen = min(last, math.ceil(_EXACT.ess_bulk / BLOCK / len(starts))), float(last)
    positions, globals_, block = [], [], 0
    while True:
        block += 1
        share = warm + (1 - warm) * min(block / foreseen, 1.0) * 0.99
        tasks = [partial(advanced, number, block) for number in numbers]
        states, found = map(
            list, zip(*sampling.each(tasks, (share, share), f"{name}-{block}"), strict=True)
        )
        globals_.append(np.stack([starts[n][0].globals_at(found[n]) for n in numbers], axis=1))
        if model.variation:
            positions.append(np.stack(found, axis=1)[:: _kept_every(model)].astype(np.float32))
        if block not in (review, last):
            continue
        draws = np.concatenate(globals_)[:, :, None]
        diagnostics = Diagnostics.of(draws, _EXACT)
        acceptance = sum(state.acceptance for state in states) / len(states) / len(draws)
        lost = sum(state.divergences for state in states)
        chains = Chains(
            "nuts", draws, len(draws), diagnostics, draws[:0, 0, 0], acceptance, 0, lost
        )
        if chains.converged or block == last:
            kept = np.concatenate(positions or [np.zeros(0, np.float32)]).astype(np.float64)
            return chains, kept, sum(state.gradients for state in states)
        review = math.ceil(block * _REVIEW_GROWTH)
        foreseen = min(last, max(review, block * diagnostics.shortfalls.max()))


def _kept_every(model: Hierarchy) -> int:
    """Whole positions are thinned, the more so the larger they are."""
    return 1 if model.size < 2000 else 10
