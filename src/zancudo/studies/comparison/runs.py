"""What changes between two runs: infections averted and arrival delayed, place by place."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.errors import InputError
from zancudo.studies.outcome import Outcome, share

TIME_DIGITS = 8
"""Output times that agree to this many decimals are the same time."""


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
        }


def compare(a: Outcome, b: Outcome) -> Comparison:
    """Compare two runs at the places they share, up to the last output time they share."""
    in_a, in_b = (run.scenario.network.places.index for run in (a, b))
    shared = [place for place in in_a if place in in_b]
    pair = f'"{a.scenario.name}" and "{b.scenario.name}"'
    if not shared:
        raise InputError(
            f"{pair} have no place in common. Places are matched by id: the first starts with "
            f'"{next(iter(in_a))}", and the second with "{next(iter(in_b))}".'
        )
    times_a, times_b = (run["time"].round(TIME_DIGITS) for run in (a, b))
    end = np.intersect1d(times_a, times_b).max(initial=0)
    if not end:
        raise InputError(
            f"{pair} end on days {times_a[-1]:g} and {times_b[-1]:g}, and share no output time "
            'after day 0. Give both the same "days", or the same "every".'
        )
    return Comparison(
        ComparedRun(
            a, np.array([in_a[place] for place in shared]), int(times_a.searchsorted(end)) + 1
        ),
        ComparedRun(
            b, np.array([in_b[place] for place in shared]), int(times_b.searchsorted(end)) + 1
        ),
    )
