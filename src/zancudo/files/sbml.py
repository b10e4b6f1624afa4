"""Writes a scenario as SBML Level 3 Version 2, with the network unrolled."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping, Sequence
from html import escape
from typing import Any

import numpy as np

from zancudo import __version__
from zancudo._types import Floats
from zancudo.errors import ComputationError, InputError, import_extra
from zancudo.messages import Message
from zancudo.model.evaluate import count_divisors
from zancudo.model.expression import (
    COMPARISONS,
    LINK_ENDS,
    NETWORK_SUMS,
    Call,
    Expression,
    Name,
    Node,
    Number,
    split_fraction,
    walk,
)
from zancudo.model.model import Scope
from zancudo.model.operators import ROUNDING_NOISE
from zancudo.scenario.checks import followed_names
from zancudo.scenario.initial import initial_state
from zancudo.scenario.parameters import base_values
from zancudo.scenario.scenario import Scenario

FUNCTIONS = {
    "nonzero": "lambda(x, min(1, ceil(abs(x))))",
    "ratio": "lambda(a, b, a / (b + (1 - max(nonzero(a), nonzero(b)))))",
    "per_count": "lambda(a, n, nonzero(n) * a / (n + (1 - nonzero(n))))",
    # Both tests of x are needed, as simulators differ in how they compare NaN.
    "unless_empty": "lambda(x, n, piecewise(0, n == 0 && (!(abs(x) < INF) || abs(x) >= INF), x))",
    "denoised": f"lambda(x, x - min(x, 0) * nonzero(max(x + {ROUNDING_NOISE}, 0)))",
}
"""The rules of `model.evaluate` for empty places and rounding noise.

