"""The sections of a fit's report on how parameters vary by place and through time."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from scipy.special import ndtri

from zancudo._types import Floats
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.maps import scales
from zancudo.report.maps.geography import locate
from zancudo.report.places import largest, place_names
from zancudo.report.toolkit import charts
from zancudo.report.toolkit.charts import Axis, Charts, Plot
from zancudo.report.toolkit.sections import Column, Layer, Map, Panel, Section, TableSection
from zancudo.scenario.variation import WEEK
from zancudo.studies.ensemble import QUANTILES
from zancudo.studies.fit.latent import History
from zancudo.studies.fit.observations import CaseCounts
from zancudo.studies.fit.study import Fit

_MAX_PLACES = 30
_FACTOR_BREAKS = (0.5, 0.8, 1.25, 2.0, 4.0)


def variation_sections(study: Fit, tr: Translator) -> Iterator[Section]:
    """The first parameter in [variation] is taken to be the one of most interest."""
    counts, columns = study.target.evidence[0], study.place_columns()
    if not study.latent or not isinstance(counts, CaseCounts):
        return
    scenario, histories = study.scenario, study.latent.histories
    shown = [n for i, n in enumerate(histories) if not i or scenario.variation[n].changes]
    labels = {name: tr("fit.factor_on", name=name) for name in shown}
    susceptible = Column.of(tr("fit.susceptible"), columns["susceptible"], tr.percent)
    if len(scenario.network.places) > 1:
        layers = [
            _factor_layer(labels[name], key, logs, tr)
            for name in shown
            for key, logs in _by_place(histories[name], scenario.variation[name].changes)
        ]
        panel = Panel(columns["susceptible"], susceptible.texts)
        scale = scales.share_scale(1.0, tr)
        layers.append(
            Layer(susceptible.label, tr("fit.about_susceptible"), scale, [panel], "percent")
        )
        yield Map(tr("fit.by_place"), locate(scenario, tr), layers)
    for name in (name for name in shown if scenario.variation[name].changes):
        plots = _through_time(study, histories[name], counts.begin, columns["observed"], tr)
        yield Charts(
            tr("fit.through_time", name=name), list(plots), tr("fit.about_factor", name=name)
        )
    table = [
        Column(tr("column.place"), place_names(scenario)),
        Column.of(tr("fit.reported"), columns["observed"], tr.amount),
        Column.of(tr("fit.fitted"), columns["fitted"], tr.amount),
        *(Column.of(labels[n], np.exp(histories[n].mean[-1, :-1]), tr.amount) for n in shown),
        susceptible,
    ]
    yield TableSection(tr("column.places"), table, tr("fit.reported"))


def _by_place(history: History, changes: bool) -> Iterator[tuple[str, Floats]]:
    """Each place's log factor relative to the region's: in the last week, and on average."""
    relative = history.mean[:, :-1] - history.mean[:, -1:]
    if changes:
        yield "now", relative[-1]
    yield "usual", relative.mean(axis=0)


def _factor_layer(label: str, key: str, logs: Floats, tr: Translator) -> Layer:
    breaks = [tr.exact(each) for each in _FACTOR_BREAKS]
    ranges = [tr("legend.range", low=a, high=b) for a, b in pairwise(breaks)]
    names = [f"< {breaks[0]}", *ranges, f"> {breaks[-1]}"]
    colours = [scales.BETTER[1], scales.BETTER[0], scales.NOTHING, *scales.WARM[1::2]]
    scale = scales.Scale(_FACTOR_BREAKS, list(map(scales.Swatch, colours, names)))
    panel = Panel(np.exp(logs), [f"× {tr.amount(value)}" for value in np.exp(logs).tolist()])
    return Layer(tr(f"fit.{key}", factor=label), tr("fit.about_relative"), scale, [panel])


def _through_time(
    study: Fit, history: History, begin: float, cases: Floats, tr: Translator
) -> Iterator[Plot]:
    clock, names = Clock(study.scenario.timeline, tr), place_names(study.scenario)
    x = clock.axis(begin + WEEK * (np.arange(len(history.mean)) + 0.5))
    places = largest(cases, _MAX_PLACES).tolist() if len(names) > 1 else []
    for place in (-1, *places):
        bands = np.exp(
            history.mean[:, place] + np.outer(ndtri(QUANTILES), history.deviation[:, place])
        )
        y = Axis(tr("fit.factor"), logarithmic=True, rule=1.0)
        label = tr("page.all_places") if place < 0 else names[place]
        yield Plot(Axis.of_time(clock), y, charts.fan(x, QUANTILES, bands, tr), label)
