"""Two ensembles compared run by run, so that what they share cancels out."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats
from zancudo.errors import ComputationError, InputError
from zancudo.scenario.quantity import Quantity
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.timeline import Intervention
from zancudo.studies.comparison.runs import TIME_DIGITS
from zancudo.studies.ensemble.outcome import EnsembleOutcome, spread

MIN_CHANGE = 0.5
"""Runs that differ by less than half an infection have as many."""
_ENDS = (".low", "", ".high")


@dataclass(frozen=True, eq=False)
class Pairs:
    """`b` against the baseline `a`, in the runs that both finished. A gain is positive."""

    a: EnsembleOutcome
    b: EnsembleOutcome

    @cached_property
    def kept(self) -> NDArray[np.bool_]:
        return ~(self.a.failed | self.b.failed)

    def both(self, name: str) -> Floats:
        """A summary, as (side, pair, place)."""
        return np.stack([side.result[name].values[self.kept] for side in (self.a, self.b)])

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
    def arrival_chances(self) -> Floats:
        """As (side, place)."""
        return np.asarray(np.isfinite(self.both("arrival_time")).mean(axis=1))

    @property
    def outbreak_chances(self) -> Floats:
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
        return {
            "place": list(places.ids),
            "name": list(places.names),
            **{name + _ENDS[i]: ends[i] for name, ends in ranges.items() for i in (1, 0, 2)},
            "infections_averted_mean": self.averted.mean(axis=0),
            "probability_b_better": chance_better(self.averted),
            "arrival_probability_a": self.arrival_chances[0],
            "arrival_probability_b": self.arrival_chances[1],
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
    check_alike(a.scenario, b.scenario)
    if len(a.failed) != len(b.failed):
        raise InputError(
            f"the ensembles have {len(a.failed):,} and {len(b.failed):,} runs, so cannot be "
            "compared run by run. Use --runs to run both again."
        )
    in_order = b.result.sel(place=list(a.scenario.network.places.ids))
    pairs = Pairs(a, replace(b, result=in_order))
    if not pairs.kept.any():
        reason = a.reasons[0] or b.reasons[0]
        raise ComputationError(f"no run finished on both sides. Run 0: {reason}")
    return pairs


def check_alike(a: Scenario, b: Scenario) -> None:
    """Unlike one run, an ensemble's totals cannot be cut afterwards to fewer places or days."""
    names = f'"{a.name}" and "{b.name}"'
    if odd := set(a.network.places.ids) ^ set(b.network.places.ids):
        raise InputError(
            f'ensembles of {names} can be compared only on the same places, but "{min(odd)}" is '
            "in just one of them."
        )
    of_a, of_b = (s.timeline.output_times().round(TIME_DIGITS) for s in (a, b))
    if not np.array_equal(of_a, of_b):
        raise InputError(
            f"ensembles of {names} can be compared only at the same times. Give both the same "
            '"days", "seasons" and "every", as --set does.'
        )


def drawn_in_either(a: Scenario, b: Scenario) -> frozenset[str]:
    return frozenset(
        name
        for scenario in (a, b)
        for name in scenario.uncertain
        if Quantity.named(name).target not in scenario.overrides
    )


def with_stops_of(scenario: Scenario, other: Scenario) -> Scenario:
    """For the engine alone: `scenario`, pausing also wherever `other` does.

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


def chance_better(averted: Floats) -> Floats:
    return np.asarray((averted >= MIN_CHANGE).mean(axis=0))


def _in_step(a: Floats, b: Floats) -> bool:
    return bool((np.diff(b[np.lexsort((b, a))]) >= 0).all())
