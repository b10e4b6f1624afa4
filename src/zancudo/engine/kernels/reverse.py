"""Reverse-mode differentiation of a kernel's graph (Griewank and Walther 2008).

The adjoint of reading a link's origin is a sum over the links out of a place, and that of reading
its destination a sum over the links in. So the result is a graph of the same kind, and costs about
twice the original whatever the number of inputs.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence

from zancudo.engine.job import Direction
from zancudo.engine.kernels.chain_rule import chain
from zancudo.engine.kernels.lowering import CROSSINGS, Dag
from zancudo.model.expression import COMPARISONS, LINK_ENDS

_MASKS = (*COMPARISONS, "and", "or", "not", "undefined")
_MAY_BE_INFINITE = ("*", "scale", "reciprocal", "sqrt", "log", "^")
_SUM_AT = {"origin": Direction.OUTGOING, "destination": Direction.INCOMING}
_NEAR_END = {direction.value: end for end, direction in _SUM_AT.items()}


def vector_jacobian_product(
    dag: Dag, outputs: Sequence[int], leaves: Sequence[int], *, through_links: bool = True
) -> list[int]:
    """The adjoints of `leaves`, given those of `outputs` in the rows of "base".

    Without `through_links`, network sums are held fixed, which gives each place's own block.
    """
    active = depending_on(dag, outputs, leaves)
    adjoints: dict[int, int] = {}
    for row, output in enumerate(outputs):
        _add(dag, adjoints, output, dag.op("base", value=row))
    for number in reversed(dag.needed(outputs, stop_at=())):
        if number not in adjoints or number not in active:
            continue
        if dag.ops[number].name != "sum":
            _pass_back(dag, number, adjoints, active)
        elif through_links:
            _pass_back_over_links(dag, number, adjoints, active)
    return [adjoints.get(leaf, dag.zero) for leaf in leaves]


def depending_on(dag: Dag, roots: Sequence[int], leaves: Collection[int]) -> set[int]:
    """The leaves, and the operations behind `roots` that rest on one."""
    found = set(leaves)
    for number in dag.needed(roots, stop_at=()):
        if not found.isdisjoint(dag.ops[number].args):
            found.add(number)
    return found


def loop_invariants(dag: Dag, roots: Sequence[int], inputs: Collection[int]) -> list[int]:
    """The largest parts of a graph that rest on `inputs` but not on the state or on time.

    Each has a value at every place, so it can be computed once and then read from a row.
    """
    needed = dag.needed(roots, stop_at=())
    changing = ("state", "time", "forcing")
    leaves = [n for n in needed if dag.ops[n].name in changing and n not in inputs]
    invariant = depending_on(dag, roots, inputs) - depending_on(dag, roots, leaves)
    on_links: set[int] = set()
    for number in needed:
        name, args, _ = dag.ops[number]
        if name in ("weight", *LINK_ENDS) or (name != "sum" and not on_links.isdisjoint(args)):
            on_links.add(number)
    reached, found = set(roots), []
    for number in reversed(needed):
        if number in reached:
            storable = number not in on_links and dag.ops[number].name not in _MASKS
            if storable and number in invariant:
                found.append(number)
            else:
                reached.update(dag.ops[number].args)
    return found[::-1]


def substituted(dag: Dag, roots: Sequence[int], replacements: dict[int, int]) -> list[int]:
    """The roots, with some of the operations behind them replaced."""
    new = dict(replacements)
    for number in dag.needed(roots, stop_at=()):
        if number not in new:
            name, args, value = dag.ops[number]
            new[number] = dag.op(name, *(new[arg] for arg in args), value=value)
    return [new[root] for root in roots]


def _add(dag: Dag, adjoints: dict[int, int], number: int, term: int) -> None:
    if term != dag.zero:
        adjoints[number] = dag.add(adjoints.get(number, dag.zero), term)


def _pass_back(dag: Dag, number: int, adjoints: dict[int, int], active: set[int]) -> None:
    name, args, _ = dag.ops[number]
    for position, arg in enumerate(args):
        if arg in active and dag.ops[arg].name not in _MASKS:
            term = chain(dag, number, position, adjoints[number])
            if name in _MAY_BE_INFINITE:
                # A slope can be infinite where the rate is not: at an empty place, or for sqrt(0).
                term = dag.select(dag.op("undefined", term), dag.zero, term)
            _add(dag, adjoints, arg, term)


def _pass_back_over_links(
    dag: Dag, number: int, at_places: dict[int, int], active: set[int]
) -> None:
    _, (term,), direction = dag.ops[number]
    on_links = {term: dag.op(_NEAR_END[int(direction)], at_places[number])}
    for inner in reversed(dag.needed([term], stop_at=CROSSINGS)):
        if inner in on_links and inner in active:
            name, args, _ = dag.ops[inner]
            if name in LINK_ENDS:
                _add(dag, at_places, args[0], dag.op("sum", on_links[inner], value=_SUM_AT[name]))
            else:
                _pass_back(dag, inner, on_links, active)
