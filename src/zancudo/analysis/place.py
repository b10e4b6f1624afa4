"""One place with no links as a SymPy system, with its conservation laws and susceptible classes."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy as sp
from sympy.core.relational import Relational
from sympy.polys.matrices import DomainMatrix

from zancudo._types import Floats
from zancudo.analysis.compartment_graph import connected, reached
from zancudo.analysis.linearisation import Linearisation
from zancudo.analysis.network.batched_r0 import in_batches
from zancudo.analysis.network.disease_free import InitialCounts, Undefined
from zancudo.analysis.network.reproduction import Snapshot
from zancudo.errors import InputError, shorten
from zancudo.messages import Message, did_you_mean
from zancudo.model.evaluate import Value, count_divisors
from zancudo.model.expression import Call, Name, Node, is_call, names_in, split_fraction, walk
from zancudo.model.model import Flow, Model
from zancudo.model.symbolic import (
    as_branches,
    derivatives,
    emptied,
    exact,
    expanded_definitions,
    numeric_function,
    to_sympy,
)
from zancudo.scenario.initial import check_initial_state, initial_state
from zancudo.scenario.network import Network, Places
from zancudo.scenario.parameters import ParameterValues, base_values
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.steady import State
from zancudo.scenario.timeline import Timeline

POPULATION = sp.Symbol("population")
TIME = sp.Symbol("t")

ASSUMED_POPULATION = 10_000.0
_MAX_DEGREE = 2_000
_NAME_OF_A_TOTAL = re.compile(r"(N|H|[Pp]op)_?(0|[hH]|hosts?|humans?|total)?")


@dataclass(frozen=True, eq=False)
class Place:
    """The ODEs of one isolated place, in plain `Symbol(name)`s, with a value for each.

    `values` has every parameter, `population`, `t` (rates are frozen at that time) and the
    symbols in `sizes`. `sizes` names each species' total, for use where the equations leave it
    open, as in a closed population. `start` is the initial state, if a scenario gave one.
    `id` is None for a model alone. `population_given` is False if the population is assumed.
    """

    model: Model
    values: Mapping[sp.Symbol, float]
    sizes: Mapping[str, sp.Symbol]
    start: Mapping[sp.Symbol, float] = field(default_factory=dict)
    id: str | None = None
    population_given: bool = True
    interventions: tuple[str, ...] = ()
    omits_imports: bool = False

    def with_values(self, changes: Mapping[str, float] | Mapping[sp.Symbol, float]) -> Place:
        """The same place with other numbers. The symbolic work done so far is kept."""
        values = dict(self.values)
        for name, value in changes.items():
            symbol = sp.Symbol(name) if isinstance(name, str) else name
            if symbol not in values:
                hint = did_you_mean(symbol.name, (known.name for known in values))
                raise InputError(Message("isolated.unknown_parameter", name=symbol.name, hint=hint))
            if not math.isfinite(value) or (
                value < 0 and symbol in (POPULATION, *self.sizes.values())
            ):
                raise InputError(Message("isolated.bad_value", name=symbol.name, value=value))
            values[symbol] = float(value)
        changed = replace(self, values=values)
        kept = ("derived", "rates", "equations", "jacobian", "_slopes", "_read")
        vars(changed).update({name: vars(self)[name] for name in kept if name in vars(self)})
        return changed

    @cached_property
    def snapshot(self) -> Snapshot:
        """The place as a network of one, from which all its numbers come."""
        return self.copies({})

    def copies(self, columns: Mapping[sp.Symbol, Floats]) -> Snapshot:
        """Unlinked copies of the place, one for each row of values. Their starts follow `sizes`."""
        count = max(map(len, columns.values()), default=1)
        values: dict[sp.Symbol, Value] = {**self.values, **columns}
        sizes = {s: np.full(count, values[size]) for s, size in self.sizes.items()}
        start: State = {}
        for species, members in self.species.items() if self.start else ():
            factor = sizes[species] / (self.values[self.sizes[species]] or 1.0)
            start |= {x.name: max(self.start[x], 0) * factor for x in members}
        places = Places.named((self.id or self.model.name,) * count)
        network = Network(replace(places, population=next(iter(sizes.values()))))
        at_places = {symbol.name: value for symbol, value in values.items() if symbol != TIME}
        scenario = Scenario(self.model, network, Timeline(1))
        base = ParameterValues(scenario, at_places, dict.fromkeys([*at_places, "traffic"], 0.0))
        initial = InitialCounts(start, {} if start else sizes, self.population_given and not start)
        return Snapshot(base, self.time, initial)

    def r0_of_copies(self, columns: Mapping[sp.Symbol, Floats], radius: bool = False) -> Floats:
        """R0, or the spectral `radius`, at each row of values. NaN where there is none."""
        found = np.full(max(map(len, columns.values())), np.nan)

        def copies(rows: range) -> Snapshot:
            return self.copies({p: column[rows.start : rows.stop] for p, column in columns.items()})

        with suppress(Undefined):
            for rows, numbers, _ in in_batches(copies, len(found), self.model, radius=radius):
                found[rows.start : rows.stop] = numbers
        return found

    def counts(self, state: State) -> dict[sp.Symbol, float]:
        """A state of the snapshot, by symbol."""
        return {x: float(state[x.name][0]) for x in self.states}

    @cached_property
    def without_empty_groups(self) -> Place:
        """The place with no flows in the groups that start empty and that nobody is born into."""
        model, graph = self.model, self.snapshot.uninfected.graph
        occupied = {x.name for x, count in self.start.items() if count > 0}
        occupied |= {flow.target for flow in model.flows if flow.target and not flow.source}
        empty = {x for group in graph.groups if occupied.isdisjoint(group) for x in group}
        if not (empty & {*model.host} and occupied & {*model.host} and self.start):
            return self
        zeros, place = {sp.Symbol(x): sp.S.Zero for x in empty & {*model.host}}, replace(self)
        vars(place)["rates"] = tuple(emptied(rate, zeros) for rate in self.rates)
        return place

    @cached_property
    def _read(self) -> set[str]:
        """The names that the flows read when nothing travels along links."""
        alone = Linearisation(self.model, (), isolated=True)
        uses = [(name, used) for name, tree in alone.values.items() for used in names_in(tree)]
        rates = (alone.value(flow.rate.tree) for flow in self.model.flows)
        return reached((name for rate in rates for name in names_in(rate)), uses)

    @cached_property
    def states(self) -> tuple[sp.Symbol, ...]:
        return tuple(map(sp.Symbol, self.model.compartments))

    @cached_property
    def infected(self) -> tuple[sp.Symbol, ...]:
        """In the order of `states`."""
        return tuple(x for x in self.states if x.name in self.model.infected)

    @cached_property
    def species(self) -> dict[str, tuple[sp.Symbol, ...]]:
        """The compartments of each species. The first is the host."""
        return {s: tuple(map(sp.Symbol, names)) for s, names in self.model.populations.items()}

    @cached_property
    def strains(self) -> list[tuple[sp.Symbol, ...]]:
        """The groups of infected compartments that feed or infect one another."""
        edges = [
            (x, sp.Symbol(flow.target))
            for flow, rate in self.flows
            if flow.target in self.model.infected
            for x in self.infected
            if sp.fraction(rate)[0].has(x)
        ]
        return connected(self.infected, edges)

    @cached_property
    def parameters(self) -> tuple[sp.Symbol, ...]:
        """The parameters that the equations use, then `population` if they use it."""
        names = (*self.model.parameters, POPULATION.name)
        return tuple(sp.Symbol(name) for name in names if name in self._read)

    @property
    def shares(self) -> list[sp.Symbol]:
        """The parameters that the flows treat as a share, by using `1 - p`."""
        sums = sp.Tuple(*self.rates).atoms(sp.Add)
        return [p for p in self.parameters if 1 - p in sums and self.values[p] <= 1]

    @property
    def population(self) -> float:
        return self.values[POPULATION]

    @property
    def time(self) -> float:
        return self.values[TIME]

    @property
    def varies_in_time(self) -> bool:
        return TIME.name in self._read

    @cached_property
    def derived(self) -> dict[str, sp.Expr]:
        _check_powers(self)
        return expanded_definitions(self.model)

    @cached_property
    def rates(self) -> tuple[sp.Expr, ...]:
        """The rate of each of the model's flows, with derived names expanded."""
        derived = self.derived
        trees = (Call("rate", (flow.rate.tree,)) for flow in self.model.flows)
        return tuple(to_sympy(tree, derived) for tree in trees)

    @property
    def flows(self) -> list[tuple[Flow, sp.Expr]]:
        """Each of the model's flows with its rate."""
        return list(zip(self.model.flows, self.rates, strict=True))

    @cached_property
    def equations(self) -> dict[sp.Symbol, sp.Expr]:
        """The rate of change of each compartment."""
        terms: dict[str | None, list[sp.Expr]] = {}
        for flow, rate in self.flows:
            terms.setdefault(flow.target, []).append(rate)
            terms.setdefault(flow.source, []).append(-rate)
        return {x: sp.Add(*terms.get(x.name, ())) for x in self.states}

    @cached_property
    def jacobian(self) -> sp.Matrix:
        return derivatives(list(self.equations.values()), self.states)

    @cached_property
    def exact_values(self) -> dict[sp.Symbol, sp.Expr]:
        """`values` as fractions, for `xreplace`."""
        return {symbol: exact(value) for symbol, value in self.values.items()}

    def number(self, formula: sp.Expr, state: Mapping[sp.Symbol, float] | None = None) -> float:
        """A formula's value here, or NaN where it has no real one."""
        point = {x: exact(value) for x, value in (state or {}).items()}
        try:
            return float(sp.S(formula).xreplace({**self.exact_values, **point}))
        except (TypeError, ValueError):
            return math.nan

    def unused_symbol(self, name: str) -> sp.Symbol:
        """A symbol of that name, lengthened if the model has one already."""
        taken = sp.Symbol(name) in (*self.values, *self.states) or name in self.model.definitions
        return self.unused_symbol(name + "_") if taken else sp.Symbol(name)

    def branch_at(
        self, formula: sp.Expr, state: Mapping[sp.Symbol, float] | None = None
    ) -> sp.Expr:
        """A formula with each `where`, `min`, `max` and `abs` settled that these numbers settle."""
        formula = as_branches(sp.S(formula))
        point = self.exact_values | {x: exact(value) for x, value in (state or {}).items()}
        sides = {}
        for switch in formula.atoms(Relational):
            gap = sp.S((switch.lhs - switch.rhs).xreplace(point))
            if gap.is_number:
                sides[switch] = switch.func(gap if gap.is_extended_real else 0, 0)
        return formula.xreplace(sides)

    def at_values(self, formula: sp.Expr) -> sp.Expr:
        """A formula in the compartments alone, with fractions for coefficients."""
        numeric = sp.S(self.branch_at(formula).xreplace(self.exact_values))
        parts = numeric.atoms(sp.Function, sp.Pow, sp.NumberSymbol, sp.Float)
        return numeric.xreplace({p: exact(self.number(p)) for p in parts if p.is_number})

    def alike(self, parameters: Sequence[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
        """A substitution that drops parameters at 0, and gives equal ones a single symbol."""
        first: dict[float, sp.Expr] = {0.0: sp.S.Zero}
        same = {p: first.setdefault(self.values[p], p) for p in reversed(parameters)}
        return {p: other for p, other in same.items() if p != other}

    def jacobian_at(self, state: Floats) -> Floats:
        """At a state given in the order of `states`."""
        return self._slopes(state, list(self.values.values()))

    @property
    def notes(self) -> tuple[Message, ...]:
        """What was assumed in taking the place alone and at one time."""
        notes = []
        if not self.population_given and POPULATION in self.parameters:
            notes.append(Message("isolated.population_assumed", size=self.population))
        if self.varies_in_time:
            notes.append(Message("isolated.frozen", day=self.time))
        if self.interventions:
            notes.append(Message("isolated.in_force", day=self.time, names=self.interventions))
        if self.model.links or self.model.moves:
            notes.append(Message("isolated.no_links"))
        return tuple(notes)

    @cached_property
    def _slopes(self) -> Callable[..., Floats]:
        return numeric_function(self.jacobian, self.states, list(self.values))


def place_of_model(
    model: Model,
    parameters: Mapping[str, float] | None = None,
    population: float | None = None,
    time: float = 0.0,
) -> Place:
    """The model at its own parameter values, but for those in `parameters`.

    These may also name the total of a species other than the host, as `N_mosquito`.
    """
    values = {sp.Symbol(name): float(p.value) for name, p in model.parameters.items()}
    draft = Place(model.without_imports, {**values, POPULATION: 1.0, TIME: float(time)}, {})
    own = {*model.parameters, *model.compartments}
    totals = {f"N_{species}" for species in list(model.populations)[1:]} - own
    sizes = {name: size for name, size in (parameters or {}).items() if name in totals}
    draft = draft.with_values({n: v for n, v in (parameters or {}).items() if n not in sizes})
    if population is None and "population" in (parameters or {}):
        population = draft.population
    given, stated = population is not None, _stated_population(draft)
    if population is None:
        population = draft.values[stated] if stated else _assumed_population(model)
    draft = replace(draft.with_values({"population": population}), population_given=given)
    draft = replace(draft, omits_imports=draft.model is not model)
    return _sized(draft, dict.fromkeys(model.populations, population)).with_values(sizes)


def place_of_scenario(scenario: Scenario, place: str | None = None, time: float = 0.0) -> Place:
    """A place by id or name, under the interventions that act at `time`.

    The default is the first place with an initial state of its own, or else the first.
    """
    model, position = scenario.model.without_imports, _position(scenario, place)
    base = base_values(scenario)
    state = initial_state(base)
    check_initial_state(scenario, state)

    def here(value: Value) -> float:
        flat = np.ravel(value)
        return float(flat[position if len(flat) > 1 else 0])

    at_places = base.under_interventions(time).at_places
    values = {sp.Symbol(name): here(value) for name, value in at_places.items()}
    place_id = scenario.network.places.ids[position]
    acting = tuple(
        i.name
        for i in scenario.interventions
        if i.acts_at(time) and (i.places is None or place_id in i.places)
    )
    start = {sp.Symbol(name): here(counts) for name, counts in state.items()}
    draft = Place(model, {**values, TIME: float(time)}, {}, start, place_id, True, acting)
    draft = replace(draft, omits_imports=model is not scenario.model)
    totals = {s: sum(start[x] for x in members) for s, members in draft.species.items()}
    return _sized(draft, totals)


def _stated_population(place: Place) -> sp.Symbol | None:
    """A parameter that stands for the number of hosts, as N does in `beta * S * I / N`."""
    model = place.model
    uses = [(name, used) for name, others in model.uses.items() for used in others]
    rates = [flow.rate.tree for flow in model.flows if flow.infection]
    named = reached((name for rate in rates for name in names_in(rate)), uses)
    trees = [*rates, *(e.tree for name, e in model.derived.items() if name in named)]
    divisors = (
        factor
        for tree in trees
        for node in walk(tree)
        if isinstance(node, Call) and node.op == "reciprocal"
        for factor in split_fraction(node.args[0])[0]
    )
    totals = [p for p in place.parameters if _NAME_OF_A_TOTAL.fullmatch(p.name)]
    return next((p for divisor in divisors for p in totals if divisor == Name(p.name)), None)


def _check_powers(place: Place) -> None:
    """Refuse formulas whose exact values would be vast, as no time limit can stop that work."""
    model, ones = place.model, dict.fromkeys(place.model.compartments, np.ones(1))
    evaluate, degrees = place.snapshot.values.evaluator(ones, place.time), dict[str, float]()

    def degree(node: Node) -> float:
        if not isinstance(node, Call):
            return degrees.get(node.name, 1.0) if isinstance(node, Name) else 0.0
        highest = max(map(degree, node.args))
        if is_call(node, "^", "exp") and model.inputs(node.args[-1]).isdisjoint(ones):
            power = float(np.abs(evaluate(node.args[-1])).max())
            return highest * max(power, 1) if node.op == "^" else max(highest, power * 1e-6)
        return highest

    written = [(name, model.derived[name]) for name in model.definitions if name in model.derived]
    for name, expression in [*written, *(("", flow.rate) for flow in model.flows)]:
        degrees[name] = degree(expression.tree)
        if not degrees[name] <= _MAX_DEGREE:
            raise Undefined(Message("symbolic.vast_power", expression=shorten(expression.text)))


def _sized(place: Place, totals: Mapping[str, float]) -> Place:
    """The place with a symbol for each species' total."""
    host, *others = place.model.populations
    stated = _stated_population(place)
    agrees = stated is not None and place.values[stated] == place.population
    sizes, values = {host: stated if agrees else POPULATION}, dict(place.values)
    for species in others:
        name = f"N_{species}"
        while sp.Symbol(name) in (*values, *place.states):
            name += "_"
        sizes[species] = sp.Symbol(name)
        values[sizes[species]] = totals[species]
    return replace(place, values=values, sizes=sizes)


def _assumed_population(model: Model) -> float:
    """1 for a model that never refers to a total, as it is likely written in shares."""
    trees = [expression.tree for _, expression, _ in model.expressions()]
    counts = any("population" in model.inputs(t) or count_divisors(model, t) for t in trees)
    return ASSUMED_POPULATION if counts else 1.0


def _position(scenario: Scenario, place: str | None) -> int:
    places = scenario.network.places
    if place is None:
        return places.index[next(iter(scenario.initial_at), places.ids[0])]
    return places.find(place)


def conserved_totals(place: Place) -> tuple[sp.Expr, ...]:
    """Independent totals, such as S + I + R, that are constant at the place's parameter values."""
    return totals_of(place, place.equations)


def totals_of(place: Place, equations: Mapping[sp.Symbol, sp.Expr]) -> tuple[sp.Expr, ...]:
    """The totals that the given equations conserve, with whole species first.

    Weights that would depend on the parameters are left out, as formulas could not use them.
    """
    groups = ([x for x in members if x in equations] for members in place.species.values())
    candidates = [
        [int(x in group) for x in equations]
        for group in groups
        if is_constant(place, [equations[x] for x in group])
    ]
    alike = place.alike(place.parameters)
    terms = [_terms(sp.S(place.branch_at(f).xreplace(alike))) for f in equations.values()]
    kinds = list(dict.fromkeys(kind for found in terms for kind in found))
    rows = [[found.get(kind, 0) for found in terms] for kind in kinds] or [[0] * len(terms)]
    null = DomainMatrix.from_Matrix(sp.Matrix(rows)).to_field().nullspace().rref()[0]
    candidates += null.to_Matrix().tolist()
    independent = sp.Matrix(candidates).T.rref()[1]
    return tuple(sp.Matrix(candidates[row]).dot(list(equations)) for row in independent)


def is_constant(place: Place, changes: Sequence[sp.Expr]) -> bool:
    """Whether rates of change cancel at the place's parameter values."""
    return not _terms(place.at_values(sp.Add(*changes)))


def _terms(expression: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The number that multiplies each kind of term. Divisors and functions are left whole."""
    parts = expression.atoms(sp.Function, sp.Min, sp.Max, sp.Pow)
    whole = {
        part: sp.Symbol(sp.srepr(part))
        for part in parts
        if not (part.is_Pow and part.exp.is_Integer and 0 < part.exp <= 3)
    }
    expanded = expression.xreplace(whole).expand()
    return dict(expanded.as_coefficients_dict()) if expanded != 0 else {}


def everyone_susceptible(place: Place) -> dict[sp.Symbol, sp.Expr]:
    """The start with everyone susceptible, as shares of the totals in `place.sizes`."""
    uninfected = place.snapshot.uninfected
    counts, state = place.counts(uninfected.susceptible_start), dict[sp.Symbol, sp.Expr]()
    for species, members in place.species.items():
        size, first = place.sizes[species], [x for x in members if x.name in uninfected.graph.first]
        if place.values[size] and any(counts[x] for x in members):
            state |= {x: size * fraction(counts[x] / place.values[size]) for x in members}
        else:
            state |= {x: size / len(first) if x in first else sp.S.Zero for x in members}
    return state


def fraction(share: float) -> sp.Expr:
    """A computed share as the simple fraction that it is, but for rounding."""
    simple = Fraction(share).limit_denominator(10**6)
    return sp.Rational(simple) if math.isclose(simple, share, rel_tol=1e-13) else exact(share)
