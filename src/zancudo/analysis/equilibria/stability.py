"""Linear stability: eigenvalues, the verdict, and the Routh-Hurwitz conditions."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import sympy as sp
from sympy.polys.matrices import DomainMatrix

from zancudo._types import Complexes, Floats
from zancudo.analysis.algebra.simplify import tidy

Stability = Literal["stable", "unstable", "non-hyperbolic", "undefined"]
"""With an eigenvalue on the imaginary axis and none to its right, the answer is non-hyperbolic.
It is undefined where the equations have no derivative."""


_ROUNDING = 1e-13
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


def spectrum(jacobian: Floats, sizes: Floats | None = None) -> Complexes:
    """Eigenvalues, rightmost first, with real parts that are only rounding error set to 0.

    `sizes` bounds the terms that were summed to make each entry. Each irreducible block is judged
    by its own scale, so a slow rate beside a fast one is not mistaken for zero.
    """
    sizes = np.abs(jacobian) if sizes is None else sizes
    found: list[complex] = []
    for block in blocks(jacobian):
        cells = np.ix_(block, block)
        noise = _ROUNDING * np.abs(np.linalg.eigvals(sizes[cells])).max()
        for value in np.linalg.eigvals(jacobian[cells]):
            found.append(complex(value.real if abs(value.real) > noise else 0.0, value.imag))
    return np.array(sorted(found, key=lambda z: (-z.real, -z.imag)), dtype=complex)


def verdict(eigenvalues: Complexes) -> Stability:
    """What eigenvalues from `spectrum` say."""
    if (eigenvalues.real > 0).any():
        return "unstable"
    return "non-hyperbolic" if (eigenvalues.real == 0).any() else "stable"


def blocks(jacobian: Floats) -> list[list[int]]:
    """The irreducible diagonal blocks, whose eigenvalues together are the matrix's."""
    if not len(jacobian):
        return []
    pattern = sp.Matrix((jacobian != 0).astype(int))
    return sorted(sorted(block) for block in pattern.strongly_connected_components())


def routh_hurwitz(block: Floats, sizes: Floats | None = None) -> RouthHurwitz:
    """The conditions in Liénard and Chipart's form: all coefficients, and every other minor."""
    size = len(block)
    eigenvalues = spectrum(block, sizes)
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
