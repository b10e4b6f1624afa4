"""The report of a search for the origin."""

from __future__ import annotations

from functools import partial

import numpy as np

from zancudo._types import Floats
from zancudo.report.assumptions import study_assumptions
from zancudo.report.caveats import caveats
from zancudo.report.language.translator import Translator
from zancudo.report.maps import scales
from zancudo.report.maps.geography import locate
from zancudo.report.maps.scales import Scale, Swatch
from zancudo.report.origin.findings import observed_day, origin_caveats, origin_findings
from zancudo.report.places import place_names
from zancudo.report.toolkit import charts
from zancudo.report.toolkit.charts import Axis, Charts, Mark, Plot
from zancudo.report.toolkit.page import Page
from zancudo.report.toolkit.sections import (
    Column,
    Findings,
    Layer,
    Listings,
    Map,
    Panel,
    Routes,
    Section,
    TableSection,
)
from zancudo.studies.origin.study import Origins

_MIN_BARS, _MAX_BARS = 3, 10


def render_origin_report(study: Origins, tr: Translator) -> str:
    scenario, names = study.scenario, place_names(study.scenario)
    notes = [*origin_caveats(study, tr), *caveats(scenario, tr)]
    probability, observed, simulated, *others = _columns(study, tr)
    plots = [_ranking(study, tr), _agreement(study, tr)]
    sections: list[Section] = [
        Findings(tr("findings.title"), list(origin_findings(study, tr)), caveats=notes),
        Map(tr("map.title"), locate(scenario, tr), _layers(study, probability, simulated, tr)),
        Charts(tr("origin.evidence"), plots, tr("origin.evidence_about"), grid=True),
        TableSection(
            tr("column.places"),
            [Column(tr("column.place"), names), probability, observed, simulated, *others],
            probability.label,
        ),
        Listings(tr("assumptions.title"), study_assumptions(scenario, study.settings, tr)),
    ]
    if study.endemic:
        # Maps of a ranking that means nothing would be believed.
        return Page.about(scenario, tr("origin.kicker"), [sections[0], sections[-1]]).render(tr)
    chosen = [candidate.place for candidate in study.candidates[: study.introductions]]
    return Page.about(scenario, tr("origin.kicker"), sections, names, chosen).render(tr)


def _probabilities(study: Origins) -> Floats:
    values = np.zeros(len(study.simulated))
    values[[c.place for c in study.candidates]] = [c.probability for c in study.candidates]
    return values


def _columns(study: Origins, tr: Translator) -> list[Column]:
    names, spread = place_names(study.scenario), study.spread
    day = partial(observed_day, study, tr=tr)
    observed, texts = np.full(len(names), np.nan), [tr("origin.unobserved")] * len(names)
    for place, time in zip(study.observed.place, study.observed.time, strict=True):
        observed[place] = time if np.isfinite(time) else np.nan
        texts[place] = day(observed[place])
    sources: list[list[str]] = [[] for _ in names]
    for source, target, share in zip(spread.source, spread.target, spread.share, strict=True):
        sources[target].append(f"{names[source]} ({tr.percent(share)})")
    return [
        Column.of(tr("origin.probability"), _probabilities(study), tr.percent),
        Column(tr("origin.observed"), texts, observed),
        Column.of(tr("origin.simulated"), study.simulated, day),
        Column(tr("origin.sources"), [tr.join(each[:3]) for each in sources]),
    ]


def _layers(study: Origins, probability: Column, simulated: Column, tr: Translator) -> list[Layer]:
    arrows = Routes(study.spread.source, study.spread.target, study.spread.share)
    chances = [Panel(_probabilities(study), probability.texts)]
    days = [Panel(study.simulated, simulated.texts)]
    about, scale = tr("origin.probability_about"), scales.chance_scale(tr)
    periods = _periods(study, tr)
    return [
        Layer(probability.label, about, scale, chances, "percent"),
        Layer(tr("origin.routes"), tr("origin.routes_about"), periods, days, routes=arrows),
    ]


def _periods(study: Origins, tr: Translator) -> Scale:
    """Equal periods of the observed calendar, from the first introduction."""
    start, colours = study.candidates[0].start, scales.EARLY_TO_LATE
    edges = np.linspace(start, np.nanmax(study.simulated, initial=start + 1), len(colours) + 1)
    labels = [tr("origin.from", start=observed_day(study, day, tr)) for day in edges[:-1]]
    never = Swatch(scales.NOTHING, tr("legend.not_reached"))
    return Scale(edges[1:-1].tolist(), list(map(Swatch, colours, labels)), never)


def _ranking(study: Origins, tr: Translator) -> Plot:
    names, leaders = place_names(study.scenario), study.candidates[:_MAX_BARS]
    leaders = [c for rank, c in enumerate(leaders) if rank < _MIN_BARS or c.probability > 0.001]
    places = Axis(names=[names[c.place] for c in leaders])
    size = Axis(tr("origin.probability"), "percent", from_zero=True)
    bars = charts.bars([c.probability for c in leaders])
    return Plot(places, size, [bars], tr("origin.ranking"), horizontal=True)


def _agreement(study: Origins, tr: Translator) -> Plot:
    observed, date = study.observed, study.scenario.timeline.start_date
    zero = float(np.datetime64(date, "D").astype(np.int64)) if date else 0.0
    x = zero + study.simulated[observed.place[: observed.reached]]
    y = zero + observed.time[: observed.reached]
    marks = [
        Mark("dashes", y[[0, -1]], y[[0, -1]], colour=scales.LINES[-1]),
        charts.points(x[np.isfinite(x)], y[np.isfinite(x)], colour=scales.LINES[0]),
    ]
    simulated, seen = (
        Axis(tr(f"origin.{key}"), "date" if date else "number") for key in ("simulated", "observed")
    )
    return Plot(simulated, seen, marks, tr("origin.agreement"))
