"""The usual quantities of one run, or of runs side by side, as map layers and as curves."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from zancudo._types import Floats
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.maps import scales
from zancudo.report.toolkit.frames import Frames, Series
from zancudo.report.toolkit.sections import Curve, Curves, Layer, Measure, Panel, ValueFormat

RunSeries = Mapping[str, Series]
"""A series for each run, by the run's label. A lone run's label is empty."""


@dataclass(frozen=True)
class LayerQuantity:
    """Something that changes over time, which both the map and the curves can show."""

    label: str
    about: str
    runs: RunSeries
    scale: scales.Scale
    unit: ValueFormat = "number"

    @property
    def layer(self) -> Layer:
        panels = [Panel(series, label=name) for name, series in self.runs.items()]
        return Layer(self.label, self.about, self.scale, panels, self.unit)

    @property
    def measure(self) -> Measure:
        curves = [Curve(series, name) for name, series in self.runs.items()]
        return Measure(self.label, curves, self.unit)


def attack_rate(runs: RunSeries, tr: Translator) -> LayerQuantity:
    scale = scales.share_scale(highest(runs), tr)
    return LayerQuantity(tr("measure.attack"), tr("measure.attack_about"), runs, scale, "percent")


def current_infections(runs: RunSeries, tr: Translator) -> LayerQuantity:
    scale = scales.count_scale(highest(runs), tr)
    return LayerQuantity(tr("measure.infected"), tr("measure.infected_about"), runs, scale)


def vector(species: str, runs: RunSeries, tr: Translator) -> LayerQuantity:
    scale = scales.count_scale(highest(runs), tr, scales.COOL)
    about = tr("measure.vector_about", species=tr.text(species))
    return LayerQuantity(tr("measure.vector", species=tr.text(species)), about, runs, scale)


def arrival(runs: Mapping[str, Floats], threshold: float, clock: Clock) -> Layer:
    tr = clock.tr
    about = tr("measure.arrival_about", threshold=tr.exact(threshold))
    scale = scales.arrival_scale(np.concatenate(list(runs.values())), clock)
    panels = [
        Panel(times, [clock.rounded_label(t) for t in times.tolist()], name)
        for name, times in runs.items()
    ]
    return Layer(tr("measure.arrival"), about, scale, panels, unfolds=True)


def curves(measures: list[Measure], frames: Frames) -> Curves:
    return Curves(frames.clock.tr("curves.title"), measures, frames.caption)


def highest(runs: RunSeries) -> float:
    """The greatest size at any one place."""
    return max(float(np.abs(series.values[:, :-1]).max()) for series in runs.values())
