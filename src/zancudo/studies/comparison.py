"""What changes between two scenarios, from one run of each or from paired ensembles."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats, Indices
from zancudo.errors import ComputationError, InputError
from zancudo.messages import Message, Option
from zancudo.scenario.parameters import Quantity
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.timeline import Intervention
from zancudo.studies.ensemble.outcome import EnsembleOutcome, spread
from zancudo.studies.outcome import Outcome, share

TIME_DIGITS = 8
"""Output times that agree to this many decimals are the same time."""

MIN_CHANGE = 0.5
"""Runs that differ by less than half an infection have as many."""
_ENDS = (".low", "", ".high")


@dataclass(frozen=True, eq=False)
class ComparedRun:
    """One run, cut to the places and the days that both runs cover."""

    outcome: Outcome
    positions: Indices
    rows: int

    def cut(self, values: Floats) -> Floats:
        return values[: self.rows, self.positions]

    @property
    def times(self) -> Floats:
        return self.outcome["time"][: self.rows]

    @property
    def population(self) -> Floats:
        return self.outcome.scenario.network.places.population[self.positions]

    @property
    def infections(self) -> Floats:
        return np.take(self.outcome.infections[self.rows - 1, :], self.positions)

    @property
    def flow(self) -> Floats:
        """Each place's total of the scenario's `counted_flow`."""
        scenario = self.outcome.scenario
        names = scenario.model.select(scenario.counted_flow or "", scenario.model.counters)
        return np.take(self.outcome.total(names)[self.rows - 1, :], self.positions)

    @property
    def arrival(self) -> Floats:
        times = self.outcome["arrival_time"][self.positions]
        return np.where(times <= self.times[-1], times, np.nan)

    @property
    def left_out(self) -> list[str]:
        """The ids of the places that the other run lacks."""
        ids = self.outcome.scenario.network.places.ids
        return [ids[position] for position in np.setdiff1d(np.arange(len(ids)), self.positions)]


@dataclass(frozen=True, eq=False)
class Comparison:
    """Run `b` measured against the baseline `a`. Positive figures mean that `b` does better."""

    a: ComparedRun
    b: ComparedRun

    @property
    def end(self) -> float:
        return float(self.a.times[-1])

    @cached_property
    def averted(self) -> Floats:
        return self.a.infections - self.b.infections

    @cached_property
    def delay(self) -> Floats:
        """Days by which arrival is later; NaN unless both runs reach the place."""
        return self.b.arrival - self.a.arrival

    def columns(self) -> dict[str, Any]:
        """A table with a row for each place that the runs share, in the baseline's order."""
        a, b, places = self.a, self.b, self.a.outcome.scenario.network.places
        reached = np.isfinite(a.arrival) + 2 * np.isfinite(b.arrival)
        return {
            "place": [places.ids[position] for position in a.positions],
            "name": [places.names[position] for position in a.positions],
            "infections_a": a.infections,
            "infections_b": b.infections,
            "infections_averted": self.averted,
            "share_averted": share(self.averted, a.infections, otherwise=math.nan),
            "arrival_a": a.arrival,
            "arrival_b": b.arrival,
            "arrival_delay": self.delay,
            "reached": [("neither", "a", "b", "both")[case] for case in reached],
            **(
                {"flow_a": a.flow, "flow_b": b.flow, "flow_averted": a.flow - b.flow}
                if a.outcome.scenario.counted_flow
                else {}
            ),
        }


def compare(a: Outcome, b: Outcome) -> Comparison:
    """Compare two runs at the places they share, up to the last output time they share."""
    in_a, in_b = (run.scenario.network.places.index for run in (a, b))
    shared = [place for place in in_a if place in in_b]
    names = a.scenario.name, b.scenario.name
    if not shared:
        first, second = next(iter(in_a)), next(iter(in_b))
        raise InputError(Message("compare.no_shared_place", names=names, a=first, b=second))
    times_a, times_b = (run["time"].round(TIME_DIGITS) for run in (a, b))
    end = np.intersect1d(times_a, times_b).max(initial=0)
    if not end:
        raise InputError(
            Message("compare.no_shared_time", names=names, a=times_a[-1], b=times_b[-1])
        )
    return Comparison(
        ComparedRun(
            a, np.array([in_a[place] for place in shared]), int(times_a.searchsorted(end)) + 1
        ),
        ComparedRun(
            b, np.array([in_b[place] for place in shared]), int(times_b.searchsorted(end)) + 1
        ),
    )


