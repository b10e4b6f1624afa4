"""The posterior density, over coordinates in which every prior is a standard normal.

So no point is out of bounds, every axis has the same scale, and a posterior that has learnt
nothing is a standard normal too.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
from scipy.special import ndtr

from zancudo._types import Floats
from zancudo.errors import InputError
from zancudo.messages import EMPTY, Message, Option
from zancudo.scenario.distribution import Distribution
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.uncertain import distributions
from zancudo.simulate.chunk import run_chunk
from zancudo.simulate.settings import Settings
from zancudo.studies.ensemble.design import vary
from zancudo.studies.execution import Checkpoint, Workers, run_all
from zancudo.studies.execution.schedule import cut
from zancudo.studies.execution.workers import Work
from zancudo.studies.fit.hierarchy import spreads_of
from zancudo.studies.fit.observations import Observations

_MAX_VALUES_AT_ONCE = 4e6

T = TypeVar("T")


@dataclass
class RunTally:
    """A count of the runs made and of those that failed, with the first reason."""

    runs: int = 0
    failed: int = 0
    reason: Message = EMPTY


class LogPosterior:
    """The unnormalised log posterior density of a scenario given its observations.

    A point has a coordinate for each of `priors`: the model's quantities, then observation's. If
    the fit is `varied`, the spreads of [variation] follow; only `Hierarchy` gives their density.
    """

    def __init__(
        self,
        scenario: Scenario,
        settings: Settings,
        evidence: Sequence[Observations],
        workers: Workers | None = None,
        varied: bool = False,
    ) -> None:
        self.scenario, self.settings, self.evidence = scenario, settings, evidence
        self.workers, self.tally = workers, RunTally()
        # Sorted, so that the order of the lines in [uncertain] changes nothing.
        self.quantities = dict(sorted(distributions(scenario).items()))
        self.priors = dict(self.quantities)
        self._fixed: dict[str, float] = {}
        self.term_columns: dict[str, int] = {}
        for name in (name for part in evidence for name in part.terms):
            if isinstance(term := scenario.observe.term(name), Distribution):
                self.term_columns[name] = len(self.priors)
                self.priors[f"observe.{name}" if name in self.priors else name] = term
            else:
                self._fixed[name] = term
        noises = [part.terms[-1] for part in evidence]
        self.noise_columns = {n: self.term_columns[n] for n in noises if n in self.term_columns}
        self.mean_columns = [c for c in range(len(self)) if c not in self.noise_columns.values()]
        if varied:
            spreads = spreads_of(scenario).items()
            self.priors |= {name: each for name, each in spreads if isinstance(each, Distribution)}
        if not self.priors or not (self.mean_columns or varied):
            raise InputError(
                Message("fit.nothing_to_estimate", set=Option("with_values", flag="set"))
            )
        self._times = np.unique(np.concatenate([part.times for part in evidence]))
        self._recorded = tuple(dict.fromkeys(n for part in evidence for n in part.counters))

    def __len__(self) -> int:
        return len(self.priors)

    def saved(self, checkpoint: Checkpoint | None, name: str, compute: Callable[[], T]) -> T:
        """What `compute` gives, kept in the checkpoint with the tally of runs at that time."""
        value: T
        if checkpoint and (found := checkpoint.load(name)):
            value, self.tally = found
            return value
        value = compute()
        if checkpoint:
            checkpoint.save(name, (value, replace(self.tally)))
        return value

    def values(self, points: Floats) -> Floats:
        """Points in the user's units. The last axis runs over `priors`."""
        shares = np.moveaxis(ndtr(points), -1, 0)
        pairs = zip(self.priors.values(), shares, strict=True)
        return np.stack([prior.quantile(share) for prior, share in pairs], axis=-1)

    def terms(self, values: Floats) -> dict[str, Floats]:
        """The observation model's values, estimated or fixed, each as (point, 1)."""
        fixed = {name: np.full((len(values), 1), value) for name, value in self._fixed.items()}
        return fixed | {name: values[:, [column]] for name, column in self.term_columns.items()}

    def expected(self, points: Floats) -> list[Floats]:
        """A (point, observation) array for each part of the evidence. A failed run is NaN."""
        batches = [self._simulate(self.values(batch)) for batch in self._batches(points)]
        return [np.concatenate(parts) for parts in zip(*batches, strict=True)]

    def log_density(self, points: Floats) -> Floats:
        """The log posterior, up to a constant. It is minus infinity where the run fails."""
        densities = []
        for batch in self._batches(points):
            values = self.values(batch)
            densities.append(self._density(batch, self._simulate(values), self.terms(values)))
        return np.concatenate(densities)

    def log_density_given(self, points: Floats, expected: Sequence[Floats]) -> Floats:
        """The log posterior from expected values already simulated."""
        return self._density(points, expected, self.terms(self.values(points)))

    def residuals(self, points: Floats) -> Floats:
        """Deviance residuals: at a fixed noise, the best fit has the least sum of squares."""
        terms, found = self.terms(self.values(points)), []
        for part, expected in zip(self.evidence, self.expected(points), strict=True):
            noise, perfect = terms[part.terms[-1]], np.nan_to_num(part.seen, posinf=1e12)
            loss = part.log_likelihood(perfect, noise) - part.log_likelihood(expected, noise)
            found.append(np.sign(expected - perfect) * np.sqrt(2 * loss.clip(0)))
        return np.hstack(found)

    def _density(
        self, points: Floats, expected: Sequence[Floats], terms: Mapping[str, Floats]
    ) -> Floats:
        total = -0.5 * (points**2).sum(axis=1)
        with np.errstate(all="ignore"):
            for part, means in zip(self.evidence, expected, strict=True):
                total += part.log_likelihood(means, terms[part.terms[-1]]).sum(axis=1)
        return np.where(np.isfinite(total), total, -np.inf)

    def _batches(self, points: Floats) -> Iterator[Floats]:
        each = len(self._recorded) * len(self._times) * len(self.scenario.network.places)
        size = max(16, int(_MAX_VALUES_AT_ONCE / each))
        return (points[first : first + size] for first in range(0, len(points), size))

    def _simulate(self, values: Floats) -> list[Floats]:
        names = list(self.quantities)
        scenario, variants = vary(self.scenario, names, values[:, : len(names)])
        settings, recorded, times = self.settings, self._recorded, self._times
        if len(cut(Work(scenario, settings, recorded, times), len(values), 2)) == 1:
            # Handing so little to a thread takes longer than doing it.
            chunk = run_chunk(scenario, settings, variants, recorded, times=times)
        else:
            chunk = run_all(
                scenario, settings, variants, recorded, times=times, workers=self.workers
            )
        self.tally.runs += len(values)
        self.tally.failed += len(chunk.failures)
        self.tally.reason = self.tally.reason or next(iter(chunk.failures.values()), EMPTY)
        terms, found = self.terms(values), []
        for part in self.evidence:
            output = chunk.output
            if len(self.evidence) > 1:
                output = output[[recorded.index(name) for name in part.counters]]
                output = output[:, :, times.searchsorted(part.times)]
            found.append(part.expected(output, chunk, terms))
        return found
