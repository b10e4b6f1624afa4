"""Small pieces that several chapters use."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import sympy as sp

from zancudo.report.analysis.document import Formula, Remark
from zancudo.report.language.translator import Translator

R0, RHO = sp.symbols("R_0 rho")


def equation(name: sp.Basic, formula: sp.Expr | None, value: float, tr: Translator) -> Formula:
    """A name, its formula and its value. One without a formula is marked as such."""
    if formula is None:
        return Formula([name, tr.precise(value)], comment=tr("analysis.numeric_only"))
    return Formula([name, *([] if formula.is_Number else [formula]), tr.precise(value)])


def system(equations: Mapping[sp.Symbol, sp.Expr]) -> list[Formula]:
    return [Formula([rate_of(x), change]) for x, change in equations.items()]


def rate_of(symbol: sp.Symbol) -> sp.Symbol:
    return sp.Symbol(f"{symbol.name}'")


def remarks(notes: Iterable[object], tr: Translator) -> list[Remark]:
    return [Remark(tr.message(str(note))) for note in notes]


def complex_number(z: complex, tr: Translator) -> str:
    """With its conjugate."""
    return tr.precise(z.real) + (f" ± {tr.precise(abs(z.imag))}i" if _turns(z) else "")


def complex_numbers(numbers: Iterable[complex], tr: Translator) -> str:
    texts = (complex_number(z, tr) for z in numbers if z.imag > 0 or not _turns(z))
    return tr("analysis.between_numbers").join(texts)


def yes_or_no(answer: bool, tr: Translator) -> str:
    return tr("analysis.yes") if answer else tr("analysis.no")


def _turns(z: complex) -> bool:
    """Whether its imaginary part is more than rounding error."""
    return abs(z.imag) > 1e-9 * abs(z.real)
