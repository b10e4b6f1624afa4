"""The report of one run."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from zancudo._types import Floats
from zancudo.analysis.network.disease_free import Undefined
from zancudo.analysis.network.next_generation import affordable_times, effective_reproduction
from zancudo.messages import Message, warn
from zancudo.report.assumptions import result_assumptions, weather_section
from zancudo.report.caveats import caveats
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import SMALLEST_SHOWN, Translator
from zancudo.report.maps.geography import locate
from zancudo.report.places import largest, place_names
from zancudo.report.run.findings import findings
from zancudo.report.run.strata import (
    MAX_RECORDED,
    by_array,
    infected_by_stratum,
    infected_groups,
    recorded_quantities,
    totals_by_stratum,
)
from zancudo.report.toolkit import charts, layers
from zancudo.report.toolkit.charts import Axis, Charts, Mark, Plot
from zancudo.report.toolkit.frames import Frames, choose_rows
from zancudo.report.toolkit.page import Page
from zancudo.report.toolkit.sections import (
    Column,
    Curve,
    Findings,
    Headline,
    Listings,
    Map,
    Measure,
    Section,
    TableSection,
)
from zancudo.scenario.scenario import Scenario
from zancudo.studies.outcome import Outcome, share

if TYPE_CHECKING:
    import xarray as xr


_MAX_DOTS = 60
_WIDE_RANGE = 50
"""Past this, 1 would be lost at the foot of a linear axis."""


def effective_section(outcome: Outcome, frames: Frames) -> Iterator[Charts]:
    scenario, tr = outcome.scenario, frames.clock.tr
    chosen = choose_rows(frames.times, affordable_times(scenario))
    rows = frames.rows[chosen]
    states = {name: outcome[name][rows] for name in scenario.model.compartments}
    try:
        with np.errstate(all="ignore"):
            numbers = effective_reproduction(scenario, frames.times[chosen], states)
    except Undefined:
        return
    except Exception as error:  # A run's results must never be lost for the sake of one chart.
        warn(Message("effective.left_out", reason=repr(error)))
        return
    if not (numbers > 0).any():
        return
    caption = [tr("effective.about")]
    if len(scenario.network.places) > 1:
        caption.append(tr("effective.network"))
    if len(rows) < len(frames.all_times):
        caption.append(tr("effective.sampled", times=tr.amount(len(rows))))
    plot = _plot(frames.times[chosen], numbers, frames.clock)
    yield Charts(tr("effective.title"), [plot], " ".join(caption))


def _plot(times: Floats, numbers: Floats, clock: Clock) -> Plot:
    wide = bool(np.nanmax(numbers) > _WIDE_RANGE)
    if wide:
        numbers = np.where(numbers > 0, numbers, np.nan)
    mark = Mark("line" if len(times) > _MAX_DOTS else "joined", clock.axis(times), numbers)
    y = Axis(clock.tr("effective.axis"), logarithmic=wide, from_zero=not wide, rule=1.0)
    return Plot(Axis.of_time(clock), y, [mark])


def render_run_report(scenario: Scenario, result: xr.Dataset, tr: Translator | None = None) -> str:
    tr = tr or Translator()
    return run_page(Outcome(scenario, result), tr).render(tr)


def run_page(outcome: Outcome, tr: Translator) -> Page:
    scenario, names = outcome.scenario, place_names(outcome.scenario)
    clock = Clock(scenario.timeline, tr)
    series = 1 + len(scenario.model.populations) + min(len(scenario.record), MAX_RECORDED)
    series += sum(map(len, infected_groups(scenario.model).values()))
    frames = Frames.within_budget(clock, outcome["time"], len(names), series)
    sections = [
        _findings(outcome, tr),
        *_over_time(outcome, frames),
        *totals_by_stratum(outcome, tr),
        *effective_section(outcome, frames),
        *_by_season(outcome, tr),
        _table(outcome, clock),
        *weather_section(scenario, tr),
        Listings(tr("assumptions.title"), result_assumptions(scenario, outcome.result, tr)),
    ]
    chosen = largest(outcome["infections_total"], 3).tolist()
    return Page.about(scenario, tr("run.kicker"), sections, names, chosen, frames)


def _findings(outcome: Outcome, tr: Translator) -> Findings:
    scenario, places = outcome.scenario, outcome.scenario.network.places
    total, reached = outcome["infections_total"].sum(), np.isfinite(outcome["arrival_time"])
    headlines = [
        Headline(tr.amount(total), tr("column.infections")),
        Headline(tr.percent(float(share(total, places.population.sum()))), tr("measure.attack")),
    ]
    if len(places) > 1:
        extent = tr("run.of", part=tr.amount(reached.sum()), whole=tr.amount(len(places)))
        exposed = tr.amount(places.population[reached].sum())
        headlines += [Headline(extent, tr("run.reached")), Headline(exposed, tr("run.exposed"))]
    else:
        headlines.append(Headline(tr.amount(outcome["peak_infected"][0]), tr("column.peak")))
    notes = caveats(scenario, tr)
    if outcome.warnings:
        notes.append(tr("run.warnings", len(outcome.warnings)))
    return Findings(tr("findings.title"), findings(scenario, outcome.result, tr), headlines, notes)


def _over_time(outcome: Outcome, frames: Frames) -> Iterator[Section]:
    scenario, tr = outcome.scenario, frames.clock.tr
    population = scenario.network.places.population
    attack = layers.attack_rate({"": frames.running_total(outcome.infections, population)}, tr)
    infected = layers.current_infections({"": frames.counts(outcome.infected)}, tr)
    vectors = [
        layers.vector(species, {"": frames.counts(size)}, tr)
        for species, size in outcome.vectors.items()
    ]
    others = [*vectors, *recorded_quantities(outcome, frames)]
    measures = [quantity.measure for quantity in (infected, attack, *others)]
    measures += infected_by_stratum(outcome, frames)
    if len(population) > 1:
        arrival = layers.arrival(
            {"": outcome["arrival_time"]}, scenario.arrival_threshold, frames.clock
        )
        shown = [quantity.layer for quantity in (attack, infected, *others)]
        yield Map(tr("map.title"), locate(scenario, tr), [*shown, arrival])
    else:
        for species, members in scenario.model.populations.items():
            lines = [
                Curve(frames.counts(outcome.total(each)), name)
                for name, each in by_array(members).items()
            ]
            measures.append(Measure(tr("measure.compartments", species=tr.text(species)), lines))
    yield layers.curves(measures, frames)


def _by_season(outcome: Outcome, tr: Translator) -> Iterator[Charts]:
    if outcome.scenario.timeline.seasons > 1:
        last_rows = np.flatnonzero(np.diff(outcome["season"], append=np.inf))
        new = np.diff(outcome.infections[last_rows].sum(axis=1), prepend=0)
        labels = [tr.exact(season) for season in outcome["season"][last_rows]]
        seasons = Axis(tr("time.season_axis"), names=labels)
        plot = Plot(seasons, Axis(tr("column.infections")), [charts.bars(new)])
        yield Charts(tr("run.by_season"), [plot], grid=True)


def _table(outcome: Outcome, clock: Clock) -> TableSection:
    tr, places = clock.tr, outcome.scenario.network.places
    # The time of a peak of a millionth of a person would only mislead.
    peak_time = np.where(outcome["peak_infected"] >= SMALLEST_SHOWN, outcome["peak_time"], np.nan)
    columns = [
        Column(tr("column.place"), places.names),
        Column.of(tr("column.infections"), outcome["infections_total"], tr.amount),
        Column.of(tr("measure.attack"), outcome["attack_rate"], tr.percent),
        Column.of(tr("measure.arrival"), outcome["arrival_time"], clock.rounded_label),
        Column.of(tr("column.peak"), outcome["peak_infected"], tr.amount),
        Column.of(tr("column.peak_time"), peak_time, clock.rounded_label),
        Column.of(tr("column.population"), places.population, tr.amount),
    ]
    if any(places.zones):
        columns.append(Column(tr("column.zone"), list(map(tr.text, places.zones))))
    if places.ids != places.names:
        columns.append(Column(tr("column.id"), places.ids))
    return TableSection(tr("column.places"), columns, descending_by=tr("column.infections"))
