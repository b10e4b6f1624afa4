"""The chain rule on a kernel's graph, by the derivatives in `model.operators`."""

from __future__ import annotations

from functools import reduce

from zancudo.engine.kernels.lowering import Dag
from zancudo.model.expression import COMPARISONS, Call, Name, Node, Number, is_call
from zancudo.model.operators import OPERATORS, partial_derivative

_MASKS = (*COMPARISONS, "and")


def chain(dag: Dag, number: int, position: int, slope: int) -> int:
    """`slope` times the derivative of an elementwise operation by its argument at `position`.

    It serves forward mode, where `slope` is the argument's tangent, and reverse mode, where it
    is the result's adjoint. A branch that is not taken gives 0, even if `slope` is not finite.
    """
    name, args, _ = dag.ops[number]
    if slope == dag.zero or name == "denoised":
        return slope
    if name == "select":
        branches = (slope, dag.zero) if position == 1 else (dag.zero, slope)
        return dag.select(args[0], *branches) if position else dag.zero
    if name == "guard":
        return dag.select(args[0], dag.zero, slope) if position else dag.zero
    name = "*" if name == "scale" else name
    if name not in OPERATORS:
        return dag.zero
    call = Call(name, tuple(Name(str(arg)) for arg in args))
    rule = partial_derivative(call, position)

    def lower(node: Node) -> int:
        if not isinstance(node, Call):
            return dag.literal(node.value) if isinstance(node, Number) else int(node.name)
        if node == call:
            return number
        parts = [lower(arg) for arg in node.args]
        match node.op:
            case "+":
                return reduce(dag.add, parts)
            case "*":
                return reduce(times, parts)
            case "and":
                return reduce(lambda a, b: dag.op("and", a, b), parts)
            case "where":
                return dag.select(*parts)
        return dag.op(node.op, *parts)

    def times(a: int, b: int) -> int:
        return dag.negate(b) if a == dag.literal(-1) else dag.multiply(a, b)

    if is_call(rule, *_MASKS):
        return dag.select(lower(rule), slope, dag.zero)
    return times(lower(rule), slope)