@dataclass(frozen=True, eq=False)
class Pairs:
    """Two ensembles paired by common random numbers.

    `b` against the baseline `a`, in the runs that both finished. A gain is positive.
    """

    a: EnsembleOutcome
    b: EnsembleOutcome

    @cached_property
    def kept(self) -> NDArray[np.bool_]:
        return ~(self.a.failed | self.b.failed)

    def both(self, name: str) -> Floats:
        """A summary, as (side, pair, place)."""
        return np.stack([side.result[name].values[self.kept] for side in (self.a, self.b)])

    @cached_property
    def reported(self) -> Floats | None:
        """Reported cases as (side, pair, place), if both sides come from a fit to cases."""
        known = all("reported_total" in side.result for side in (self.a, self.b))
        return self.both("reported_total") if known else None

    @cached_property
    def totals(self) -> Floats:
        """Infections in all places, as (side, pair)."""
        return np.asarray(self.both("infections_total").sum(axis=2))

    @cached_property
    def averted(self) -> Floats:
        return np.asarray(np.subtract(*self.both("infections_total")))

    @cached_property
    def total_averted(self) -> Floats:
        return np.asarray(self.averted.sum(axis=1))

    @cached_property
    def delay(self) -> Floats:
        """Days by which arrival is later; NaN unless both runs of the pair reach the place."""
        return np.asarray(np.diff(self.both("arrival_time"), axis=0)[0])

    @cached_property
    def delay_spread(self) -> Floats:
        return np.column_stack([spread(days[np.isfinite(days)]) for days in self.delay.T])

    @property
    def arrival_probabilities(self) -> Floats:
        """The share of runs that reach each place, as (side, place)."""
        return np.asarray(np.isfinite(self.both("arrival_time")).mean(axis=1))

    @property
    def outbreak_probabilities(self) -> Floats:
        return np.asarray((self.totals >= self.a.outbreak_size).mean(axis=1))

    def mean_interval(self) -> tuple[float, float]:
        """Student's 95% interval for the mean of infections averted. It needs two pairs."""
        from scipy.special import stdtrit

        values, count = self.total_averted, len(self.total_averted)
        half = stdtrit(count - 1, 0.975) * values.std(ddof=1) / math.sqrt(count)
        return float(values.mean() - half), float(values.mean() + half)

    def unshared_draws(self) -> list[str]:
        """The quantities that both vary, but not in step."""
        a, b = self.a.draws, self.b.draws
        return [name for name in a if name in b and not _in_step(a[name], b[name])]

    def columns(self) -> dict[str, Any]:
        """A row for each place: medians, with the ends of the range of 95% of the pairs."""
        places = self.a.scenario.network.places
        of_a, of_b = map(spread, self.both("infections_total"))
        ranges = {
            "infections_a": of_a,
            "infections_b": of_b,
            "infections_averted": spread(self.averted),
            "arrival_delay": self.delay_spread,
        }
        if self.a.scenario.counted_flow:
            ranges["flow_a"], ranges["flow_b"] = map(spread, flows := self.both("flow_total"))
            ranges["flow_averted"] = spread(np.subtract(*flows))
        if self.reported is not None:
            ranges["cases_a"], ranges["cases_b"] = map(spread, self.reported)
            ranges["cases_averted"] = spread(np.subtract(*self.reported))
        return {
            "place": list(places.ids),
            "name": list(places.names),
            **{name + _ENDS[i]: ends[i] for name, ends in ranges.items() for i in (1, 0, 2)},
            "infections_averted_mean": self.averted.mean(axis=0),
            "probability_b_better": probability_better(self.averted),
            "arrival_probability_a": self.arrival_probabilities[0],
            "arrival_probability_b": self.arrival_probabilities[1],
        }

    def run_columns(self) -> dict[str, Any]:
        """A row for each pair, failed ones included, with all places together."""
        table: dict[str, Any] = {"run": np.arange(len(self.kept))}
        sides = {"a": self.a, "b": self.b}
        for letter, side in sides.items():
            totals = side.result["infections_total"].values.sum(axis=1)
            table[f"infections_{letter}"] = np.where(self.kept, totals, np.nan)
        table["infections_averted"] = table["infections_a"] - table["infections_b"]
        for letter, side in sides.items():
            table[f"failure_{letter}"] = side.reasons
            table |= {f"{letter}.{name}": values for name, values in side.draws.items()}
        return table


def pair_up(a: EnsembleOutcome, b: EnsembleOutcome) -> Pairs:
    """Pair two ensembles run by run."""
    check_alike(a.scenario, b.scenario)
    if len(a.failed) != len(b.failed):
        raise InputError(
            Message("compare.unequal_runs", a=len(a.failed), b=len(b.failed), runs=Option("runs"))
        )
    in_order = b.result.sel(place=list(a.scenario.network.places.ids))
    pairs = Pairs(a, replace(b, result=in_order))
    if not pairs.kept.any():
        reason = a.reason(0) or b.reason(0)
        raise ComputationError(Message("compare.no_pair", reason=reason))
    return pairs


def check_alike(a: Scenario, b: Scenario) -> None:
    """Refuse scenarios whose places or output times differ.

    Unlike one run, an ensemble's totals cannot be cut afterwards to fewer places or days.
    """
    names = a.name, b.name
    if odd := set(a.network.places.ids) ^ set(b.network.places.ids):
        raise InputError(Message("compare.other_places", names=names, place=min(odd)))
    of_a, of_b = (s.timeline.output_times().round(TIME_DIGITS) for s in (a, b))
    if not np.array_equal(of_a, of_b):
        raise InputError(
            Message("compare.other_times", names=names, set=Option("with_values", flag="set"))
        )


def drawn_in_either(a: Scenario, b: Scenario) -> frozenset[str]:
    """The uncertain quantities that either scenario draws."""
    return frozenset(
        name
        for scenario in (a, b)
        for name in scenario.uncertain
        if Quantity.named(name).target not in scenario.overrides
    )


def with_stops_of(scenario: Scenario, other: Scenario) -> Scenario:
    """`scenario` with the solver also stopping wherever `other` does, for the engine alone.

    A pause changes a solver's steps and its use of random numbers. With the same pauses, two runs
    are identical until something really differs.
    """
    own, others = (
        {(action.start, action.end) for action in s.interventions}
        | {(event.at, math.inf) for event in s.events}
        for s in (scenario, other)
    )
    idle = [Intervention("", start, end) for start, end in sorted(others - own)]
    return replace(scenario, interventions=(*scenario.interventions, *idle))


def probability_better(averted: Floats) -> Floats:
    """The share of pairs in which infections are averted."""
    return np.asarray((averted >= MIN_CHANGE).mean(axis=0))


def _in_step(a: Floats, b: Floats) -> bool:
    return bool((np.diff(b[np.lexsort((b, a))]) >= 0).all())
