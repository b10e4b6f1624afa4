"""The equilibria of a network, endemic and disease-free, with their stability."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from zancudo._types import Complexes
from zancudo.analysis.network.disease_free import Undefined
from zancudo.analysis.network.reproduction import Moment, Snapshot, same_counts
from zancudo.analysis.stability import Stability, spectrum
from zancudo.messages import EMPTY, Message
from zancudo.scenario.steady import FEWEST_INFECTED, State, System, endemic_by_continuation


@dataclass(frozen=True, eq=False)
class NetworkStability:
    """The linear stability of a network's equilibrium.

    `eigenvalues` fall by real part, and leave out the zero of each `conserved` total.

    Unless `complete`, they are only those nearest to zero. These can show an equilibrium to be
    unstable, but not to be stable: the verdict is then "undecided".
    """

    verdict: Stability
    eigenvalues: Complexes
    conserved: int
    complete: bool


def stability(system: System, state: State) -> NetworkStability:
    """The Jacobian's spectrum, among states with the same conserved totals."""
    size = sum(len(state[name]) for name in system.equations)
    entries = system.jacobian(state)
    jacobian, sizes = entries.sparse(size), entries.absolute().sparse(size)
    totals = _conserved_totals(system, state)
    # Each total fixes one of its members, whose row and column then drop out.
    fixed = totals.indices[totals.indptr[:-1]]
    free = np.setdiff1d(np.arange(size), fixed)
    reduced = sparse.csr_array(jacobian[free][:, free] - jacobian[free][:, fixed] @ totals[:, free])
    found = spectrum(reduced, sparse.csr_array(sizes[free][:, free] + abs(reduced)))
    return NetworkStability(found.verdict, found.eigenvalues, len(fixed), found.complete)


def _conserved_totals(system: System, state: State) -> sparse.csr_array:
    """A row for each group that only exchanges members, and whose sum never changes."""
    model, graph = system.values.scenario.model, system.values.scenario.network.graph
    random = np.random.default_rng(0)
    level = np.sum(list(state.values()), axis=0) + 1
    trial = state | {x: level * random.uniform(0.1, 1, graph.size) for x in system.equations}
    evaluate = system.values.evaluator(trial, system.t)
    first = {name: i * graph.size for i, name in enumerate(system.equations)}
    pairs = [np.zeros((2, 0), np.int64)]
    for flow in model.flows:
        if flow.source in first and flow.target in first:
            where = np.flatnonzero(np.broadcast_to(evaluate(flow.rate.tree), graph.size))
            pairs.append(np.array([first[flow.source] + where, first[flow.target] + where]))
    for move in model.moves:
        used = np.broadcast_to(evaluate(move.along.tree, "link"), len(graph.origin)) != 0
        ends = np.array([graph.origin, graph.destination])[:, used]
        pairs += [first[name] + ends for name in move.compartments if name in first]
    rates, (source, target) = system.rates(trial).ravel(), np.hstack(pairs)
    exchanges = sparse.csr_array((np.ones(len(source)), (source, target)), (rates.size,) * 2)
    _, group = connected_components(exchanges, directed=False)
    members = sparse.csr_array((np.ones(rates.size), (group, np.arange(rates.size))))
    unchanging = abs(np.bincount(group, rates)) <= 1e-12 * np.bincount(group, abs(rates))
    return sparse.csr_array(members[np.flatnonzero(unchanging)])


@dataclass(frozen=True, eq=False)
class NetworkEquilibrium:
    """The endemic equilibrium of a network.

    `state` has each compartment's count at each place. If it is None, `reason` says why.
    """

    moment: Moment
    state: State | None
    stability: NetworkStability | None
    reason: Message = EMPTY


def endemic_equilibrium(snapshot: Snapshot) -> NetworkEquilibrium:
    """The endemic equilibrium reached from heavy infection everywhere. There may be others."""
    moment = snapshot.moment
    try:
        state = endemic_state(snapshot)
    except Undefined as reason:
        return NetworkEquilibrium(moment, None, None, reason.message)
    return NetworkEquilibrium(moment, state, stability(whole_system(snapshot), state))


def whole_system(snapshot: Snapshot) -> System:
    """The ODEs of every compartment."""
    model = snapshot.model
    return System(
        snapshot.values, snapshot.time, {name: model.equations[name] for name in model.compartments}
    )


def endemic_state(snapshot: Snapshot) -> State:
    """An endemic equilibrium, by continuation from the disease-free state."""
    model, start = snapshot.model, snapshot.uninfected.settled().counts
    found = endemic_by_continuation(whole_system(snapshot), start, model.flows)
    if found is None:
        raise Undefined(Message("equilibria.unsettled"))
    if all(found[name].max() < FEWEST_INFECTED for name in model.infected):
        raise Undefined(Message("equilibria.none_endemic"))
    return found


@dataclass(frozen=True)
class DiseaseFreeOption:
    """A disease-free equilibrium with its R0. `state` is summed over places.

    It is `stable` if the uninfected return to it, and `reached` if the start leads to it.
    """

    state: Mapping[str, float]
    r0: float
    spectral_radius: float
    stable: bool
    reached: bool


def disease_free_options(
    snapshot: Snapshot, known: Sequence[State] = (), search: bool = True
) -> list[DiseaseFreeOption]:
    """The state that the start reaches, then those of a `search`, then any others `known`."""
    free, system = snapshot.disease_free, snapshot.uninfected.system
    states = [free.counts, *(snapshot.other_states() if search else ())]
    for state in known if free.steady else ():
        inhabited = any(state[name].any() for name in snapshot.model.host)
        if inhabited and not any(same_counts(state, other) for other in states):
            states.append(state)

    def is_stable(state: State) -> bool:
        held = any(free.basis[species].any() for species in snapshot.uninfected.others)
        vectors = {x: f for x, f in system.equations.items() if x not in snapshot.model.host}
        part = system if free.steady else replace(system, equations=vectors)
        if held or not (search and part.equations):
            return free.steady
        return stability(part, state).verdict != "unstable"

    return [
        DiseaseFreeOption(
            {name: float(counts.sum()) for name, counts in state.items()},
            *snapshot.thresholds_at(state),
            stable=is_stable(state),
            reached=state is free.counts,
        )
        for state in states
    ]
