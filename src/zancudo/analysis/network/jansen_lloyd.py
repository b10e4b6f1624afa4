"""The decomposition of Jansen and Lloyd (2000) for identical patches.

Where every patch is in the same state, the Jacobian is I ⊗ Df + C ⊗ M. Its eigenvalues are those
of the small matrices Df + λM, one for each eigenvalue λ of C.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from zancudo._types import Complexes, Floats
from zancudo.analysis.network.disease_free import Undefined
from zancudo.analysis.network.equilibria import endemic_state, whole_system
from zancudo.analysis.network.reproduction import Moment, Snapshot
from zancudo.messages import EMPTY, Message
from zancudo.scenario.parameters import ParameterValues
from zancudo.scenario.steady import State, System

MAX_PATCHES = 2_000
_ALIKE = 1e-6


@dataclass(frozen=True, eq=False)
class Modes:
    """The spatial modes of identical patches.

    At one equilibrium, "disease-free" or "endemic". `state` is that of every patch.

    `local` is Df and `movement` is M, over the model's compartments. `coupling_eigenvalues` are
    those of C, falling; row k of `eigenvalues` is that of Df + λₖM, falling by real part.
    C is in units of traffic, and its columns sum to zero.
    """

    equilibrium: str
    state: Floats
    local: Floats
    movement: Floats
    coupling_eigenvalues: Complexes
    eigenvalues: Complexes


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The Jansen-Lloyd decomposition of a network.

    `modes` has an entry for each equilibrium that splits. With none, `reason` says why.
    """

    moment: Moment
    modes: tuple[Modes, ...]
    reason: Message = EMPTY


def jansen_lloyd(snapshot: Snapshot) -> Decomposition:
    """Split the spectrum at the disease-free and the endemic equilibrium into spatial modes."""
    modes, why = [], Message("jansen_lloyd.no_equilibrium")
    try:
        _check_identical(snapshot.values)
        for name in ("disease-free", "endemic"):
            state = None
            with suppress(Undefined):
                state = (
                    endemic_state(snapshot) if name == "endemic" else snapshot.disease_free.counts
                )
            if state:
                modes.append(_modes(name, whole_system(snapshot), state))
    except Undefined as reason:
        why = reason.message
    why = Message("jansen_lloyd.not_applicable", why=why)
    return Decomposition(snapshot.moment, tuple(modes), EMPTY if modes else why)


def _check_identical(values: ParameterValues) -> None:
    network, read = values.scenario.network, values.scenario.model.parameters_in("place")
    if not len(network.links):
        raise Undefined(Message("jansen_lloyd.no_links"))
    for name in ("population", *sorted(read)):
        if np.ptp(values.at_places[name]) > 0:
            raise Undefined(Message("jansen_lloyd.differs", name=name))
    if len(network.places) > MAX_PATCHES:
        raise Undefined(Message("jansen_lloyd.too_many", limit=MAX_PATCHES))


def _modes(name: str, system: System, state: State) -> Modes:
    counts = np.array([state[compartment] for compartment in system.equations])
    count, places = counts.shape
    if not np.allclose(counts, counts[:, :1], _ALIKE, 1e-9) or not _rests(system, state):
        raise Undefined(Message("jansen_lloyd.unbalanced"))
    jacobian = system.jacobian(state).merged()
    between = jacobian.only(~jacobian.within_places(places) & (jacobian.values != 0))
    if not len(between.rows):
        raise Undefined(Message("jansen_lloyd.nothing_passes"))
    pairs, pair = np.unique(
        between.rows % places * places + between.columns % places, return_inverse=True
    )
    blocks = np.zeros((len(pairs), count, count))
    blocks[pair, between.rows // places, between.columns // places] = between.values
    sizes = abs(blocks).max(axis=(1, 2))
    weights = sizes / sizes.max() * (system.values.scenario.network.links.traffic.max() or 1.0)
    movement = blocks[sizes.argmax()] / weights.max()
    if not np.allclose(blocks, weights[:, None, None] * movement, _ALIKE, 0):
        raise Undefined(Message("jansen_lloyd.several_patterns"))
    coupling = np.zeros((places, places))
    coupling.flat[pairs] = weights
    coupling -= np.diag(coupling.sum(axis=0))
    local = jacobian.blocks(count, places) - coupling.diagonal()[:, None, None] * movement
    if not np.allclose(local, local[0], _ALIKE, 1e-12 * abs(local).max()):
        raise Undefined(Message("jansen_lloyd.unequal_effect"))
    symmetric = np.array_equal(coupling, coupling.T)
    spectrum = _falling(np.linalg.eigvalsh(coupling) if symmetric else np.linalg.eigvals(coupling))
    spectrum[abs(spectrum) < 1e-12 * abs(spectrum).max()] = 0
    eigenvalues = _falling(np.linalg.eigvals(local[0] + spectrum[:, None, None] * movement))
    return Modes(name, counts[:, 0], local[0], movement, spectrum, eigenvalues)


def _rests(system: System, state: State) -> bool:
    """Whether the links disturb no patch, so that all have the same rates of change."""
    rates = system.rates(state)
    return np.allclose(rates, rates[:, :1], 0, 1e-12 * max(map(np.max, state.values())))


def _falling(eigenvalues: ArrayLike) -> Complexes:
    return -np.sort(-np.asarray(eigenvalues, np.complex128))
