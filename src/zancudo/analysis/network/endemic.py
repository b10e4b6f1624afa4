"""The endemic equilibrium of a network, and its stability."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs, splu

from zancudo._types import Complexes
from zancudo.analysis.network.disease_free import Undefined, uninfected_state
from zancudo.analysis.network.reproduction import Moment, values_at
from zancudo.analysis.network.steady import LONGEST_STEP, State, System
from zancudo.messages import EMPTY, Message
from zancudo.model.expression import Name, Number, negate, product, total
from zancudo.model.model import Model
from zancudo.scenario.parameters import ParameterValues
from zancudo.scenario.scenario import Scenario

StabilityVerdict = Literal["stable", "unstable", "non-hyperbolic", "undecided"]

_WHOLE_SPECTRUM = 1_500
_LARGEST_FACTORISED = 12_000
_NEAREST = 12

_FEWEST_INFECTED = 1e-9
_PUSHES = 10.0 ** -np.arange(1, 14, 2)
"""Per-capita rates a day of infection from outside."""


@dataclass(frozen=True, eq=False)
class NetworkStability:
    """The linear stability of a network's equilibrium.

    `eigenvalues` fall by real part, and leave out the zero of each `conserved` total.

    Unless `complete`, they are only those nearest to zero. These can show an equilibrium to be
    unstable, but not to be stable: the verdict is then "undecided".
    """

    verdict: StabilityVerdict
    eigenvalues: Complexes
    conserved: int
    complete: bool


def stability(system: System, state: State) -> NetworkStability:
    """The Jacobian's spectrum, among states with the same conserved totals."""
    size = sum(map(len, state.values()))
    jacobian = system.jacobian(state).sparse(size)
    totals = _conserved_totals(system, state)
    # Each total fixes one of its members, whose row and column then drop out.
    fixed = totals.indices[totals.indptr[:-1]]
    free = np.setdiff1d(np.arange(size), fixed)
    reduced = sparse.csr_array(jacobian[free][:, free] - jacobian[free][:, fixed] @ totals[:, free])
    found, complete = _eigenvalues(reduced)
    found = found[np.argsort(-found.real, kind="stable")]
    noise = 1e-14 * abs(jacobian.data).max(initial=0.0) + 1e-12
    leading = found.real.max(initial=-np.inf)
    verdict: StabilityVerdict = "unstable"
    if leading <= noise:
        verdict = "stable" if leading < -noise else "non-hyperbolic"
        verdict = verdict if complete else "undecided"
    return NetworkStability(verdict, found, len(fixed), complete)


def _conserved_totals(system: System, state: State) -> sparse.csr_array:
    """A row for each group that only exchanges members, and whose sum never changes."""
    model, graph = system.values.scenario.model, system.values.scenario.network.graph
    random = np.random.default_rng(0)
    level = np.sum(list(state.values()), axis=0) + 1
    trial = {name: level * random.uniform(0.1, 1, graph.size) for name in state}
    evaluate = system.values.evaluator(trial, system.t)
    first = {name: i * graph.size for i, name in enumerate(system.equations)}
    pairs = [np.zeros((2, 0), np.int64)]
    for flow in model.flows:
        if flow.source and flow.target:
            where = np.flatnonzero(np.broadcast_to(evaluate(flow.rate.tree), graph.size))
            pairs.append(np.array([first[flow.source] + where, first[flow.target] + where]))
    for move in model.moves:
        used = np.broadcast_to(evaluate(move.along.tree, "link"), len(graph.origin)) != 0
        ends = np.array([graph.origin, graph.destination])[:, used]
        pairs += [first[name] + ends for name in move.compartments]
    rates, (source, target) = system.rates(trial).ravel(), np.hstack(pairs)
    exchanges = sparse.csr_array((np.ones(len(source)), (source, target)), (rates.size,) * 2)
    _, group = connected_components(exchanges, directed=False)
    members = sparse.csr_array((np.ones(rates.size), (group, np.arange(rates.size))))
    unchanging = abs(np.bincount(group, rates)) <= 1e-12 * np.bincount(group, abs(rates))
    return sparse.csr_array(members[np.flatnonzero(unchanging)])


