"""Solves polynomial systems as one would by hand: factor, split into cases, and substitute.

Compartment models are nearly linear in each unknown, so this is far quicker than a Gröbner basis
of the whole system, and it misses no solution.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from zancudo.analysis.algebra.simplify import factored

_DIGITS = 60
_NEGLIGIBLE = sp.Float("1e-40")


@dataclass(frozen=True)
class SolutionBranch:
    """Solutions in which `solved` gives some unknowns in terms of the others.

    Those others make each of `conditions` zero. Any that no condition mentions is free.
    """

    solved: Mapping[sp.Symbol, sp.Expr]
    conditions: tuple[sp.Expr, ...]
    divisors: frozenset[sp.Expr]


def cases(
    equations: Sequence[sp.Expr],
    unknowns: Sequence[sp.Symbol],
    may_vanish: Callable[[sp.Expr], bool] = lambda _: True,
) -> list[SolutionBranch]:
    """Every solution of rational equations. Earlier unknowns are the last to be eliminated.

    `may_vanish` rules out factors, so that only the cases through a known point are followed.
    """
    divisors = [
        power.base
        for equation in equations
        for power in equation.atoms(sp.Pow)
        if power.exp.is_negative
    ]
    return list(_Solver(tuple(unknowns), may_vanish).solve(list(equations), divisors, {}))


def roots(
    case: SolutionBranch, unknowns: Sequence[sp.Symbol]
) -> list[dict[sp.Symbol, sp.Expr]] | None:
    """The real solutions of a case with numeric coefficients; None if they cannot be listed."""
    found: list[dict[sp.Symbol, sp.Expr]] = [{}]
    pending, fixed = list(case.conditions), set[sp.Symbol]()
    while pending:
        condition = min(pending, key=lambda c: len(c.free_symbols - fixed))
        pending.remove(condition)
        if len(condition.free_symbols - fixed) != 1:
            return None
        (unknown,) = condition.free_symbols - fixed
        fixed.add(unknown)
        found = [
            {**point, unknown: root}
            for point in found
            for root in _real_roots(sp.Poly(condition.xreplace(point), unknown))
        ]
    return [
        {x: sp.S(case.solved.get(x, x).xreplace(point)) for x in unknowns}
        for point in found
        if not any(_vanishes(divisor, point) for divisor in case.divisors)
    ]


def _real_roots(polynomial: sp.Poly) -> list[sp.Expr]:
    rational = sp.Poly([sp.Rational(c) for c in polynomial.all_coeffs()], polynomial.gen).sqf_part()
    roots = []
    for (low, high), _ in rational.intervals(fast=True):
        while high - low > (abs(low) + abs(high)) / 10**_DIGITS:
            low, high = rational.refine_root(low, high, eps=(high - low) / 10**30, fast=True)
        roots.append(sp.Float((low + high) / 2, _DIGITS))
    return roots


def _vanishes(polynomial: sp.Expr, point: Mapping[sp.Symbol, sp.Expr]) -> bool:
    if not point or not polynomial.free_symbols <= point.keys():
        return False
    terms = [term.xreplace(point) for term in sp.Add.make_args(polynomial)]
    return bool(abs(sum(terms)) <= _NEGLIGIBLE * sum(map(abs, terms)))


def _factors(expression: sp.Expr, unknowns: frozenset[sp.Symbol]) -> tuple[sp.Expr, ...] | None:
    """The numerator's irreducible factors that hold an unknown, or None if it is zero."""
    product = factored(expression)
    if product == 0:
        return None
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(product))
    return tuple(
        _normal(f) for f, power in powers if power > 0 and not unknowns.isdisjoint(f.free_symbols)
    )


def _normal(factor: sp.Expr) -> sp.Expr:
    """One form for all multiples of a polynomial, so that equal factors look equal."""
    primitive = factor.primitive()[1]
    return -primitive if primitive.could_extract_minus_sign() else primitive


