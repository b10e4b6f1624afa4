"""The observations of a fit, with their expected values and likelihoods."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.errors import InputError, Problem
from zancudo.messages import Message
from zancudo.model.evaluate import Value
from zancudo.scenario.observed import Arrivals, Cases
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.variation import WEEK, week_of
from zancudo.simulate.chunk import Chunk
from zancudo.studies import observation
from zancudo.studies.nowcast import Nowcast
from zancudo.studies.observation import Windows

_SLACK = 1e-9
_LAST_STRETCH = 0.05


@dataclass(frozen=True, eq=False)
class EarlierCounts:
    """Counts from before a run begins, with the middle and the length of each period."""

    place: Indices
    middle: Floats
    length: Floats
    seen: Floats


@dataclass(frozen=True, eq=False)
class CaseCounts:
    """The counts whose periods lie within the run. `left_out` has the others.

    `completeness` is the share of each count that is thought to have been reported so far, and
    `doubt` the standard deviation of its log. Counts by stratum have a `stratum` each, a position
    in `strata`, which has the counters of each label.
    """

    place: Indices
    start: Floats
    end: Floats
    seen: Floats
    windows: Windows
    counters: tuple[str, ...]
    left_out: Floats
    earlier: EarlierCounts
    completeness: Floats
    doubt: Floats
    begin: float = 0.0
    stratum: Indices | None = None
    strata: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    terms: ClassVar = ("reporting", "dispersion")

    @classmethod
    def of(cls, scenario: Scenario, cases: Cases, late: Nowcast | None = None) -> Self:
        """Counts after a nowcast's last week are left out, as their week is still running."""
        periods, end = cases.periods, scenario.timeline.end
        if late and len(late.ends):
            end = min(end, float(late.ends[-1]))
        inside = (periods.start >= -_SLACK) & (periods.end <= end + _SLACK)
        if not inside.any():
            message = Message("fit.no_period", span=periods.describe(), end=end)
            raise InputError(Problem(message, file=cases.file))
        if not (counters := scenario.observe.counters(scenario.model)):
            raise InputError(Message("fit.no_flow"))
        where = cases.place[inside], periods.start[inside], np.minimum(periods.end[inside], end)
        seen, left_out = cases.counts[inside], cases.counts[~inside]
        early = periods.start < -_SLACK
        lengths = (periods.end - periods.start)[early]
        middles = periods.start[early] + lengths / 2
        earlier = EarlierCounts(cases.place[early], middles, lengths, cases.counts[early])
        logs, doubt = np.zeros((2, len(seen)))
        for last, shares in (
            zip(late.ends, np.log(late.completeness.T), strict=True) if late else ()
        ):
            within = (where[1] >= last - WEEK - _SLACK) & (where[2] <= last + _SLACK)
            logs[within], doubt[within] = shares.mean(), shares.std()
        windows = Windows.of(*where)
        return cls(*where, seen, windows, counters, left_out, earlier, np.exp(logs), doubt)

    @classmethod
    def by_stratum(cls, scenario: Scenario, tables: Mapping[str, Cases]) -> Self:
        """From a table for each label of the stratum that [observe] names."""
        parts = [cls.of(scenario, cases) for cases in tables.values()]
        rows = ("place", "start", "end", "seen", "left_out", "completeness", "doubt")
        joined: dict[str, Any] = {n: np.concatenate([getattr(p, n) for p in parts]) for n in rows}
        counters = scenario.observe.counters_by_label(scenario.model)
        return replace(
            parts[0],
            **joined,
            windows=Windows.of(joined["place"], joined["start"], joined["end"]),
            stratum=np.arange(len(parts)).repeat([len(part.seen) for part in parts]),
            strata={label: counters[label] for label in tables},
        )

    def within(self, weeks: int | None) -> Self:
        """Only the last weeks, which a run then `begin`s with. The others become `earlier`."""
        if weeks is None:
            return self
        recent = self.start >= self.last_day - WEEK * weeks - _SLACK
        begin = max(float(self.start[recent].min(initial=self.start.max())), 0.0)
        kept, lengths = self.start >= begin - _SLACK, self.end - self.start
        passed = EarlierCounts(self.place, self.start + lengths / 2, lengths, self.seen)
        both = zip(vars(self.earlier).values(), vars(passed).values(), strict=True)
        place, middle, *rest = (np.concatenate([old, new[~kept]]) for old, new in both)
        order = np.lexsort((middle, place))
        earlier = EarlierCounts(*(values[order] for values in (place, middle, *rest)))
        rows = ("place", "start", "end", "seen", "completeness", "doubt")
        own = {name: getattr(self, name)[kept] for name in rows}
        windows = Windows.of(own["place"], own["start"], own["end"])
        return replace(self, **own, windows=windows, earlier=earlier, begin=begin)

    @property
    def times(self) -> Floats:
        return self.windows.times

    @property
    def week(self) -> Indices:
        """The week that holds the middle of each period, counted from `begin`."""
        return week_of((self.start + self.end) / 2 - self.begin)

    @property
    def last_day(self) -> float:
        return float(self.end.max())

    def expected(self, output: Floats, chunk: Chunk, terms: Mapping[str, Floats]) -> Floats:
        flows = self.windows.flows(output)
        for number, counters in enumerate(self.strata.values()):
            own = self.windows.flows(output[[self.counters.index(name) for name in counters]])
            flows = np.where(self.stratum == number, own, flows)
        return flows * terms["reporting"] * self.completeness

    def log_likelihood(self, expected: Floats, noise: Value) -> Floats:
        return observation.negbin_logpmf(self.seen, expected, noise)

    def draw(self, expected: Floats, noise: Value, rng: np.random.Generator) -> Floats:
        return observation.draw_counts(expected, noise, rng)


