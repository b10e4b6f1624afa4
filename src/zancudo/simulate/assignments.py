"""Gives compartments new values: at the start, between seasons and at events."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from zancudo._types import Floats
from zancudo.engine.interval import Runs
from zancudo.engine.job import Status, Summary
from zancudo.engine.stochastic.integrator import RandomStreams
from zancudo.engine.stochastic.sampling import keys_of, mixed, uniforms
from zancudo.errors import Key, describe_key, name_key
from zancudo.messages import Message, sentences
from zancudo.model.expression import Expression
from zancudo.model.model import Model
from zancudo.model.operators import ROUNDING_NOISE
from zancudo.scenario.parameters import ParameterValues
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.failures import describe_time


def rounded(
    model: Model, values: Mapping[str, Floats], streams: RandomStreams, occasion: str
) -> dict[str, Floats]:
    """Stochastic rounding: each value goes up with the probability of its fraction.

    One number serves a whole species in a place, so a total that was whole is kept.
    """
    whole = {}
    for species, members in model.populations.items():
        run_keys = mixed(streams.run_keys, keys_of([f"{occasion} {species}"]))
        carried = uniforms(mixed(streams.place_keys, run_keys[:, None]))
        for name in filter(values.__contains__, members):
            # Rounded first, so that 0.1 * 30 is certainly 3.
            value = np.maximum(values[name], 0.0).round(9)
            carried = carried + (value - np.floor(value))
            whole[name] = np.floor(value) + np.floor(carried)
            carried -= np.floor(carried)
    return whole


def _is_sound(counts: Floats) -> bool:
    return bool(counts.min() >= -ROUNDING_NOISE and counts.max() < np.inf)


class Assignments:
    """Applies new values to the state of runs, and checks them.

    With `streams`, values are rounded to whole individuals.
    """

    def __init__(self, scenario: Scenario, runs: Runs, streams: RandomStreams | None) -> None:
        self.scenario, self.model, self.runs, self.streams = scenario, scenario.model, runs, streams
        self.counts = dict(zip(self.model.compartments, runs.state, strict=False))
        self.failures: dict[int, Message] = {}
        self.warnings: dict[Key, Message] = {}

    def evaluate(
        self,
        key: Key,
        table: Mapping[str, Expression],
        places: tuple[str, ...] | None,
        values: ParameterValues,
        t: float,
    ) -> None:
        """Assign a table of expressions, each of which reads the old state."""
        evaluate = values.evaluator(self.counts, t)
        chosen = places is None or self.scenario.network.places.mask(places)
        new = {n: np.where(chosen, evaluate(e.tree), self.counts[n]) for n, e in table.items()}
        self.assign(key, new, t)

    def assign(self, key: Key, new: Mapping[str, Floats], t: float) -> None:
        every = np.concatenate([np.zeros(1), *(counts.ravel() for counts in new.values())])
        for name, counts in () if _is_sound(every) else new.items():
            if not _is_sound(counts):
                self._report((*key, name), np.broadcast_to(counts, self.counts[name].shape), t)
        if self.streams:
            with np.errstate(invalid="ignore"):
                new = rounded(self.model, new, self.streams, f"{describe_key(key)} {t}")
        for name, counts in new.items():
            self.counts[name][:] = counts
        infected = sum(map(self.counts.__getitem__, self.model.host_infected), np.zeros(1))
        peak = self.runs.summary(Summary.PEAK)
        self.runs.summary(Summary.PEAK_TIME)[infected > peak] = t
        np.maximum(peak, infected, out=peak)

    def _report(self, key: Key, counts: Floats, t: float) -> None:
        """Fail the runs whose new counts are undefined, and warn of negative ones.

        A count may be set below zero after the start: published rules for seasons do that.
        """
        when = describe_time(self.scenario, t)

        def message(run: int, wrong: Floats) -> Message:
            place = int(np.argmax(wrong))
            where = self.scenario.network.places.describe(place)
            return Message(
                "simulate.assigned",
                rule=name_key(key),
                value=counts[run, place],
                place=where,
                when=when,
            )

        negative = counts < -ROUNDING_NOISE
        fatal = ~np.isfinite(counts) | (negative & (key[0] == "initial"))
        for run in map(int, np.flatnonzero(fatal.any(axis=1))):
            self.failures.setdefault(run, message(run, fatal[run]))
            self.runs.status[run] = Status.UNDEFINED
        if key not in self.warnings and (doubtful := negative & ~fatal).any():
            run = int(np.argmax(doubtful.any(axis=1)))
            advice = Message(
                "simulate.goes_on_with_zero" if self.streams else "simulate.goes_on_negative"
            )
            self.warnings[key] = sentences(message(run, doubtful[run]), advice)
