"""Factoring, readable simplification, and proofs of sign for formulas of many symbols.

Ours are mostly linear in some symbol, and then one greatest common divisor settles the matter.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import Literal

import sympy as sp
from sympy.polys.rings import PolyElement

_LONGEST_GROUPED_SUM = 80

Sign = Literal[-1, 0, 1]


@lru_cache(maxsize=4096)
def factored(formula: sp.Expr) -> sp.Expr:
    """A rational function as a product of powers of irreducible polynomials."""
    formula = sp.S(formula)
    if formula.is_Atom:
        return formula
    if formula.is_Mul:
        return sp.Mul(*map(factored, formula.args))
    if formula.is_Pow and formula.exp.is_Integer:
        return factored(formula.base) ** formula.exp
    above, below = formula.as_numer_denom()
    if below != 1:
        return sp.Mul(factored(above), 1 / factored(below))
    try:
        polynomial = sp.ring(sorted(above.free_symbols, key=str), sp.ZZ)[0].from_expr(above)
    except (ValueError, sp.polys.polyerrors.BasePolynomialError):
        return sp.factor(formula)
    if polynomial.is_ground:
        return polynomial.as_expr()
    number, primitive = polynomial.primitive()
    found = Counter(_irreducible(primitive))
    sign = (-1) ** sum(power for factor, power in found.items() if factor.LC < 0)
    powers = ((-f if f.LC < 0 else f).as_expr() ** power for f, power in found.items())
    return sp.Mul(sign * int(number), *powers)


def _irreducible(polynomial: PolyElement) -> list[PolyElement]:
    """Factors, with repeats, whose product is the polynomial."""
    ring, degrees = polynomial.ring, polynomial.degrees()
    if polynomial.is_ground:
        return [polynomial]
    for symbol, lowest in zip(ring.gens, polynomial.tail_degrees(), strict=True):
        if lowest:
            return [symbol, *_irreducible(polynomial.exquo(symbol))]
    linear = [symbol for symbol, degree in zip(ring.gens, degrees, strict=True) if degree == 1]
    if not linear:
        number, factors = sp.factor_list(polynomial.as_expr())
        return [ring(number), *(ring(factor) for factor, power in factors for _ in range(power))]
    splits = ((polynomial.coeff_wrt(x, 1), polynomial.coeff_wrt(x, 0)) for x in linear)
    slope, rest = min(splits, key=lambda pair: min(map(len, pair)))
    common = slope.gcd(rest)
    return [polynomial.exquo(common), *_irreducible(common)]


def tidy(formula: sp.Expr, values: Mapping[sp.Symbol, float] | None = None) -> sp.Expr:
    """An equal formula that is no longer. This can be slow: call it under a time limit.

    `values` decide which way round a difference is written.
    """
    formula = sp.S(formula)
    if formula.is_Atom:
        return formula
    # Roots and functions stay whole, or factoring would pull them apart.
    whole = {part: sp.Dummy() for part in formula.atoms(sp.Pow, sp.Function, sp.Max, sp.Min)
             if not (part.is_Pow and part.exp.is_Integer)}  # fmt: skip
    masked = formula.xreplace(whole)
    candidates = [_grouped(factored(masked)), masked]
    if masked.is_Add and len(masked.args) <= 4:
        candidates.append(sp.Add(*(_grouped(factored(term)) for term in masked.args)))
    shortest = _oriented(min(candidates, key=_length), values or {})
    return shortest.xreplace({dummy: part for part, dummy in whole.items()})


def _length(formula: sp.Expr) -> int:
    """The symbols written, with a penalty for fractions within a divisor."""
    divisors = [p.base for p in formula.atoms(sp.Pow) if p.exp.is_negative]
    nested = sum(p.exp.is_negative is True for d in divisors for p in d.atoms(sp.Pow))
    return 2 * nested + sum(part.is_Symbol for part in sp.preorder_traversal(formula))


def _grouped(product: sp.Expr) -> sp.Expr:
    if product.is_Add:
        return _split(product)
    powers = (factor.as_base_exp() for factor in sp.Mul.make_args(product))
    return sp.Mul(*(_split(base) ** power for base, power in powers))


def _oriented(formula: sp.Expr, values: Mapping[sp.Symbol, float], outer: bool = True) -> sp.Expr:
    """Differences turned so as to be positive. The longest takes up any leading minus."""
    if formula.is_Add:
        return sp.Add(*(_oriented(term, values, outer=False) for term in formula.args))
    number, factors = formula.as_coeff_mul()
    powers = []
    for base, power in (factor.as_base_exp() for factor in factors):
        if base.is_Add and power.is_Integer:
            value = sp.S(base.xreplace(values))
            sign = -1 if value.is_number and value.is_negative else 1
            number *= sign**power
            powers.append((_oriented(sign * base, values), power))
        else:
            powers.append((base, power))
    differences = [
        index
        for index, (base, power) in enumerate(powers)
        if base.is_Add and power == 1 and any(t.could_extract_minus_sign() for t in base.args)
    ]
    if outer and number < 0 and differences:
        longest = max(differences, key=lambda index: _length(powers[index][0]))
        number, powers[longest] = -number, (-powers[longest][0], 1)
    return sp.Mul(number, *(base**power for base, power in powers))


def _split(total: sp.Expr) -> sp.Expr:
    """The shortest way found to write a sum as the terms with some symbol plus those without."""
    terms = sp.Add.make_args(total)
    if not 2 < len(terms) <= _LONGEST_GROUPED_SUM:
        return total
    groups = [
        frozenset(term for term in terms if term.has(symbol))
        for symbol in sorted(total.free_symbols, key=str)
    ]
    groups.insert(0, frozenset(term for term in terms if term.could_extract_minus_sign()))
    splits = [
        (factored(sp.Add(*group)), factored(sp.Add(*(set(terms) - group))))
        for group in dict.fromkeys(groups)
        if 0 < len(group) < len(terms)
    ]
    best = min(splits, key=lambda pair: sum(map(_length, pair)), default=None)
    if best is None or sum(map(_length, best)) >= _length(total):
        return total
    return sp.Add(*map(_grouped, best))


def proved_sign(expression: sp.Expr) -> Sign | None:
    """1 if it is never negative, -1 if never positive, 0 if zero; None if no proof is found.

    The proof is that, over a common denominator, the terms of each factor share one sign.
    """
    positive = {symbol: sp.Dummy(positive=True) for symbol in expression.free_symbols}
    fraction = sp.fraction(sp.together(expression.xreplace(positive)))
    above, below = (_sign_of_product(part) for part in fraction)
    if above == 0:
        return 0
    if above is None or not below:
        return None
    return 1 if above == below else -1


def _sign_of_product(product: sp.Expr) -> Sign | None:
    negative = False
    for factor in sp.Mul.make_args(product):
        if factor.is_positive:
            continue
        expanded = sp.expand(factor)
        if expanded == 0:
            return 0
        if expanded.is_nonpositive:
            negative = not negative
        elif not (factor.is_nonnegative or expanded.is_nonnegative):
            return None
    return -1 if negative else 1


def within_one(shares: Iterable[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """A change of variables after which any non-negative value stands for one in [0, 1]."""
    return {share: share / (1 + share) for share in shares}
