"""A model or a scenario at a glance, as it was written. Nothing is analysed."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp

from zancudo.model.model import Model
from zancudo.model.symbolic import as_written
from zancudo.report.analysis.chapters import rate_of
from zancudo.report.analysis.document import Block, Cell, Formula, Heading, Remark, TextTable
from zancudo.report.analysis.web import markup
from zancudo.report.display import MAX_ROWS, framed
from zancudo.report.language.translator import Translator
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.timeline import Intervention


def model_html(model: Model) -> str:
    return framed(markup(list(_model(model)), Translator()))


def scenario_html(scenario: Scenario) -> str:
    return framed(markup(list(_scenario(scenario)), Translator()))


def _model(model: Model) -> Iterator[Block]:
    yield Heading(f"Model {model.name}")
    yield model.about
    for name in model.compartments[:MAX_ROWS]:
        yield Formula([rate_of(sp.Symbol(name)), as_written(model.equations[name])])
    yield from _rest(model.compartments)
    written = [*model.derived.items(), *model.links.items()]
    for name, expression in written[:MAX_ROWS]:
        yield Formula([sp.Symbol(name), as_written(expression.tree)])
    yield from _rest(written)
    rows: list[list[Cell]] = [
        [sp.Symbol(name), f"{p.value:g}", p.unit, p.about] for name, p in model.parameters.items()
    ]
    yield from _table(["Parameter", "Value", "Unit", "Meaning"], rows)


def _scenario(scenario: Scenario) -> Iterator[Block]:
    timeline, places = scenario.timeline, scenario.network.places
    values = {**scenario.parameters, **scenario.overrides}
    seasons = f"{timeline.seasons} seasons of " if timeline.seasons > 1 else ""
    start = f", from {timeline.start_date}" if timeline.start_date else ""
    facts = {
        "Places": f"{len(places):,}, with {places.population.sum():,.0f} residents",
        "Directed links": f"{len(scenario.network.links):,}",
        "Time": f"{seasons}{timeline.days:g} days{start}",
        "Values set": ", ".join(f"{name} = {value:g}" for name, value in values.items()),
        "Zones": ", ".join(scenario.zones),
        "Weather": ", ".join(scenario.weather),
        "Uncertain": ", ".join(f"{name} ~ {law}" for name, law in scenario.uncertain.items()),
    }
    yield Heading(f"Scenario {scenario.name}")
    yield scenario.about
    yield TextTable(["Model", scenario.model.name], [row for row in facts.items() if row[1]])
    acts = [_intervention(each) for each in scenario.interventions]
    yield from _table(["Intervention", "Days", "Places", "Change"], acts)
    yield from map(Remark, scenario.notes)


def _intervention(act: Intervention) -> list[Cell]:
    changes = [f"{name} = {value:g}" for name, value in act.set.items()]
    changes += [f"{name} × {factor:g}" for name, factor in act.scale.items()]
    places = "all" if act.places is None else f"{len(act.places):,}"
    days = f"{act.start:g} to {act.end:g}".replace("inf", "the end")
    return [act.name, days, places, ", ".join(changes)]


def _table(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Iterator[Block]:
    if rows:
        yield TextTable(header, rows[:MAX_ROWS])
    yield from _rest(rows)


def _rest(items: Sequence[object]) -> Iterator[Block]:
    if len(items) > MAX_ROWS:
        yield Remark(f"{len(items) - MAX_ROWS:,} more are not shown.")