@dataclass(frozen=True, eq=False)
class ArrivalTimes:
    """Observed days of arrival.

    `seen` is infinite for a place not reached by `end`. Those before day 0 are `left_out`.
    """

    place: Indices
    seen: Floats
    end: float
    threshold: float
    counters: tuple[str, ...]
    left_out: Floats

    terms: ClassVar = ("arrival_error",)

    @classmethod
    def of(cls, scenario: Scenario, arrivals: Arrivals) -> Self:
        end, inside = scenario.timeline.end, arrivals.time >= 0
        if not inside.any():
            message = Message("fit.all_early")
            raise InputError(Problem(message, file=arrivals.file))
        if not (counters := scenario.model.infection_counters):
            raise InputError(Message("fit.nothing_arrives"))
        seen = np.where(arrivals.time > end, np.inf, arrivals.time)[inside]
        left_out = arrivals.time[~inside]
        return cls(
            arrivals.place[inside], seen, end, scenario.arrival_threshold, counters, left_out
        )

    @property
    def times(self) -> Floats:
        return np.array([(1 - _LAST_STRETCH) * self.end, self.end]).round(10)

    @property
    def last_day(self) -> float:
        """The last day that the data bear on: the end of the run if a place was never reached."""
        return float(min(self.seen.max(), self.end))

    def expected(self, output: Floats, chunk: Chunk, terms: Mapping[str, Floats]) -> Floats:
        """Simulated arrival days, extrapolated past the end at the last growth rate.

        A near miss then scores better than a wide one.
        """
        earlier, last = np.log(output.sum(axis=0)[..., self.place].clip(1e-30)).swapaxes(0, 1)
        rate = np.maximum((last - earlier) / _LAST_STRETCH, 1.0) / self.end
        later = self.end + np.maximum(np.log(self.threshold) - last, 0) / rate
        arrived = chunk.summaries["arrival_time"][:, self.place]
        return np.where(np.isnan(arrived), later, arrived)

    def log_likelihood(self, expected: Floats, noise: Value) -> Floats:
        return observation.arrival_log_likelihood(self.seen, expected, noise, self.end)

    def draw(self, expected: Floats, noise: Value, rng: np.random.Generator) -> Floats:
        drawn = observation.draw_arrivals(expected, noise, rng)
        return np.where(drawn > self.end, np.inf, drawn.clip(0))


Observations = CaseCounts | ArrivalTimes
"""Its `expected` takes a chunk's output at its own `counters` and `times`. The last of its `terms`
is its noise."""
