"""The Routh-Hurwitz conditions, in numbers and in symbols."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp
from sympy.polys.matrices import DomainMatrix

from zancudo._types import Floats
from zancudo.analysis.algebra.simplify import tidy
from zancudo.analysis.stability import spectrum

LARGEST_HURWITZ = 12
_LARGEST_SYMBOLIC_BLOCK = 5


@dataclass(frozen=True)
class HurwitzCondition:
    """A quantity that must be positive. `formula` writes it in the coefficients a1, a2, ..."""

    formula: sp.Expr
    value: float

    @property
    def holds(self) -> bool:
        return self.value > 0


@dataclass(frozen=True, eq=False)
class RouthHurwitz:
    """One factor, x^n + a1 x^(n-1) + ... + an, of the characteristic polynomial.

    `coefficients` are a1 to an, and `formulas` the same in symbols, if there was time. In them a
    compartment stands for its value at the equilibrium.
    """

    coefficients: tuple[float, ...]
    conditions: tuple[HurwitzCondition, ...]
    formulas: tuple[sp.Expr, ...] | None = None

    @property
    def holds(self) -> bool:
        return all(condition.holds for condition in self.conditions)


def routh_hurwitz(block: Floats, sizes: Floats | None = None) -> RouthHurwitz:
    """The conditions in Liénard and Chipart's form: all coefficients, and every other minor."""
    size = len(block)
    eigenvalues = spectrum(block, sizes).eigenvalues
    numbers = [sp.Rational(float(a)) for a in np.real(np.poly(eigenvalues))]
    names = [sp.S.One, *sp.symbols(f"a1:{size + 1}")]
    conditions = [
        HurwitzCondition(a, float(n)) for a, n in zip(names[1:], numbers[1:], strict=True)
    ]
    on_axis = any(z.real == 0 and z.imag for z in eigenvalues)
    for order in range(3 - size % 2, size, 2):
        minor = _hurwitz(names, order).det() if order <= 4 else sp.Symbol(f"Delta{order}")
        exactly = DomainMatrix.from_Matrix(_hurwitz(numbers, order)).to_field().det()
        value = 0.0 if on_axis and order == size - 1 else float(exactly)
        conditions.append(HurwitzCondition(minor, value))
    return RouthHurwitz(tuple(map(float, numbers[1:])), tuple(conditions))


def coefficient_formulas(block: sp.Matrix) -> tuple[sp.Expr, ...] | None:
    """a1 to an of a small block's characteristic polynomial. Call it under a time limit."""
    if block.rows > _LARGEST_SYMBOLIC_BLOCK:
        return None
    entries = block.applyfunc(tidy)
    whole = {entry: sp.Dummy() for entry in entries if entry != 0}
    back = {dummy: entry for entry, dummy in whole.items()}
    polynomial = entries.applyfunc(lambda entry: whole.get(entry, entry)).charpoly(sp.Dummy())
    formulas = [a.xreplace(back) for a in polynomial.all_coeffs()[1:]]
    return tuple(tidy(a) if sp.count_ops(a) < 60 else a for a in formulas)


def _hurwitz(coefficients: Sequence[sp.Expr], order: int) -> sp.Matrix:
    def entry(row: int, column: int) -> sp.Expr:
        index = 2 * column - row + 1
        return coefficients[index] if 0 <= index < len(coefficients) else sp.S.Zero

    return sp.Matrix(order, order, entry)
