"""R0 of one place, by the next-generation matrix of van den Driessche and Watmough (2002)."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import sympy as sp

from zancudo._types import Floats
from zancudo.analysis.algebra.simplify import tidy
from zancudo.analysis.algebra.time_limit import Budget
from zancudo.analysis.equilibria.disease_free import DiseaseFree, disease_free, open_totals
from zancudo.analysis.network.disease_free import Undefined
from zancudo.analysis.place import Place
from zancudo.messages import EMPTY, Message, some
from zancudo.model.symbolic import derivatives, emptied

Tidy = Callable[[sp.Expr], sp.Expr]

_RELATIVE_STEP = 1e-4
_MAX_ELASTICITIES = 40


def generation_matrix(new: sp.Matrix, transitions: sp.Matrix, tidy: Tidy) -> sp.Matrix:
    """The next-generation matrix, F V⁻¹."""
    # Sums such as gamma + mu stay whole, which is quicker and reads better.
    whole = {entry: sp.Dummy() for entry in transitions if entry.is_Add}
    masked = sp.Matrix(transitions).applyfunc(lambda entry: whole.get(entry, entry))
    product = masked.T.LUsolve(new.T).T.xreplace({d: entry for entry, d in whole.items()})
    return sp.ImmutableMatrix(product.applyfunc(tidy))


def r0_formula(generation: sp.Matrix, hosts: Sequence[int], tidy: Tidy) -> sp.Expr | None:
    """The host's type-reproduction number (Roberts and Heesterbeek, 2003), as a formula.

    None if it is a root of a polynomial beyond the quadratic.
    """
    if not hosts:
        return radius_formula(generation, tidy)
    entered = [i for i in range(generation.rows) if any(generation.row(i))]
    own, others = [i for i in entered if i in hosts], [i for i in entered if i not in hosts]
    cycle = generation.extract(own, own)
    if own and others:
        lasting = sp.eye(len(others)) - generation.extract(others, others)
        cycle += generation.extract(own, others) * lasting.LUsolve(generation.extract(others, own))
    return radius_formula(cycle, tidy)


def radius_formula(matrix: sp.Matrix, tidy: Tidy) -> sp.Expr | None:
    """The spectral radius of a non-negative matrix: the largest over its irreducible blocks."""
    blocks = matrix.strongly_connected_components() if matrix.rows else []
    radii = [_block_radius(matrix.extract(block, block), tidy) for block in blocks]
    if any(radius is None for radius in radii):
        return None
    distinct = list(dict.fromkeys(radius for radius in radii if radius != 0)) or [sp.S.Zero]
    return distinct[0] if len(distinct) == 1 else sp.Max(*distinct, evaluate=False)


def _block_radius(block: sp.Matrix, tidy: Tidy) -> sp.Expr | None:
    size, trace = block.rows, block.trace()
    pairs = [(i, j) for i in range(1, size) for j in range(1, size)]
    if all(
        sp.cancel(block[0, 0] * block[i, j] - block[i, 0] * block[0, j]) == 0 for i, j in pairs
    ) and (size == 1 or block[0, 0] != 0):
        return tidy(trace)
    if size == 2 and trace != 0:
        gap, across = tidy(block[0, 0] - block[1, 1]), tidy(block[0, 1] * block[1, 0])
        return (tidy(trace) + sp.sqrt(gap**2 + 4 * across)) / 2
    # Infection that passes through its types in turn takes a root of the whole cycle.
    for period in range(2, size + 1) if trace == 0 else ():
        power = block**period
        if len(parts := power.strongly_connected_components()) > 1:
            smallest = min(parts, key=len)
            cycle = _block_radius(power.extract(smallest, smallest), tidy)
            return None if cycle is None else sp.root(cycle, period)
    return None


@dataclass(frozen=True, eq=False)
class Reproduction:
    """The basic reproduction number of one place, and its derivation.

    `r0` counts a whole host-to-host cycle; `spectral_radius` is that of F times V's inverse.

    Both are None where they do not exist, and `reason` says why. `r0` is infinite if the vectors
    sustain infection alone. The infected change at `new_infections - transitions`, whose
    Jacobians at the disease-free state are `F` and `V`, in the order of `infected`. A formula is
    None if it could not be had, and `notes` then say why. With a `reservoir`, `r0` is 0 or
    infinite, and the elasticities are those of the spectral radius.
    """

    infected: tuple[sp.Symbol, ...]
    disease_free: DiseaseFree
    reason: Message = EMPTY
    r0: float | None = None
    spectral_radius: float | None = None
    reservoir: bool = False
    F_values: Floats | None = None
    V_values: Floats | None = None
    elasticities: Mapping[sp.Symbol, float] = field(default_factory=dict)
    new_infections: sp.Matrix | None = None
    transitions: sp.Matrix | None = None
    F: sp.Matrix | None = None
    V: sp.Matrix | None = None
    next_generation: sp.Matrix | None = None
    r0_formula: sp.Expr | None = None
    spectral_radius_formula: sp.Expr | None = None
    elasticity_formulas: Mapping[sp.Symbol, sp.Expr] = field(default_factory=dict)
    notes: tuple[Message, ...] = ()

    @property
    def symbolic(self) -> bool:
        """False if R0 is known only as a number."""
        return self.r0_formula is not None


def reproduction(place: Place, budget: Budget | None = None) -> Reproduction:
    """F, V, R0, the spectral radius and R0's elasticities, with formulas as time allows."""
    budget = (budget or Budget()).part(1.0)
    free = disease_free(place, budget)
    result = Reproduction(place.infected, free, free.reason, notes=free.notes)
    if free.state is None:
        return result
    try:
        generation = place.snapshot.generation
        order = [place.model.infected.index(x.name) for x in place.infected]
        new, transitions = (
            part.dense(len(order))[np.ix_(order, order)]
            for part in (generation.infections, generation.transitions)
        )
        result = replace(result, F_values=new, V_values=transitions)
        found = place.snapshot.thresholds
    except Undefined as reason:
        return replace(result, reason=reason.message)
    result = replace(
        result, r0=found.r0, spectral_radius=found.spectral_radius, reservoir=found.reservoir
    )
    result = _with_formulas(result, place, budget)
    if found.spectral_radius > 0:
        result = _with_elasticities(result, place, budget)
    return replace(result, notes=(*result.notes, *_remarks(result, place, budget)))


