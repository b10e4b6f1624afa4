"""The model itself: its flows, equations and parameters."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from zancudo.analysis.place.system import POPULATION, Place
from zancudo.analysis.units.dimensions import Dimensionless
from zancudo.analysis.units.inference import check_units
from zancudo.report.analysis.chapters.phrases import equation, remarks, system
from zancudo.report.analysis.diagram import flow_diagram
from zancudo.report.analysis.document import Block, Cell, Detail, Formula, Heading, TextTable
from zancudo.report.language.translator import Translator


def equations(place: Place, tr: Translator) -> Iterator[Block]:
    model = place.model
    flows = [
        [str(number), *(sp.Symbol(end) if end else "" for end in (flow.source, flow.target)), rate]
        for number, (flow, rate) in enumerate(zip(model.flows, place.rates, strict=True), 1)
    ]
    header = [tr(f"analysis.{key}") for key in ("flow", "source", "target", "rate")]
    yield Detail(
        [
            tr.text(model.about),
            flow_diagram(model, tr("analysis.diagram"), tr.text),
            TextTable(header, flows),
        ]
    )
    yield Detail([Heading(tr("analysis.equations"))])
    yield from system(place.equations)
    yield Detail([Heading(tr("analysis.jacobian")), Formula([sp.Symbol("J"), place.jacobian])])
    yield Heading(tr("analysis.parameters"))
    yield _parameters(place, tr)


def _parameters(place: Place, tr: Translator) -> TextTable:
    units = check_units(place.model)
    rows: list[list[Cell]] = []
    for name, parameter in place.model.parameters.items():
        origin, symbol = units.origins[name], sp.Symbol(name)
        unit = parameter.unit if origin == "stated" else units.units[name]
        value = tr.exact(place.values[symbol])
        rows.append(
            [
                symbol,
                value,
                tr(f"analysis.unit_{origin}", unit=tr.unit(str(unit))),
                tr.text(parameter.about),
            ]
        )
    rows.append(
        [POPULATION, tr.exact(place.population), tr.unit(str(units.units["population"])), ""]
    )
    return TextTable(
        [tr(f"column.{key}") for key in ("parameter", "value", "unit", "meaning")], rows
    )


def dimensions(place: Place, found: Dimensionless, tr: Translator) -> Iterator[Block]:
    if not found.units.consistent:
        yield tr("analysis.units_disagree")
    elif not found.units.notes:
        yield tr("analysis.units_agree")
    yield from remarks([*found.units.problems, *found.units.notes, *found.notes], tr)
    yield tr("analysis.reduction", before=len(found.parameters), after=len(found.groups))
    for name, group in found.groups.items():
        yield equation(name, group, found.values[name], tr)
    scales = [[x, scale, tr.precise(place.number(scale))] for x, scale in found.scales.items()]
    header = [tr("analysis.variable"), tr("analysis.scale"), tr("column.value")]
    yield TextTable(header, scales)
    yield tr("analysis.dimensionless_system")
    yield from system(found.equations)
