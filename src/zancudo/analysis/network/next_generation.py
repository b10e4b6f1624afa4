"""The next-generation matrices F and V of a network, with R0 and the effective number from them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats, Indices
from zancudo.analysis.network import perron_dense
from zancudo.analysis.network.disease_free import Undefined, net_flow
from zancudo.messages import Message
from zancudo.model.evaluate import Evaluator
from zancudo.model.expression import Call, negate, total
from zancudo.model.jacobian import DENSE_LIMIT, BatchedCOO, JacobianBuilder
from zancudo.scenario.parameters import base_values
from zancudo.scenario.scenario import Scenario

if TYPE_CHECKING:
    from zancudo.analysis.network.perron_sparse import Perron


_LINKS_AT_ONCE = 100_000


@dataclass(frozen=True, eq=False)
class NextGenerationMatrix:
    """F and V over the infected compartments, at one state or at one for each of many times.

    `host` and `born` mark the compartments of the host, and those that infections enter. If the
    host has no infected compartment, every species counts as the host.
    """

    infections: BatchedCOO
    transitions: BatchedCOO
    host: NDArray[np.bool_]
    born: NDArray[np.bool_]
    places: int

    @classmethod
    def of(cls, evaluate: Evaluator) -> NextGenerationMatrix:
        model, places = evaluate.model, evaluate.graph.size
        if not model.infected:
            raise Undefined(Message("threshold.no_infected"))
        if not any(flow.infection for flow in model.flows):
            raise Undefined(Message("threshold.no_new_infections"))
        new, leaving = [], []
        for name in model.infected:
            infecting = [flow for flow in model.flows if flow.infection and flow.target == name]
            others = [flow for flow in model.flows if not (flow.infection and flow.target == name)]
            new.append(total(Call("rate", (flow.rate.tree,)) for flow in infecting))
            leaving.append(negate(total([net_flow(others, [name]), *model.migration(name)])))
        slopes = JacobianBuilder(evaluate, model.infected, per_member=True)
        infections, transitions = slopes.matrix(new), slopes.matrix(leaving)
        targets = {flow.target for flow in model.flows if flow.infection}
        return cls(
            infections,
            BatchedCOO.sum([transitions, _unreachable(infections, transitions, len(new) * places)]),
            np.array([name in (model.host_infected or model.infected) for name in model.infected]),
            np.array([name in targets for name in model.infected]),
            places,
        )

    @property
    def size(self) -> int:
        return len(self.host) * self.places

    @property
    def small(self) -> bool:
        return self.size <= DENSE_LIMIT

    def r0(self, squarings: int = 48) -> Floats:
        """The host's type-reproduction number. Only a small network may hold many times."""
        if not self.small:
            return np.array(self.perron().root)
        cycle, finite = self._host_cycle(self.places, smallest=True)
        return np.where(finite, perron_dense.radius(cycle, squarings), np.inf)

    def r0_of_each_place(self, together: int = 1) -> Floats:
        """From the own block of F and V of each place, or each group of `together` in a row."""
        cycle, finite = self._host_cycle(together, smallest=True)
        found = np.where(finite, perron_dense.radius(cycle), np.inf)
        return np.broadcast_to(found, self.places // together)

    def of_types(self, counted: NDArray[np.bool_] | bool = True) -> NextGenerationMatrix:
        """The same with other compartments as the host's. With all, R0 is the spectral radius."""
        return replace(self, host=np.broadcast_to(counted, self.host.shape))

    def spectral_radius(self, r0: float = math.nan) -> float:
        """`r0` settles it if infection passes only among hosts, or only to and from them."""
        new, leaving = (
            self._of_host(np.array([part.rows, part.columns]))
            for part in (self.infections, self.transitions)
        )
        if np.isfinite(r0) and (leaving[0] == leaving[1]).all():
            if new.all():
                return r0
            if (new[0] != new[1]).all():
                return math.sqrt(r0)
        return float(self.of_types().r0())

    def r0_with_shares(self) -> tuple[float, Floats]:
        """Each place's share is NaN if R0 is zero or infinite."""
        perron = None if self.small else self.perron()
        root = perron.root if perron else float(self.r0())
        if not 0 < root < np.inf:
            return root, np.full(self.places, np.nan)
        if perron:
            weights = perron.shares()
        else:
            weights = perron_dense.shares(self._host_cycle(self.places)[0], root)
        return root, weights.reshape(-1, self.places).sum(axis=0)

    def perron(self, tolerance: float = 1e-12, start: Floats | None = None) -> Perron:
        """The sparse solver. Infections of other species count as transitions."""
        from zancudo.analysis.network.perron_sparse import Perron

        counted = self._of_host(self.infections.rows)
        rest = BatchedCOO.sum([self.transitions, self.infections.only(~counted).scaled(-1.0)])
        new = self.infections.only(counted).sparse(self.size)
        return Perron(new, rest.sparse(self.size), self.places, tolerance, start)

    def _of_host(self, index: Indices) -> NDArray[np.bool_]:
        return self.host[index // self.places]

    def _matrix(self, together: int) -> tuple[Floats, NDArray[np.bool_]]:
        """F V⁻¹ among new infections: of all places together, or of each group by itself."""
        new, leaving = (
            part.dense(self.size)
            if together == self.places
            else part.blocks(len(self.host), self.places, together)
            for part in (self.infections, self.transitions)
        )
        stay, finite = perron_dense.invert(leaving)
        born = np.repeat(self.born, together)
        return new[..., born, :] @ stay[..., born], finite

    def _host_cycle(
        self, together: int, smallest: bool = False
    ) -> tuple[Floats, NDArray[np.bool_]]:
        matrix, leaves = self._matrix(together)
        cycle, ends = perron_dense.host_to_host(
            matrix, np.repeat(self.host[self.born], together), smallest
        )
        return cycle, leaves & ends


def _unreachable(infections: BatchedCOO, transitions: BatchedCOO, size: int) -> BatchedCOO:
    """A way out of what nobody enters or leaves, as at an empty place, to keep V regular."""
    both = BatchedCOO.sum([infections, transitions])
    return BatchedCOO.diagonal(np.equal(both.absolute().times(np.ones(size)), 0).astype(np.float64))


def affordable_times(scenario: Scenario) -> int:
    """How many times can be had for a fraction of what the run itself costs."""
    network = scenario.network
    size = len(scenario.model.infected) * len(network.places)
    if size <= DENSE_LIMIT:
        return min(300, int(3.2e6 / (size**2 + 5 * len(network.links) + 1)) + 2)
    return min(40, int(2e6 / (size + len(network.links))) + 2)


def effective_reproduction(
    scenario: Scenario, times: Floats, states: Mapping[str, Floats]
) -> Floats:
    """The effective reproduction number: R0's formula at the states of a run.

    At each time, from (time, place) counts. NaN where it has no finite value.

    Infection from outside the model is not counted. Small networks are exact to six digits, and
    large ones to about three. Raises Undefined if the model infects no host.
    """
    model, base = scenario.model, base_values(scenario)
    counts = {name: np.maximum(states[name], 0) for name in model.compartments}
    small = len(model.infected) * len(scenario.network.places) <= DENSE_LIMIT
    batch = max(1, _LINKS_AT_ONCE // (len(scenario.network.links) + 1)) if small else 1
    numbers, start = np.empty(len(times)), None

    def treatment(row: int) -> tuple[int, list[bool]]:
        return row // batch, [each.acts_at(times[row]) for each in scenario.interventions]

    for _, group in groupby(range(len(times)), treatment):
        rows = np.array(list(group))
        values = base.under_interventions(times[rows[0]])
        if small:
            state = {name: column[rows] for name, column in counts.items()}
            numbers[rows] = NextGenerationMatrix.of(values.evaluator(state, times[rows, None])).r0(
                26
            )
        else:
            state = {name: column[rows[0]] for name, column in counts.items()}
            generation = NextGenerationMatrix.of(values.evaluator(state, times[rows[0]]))
            perron = generation.perron(tolerance=1e-3, start=start)
            numbers[rows], start = perron.root, perron.right
    return np.where(np.isfinite(numbers), numbers, np.nan)