def _eigenvalues(matrix: sparse.csr_array) -> tuple[Complexes, bool]:
    """Block by block, as parts that do not feed each other both ways have their own spectra."""
    _, label = connected_components(matrix, connection="strong")
    sizes = np.bincount(label)
    found: list[Any] = [matrix.diagonal()[sizes[label] == 1]]
    for block in np.flatnonzero(sizes > 1):
        index = np.flatnonzero(label == block)
        part = matrix[index][:, index]
        if len(index) <= _WHOLE_SPECTRUM:
            found.append(np.linalg.eigvals(part.toarray()))
        elif len(index) <= _LARGEST_FACTORISED:
            found.append(_nearest_to_zero(part))
    return np.concatenate(found).astype(complex), bool((sizes <= _WHOLE_SPECTRUM).all())


def _nearest_to_zero(matrix: Any) -> Complexes:
    shift = 1e-7  # beside zero, in case zero is an eigenvalue
    shifted = sparse.csc_array(matrix - shift * sparse.eye_array(matrix.shape[0]))
    operator: Any = LinearOperator
    inverse = operator(matrix.shape, splu(shifted).solve, dtype=float)
    found: Any
    try:
        found = eigs(inverse, _NEAREST, v0=np.ones(matrix.shape[0]), tol=1e-8, maxiter=30)[0]
    except ArpackNoConvergence as partly:
        found = partly.eigenvalues
    return np.asarray(shift + 1 / found, complex)


@dataclass(frozen=True, eq=False)
class NetworkEquilibrium:
    """The endemic equilibrium of a network.

    `state` has each compartment's count at each place. If it is None, `reason` says why.
    """

    moment: Moment
    state: State | None
    stability: NetworkStability | None
    reason: Message = EMPTY


def endemic_equilibrium(scenario: Scenario, time: float = 0.0) -> NetworkEquilibrium:
    """The endemic equilibrium reached from heavy infection everywhere. There may be others."""
    values, moment = values_at(scenario, time)
    try:
        state = endemic_state(values, time)
    except Undefined as reason:
        return NetworkEquilibrium(moment, None, None, reason.message)
    return NetworkEquilibrium(moment, state, stability(whole_system(values, time), state))


def whole_system(values: ParameterValues, t: float) -> System:
    """The ODEs of every compartment."""
    model = values.scenario.model
    return System(values, t, {name: model.equations[name] for name in model.compartments})


def endemic_state(values: ParameterValues, t: float) -> State:
    """An endemic equilibrium, by continuation in a force of infection from outside.

    Infection from outside removes the disease-free state. It is then slowly withdrawn.
    """
    model = values.scenario.model
    state, step = uninfected_state(values, t), 1.0
    for push in _PUSHES:
        pushed = _with_external_infection(whole_system(values, t), model, push).settle(
            state, step, tolerance=1e-8
        )
        if pushed is not None:  # so strong a push can leave a model with no equilibrium
            state, step = pushed, LONGEST_STEP
        elif step == LONGEST_STEP:
            break
    found = whole_system(values, t).settle(state, step)
    if found is None:
        raise Undefined(Message("equilibria.unsettled"))
    if all(found[name].max() < _FEWEST_INFECTED for name in model.infected):
        raise Undefined(Message("equilibria.none_endemic"))
    return found


def _with_external_infection(system: System, model: Model, rate: float) -> System:
    equations = dict(system.equations)
    for flow in model.flows:
        if model.infects_host(flow) and flow.source and flow.target:
            moved = product([Number(rate), Name(flow.source)])
            equations[flow.source] = total([equations[flow.source], negate(moved)])
            equations[flow.target] = total([equations[flow.target], moved])
    return System(system.values, system.t, equations)
