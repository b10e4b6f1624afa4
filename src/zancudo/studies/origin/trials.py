"""Simulates the introduction at candidate places, and keeps when it reaches the observed ones."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from zancudo._types import Floats, Indices, Progress
from zancudo.errors import ComputationError
from zancudo.messages import Message
from zancudo.simulate.chunk import Variants
from zancudo.simulate.runner import Start
from zancudo.studies.execution import Workers, run_all
from zancudo.studies.origin.observations import ObservedArrivals
from zancudo.studies.origin.seeding import Seeding

_LENGTH_IN_SPANS, _MAX_EXTENSION = 1.75, 30


class OriginTrials:
    """A row for each introduction at a `place` and simulated `time`, with its `lags` to arrival.

    A place that was itself observed has a second row, in which its day is that of the introduction.
    """

    def __init__(
        self,
        seeding: Seeding,
        observed: ObservedArrivals,
        workers: Workers | None,
        progress: Progress,
    ) -> None:
        self.seeding, self.observed = seeding, observed
        self._workers, self._progress = workers, progress
        own = seeding.scenario.timeline.end
        needed = min(_LENGTH_IN_SPANS * observed.span, _MAX_EXTENSION * own)
        self._length = max(own - seeding.time, needed)
        self.place: Indices = np.zeros(0, np.int64)
        self.time: Floats = np.zeros(0)
        self.lags: Floats = np.zeros((0, len(observed.place)))
        self.failures: dict[int, Message] = {}

    def untried(self, places: Iterable[int], time: float) -> Indices:
        """Those of the places that have residents and no trial yet, in the same order."""
        tried = {*self.place[self.time == time].tolist(), *self.failures}
        population = self.seeding.scenario.network.places.population
        new = [p for p in dict.fromkeys(places) if p not in tried and population[p] > 0]
        return np.array(new, np.int64)

    def add(self, places: Iterable[int], time: float) -> None:
        new, seeding, end = self.untried(places, time), self.seeding, time + self._length
        if not len(new):
            return
        runs = np.arange(len(new))
        state = seeding.background(time)[:, None].repeat(len(new), axis=1)
        state[:, runs, new] = np.maximum(state[:, runs, new] + seeding.change[:, new], 0)
        chunk = run_all(
            seeding.until(end),
            seeding.settings,
            Variants(range(len(new)), start=Start(time, state)),
            (),
            times=np.array([time, end]),
            workers=self._workers,
            progress=self._progress,
        )
        self.failures.update({int(new[run]): reason for run, reason in chunk.failures.items()})
        sound = ~np.isin(runs, list(chunk.failures))
        if not sound.any() and not len(self.place):
            raise ComputationError(Message("origin.all_failed", reason=chunk.failures[0]))
        arrivals = chunk.summaries["arrival_time"][sound][:, self.observed.place]
        lags, new = np.where(np.isnan(arrivals), np.inf, arrivals - time), new[sound]
        own = (new[:, None] == self.observed.place) & np.isfinite(self.observed.time)
        seen = own.any(axis=1)
        self.place = np.concatenate([self.place, new, new[seen]])
        self.lags = np.concatenate([self.lags, lags, np.where(own, 0.0, lags)[seen]])
        self.time = np.concatenate([self.time, np.full(len(new) + seen.sum(), time)])
