"""A scenario as a differentiable function: from its quantities to the cases that it expects."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.engine.adjoint import AdjointSolver, Constants, Segment
from zancudo.engine.adjoint_program import AdjointProgram
from zancudo.engine.forcings import adjustments
from zancudo.messages import Message
from zancudo.model.evaluate import Value
from zancudo.model.expression import (
    ONE,
    ZERO,
    Call,
    Expression,
    Name,
    Node,
    Number,
    negate,
    product,
    total,
)
from zancudo.model.model import Scope
from zancudo.model.strata import base_name
from zancudo.scenario.initial import initial_order
from zancudo.scenario.parameters import ParameterValues, Quantity, base_values
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.timeline import just_after
from zancudo.scenario.variation import REPORTING
from zancudo.simulate.integrators import layout_across_places
from zancudo.simulate.pulses import possible_pulses
from zancudo.simulate.runner import switch_times, time_conditions

_SCOPES: tuple[Scope, ...] = ("place", "link")
_NONE = -1
_Jump = dict[str, Node]


@dataclass(frozen=True, eq=False)
class Input:
    """A row that kernels read: at each place, a quantity times a scale and `target`'s factor.

    `quantity` and `scale` are positions among the quantities, or -1 to stand for 1.
    """

    target: str
    quantity: Indices
    scale: int = _NONE


def obstacle(
    scenario: Scenario, quantities: Sequence[str], varying: Sequence[str]
) -> Message | None:
    """Why a run has no gradient by these quantities and factors, if it has none."""
    model, named = scenario.model, [Quantity.named(name) for name in quantities]
    if scenario.burn_in or scenario.endemic_start:
        return Message("simulate.no_gradient_at_start")
    names = (*varying, *(quantity.target for quantity in named))
    varied = {element for name in names for element in model.strata.elements(name)}
    for gap, _ in time_conditions(model):
        if moving := sorted(varied & model.inputs(gap)):
            return Message("simulate.no_gradient_at_switch", name=moving[0])
    scaled = {quantity.target for quantity in named if quantity.kind == "scale"}
    if twice := sorted(name for name in scaled if name != base_name(name) in scaled):
        return Message("simulate.no_gradient_scaled_twice", name=twice[0])
    return None


class DifferentiableRun:
    """A run from `begin` to the last of `times`, in segments that end at those and at its stops.

    `quantities` are named as `Quantity` says, and the parameters in `varying` have factors by place
    and segment. The run observes `counters`, times the share `REPORTING`, which may be either.
    """

    def __init__(
        self,
        scenario: Scenario,
        quantities: Sequence[str],
        varying: Sequence[str],
        counters: Sequence[str],
        times: Floats,
        begin: float = 0.0,
    ) -> None:
        self.scenario, self._names = scenario, list(quantities)
        self._quantities = {name: Quantity.named(name) for name in quantities if name != REPORTING}
        self._places = len(scenario.network.places)
        self._inputs: dict[str, Input] = {}
        self._named_rows: dict[str, Value] = {}
        self._substitutions: dict[tuple[str, Scope], Node] = {}
        self._jumps: list[_Jump] = []
        targets = [q.target for q in self._quantities.values() if not q.is_initial]
        targets += [name for name in varying if name != REPORTING]
        elements = scenario.model.strata.elements
        self._targets = list(dict.fromkeys(each for name in targets for each in elements(name)))
        self._probes = [self._probe(*values) for values in ((0.0, 0.0), (0.0, 1.0), (1.0, 1.0))]
        self._constants: dict[object, Constants] = {}
        self.segments = list(self._segments(begin, times))
        for target in self._targets:
            self._substitute(target)
        share = self._input(REPORTING, Input(REPORTING, self._everywhere(REPORTING)))
        model = scenario.model
        observed = product((share, total(model.equations[name] for name in counters)))
        self.inputs = list(self._inputs.values())
        self.program = AdjointProgram(
            model,
            tuple(self._probes[0].forcings),
            list(self._inputs),
            self._substitutions,
            observed,
            self._jumps,
        )
        for constants in self._constants.values():
            constants.at_places.update(self._named_rows)
        self.layout = layout_across_places(scenario.network)

    def solver(self, step: float) -> AdjointSolver:
        graph = self.scenario.network.graph
        return AdjointSolver(self.program, graph, self.layout, self.segments, step)

    def _everywhere(self, name: str) -> Indices:
        return np.full(self._places, self._position(name))

    def _position(self, name: str) -> int:
        return self._names.index(name) if name in self._names else _NONE

    def _input(self, name: str, row: Input) -> Name:
        # No user's name has a space.
        self._inputs[f"{name} input"] = row
        return Name(f"{name} input")

    def _row(self, values: Value) -> Name:
        name = f"row {len(self._named_rows)}"
        self._named_rows[name] = values
        return Name(name)

    def _probe(self, value: float, scale: float) -> ParameterValues:
        """Parameters with every quantity at one value, and every target scaled."""
        general = [n for n, q in self._quantities.items() if q.kind in ("parameters", "zones")]
        scales = {f"scale.{target}": scale for target in self._targets}
        return base_values(self.scenario, dict.fromkeys(general, value) | scales)

    def _constants_at(self, t: float | None) -> Constants:
        """A target is `offset + fixed * scale + slope * quantity * scale`, whatever acts on it.

        Three probes give those coefficients. None is for the initial state, before interventions.
        """
        key = None if t is None else self._probes[0].acting(t)
        if key not in self._constants:
            nothing, unscaled, whole = (
                probe if t is None else probe.under_interventions(t) for probe in self._probes
            )
            values = []
            for scope in ("at_places", "on_links"):
                zero, fixed, full = (getattr(p, scope) for p in (nothing, unscaled, whole))
                values.append(dict(full))
                for name in self._targets:
                    values[-1][f"{name} offset"] = zero[name]
                    values[-1][f"{name} fixed"] = fixed[name] - zero[name]
                    values[-1][f"{name} slope"] = full[name] - fixed[name]
            self._constants[key] = Constants(values[0], values[1], whole.forcings)
        return self._constants[key]

    def _substitute(self, target: str) -> None:
        scale = max(self._position(f"scale.{name}") for name in (target, base_name(target)))
        factor = Input(target, np.full(self._places, _NONE), scale)
        if target in self._probes[0].forcings:
            shift = Name(adjustments(target)[1])
            table = total((Name(target), negate(shift)))
            scaled = product((table, self._input(f"{target} place fixed", factor)))
            self._substitutions[target, "place"] = total((scaled, shift))
            return
        for scope in _SCOPES:
            rows = {"fixed": factor, "slope": replace(factor, quantity=self._owners(target, scope))}
            terms: list[Node] = []
            for part in ("offset", "fixed", "slope"):
                name = f"{target} {part}"
                values = [
                    (each.at_places if scope == "place" else each.on_links)[name]
                    for each in self._constants.values()
                ]
                read = scope == "place" or target in self.scenario.model.parameters_in("link")
                if not read or not any(np.any(value) for value in values):
                    continue
                factors: list[Node] = (
                    [] if all(np.all(value == 1) for value in values) else [Name(name)]
                )
                if part in rows:
                    row = self._input(f"{target} {scope} {part}", rows[part])
                    factors.append(row if scope == "place" else Call("origin", (row,)))
                terms.append(product(factors))
            self._substitutions[target, scope] = total(terms)

    def _owners(self, target: str, scope: Scope) -> Indices:
        """The quantity that gives a parameter its value at each place."""
        if scope == "link":
            return self._everywhere(f"parameters.{target}")
        own = [n for n, q in self._quantities.items() if q.kind in ("parameters", "zones")]
        marked = base_values(self.scenario, {name: self._position(name) + 1.0 for name in own})
        marks = marked.at_places[target] - self._probes[1].at_places[target]
        return np.broadcast_to(np.rint(marks), self._places).astype(np.int64) - 1

    def _segments(self, begin: float, times: Floats) -> Iterator[Segment]:
        scenario, base, last = self.scenario, self._probes[2], float(times.max())
        for jump in self._initial_jumps():
            yield Segment(begin, begin, self._constants_at(None), self._jump(jump))
        assignments: dict[float, list[int]] = {}
        for t, table, places, _ in scenario.assignments(last):
            if begin <= t < last and table:
                assignments.setdefault(t, []).append(self._jump(self._assignment(table, places)))
        edges = [t for action in scenario.interventions for t in action.edges(last)]
        edges += base.changes(last)
        marks = np.round([begin, *times, *edges, *assignments], 10)
        for t, stop in pairwise(np.unique(marks[(marks >= begin) & (marks <= last)]).tolist()):
            constants = self._constants_at(just_after(t))
            yield from (Segment(t, t, constants, jump) for jump in assignments.get(t, ()))
            switches: list[float] = []
            if time_conditions(scenario.model) or possible_pulses(scenario.model):
                switches = switch_times(base.under_interventions(just_after(t)), t, stop).tolist()
            yield from (Segment(*span, constants) for span in pairwise([t, *switches, stop]))

    def _jump(self, jump: _Jump) -> int:
        if jump not in self._jumps:
            self._jumps.append(jump)
        return self._jumps.index(jump)

    def _assignment(self, table: Mapping[str, Expression], places: tuple[str, ...] | None) -> _Jump:
        chosen: Node = ONE
        if places is not None:
            chosen = Name(f"among {places}")
            self._named_rows[chosen.name] = self.scenario.network.places.mask(places).astype(float)
        return {
            name: Call("where", (chosen, Call("rate", (formula.tree,)), Name(name)))
            for name, formula in table.items()
        }

    def _initial_jumps(self) -> Iterator[_Jump]:
        """Compartments are set together unless one reads another."""
        trees = {name: self._initial(name) for name in self.scenario.model.compartments}
        order = dict.fromkeys(q.target for q in self._quantities.values() if q.is_initial)
        written = initial_order(self.scenario)
        jump: _Jump = {}
        for name in (*(name for name in order if name not in written), *written):
            if name in jump or not self.scenario.model.inputs(trees[name]).isdisjoint(jump):
                yield jump
                jump = {}
            jump[name] = trees[name]
        yield jump

    def _initial(self, name: str) -> Node:
        """A compartment's initial value: in general, then by place, then as estimated by place."""
        scenario, index = self.scenario, self.scenario.network.places.index
        tree: Node = ZERO
        if f"initial.{name}" in self._names:
            tree = self._input(f"initial {name}", Input("", self._everywhere(f"initial.{name}")))
        elif name in scenario.initial:
            tree = Call("rate", (scenario.initial[name].tree,))
        numbers, formulas = np.full(self._places, np.nan), dict[Node, Floats]()
        for place, table in scenario.initial_at.items():
            if name in table and isinstance(own := table[name].tree, Number):
                numbers[index[place]] = own.value
            elif name in table:
                formulas.setdefault(Call("rate", (own,)), np.zeros(self._places))[index[place]] = 1
        if not np.isnan(numbers).all():
            formulas[self._row(np.nan_to_num(numbers))] = np.isfinite(numbers).astype(float)
        owners = np.full(self._places, _NONE)
        for label, quantity in self._quantities.items():
            if quantity.kind == "initial.at" and quantity.target == name:
                owners[index[quantity.site]] = self._position(label)
        if (owners != _NONE).any():
            estimated = self._input(f"initial at {name}", Input("", owners))
            formulas[estimated] = (owners != _NONE).astype(float)
        for formula, chosen in formulas.items():
            tree = Call("where", (self._row(chosen), formula, tree))
        return tree