They avoid `piecewise` where they can: libRoadRunner 2.12 fails to load a model with many of them.
"""

_LOGIC = {"and": " && ", "or": " || "}


_NOT_XML = re.compile("[^\t\n\r -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")

MAX_TERMS = 10_000_000


def number(value: float) -> str:
    return f"({float(value)!r})" if math.isfinite(value) else "(INF)" if value > 0 else "(-INF)"


class Formulas:
    """Translates expressions into SBML Level 3 formulas.

    `symbol` gives the id of a name at a place or link; `define` gives a formula an id.
    """

    def __init__(
        self,
        scenario: Scenario,
        symbol: Callable[[str, Scope, int], str],
        define: Callable[[str, int, str], str],
    ) -> None:
        self.model, self.graph = scenario.model, scenario.network.graph
        self.symbol, self.define = symbol, define
        self._sums: dict[tuple[Node, int], str] = {}
        self._divisors: dict[Node, list[Node]] = {}
        self._links: dict[tuple[str, int], list[tuple[int, int]]] = {}
        for op in NETWORK_SUMS:
            near, far = (ends.tolist() for ends in self.graph.ends(op))
            for link, place in enumerate(near):
                self._links.setdefault((op, place), []).append((link, far[link]))

    def __call__(self, node: Node, scope: Scope, at: int) -> str:
        """A whole expression, which is 0 where an empty place would leave it undefined."""
        if node not in self._divisors:
            self._divisors[node] = count_divisors(self.model, node)
        if not (divisors := self._divisors[node]):
            return self._value(node, scope, at)
        above, below = split_fraction(node)
        if not any(count_divisors(self.model, factor) for factor in (*above, *below)):
            top, bottom = (self._joined(" * ", part, scope, at) for part in (above, below))
            return f"per_count({top}, {bottom})"
        counts = self._joined(" * ", divisors, scope, at)
        return f"unless_empty({self._value(node, scope, at)}, {counts})"

    def _joined(self, operator: str, nodes: Sequence[Node], scope: Scope, at: int) -> str:
        return f"({operator.join(self._value(node, scope, at) for node in nodes) or 1})"

    def _value(self, node: Node, scope: Scope, at: int) -> str:
        if isinstance(node, Number):
            return number(node.value)
        if isinstance(node, Name):
            return {"t": "time", "pi": "pi"}.get(node.name) or self.symbol(node.name, scope, at)
        if node.op in NETWORK_SUMS:
            return self._sum(node, at)
        if node.op in LINK_ENDS:
            return self._value(node.args[0], "place", int(getattr(self.graph, node.op)[at]))
        if node.op in (*COMPARISONS, *_LOGIC, "not"):
            return f"piecewise(1, {self._truth(node, scope, at)}, 0)"
        if node.op == "*":
            above, below = (self._joined(" * ", part, scope, at) for part in split_fraction(node))
            return above if below == "(1)" else f"ratio({above}, {below})"
        if node.op == "where":
            then, otherwise = (self._value(arg, scope, at) for arg in node.args[1:])
            return f"piecewise({then}, {self._truth(node.args[0], scope, at)}, {otherwise})"
        return _applied(node, [self._value(arg, scope, at) for arg in node.args])

    def _truth(self, node: Node, scope: Scope, at: int) -> str:
        if isinstance(node, Call):
            if node.op in COMPARISONS:
                return self._joined(f" {node.op} ", node.args, scope, at)
            if node.op in _LOGIC:
                return f"({_LOGIC[node.op].join(self._truth(a, scope, at) for a in node.args)})"
            if node.op == "not":
                return f"(!{self._truth(node.args[0], scope, at)})"
        return f"({self._value(node, scope, at)} != 0)"

    def _sum(self, node: Call, place: int) -> str:
        if (node, place) not in self._sums:
            terms = [
                f"{self(node.args[0], 'link', link)} * {self(node.args[1], 'place', far)}"
                for link, far in self._links.get((node.op, place), ())
            ]
            self._sums[node, place] = (
                self.define(node.op, place, " + ".join(terms)) if terms else "0"
            )
        return self._sums[node, place]


def _applied(node: Call, args: list[str]) -> str:
    match node.op:
        case "+":
            return f"({' + '.join(args)})"
        case "negate":
            return f"(-{args[0]})"
        case "^":
            whole = isinstance(node.args[1], Number) and float(node.args[1].value).is_integer()
            return f"pow({args[0] if whole else f'denoised({args[0]})'}, {args[1]})"
        case "mod":
            return f"({args[0]} - {args[1]} * floor({args[0]} / {args[1]}))"
        case "sqrt":
            return f"sqrt(denoised({args[0]}))"
        case "log":
            return f"ln(denoised({args[0]}))"
        case _:
            return f"{node.op}({', '.join(args)})"


class SbmlDocument:
    """An SBML document under construction.

    Methods that add an element take a wish for its id, and return the id that it got.
    """

    def __init__(self, name: str, notes: Iterable[str]) -> None:
        self._library = import_extra("libsbml", "sbml", Message("api.writing_sbml"))
        self._document = self._library.SBMLDocument(3, 2)
        self._model = model = self._document.createModel()
        self._ids: dict[str, int] = dict.fromkeys(FUNCTIONS, 1)
        self._species: set[str] = set()
        self._named(model, "zancudo_scenario", name)
        if body := "".join(f"<p>{escape(_NOT_XML.sub('�', note))}</p>" for note in notes if note):
            model.setNotes(f'<body xmlns="http://www.w3.org/1999/xhtml">{body}</body>')
        day = model.createUnitDefinition()
        day.setId("day")
        unit = day.createUnit()
        unit.initDefaults()
        unit.setKind(self._library.UNIT_KIND_SECOND)
        unit.setMultiplier(86_400)
        model.setTimeUnits("day")
        model.setSubstanceUnits("item")
        model.setExtentUnits("item")
        for identifier, formula in FUNCTIONS.items():
            function = model.createFunctionDefinition()
            function.setId(identifier)
            function.setMath(self._math(formula))

    def text(self) -> str:
        return str(self._library.writeSBMLToString(self._document))

    def compartment(self, wish: str, name: str) -> str:
        compartment = self._model.createCompartment()
        compartment.setConstant(True)
        compartment.setSize(1)
        compartment.setUnits("dimensionless")
        return self._named(compartment, wish, name)

    def species(self, wish: str, name: str, compartment: str, amount: float) -> str:
        species = self._model.createSpecies()
        species.setCompartment(compartment)
        species.setInitialAmount(amount)
        species.setHasOnlySubstanceUnits(True)
        species.setBoundaryCondition(False)
        species.setConstant(False)
        self._species.add(identifier := self._named(species, wish, name))
        return identifier

    def parameter(self, wish: str, name: str, value: float, constant: bool) -> str:
        parameter = self._model.createParameter()
        parameter.setConstant(constant)
        parameter.setValue(value)
        return self._named(parameter, wish, name)

    def rule(self, wish: str, name: str, formula: str) -> str:
        parameter = self._model.createParameter()
        parameter.setConstant(False)
        rule = self._model.createAssignmentRule()
        rule.setVariable(identifier := self._named(parameter, wish, name))
        rule.setMath(self._math(formula))
        return identifier

    def reaction(self, wish: str, name: str, lose: list[str], gain: list[str], rate: str) -> None:
        reaction = self._model.createReaction()
        self._named(reaction, wish, name)
        reaction.setReversible(False)
        for side, create in ((lose, reaction.createReactant), (gain, reaction.createProduct)):
            for species in side:
                reference = create()
                reference.setSpecies(species)
                reference.setStoichiometry(1)
                reference.setConstant(True)
        for species in sorted(
            self._species.intersection(re.findall(r"\w+", rate)) - {*lose, *gain}
        ):
            reaction.createModifier().setSpecies(species)
        reaction.createKineticLaw().setMath(self._math(rate))

    def event(self, name: str, when: str, priority: int, new: Mapping[str, str]) -> None:
        """Of events at one time, the highest priority goes first, and the next sees its effect."""
        event = self._model.createEvent()
        self._named(event, f"event_{self._model.getNumEvents()}", name)
        event.setUseValuesFromTriggerTime(False)
        trigger = event.createTrigger()
        trigger.setInitialValue(False)
        trigger.setPersistent(True)
        trigger.setMath(self._math(when))
        event.createPriority().setMath(self._math(str(priority)))
        for variable, formula in new.items():
            assignment = event.createEventAssignment()
            assignment.setVariable(variable)
            assignment.setMath(self._math(formula))

    def _named(self, element: Any, wish: str, name: str) -> str:
        wish = re.sub(r"[\[,]", "_", wish)
        plain = re.sub(r"[^\w]", "", unicodedata.normalize("NFKD", wish), flags=re.ASCII)
        identifier = stem = plain if re.match("[A-Za-z]", plain) else f"x{plain}"
        while identifier in self._ids:
            self._ids[stem] += 1
            identifier = f"{stem}_n{self._ids[stem]}"
        self._ids[identifier] = 1
        element.setId(identifier)
        # libSBML passes on what looks like an entity, so "&lt;" would come back as "<".
        element.setName(_NOT_XML.sub("�", name).replace("&", "&amp;"))
        return identifier

    def _math(self, formula: str) -> Any:
        if (tree := self._library.parseL3Formula(formula)) is None:
            raise ComputationError(
                Message("sbml.formula", reason=self._library.getLastParseL3Error())
            )
        return tree


def sbml_text(scenario: Scenario, start: Mapping[str, Floats] | None = None) -> str:
    """The scenario as an SBML document, with the model unrolled over places and links.

    `start` is the state on day 0, where that is not the scenario's initial conditions.
    """
    if names := followed_names(scenario):
        raise InputError(
            Message("sbml.weather", names=names, option=Message("sbml.fix", name=names[0]))
        )
    network = scenario.network
    terms = sum(1 for _, e, _ in scenario.model.expressions() for _ in walk(e.tree))
    if (terms := terms * (len(network.places) + len(network.links) // 4)) > MAX_TERMS:
        raise InputError(Message("sbml.too_large", terms=terms, limit=MAX_TERMS))
    return _Export(scenario, start).document.text()


class _Export:
    def __init__(self, scenario: Scenario, start: Mapping[str, Floats] | None) -> None:
        self.scenario, self.model, self.places = scenario, scenario.model, scenario.network.places
        origin = f"Written by zancudo {__version__}. Simulate for {scenario.timeline.end:g} days."
        self.document = SbmlDocument(scenario.name, [scenario.about, *scenario.notes, origin])
        self.formula = Formulas(scenario, self._symbol, self._define)
        self.symbols: dict[tuple[str, Scope, int | None], str] = {}
        base = base_values(scenario)
        end, timetable = scenario.timeline.end, scenario.network.timetable
        # One that happens once is kept past the end, as other simulators may run for longer.
        self.edges = {
            each.name: each.edges(end if each.recurrence else math.inf)
            for each in scenario.interventions
        }
        edges = {t for times in self.edges.values() for t in times}
        edges.update(timetable.edges.tolist() if timetable else ())
        times = [0.0, *sorted(t for t in edges if 0 < t < np.inf)]
        self.stages = {t: base.under_interventions(t) for t in times}
        self.changes: dict[float, dict[str, str]] = {t: {} for t in times[1:]}
        self.shared: dict[tuple[str, Scope], bool] = {}
        self._add_species(start or initial_state(base))
        self._add_definitions()
        self._add_flows()
        self._add_moves()
        self._add_events()

    def _labels(self, name: str, scope: Scope, at: int) -> tuple[str, str]:
        """The id to wish for, and the name to show."""
        if scope == "place":
            return f"{name}_{at + 1}", f"{name} in {self.places.names[at]}"
        links, names = self.scenario.network.links, self.places.names
        ends = f"from {names[links.origin[at]]} to {names[links.destination[at]]}"
        return f"{name}_link{at + 1}", f"{name} {ends}"

    def _define(self, name: str, place: int, formula: str) -> str:
        return self.document.rule(*self._labels(name, "place", place), formula)

    def _symbol(self, name: str, scope: Scope, at: int) -> str:
        """A parameter is added when first read: once if it is the same everywhere."""
        if known := self.symbols.get((name, scope, at)) or self.symbols.get((name, scope, None)):
            return known
        columns = [
            (v.at_places if scope == "place" else v.on_links)[name] for v in self.stages.values()
        ]
        if (name, scope) not in self.shared:
            self.shared[name, scope] = not any(np.ptp(column) for column in columns)
        shared = self.shared[name, scope]
        course = [float(np.ravel(column)[at if np.size(column) > 1 else 0]) for column in columns]
        labels = (f"{name}_all_{scope}s", name) if shared else self._labels(name, scope, at)
        symbol = self.document.parameter(*labels, course[0], constant=len(set(course)) == 1)
        for changes, before, after in zip(self.changes.values(), course, course[1:], strict=False):
            if after != before:
                changes[symbol] = number(after)
        self.symbols[name, scope, None if shared else at] = symbol
        return symbol

    def _add_species(self, initial: Mapping[str, Floats]) -> None:
        for place, shown in enumerate(self.places.names):
            compartment = self.document.compartment(f"place_{place + 1}", shown)
            for name in self.model.variables:
                amount = float(initial[name][0, place]) if name in initial else 0.0
                labels = self._labels(name, "place", place)
                self.symbols[name, "place", place] = self.document.species(
                    *labels, compartment, amount
                )

    def _add_definitions(self) -> None:
        for name, tree in self.model.definitions.items():
            scope: Scope = "link" if name in self.model.links else "place"
            for at in range(len(self.scenario.network.links if scope == "link" else self.places)):
                formula = self.formula(tree, scope, at)
                self.symbols[name, scope, at] = self.document.rule(
                    *self._labels(name, scope, at), formula
                )

    def _species(self, place: int, *names: str | None) -> list[str]:
        return [self.symbols[name, "place", place] for name in names if name]

    def _add_flows(self) -> None:
        for index, flow in enumerate(self.model.flows, 1):
            title = flow.name or f"{flow.source or 'birth'} → {flow.target or 'death'}"
            for place, shown in enumerate(self.places.names):
                self.document.reaction(
                    f"flow{index}_{place + 1}",
                    f"{title} in {shown}",
                    self._species(place, flow.source),
                    self._species(place, flow.target, flow.counter),
                    self.formula(flow.rate.tree, "place", place),
                )

    def _add_moves(self) -> None:
        links = self.scenario.network.links
        for move in self.model.moves:
            for link, ends in enumerate(
                zip(links.origin.tolist(), links.destination.tolist(), strict=True)
            ):
                along = self.formula(move.along.tree, "link", link)
                for name in move.compartments:
                    lose, gain = (self._species(place, name) for place in ends)
                    wish, shown = self._labels(name, "link", link)
                    self.document.reaction(
                        f"move_{wish}", shown, lose, gain, f"{along} * {lose[0]}"
                    )

    def _assignments(
        self, table: Mapping[str, Expression], ids: Iterable[str] | None
    ) -> dict[str, str]:
        return {
            self.symbols[name, "place", place]: self.formula(expression.tree, "place", place)
            for place in np.flatnonzero(self.places.mask(ids)).tolist()
            for name, expression in table.items()
        }

    def _add_events(self) -> None:
        """Add the timeline as SBML events.

        At one time: interventions, then the change of season, then events in file order.
        """
        scenario, timeline, add = self.scenario, self.scenario.timeline, self.document.event
        count = len(scenario.events)
        for index, event in enumerate(scenario.events):
            new = self._assignments(event.set, event.places)
            for t in event.times(timeline.end if event.recurrence else math.inf):
                add(f"event {index + 1}", f"time >= {number(t)}", count - index, new)
        if timeline.seasons > 1 and scenario.between_seasons:
            season = self.document.parameter("season", "season", 1.0, constant=False)
            when = f"time >= {season} * {number(timeline.days)} && {season} < {timeline.seasons}"
            new = self._assignments(scenario.between_seasons, None) | {season: f"{season} + 1"}
            add("between seasons", when, count + 1, new)
        # Last, as the formulas above may be the first to read a parameter.
        for t, changes in self.changes.items():
            if changes:
                names = [name for name, edges in self.edges.items() if t in edges] or ["traffic"]
                add(", ".join(names), f"time >= {number(t)}", count + 2, changes)