def _linearised(
    place: Place, free: DiseaseFree, kept: Collection[sp.Symbol]
) -> tuple[sp.Matrix, sp.Matrix, sp.Matrix]:
    """New infections, all other changes, and F above V at the disease-free state.

    The counts of the `kept` compartments stay as symbols.
    """
    assert free.state is not None and free.formulas is not None
    place = place.without_empty_groups
    new = [
        sp.Add(*(rate for flow, rate in place.flows if flow.infection and flow.target == x.name))
        for x in place.infected
    ]
    rest = [gain - place.equations[x] for x, gain in zip(place.infected, new, strict=True)]
    known = {x: count for x, count in free.formulas.items() if x not in kept}
    known |= dict.fromkeys(free.vanishing, sp.S.Zero)

    def entry(slope: sp.Expr) -> sp.Expr:
        found = emptied(place.branch_at(slope, free.state), known)
        zeros = (power for power in found.atoms(sp.Pow) if power.base == 0)
        return tidy(
            found.xreplace({z: sp.Integer(place.number(z) == 1) for z in zeros}), place.values
        )

    slopes = derivatives([*new, *rest], place.infected).applyfunc(entry)
    return sp.ImmutableMatrix(new), sp.ImmutableMatrix(rest), slopes


def _with_radicals(free: DiseaseFree) -> dict[sp.Symbol, sp.Expr]:
    """The counts that hold a square root. They go into formulas last, as they slow all algebra."""
    return {
        x: count
        for x, count in (free.formulas or {}).items()
        if any(power.exp == sp.S.Half for power in count.atoms(sp.Pow))
    }


