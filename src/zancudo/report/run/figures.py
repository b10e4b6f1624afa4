"""A run's figure files, for papers and slides."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from zancudo._types import Floats, Indices
from zancudo.report.figures import WIDTH, MapFigures, footnote, save_figures
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.maps import scales
from zancudo.report.places import largest, place_names
from zancudo.report.toolkit import layers
from zancudo.scenario.scenario import Scenario
from zancudo.studies.outcome import Outcome, share

if TYPE_CHECKING:
    import xarray as xr

MAX_SEASON_MAPS = 30


def write_figures(
    scenario: Scenario, result: xr.Dataset, folder: Path, format: str, tr: Translator | None = None
) -> list[Path]:
    """Write every figure of a run into `folder`, and return their paths."""
    return save_figures(_Figures(Outcome(scenario, result), tr or Translator()), folder, format)


class _Figures:
    """A run's figures as (name, figure). Save each before taking the next: maps share one."""

    def __init__(self, outcome: Outcome, tr: Translator) -> None:
        self.outcome, self.scenario, self.tr = outcome, outcome.scenario, tr
        self.clock = Clock(self.scenario.timeline, tr)
        self.names = place_names(self.scenario)
        self.population = self.scenario.network.places.population

    def __iter__(self) -> Iterator[tuple[str, Figure]]:
        yield "curves", self._curves()
        if len(self.names) > 1:
            yield from self._maps()

    def _curves(self) -> Figure:
        figure = Figure(figsize=(WIDTH, 5), layout="constrained")
        above, below = figure.subplots(2, sharex=True)
        tr, outcome = self.tr, self.outcome
        x = self.clock.axis(outcome["time"])

        def draw(places: slice, colour: str, width: float) -> None:
            infections = outcome.infections[:, places].sum(axis=1)
            above.plot(x, outcome.infected[:, places].sum(axis=1), color=colour, lw=width)
            below.plot(x, share(infections, self.population[places].sum()), color=colour, lw=width)

        labels = []
        if len(self.names) > 1:
            draw(slice(None), scales.INK, 1.6)
            labels.append(tr("page.all_places"))
        for place, colour in zip(
            largest(outcome["infections_total"], 5), scales.LINES, strict=False
        ):
            draw(slice(place, place + 1), colour, 1.0)
            labels.append(self.names[place])
        above.set_ylabel(tr("measure.infected"))
        above.yaxis.set_major_formatter(lambda value, _: tr.exact(value))
        below.set_ylabel(tr("measure.attack"))
        below.yaxis.set_major_formatter(lambda value, _: tr.percent(value, exact=True))
        self._time_axis(below, x)
        # Named afterwards, as Matplotlib drops a label that starts with an underscore.
        legend = figure.legend(
            above.lines, ["-"] * len(labels), loc="outside upper center", ncols=3
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
        footnote(figure, self.scenario, tr)
        return figure

    def _time_axis(self, axes: Axes, x: Floats) -> None:
        axes.set(xlabel=self.clock.axis_title, xlim=(x[0], x[-1]))
        if self.clock.unit == "date":
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
            axes.xaxis.set_major_formatter(lambda day, _: self.clock.label(day - x[0]))
        elif self.clock.unit == "season":
            seasons = MaxNLocator(integer=True, steps=[1, 2, 5, 10]).tick_values(x[0], x[-1])
            axes.set_xticks([1, *(season for season in seasons if 1 < season < x[-1])])
        else:
            axes.xaxis.set_major_formatter(lambda day, _: self.tr.exact(day))

    def _maps(self) -> Iterator[tuple[str, Figure]]:
        maps, outcome = MapFigures(self.scenario, self.tr), self.outcome
        arrival = outcome["arrival_time"]
        layer = layers.arrival({"": arrival}, self.scenario.arrival_threshold, self.clock)
        yield "arrival", maps.one_panel(arrival, layer.scale, layer.about)
        rates, title = share(outcome.infections, self.population), self.tr("measure.attack_about")
        yield from maps.four_panels(outcome["time"], rates, title, self._periods())

    def _periods(self) -> Iterator[tuple[str, Indices]]:
        """The rows of the whole run, then of each season, or of an even choice of seasons."""
        season, last = self.outcome["season"], self.scenario.timeline.seasons
        yield "map", np.arange(len(season))
        if last > 1:
            for n in np.linspace(1, last, min(last, MAX_SEASON_MAPS)).round().astype(int):
                yield f"map-season-{n:0{len(str(last))}}", np.flatnonzero(season == n)
