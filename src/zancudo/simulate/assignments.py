"""Gives compartments new values: at the start, between seasons and at events."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from zancudo._types import Floats
from zancudo.engine.interval import Runs
from zancudo.engine.job import Status, Summary
from zancudo.engine.stochastic.integrator import Chance
from zancudo.engine.stochastic.sampling import keys_of, mixed, uniforms
from zancudo.errors import Key, describe_key
from zancudo.model.expression import Expression
from zancudo.model.model import Model
from zancudo.model.operators import ROUNDING_NOISE
from zancudo.scenario.parameters import ParameterValues
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.failures import describe_time


def rounded(
    model: Model, values: Mapping[str, Floats], chance: Chance, occasion: str
) -> dict[str, Floats]:
    """Each value goes up with the chance of its fraction, and otherwise down.

    One number serves a whole species in a place, so a total that was whole is kept.
    """
    whole = {}
    for species, members in model.populations.items():
        run_keys = mixed(chance.run_keys, keys_of([f"{occasion} {species}"]))
        carried = uniforms(mixed(chance.place_keys, run_keys[:, None]))
        for name in filter(values.__contains__, members):
            # Rounded first, so that 0.1 * 30 is certainly 3.
            value = np.maximum(values[name], 0.0).round(9)
            carried = carried + (value - np.floor(value))
            whole[name] = np.floor(value) + np.floor(carried)
            carried -= np.floor(carried)
    return whole


class Assignments:
    """With `chance`, values are rounded to whole individuals."""

    def __init__(self, scenario: Scenario, runs: Runs, chance: Chance | None) -> None:
        self.scenario, self.model, self.runs, self.chance = scenario, scenario.model, runs, chance
        self.counts = dict(zip(self.model.compartments, runs.state, strict=False))
        self.failures: dict[int, str] = {}
        self.warnings: dict[Key, str] = {}

    def evaluate(
        self,
        key: Key,
        table: Mapping[str, Expression],
        places: tuple[str, ...] | None,
        values: ParameterValues,
        t: float,
    ) -> None:
        """Every right side reads the old state."""
        evaluate = values.evaluator(self.counts, t)
        chosen = places is None or self.scenario.network.places.mask(places)
        new = {n: np.where(chosen, evaluate(e.tree), self.counts[n]) for n, e in table.items()}
        self.assign(key, new, t)

    def assign(self, key: Key, new: Mapping[str, Floats], t: float) -> None:
        for name, counts in new.items():
            if not (counts.min() >= -ROUNDING_NOISE and counts.max() < np.inf):
                self._report((*key, name), np.broadcast_to(counts, self.counts[name].shape), t)
        if self.chance:
            with np.errstate(invalid="ignore"):
                new = rounded(self.model, new, self.chance, f"{describe_key(key)} {t}")
        for name, counts in new.items():
            self.counts[name][:] = counts
        infected = sum((self.counts[name] for name in self.model.host_infected), np.zeros(1))
        peak = self.runs.summary(Summary.PEAK)
        self.runs.summary(Summary.PEAK_TIME)[infected > peak] = t
        np.maximum(peak, infected, out=peak)

    def _report(self, key: Key, counts: Floats, t: float) -> None:
        """A count may be set below zero after the start: published rules for seasons do that."""
        when = describe_time(self.scenario, t)

        def message(run: int, wrong: Floats) -> str:
            place = int(np.argmax(wrong))
            where = self.scenario.network.places.describe(place)
            return f"{describe_key(key)} gives {counts[run, place]:.6g} in place {where} on {when}."

        negative = counts < -ROUNDING_NOISE
        fatal = ~np.isfinite(counts) | (negative & (key[0] == "initial"))
        for run in map(int, np.flatnonzero(fatal.any(axis=1))):
            self.failures.setdefault(run, message(run, fatal[run]))
            self.runs.status[run] = Status.UNDEFINED
        if key not in self.warnings and (doubtful := negative & ~fatal).any():
            run = int(np.argmax(doubtful.any(axis=1)))
            kept = "0 instead" if self.chance else "that negative count"
            advice = f"The run goes on with {kept}; max(0, ...) would prevent it."
            self.warnings[key] = f"{message(run, doubtful[run])} {advice}"