class _Solver:
    def __init__(
        self, unknowns: tuple[sp.Symbol, ...], may_vanish: Callable[[sp.Expr], bool]
    ) -> None:
        self.may_vanish = may_vanish
        self.order = unknowns
        self.unknowns = frozenset(unknowns)

    def solve(
        self,
        equations: list[sp.Expr],
        divisors: list[sp.Expr],
        solved: dict[sp.Symbol, sp.Expr],
        reduced: bool = False,
    ) -> Iterator[SolutionBranch]:
        nonzero: set[sp.Expr] = set()
        for divisor in divisors:
            if (factors := _factors(divisor, self.unknowns)) is None:
                return
            nonzero.update(factors)
        factored = (_factors(equation, self.unknowns) for equation in equations)
        choices = [
            [f for f in found if f not in nonzero and self.may_vanish(f)]
            for found in factored
            if found is not None
        ]
        if not all(choices):
            return
        products = list(dict.fromkeys(sp.Mul(*factors) for factors in choices))
        divisors = list(nonzero)
        pivot = self._pivot([factors[0] for factors in choices if len(factors) == 1])
        split = min((c for c in choices if len(c) > 1), key=sp.count_ops, default=None)
        if split and not (pivot and self.unknowns.isdisjoint(pivot[1].free_symbols)):
            others = [product for product in products if product != sp.Mul(*split)]
            split = sorted(split, key=sp.count_ops)
            for index, factor in enumerate(split):
                yield from self.solve([factor, *others], divisors + split[:index], solved, reduced)
        elif pivot:
            yield from self._eliminate(pivot, products, divisors, solved)
        elif len(products) > 1 and not reduced:
            used = [x for x in reversed(self.order) if sp.Tuple(*products).has(x)]
            basis = sp.groebner(products, *used, order="lex").exprs
            yield from self.solve(list(basis), divisors, solved, reduced=True)
        else:
            yield SolutionBranch(_back_substituted(solved), tuple(products), frozenset(nonzero))

    def _eliminate(
        self,
        pivot: tuple[sp.Symbol, sp.Expr, sp.Expr, sp.Expr],
        equations: list[sp.Expr],
        divisors: list[sp.Expr],
        solved: dict[sp.Symbol, sp.Expr],
    ) -> Iterator[SolutionBranch]:
        unknown, slope, rest, used = pivot
        others = [equation for equation in equations if equation != used]
        value = {unknown: factored(-rest / slope)}
        yield from self.solve(
            [equation.xreplace(value) for equation in others],
            [slope, *(divisor.xreplace(value) for divisor in divisors)],
            solved | value,
        )
        if not self.unknowns.isdisjoint(slope.free_symbols) and self.may_vanish(slope):
            yield from self.solve([slope, rest, *others], divisors, solved)

    def _pivot(
        self, equations: list[sp.Expr]
    ) -> tuple[sp.Symbol, sp.Expr, sp.Expr, sp.Expr] | None:
        """The simplest `slope * unknown + rest` among the equations, and that equation."""
        best, least = None, None
        for equation in equations:
            present = equation.free_symbols & self.unknowns
            linear = all(
                sum(power for x, power in term.as_powers_dict().items() if x in present) <= 1
                for term in sp.Add.make_args(equation)
            )
            for unknown in present:
                slope = equation.diff(unknown)
                if slope.has(unknown):
                    continue
                in_slope = len(slope.free_symbols & self.unknowns)
                cost = (not linear, len(present), in_slope, -self.order.index(unknown))
                if least is None or cost < least:
                    best, least = (
                        (unknown, slope, equation.xreplace({unknown: sp.S.Zero}), equation),
                        cost,
                    )
        return best


def _back_substituted(solved: Mapping[sp.Symbol, sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
    final: dict[sp.Symbol, sp.Expr] = {}
    for unknown, value in reversed(list(solved.items())):
        final[unknown] = factored(value.xreplace(final))
    return final
