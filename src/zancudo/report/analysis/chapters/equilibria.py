"""Each equilibrium, and why it is stable or not."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from zancudo.analysis.equilibria.every import Equilibria, Equilibrium
from zancudo.analysis.equilibria.stability import RouthHurwitz
from zancudo.report.analysis.chapters.phrases import complex_numbers, equation, remarks, yes_or_no
from zancudo.report.analysis.document import Block, Detail, Formula, Heading, TextTable
from zancudo.report.language.translator import Translator


def equilibria(found: Equilibria, tr: Translator) -> Iterator[Block]:
    if not found.points:
        yield tr("analysis.no_equilibria")
    yield from remarks(found.notes, tr)
    for number, point in enumerate(found.points, 1):
        yield Heading(tr("analysis.equilibrium", number=number, about=_describe(point, tr)))
        for x, count in point.state.items():
            if point.formulas is None or x in point.free or point.formulas.get(x, x) == x:
                comment = "analysis.free" if x in point.free else "analysis.numeric_only"
                yield Formula([x, tr.precise(count)], comment=tr(comment))
            else:
                yield equation(x, point.formulas[x], count, tr)
        if point.conditions:
            yield Detail([tr("analysis.root_of"), *(Formula([c, "0"]) for c in point.conditions)])
        if len(point.eigenvalues):
            yield tr("analysis.eigenvalues", values=complex_numbers(point.eigenvalues, tr))
        if point.feasible and point.routh_hurwitz:
            yield Detail([tr("analysis.hurwitz"), _hurwitz(point.routh_hurwitz, tr)])


def _describe(point: Equilibrium, tr: Translator) -> str:
    words = [f"kind.{point.kind}", f"stability.{point.stability}"]
    return tr.join(map(tr, words if point.feasible else ["kind.infeasible", words[1]]))


def _hurwitz(factors: Sequence[RouthHurwitz], tr: Translator) -> TextTable:
    rows = [
        [
            str(number),
            test.formula,
            tr.precise(test.value),
            yes_or_no(test.holds, tr),
            "" if formula is None else formula,
        ]
        for number, factor in enumerate(factors, 1)
        for test, formula in zip_longest(factor.conditions, factor.formulas or ())
    ]
    keys = (
        "analysis.factor",
        "analysis.quantity",
        "column.value",
        "analysis.positive",
        "analysis.formula",
    )
    return TextTable([tr(key) for key in keys], rows)
