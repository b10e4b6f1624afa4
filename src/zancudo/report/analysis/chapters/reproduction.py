"""R0 at one place: its formula, what it responds to, and the matrices behind it."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from zancudo.analysis.threshold.reproduction import Reproduction
from zancudo.report.analysis.chapters.phrases import R0, RHO, equation, remarks
from zancudo.report.analysis.document import Block, Detail, Formula, Heading, TextTable
from zancudo.report.language.translator import Translator


def reproduction(found: Reproduction, tr: Translator) -> Iterator[Block]:
    if found.r0 is not None and found.spectral_radius is not None:
        yield equation(R0, found.r0_formula, found.r0, tr)
        yield equation(RHO, found.spectral_radius_formula, found.spectral_radius, tr)
        yield Detail([tr("analysis.r0_meaning")])
    yield from remarks(filter(None, [found.reason, *found.notes]), tr)
    if found.elasticities:
        yield Heading(tr("analysis.elasticities"))
        yield Detail([tr("analysis.elasticity_meaning")])
        rows = [
            [name, tr.precise(value), found.elasticity_formulas.get(name, "")]
            for name, value in by_influence(found)
        ]
        yield TextTable([tr("column.parameter"), tr("column.value"), tr("analysis.formula")], rows)
    yield Detail(list(_derivation(found, tr)))


def by_influence(found: Reproduction) -> list[tuple[sp.Symbol, float]]:
    return sorted(found.elasticities.items(), key=lambda item: -round(abs(item[1]), 9))


def _derivation(found: Reproduction, tr: Translator) -> Iterator[Block]:
    free = found.disease_free
    if free.state is None:
        return
    yield Heading(tr("analysis.disease_free_state"))
    for x, count in free.state.items():
        if count:
            yield equation(x, free.formulas[x] if free.formulas else None, count, tr)
    yield tr("analysis.others_zero")
    yield Heading(tr("analysis.next_generation"))
    yield tr("analysis.matrices", names=tr.join(x.name for x in found.infected))
    for name, formula, values in (("F", found.F, found.F_values), ("V", found.V, found.V_values)):
        if formula is not None:
            yield Formula([sp.Symbol(name), formula])
        elif values is not None:
            yield Formula([sp.Symbol(name), sp.Matrix(values)], comment=tr("analysis.numeric_only"))
    if found.next_generation is not None:
        yield Formula([sp.Symbol("K"), found.next_generation])