def _with_formulas(result: Reproduction, place: Place, budget: Budget) -> Reproduction:
    free, size = result.disease_free, len(result.infected)
    roots = _with_radicals(free)
    linear = free.formulas and budget.attempt(lambda: _linearised(place, free, roots), share=0.4)
    if not linear:
        return result
    result, both = replace(result, new_infections=linear[0], transitions=linear[1]), linear[2]
    neat = partial(tidy, values=place.values)
    hosts = [i for i, x in enumerate(place.infected) if x.name in place.model.host]
    new, transitions = both[:size, :], both[size:, :]
    # An empty group has no flows. It is given a way out, as it is among the numbers.
    regular = transitions + sp.diag(*(int(not any(transitions.col(i))) for i in range(size)))
    generation = budget.attempt(lambda: generation_matrix(new, regular, neat), share=0.5)
    result = replace(result, F=new.xreplace(roots), V=transitions.xreplace(roots))
    if generation is None:
        return result

    def confirmed(formula: sp.Expr | None, value: float | None) -> sp.Expr | None:
        # A formula assumes that F and V have their usual signs, which a model may break.
        if formula is None or value is None:
            return None
        formula = formula.xreplace(roots)
        return formula if math.isclose(place.number(formula), value, rel_tol=1e-6) else None

    r0 = budget.attempt(lambda: r0_formula(generation, hosts, neat), share=0.5)
    radius = budget.attempt(lambda: radius_formula(generation, neat), share=0.5)
    return replace(
        result,
        next_generation=generation.xreplace(roots),
        r0_formula=confirmed(r0, result.r0),
        spectral_radius_formula=confirmed(radius, result.spectral_radius),
    )


def _with_elasticities(result: Reproduction, place: Place, budget: Budget) -> Reproduction:
    formula = result.spectral_radius_formula if result.reservoir else result.r0_formula
    used = {*place.parameters, *open_totals(place).values()}
    symbols = [p for p in place.values if p in used]

    def by_formula(r0: sp.Expr) -> dict[sp.Symbol, sp.Expr]:
        if isinstance(r0, sp.Max):
            r0 = max(r0.args, key=place.number)
        powers = [factor.as_base_exp() for factor in sp.Mul.make_args(r0)]
        if any(power.free_symbols for _, power in powers):
            powers = [(r0, 1)]
        return {
            p: tidy(sp.Add(*(n * p * base.diff(p) / base for base, n in powers))) for p in symbols
        }

    formulas = None
    if formula is not None and not _with_radicals(result.disease_free):
        formulas = budget.attempt(lambda: by_formula(formula), share=0.4)
    if not formulas:
        return _by_differences(result, place, symbols)
    numbers = {p: place.number(formulas[p]) for p in symbols}
    return replace(result, elasticities=numbers, elasticity_formulas=formulas)


def _by_differences(result: Reproduction, place: Place, symbols: list[sp.Symbol]) -> Reproduction:
    """Elasticities by central differences. Among many, a parameter's strata move as one."""
    groups: dict[sp.Symbol, list[sp.Symbol]] = {}
    for p in symbols:
        whole = sp.Symbol(p.name.partition("[")[0]) if len(symbols) > _MAX_ELASTICITIES else p
        groups.setdefault(whole, []).append(p)
    if not groups:
        return result
    factors = np.exp(_RELATIVE_STEP * np.kron(np.eye(len(groups)), [1, -1]))
    columns = {
        p: place.values[p] * row
        for members, row in zip(groups.values(), factors, strict=True)
        for p in members
    }
    usual = (result.spectral_radius if result.reservoir else result.r0) or math.nan
    changes = np.log(place.r0_of_copies(columns, result.reservoir) / usual) / _RELATIVE_STEP
    up, down = changes.reshape(-1, 2).T * [[1], [-1]]
    numbers = dict(zip(groups, (((up + down) / 2).round(8) + 0.0).tolist(), strict=True))
    sharp = abs(up - down) > 0.01 * (1 + abs(up + down))
    corners = [p.name for p, corner in zip(groups, sharp, strict=True) if corner]
    notes = [Message("threshold.corner", names=some(corners))] if corners else []
    return replace(result, elasticities=numbers, notes=(*result.notes, *notes))


def _remarks(result: Reproduction, place: Place, budget: Budget) -> list[Message]:
    notes = []
    if place.varies_in_time:
        notes.append(Message("threshold.frozen"))
    if result.r0 == math.inf:
        notes.append(Message("threshold.infinite"))
    elif not result.symbolic:
        notes.append(Message("threshold.numeric_only", why=budget.why_no_formula))
    return notes
