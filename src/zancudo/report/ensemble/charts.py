"""An ensemble's charts and map layers, for its page and its figures."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.report.language.translator import Translator
from zancudo.report.maps import scales
from zancudo.report.toolkit import charts, layers
from zancudo.report.toolkit.charts import Axis, Plot
from zancudo.report.toolkit.frames import Frames, Series
from zancudo.report.toolkit.sections import Layer, Panel
from zancudo.studies.ensemble.outcome import EnsembleOutcome
from zancudo.studies.outcome import share

MAX_POINTS = 1_500
MAX_QUANTITIES = 24
RUNS_IN_A_GROUP = 16


class OverTime:
    """A banded ensemble at a page's frames."""

    def __init__(self, outcomes: EnsembleOutcome, frames: Frames) -> None:
        self.outcomes, self.frames, self.tr = outcomes, frames, frames.clock.tr
        self.levels = outcomes.result["quantile"].values.tolist()

    @cached_property
    def attack(self) -> list[Series]:
        population = self.outcomes.result["population"].values
        rates = share(self._bands("host.infections"), np.append(population, population.sum()))
        return [Series(level[self.frames.rows]) for level in rates]

    @cached_property
    def infected(self) -> list[Series]:
        # The sum that `counts` adds is dropped: quantiles do not add up.
        kept = map(self.frames.counts, self._bands("host.infected"))
        return [Series(series.values[:, :-1]) for series in kept]

    @cached_property
    def arrived(self) -> Series:
        return arrival_share(self.outcomes["arrival_time"], self.frames)

    def _bands(self, name: str) -> Floats:
        result = self.outcomes.result
        return np.dstack([result[name].values, result[f"total.{name}"].values])


def attack_layer(runs: Mapping[str, OverTime], tr: Translator) -> Layer:
    """A map layer of the median attack rate.

    Its scale reaches the top of the band, so that a median of next to nothing looks so.
    """
    tops = layers.attack_rate({label: run.attack[-1] for label, run in runs.items()}, tr)
    medians = {label: run.attack[len(run.levels) // 2] for label, run in runs.items()}
    return replace(tops, label=tr("ensemble.median_attack"), runs=medians).layer


def fans(runs: Mapping[str, OverTime]) -> list[Plot]:
    """Current infections and the attack rate, of one ensemble or of several by label."""
    frames = next(iter(runs.values())).frames
    tr, x = frames.clock.tr, frames.clock.axis(frames.times)
    infected, attack = [], []
    for (label, run), colour in zip(runs.items(), scales.LINES, strict=False):
        infected += charts.fan(x, run.levels, run.infected, tr, colour, label)
        attack += charts.fan(x, run.levels, run.attack, tr, colour, label)
    time = Axis.of_time(frames.clock)
    count = Axis(tr("measure.infected"), from_zero=True)
    rate = Axis(tr("measure.attack"), "percent", from_zero=True)
    return [Plot(time, count, infected, count.label), Plot(time, rate, attack, rate.label)]


def arrival_share(arrivals: Floats, frames: Frames) -> Series:
    """The share of runs that have reached each place by each frame, from (run, place) times."""
    by_then = [np.searchsorted(np.sort(times), frames.times, side="right") for times in arrivals.T]
    chance = np.column_stack(by_then) / len(arrivals)
    return Series(np.column_stack([chance, chance.mean(axis=1)]))


def arrival_layer(runs: Mapping[str, Series], threshold: float, tr: Translator) -> Layer:
    panels = [Panel(chance, label=label) for label, chance in runs.items()]
    about = tr("ensemble.arrival_about", threshold=tr.exact(threshold))
    return Layer(tr("ensemble.arrival"), about, scales.chance_scale(tr), panels, "percent")


def distribution(values: Floats, label: str, tr: Translator, rule: float | None = None) -> Plot:
    runs = Axis(tr("ensemble.share_of_runs"), "percent")
    return Plot(Axis(label, rule=rule), runs, [charts.histogram(values)], label)


def responses(
    draws: Mapping[str, Floats], values: Floats, label: str, tr: Translator
) -> Iterator[Plot]:
    """An outcome against each quantity: a dot for a run, and a line through the medians."""
    # At random, as every nth run of a grid or a Sobol sequence would miss whole regions.
    shown = np.random.default_rng(0).permutation(len(values))[:MAX_POINTS]
    for name, drawn in list(draws.items())[:MAX_QUANTITIES]:
        marks = [
            charts.points(drawn[shown], values[shown], tr("ensemble.one_run"), scales.LINES[0])
        ]
        if len(groups := _alike(drawn)) > 1:
            x, y = ([np.median(of[group]) for group in groups] for of in (drawn, values))
            marks.append(charts.line(x, y, tr("chart.median"), scales.LINES[1]))
        wide = bool(drawn.min() > 0 and np.median(drawn) < drawn.max() / 8)
        yield Plot(Axis(name, logarithmic=wide), Axis(label, from_zero=True), marks, name)


def _alike(drawn: Floats) -> list[Indices]:
    """The runs at each value of a grid, or else in equal groups of rising value."""
    order = np.argsort(drawn, kind="stable")
    steps = np.flatnonzero(np.diff(drawn[order])) + 1
    if len(steps) < len(drawn) / 2:
        return np.split(order, steps)
    return np.array_split(order, max(1, min(20, len(drawn) // RUNS_IN_A_GROUP)))
