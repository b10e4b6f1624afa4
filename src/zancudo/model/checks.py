"""Validation of a model, and which of its rates vanish when compartments are empty."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator
from graphlib import CycleError

from zancudo.errors import Key, Problems, shorten
from zancudo.messages import Message, did_you_mean
from zancudo.model.expression import (
    LINK_ENDS,
    NETWORK_SUMS,
    Call,
    Expression,
    Name,
    Node,
    Number,
    names_in,
    split_fraction,
)
from zancudo.model.model import Flow, Model, Scope, scoped_walk
from zancudo.model.parser import IDENTIFIER, KEYWORDS
from zancudo.model.strata import base_name

MAX_COMPARTMENTS = 5_000
MAX_EXPRESSIONS = 50_000

BUILT_IN = ("t", "population", "traffic", *KEYWORDS)
# Results hold compartments and counters beside these.
RESULT_NAMES = (
    "time", "place", "run", "season", "day", "date", "quantile",
    "draws", "quantity", "run_failed", "run_failure",
    "arrival_time", "infections_total", "attack_rate", "peak_infected", "peak_time",
)  # fmt: skip
PLACE_COORDINATES = ("name", "lat", "lon")


def overdrawing_flows(model: Model) -> Iterator[tuple[int, Flow]]:
    """The flows that go on when their source is empty, once for each position in the file."""
    found = set()
    for position, flow in enumerate(model.flows):
        index = position if flow.written is None else flow.written
        if flow.source and not flow.imported and index not in found:
            zeros = _zeros(model, [flow.source], flow.rate.tree, unsure=True)
            if not _vanishes(model, flow.rate.tree, zeros, unsure=True):
                found.add(index)
                yield index, flow


def stays_absent(model: Model, species: str) -> bool:
    """Whether a species that is nowhere can never appear."""
    members = model.populations[species]
    sources = (f.rate.tree for f in model.flows if f.target in members and f.source not in members)
    return all(
        _vanishes(model, rate, _zeros(model, members, rate, unsure=False), unsure=False)
        for rate in sources
    )


def _zeros(model: Model, empty: Iterable[str], rate: Node, *, unsure: bool) -> set[str]:
    """The empty compartments, and the names behind `rate` that they make zero."""
    zeros = set(empty)
    defined = (name for name in names_in(rate) if name in model.definitions)
    if any(not zeros.isdisjoint(model.inputs(Name(name))) for name in defined):
        for name, tree in model.definitions.items():
            if _vanishes(model, tree, zeros, unsure=unsure):
                zeros.add(name)
    return zeros


def _vanishes(model: Model, node: Node, zeros: set[str], *, unsure: bool) -> bool:
    """Whether an expression is zero when the names in `zeros` are, judged by its form alone.

    `unsure` is the answer for a function of the zeros, such as `min(I, capacity)`.
    """
    if isinstance(node, Number):
        return node.value == 0
    if isinstance(node, Name):
        return node.name in zeros
    if node.op == "*":
        above, _ = split_fraction(node)
        return any(_vanishes(model, factor, zeros, unsure=unsure) for factor in above)
    if node.op in ("+", "negate"):
        return all(_vanishes(model, term, zeros, unsure=unsure) for term in node.args)
    return unsure and not zeros.isdisjoint(model.inputs(node))


def checked(model: Model) -> Model:
    """The model, or an InputError with everything that is wrong with it."""
    problems = Problems()
    _check_size(model, problems)
    problems.raise_any()
    _check_declarations(model, problems)
    for position, name in enumerate(model.infected):
        check_compartment(model, name, problems, ("infected",))
        if name in model.infected[:position]:
            problems.add(Message("model.listed_twice", name=name), "infected")
    _check_flows(model, problems)
    _check_moves(model, problems)
    for key, expression, scope in model.expressions():
        check_expression(model, expression, scope, problems, key)
    try:
        _ = model.definitions
    except CycleError as error:
        table = "derived" if error.args[1][0] in model.derived else "links"
        problems.add(describe_cycle(error), table, base_name(error.args[1][0]))
    problems.raise_any()
    return model


def unknown(kind: str, name: str, known: Collection[str]) -> Message:
    """The error for a compartment or parameter that the model lacks, with a suggestion."""
    bases = dict.fromkeys(map(base_name, known))
    advice = did_you_mean(name, known if "[" in name or name in bases else bases)
    advice = advice or Message("model.has", names=shorten(", ".join(bases)))
    return Message(f"model.unknown_{kind}", name=shorten(name), advice=advice)


def describe_cycle(error: CycleError) -> Message:
    return Message("model.circular", path=shorten(" -> ".join(reversed(error.args[1]))))


def check_compartment(model: Model, name: str, problems: Problems, key: Key) -> None:
    if not model.has_compartment(name):
        problems.add(unknown("compartment", name, model.compartments), *key)


def check_expression(
    model: Model, expression: Expression, scope: Scope, problems: Problems, key: Key
) -> None:
    """Check that every name exists, and belongs to a place or a link as its position demands."""
    of_place, of_link = model.names_in_scope["place"], model.names_in_scope["link"]
    text = shorten(expression.text)
    for node, at in scoped_walk(expression.tree, scope):
        if isinstance(node, Call):
            if node.op in LINK_ENDS and at == "place":
                problems.add(Message("model.only_for_link", function=node.op, text=text), *key)
            elif node.op in NETWORK_SUMS and at == "link":
                problems.add(Message("model.only_for_place", function=node.op, text=text), *key)
        elif isinstance(node, Name):
            name = node.name
            if name in of_place and at == "link":
                problems.add(Message("model.belongs_to_place", name=name, text=text), *key)
            elif name in of_link and at == "place":
                problems.add(Message("model.belongs_to_link", name=name, text=text), *key)
            elif not any(
                name in known for known in (model.parameters, of_place, of_link, ("t", "pi"))
            ):
                known = {*model.parameters, "t", "pi", *of_place, *of_link}
                advice = did_you_mean(name, sorted(set(map(base_name, known))))
                if name in model.strata.ranges(expression.each):
                    advice = Message("strata.only_an_index", index=name)
                elif base_name(name) in model.strata.arrays:
                    advice = Message("strata.left_out", name=base_name(name))
                problems.add(
                    Message("model.unknown_name", name=shorten(name), text=text, advice=advice),
                    *key,
                )


def _check_size(model: Model, problems: Problems) -> None:
    if not model.populations or not all(model.populations.values()):
        problems.add(Message("model.no_compartments"), "populations")
    if len(model.compartments) > MAX_COMPARTMENTS:
        problems.add(
            Message(
                "model.too_many_compartments", count=len(model.compartments), limit=MAX_COMPARTMENTS
            ),
            "populations",
        )
    if len(model.parameters) + sum(1 for _ in model.expressions()) > MAX_EXPRESSIONS:
        problems.add(Message("model.too_many_expressions", limit=MAX_EXPRESSIONS))


def _declarations(model: Model) -> Iterator[tuple[str, str, Key]]:
    for species, members in model.populations.items():
        yield from ((name, "compartment", ("populations", species)) for name in members)
    yield from ((name, "parameter", ("parameters", base_name(name))) for name in model.parameters)
    yield from ((name, "derived", ("derived", base_name(name))) for name in model.derived)
    yield from ((name, "link", ("links", base_name(name))) for name in model.links)


def _check_declarations(model: Model, problems: Problems) -> None:
    kinds: dict[str, str] = {}
    for name, kind, key in _declarations(model):
        check_name(
            base_name(name) if model.strata else name,
            problems,
            key,
            in_results=kind == "compartment",
        )
        if name in kinds:
            problems.add(Message(f"model.already_{kinds[name]}", name=name), *key)
        kinds.setdefault(name, kind)
    for name, parameter in model.parameters.items():
        if not math.isfinite(parameter.value):
            problems.add(Message("model.not_finite", value=parameter.value), "parameters", name)


def check_name(name: str, problems: Problems, key: Key, *, in_results: bool) -> None:
    if not IDENTIFIER.fullmatch(name):
        problems.add(Message("model.bad_name", name=shorten(name)), *key)
    elif name in BUILT_IN:
        problems.add(Message("model.built_in", name=name), *key)
    elif in_results and name in RESULT_NAMES:
        problems.add(Message("model.result_name", name=name), *key)


def _check_flows(model: Model, problems: Problems) -> None:
    counts_infections: dict[str, bool] = {}
    uninfected = {None, *model.compartments} - {*model.infected}
    for index, flow in enumerate(model.flows):
        key = model.flow_key(index)
        for end, name in (("from", flow.source), ("to", flow.target)):
            if name is not None:
                check_compartment(model, name, problems, (*key, end))
        if flow.source is None and flow.target is None:
            problems.add(Message("model.flow_without_ends"), *key)
        elif flow.source == flow.target:
            problems.add(Message("model.flow_to_itself", name=flow.source), *key)
        elif flow.infection and flow.target in uninfected:
            message = Message("model.infection_target")
            problems.add(message, *key, "infection")
        elif flow.imported and (flow.target not in model.infected or flow.source in model.infected):
            message = Message("model.import_target")
            problems.add(message, *key, "imported")
        if flow.name is not None:
            check_name(base_name(flow.name), problems, (*key, "name"), in_results=True)
        if flow.counter and model.has_compartment(flow.counter):
            problems.add(Message("model.already_compartment", name=flow.counter), *key, "name")
        elif flow.counter:
            infects = model.infects_host(flow)
            if counts_infections.setdefault(flow.counter, infects) != infects:
                message = Message("model.mixed_counter", name=flow.counter)
                problems.add(message, *key, "name")


def _check_moves(model: Model, problems: Problems) -> None:
    for index, move in enumerate(model.moves):
        key = (*model.move_key(index), "compartments")
        if not move.compartments or len(set(move.compartments)) < len(move.compartments):
            problems.add(Message("model.bad_move"), *key)
        for name in move.compartments:
            check_compartment(model, name, problems, key)
