"""A model as compiled maps, each with its vector-Jacobian product.

*Inputs* are the values to differentiate by. Each is a row with a value at every place. A map
reads them, and what is computed from them alone, as further rows of constants.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from zancudo.engine.codegen import native
from zancudo.engine.job import Lanes
from zancudo.engine.kernels.lowering import Lowering
from zancudo.engine.kernels.passes import Passes
from zancudo.engine.kernels.reverse import loop_invariants, substituted, vector_jacobian_product
from zancudo.model.expression import (
    LINK_ENDS,
    NETWORK_SUMS,
    Call,
    Expression,
    Name,
    Node,
    product,
)
from zancudo.model.model import Model, Scope

Substitutions = Mapping[tuple[str, Scope], Node]
"""What stands for a name, at places or on links."""


@dataclass(frozen=True, eq=False)
class Map:
    """A function of the state at every place, its adjoint, and the adjoint within each place."""

    forward: Passes
    backward: Passes
    backward_locally: Passes


class AdjointProgram:
    """The rates of the compartments and of `observed`, and the `jumps` that assign compartments.

    The rows of constants are the `fixed` ones, the inputs, and then the `invariants`, which
    `prepare` computes from the inputs. Adjoints have a row for each compartment and then for each
    invariant; those of `prepare` have one for each input. Some input must be read.
    """

    def __init__(
        self,
        model: Model,
        forced: Sequence[str],
        inputs: Sequence[str],
        substitutions: Substitutions,
        observed: Node,
        jumps: Sequence[Mapping[str, Node]],
    ) -> None:
        rewrite = _Rewriter(model, inputs, substitutions)
        self.model, self.forced, self.inputs = rewrite.model(), tuple(forced), len(inputs)
        self.compartments = len(names := model.compartments)
        lowering = Lowering(self.model, forced)
        trees = [[*(model.equations[name] for name in names), observed]]
        trees += [[jump.get(name, Name(name)) for name in names] for jump in jumps]
        outputs = [[lowering.lower(rewrite(tree, "place")) for tree in each] for each in trees]
        dag, self.constants = lowering.dag, lowering.constants
        self.fixed = len(self.constants["place"])
        state = [dag.op("state", value=row) for row in range(len(names) + len(inputs))]
        state, read = state[: len(names)], state[len(names) :]
        invariants = loop_invariants(dag, [root for each in outputs for root in each], read)
        self.invariants = len(invariants)
        count = len(inputs) + len(invariants)
        rows = [dag.op("constant", value=self.fixed + row) for row in range(count)]
        of_inputs, of_invariants = rows[: len(inputs)], rows[len(inputs) :]
        prepared = substituted(dag, invariants, dict(zip(read, of_inputs, strict=True)))
        stored = dict(zip(invariants, of_invariants, strict=True))

        def with_adjoints(roots: list[int], leaves: list[int]) -> Map:
            pull = partial(vector_jacobian_product, dag, roots, leaves)
            return Map(*(Passes(dag, ops) for ops in (roots, pull(), pull(through_links=False))))

        self.prepare = with_adjoints(prepared, of_inputs)
        self.maps = [
            with_adjoints(substituted(dag, roots, stored), [*state, *of_invariants])
            for roots in outputs
        ]
        self.scratch_rows = max(
            passes.scratch_size
            for each in (self.prepare, *self.maps)
            for passes in vars(each).values()
        )


def compiled(passes: Passes, lanes: Lanes) -> native.Kernel:
    return native.load(f"{passes.identity()} {lanes}", lambda: passes.write(lanes))


class _Rewriter:
    """Puts inputs in place of parameters, and takes them out of loops over links where it can."""

    def __init__(self, model: Model, inputs: Sequence[str], substitutions: Substitutions) -> None:
        self._model, self._inputs, self._substitutions = model, tuple(inputs), substitutions
        self._at_origin: dict[Node, Node] = {Call("origin", (Name(n),)): Name(n) for n in inputs}
        self._links: dict[str, Node] = {}
        self._derived: dict[str, Node] = {}
        for name, tree in model.definitions.items():
            if name in model.links:
                self._links[name] = self(tree, "link")
            else:
                self._derived[name] = self(tree, "place")

    def model(self) -> Model:
        """The definitions, with the inputs as compartments, so that none becomes a constant."""
        derived, links = (
            {name: Expression("", tree) for name, tree in trees.items()}
            for trees in (self._derived, self._links)
        )
        populations = {"": (*self._model.compartments, *self._inputs)}
        return Model(populations, (), (), derived=derived, links=links)

    def __call__(self, node: Node, scope: Scope) -> Node:
        if isinstance(node, Name):
            return self._substitutions.get((node.name, scope), node)
        if not isinstance(node, Call):
            return node
        if node.op in NETWORK_SUMS:
            return self._network_sum(node)
        args = tuple(self(arg, "place" if node.op in LINK_ENDS else scope) for arg in node.args)
        return Call(node.op, args)

    def _network_sum(self, node: Call) -> Node:
        weight, summed = self(node.args[0], "link"), self(node.args[1], "place")
        factors = self._factors(weight)
        at_origin = [self._at_origin[factor] for factor in factors if factor in self._at_origin]
        if not at_origin:
            return Call(node.op, (weight, summed))
        weight = product(factor for factor in factors if factor not in self._at_origin)
        if node.op == "incoming":
            return Call(node.op, (weight, product((*at_origin, Call("rate", (summed,))))))
        return product((*at_origin, Call(node.op, (weight, summed))))

    def _factors(self, node: Node) -> list[Node]:
        if isinstance(node, Name) and node.name in self._links:
            inner = self._factors(self._links[node.name])
            return [node] if self._at_origin.keys().isdisjoint(inner) else inner
        if isinstance(node, Call) and node.op == "*":
            return [factor for arg in node.args for factor in self._factors(arg)]
        return [node]
