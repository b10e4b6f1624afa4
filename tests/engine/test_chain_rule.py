"""Each rule of the table, on a kernel's graph, against central differences."""

import numpy as np
import pytest

from zancudo.engine.kernels.chain_rule import chain
from zancudo.engine.kernels.lowering import Dag
from zancudo.model.operators import OPERATORS

ARITY = {name: op.arguments[0] for name, op in OPERATORS.items() if op.arguments}
ARITY |= {"+": 2, "*": 2, "^": 2, "negate": 1, "reciprocal": 1}
del ARITY["where"]


def value(dag, number, state):
    name, args, literal = dag.ops[number]
    if not args:
        return state[int(literal)] if name == "state" else literal
    operator = OPERATORS["where" if name == "select" else name]
    return operator.evaluate(*(value(dag, arg, state) for arg in args))


@pytest.mark.parametrize("name", ARITY)
def test_a_derivative_matches_central_differences(name):
    dag, size = Dag(), ARITY[name]
    result = dag.op(name, *(dag.op("state", value=row) for row in range(size)))
    low = 0.2 if name in ("^", "log", "sqrt", "reciprocal") else -3
    state = np.random.default_rng(0).uniform(low, 3, (size, 50))
    if name == "mod":  # A divisor near 0 puts a jump within the difference.
        state[1] += np.sign(state[1])
    for position, step in enumerate(1e-6 * np.eye(size)[:, :, None]):
        difference = value(dag, result, state + step) - value(dag, result, state - step)
        found = value(dag, chain(dag, result, position, dag.literal(3)), state) + np.zeros(50)
        assert found == pytest.approx(3 * difference / 2e-6, rel=1e-6, abs=1e-8)
