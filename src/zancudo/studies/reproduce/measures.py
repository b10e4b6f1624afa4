"""The numbers that claims are checked by, read from runs and analyses."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import sympy as sp
from scipy.signal import find_peaks

from zancudo._types import Floats
from zancudo.analysis.equilibria.all_equilibria import Equilibrium
from zancudo.analysis.network.equilibria import whole_system
from zancudo.analysis.network.jansen_lloyd import jansen_lloyd
from zancudo.analysis.network.reproduction import Snapshot, network_reproduction
from zancudo.analysis.proofs.lyapunov import candidate_regions
from zancudo.analysis.units.dimensions import nondimensionalise
from zancudo.model.parser import parse
from zancudo.model.symbolic import to_sympy
from zancudo.studies.reproduce.papers import RELATIVE, Claim
from zancudo.studies.reproduce.subjects import Variation


def end(case: Variation, claim: Claim) -> Floats:
    """The value when the season ends, or on its `day`."""
    return np.asarray(_chosen(case, claim)[_row(case, claim)])


def peak(case: Variation, claim: Claim) -> Floats:
    return np.asarray(_chosen(case, claim).max(axis=0))


def peak_day(case: Variation, claim: Claim) -> Floats:
    return np.asarray(case.result["time"].to_numpy()[_chosen(case, claim).argmax(axis=0)])


def peak_count(case: Variation, claim: Claim) -> Floats:
    """One number: the local maxima of the places' total, above the integrator's error."""
    total = _chosen(case, claim).sum(axis=1)
    return np.array([len(find_peaks(total, prominence=RELATIVE * total.max())[0])], dtype=float)


def first_season(case: Variation, claim: Claim) -> Floats:
    """The season in which a test first holds, or infinity."""
    holds = _chosen(case, claim) != 0
    seasons = case.result["season"].to_numpy()[holds.argmax(axis=0)]
    return np.where(holds.any(axis=0), seasons, np.inf)


def _row(case: Variation, claim: Claim) -> int:
    rows = case.rows(claim.season)
    if claim.day is not None:
        rows = rows[case.result["day"].to_numpy()[rows] == claim.day]
    return int(rows[-1])


def _chosen(case: Variation, claim: Claim) -> Floats:
    """The claim's one expression, by time and chosen place."""
    places = case.scenario.network.places
    columns = [places.index[place] for place in claim.places or places.ids]
    if claim.zone:
        columns = [i for i in columns if places.zones[i] == claim.zone]
    if claim.where:
        holds = case.series(claim.where)[_row(case, claim)]
        columns = [i for i in columns if holds[i]]
    (formula,) = claim.values
    return case.series(formula)[:, columns]


def parameter_counts(case: Variation, _: Claim) -> list[int]:
    """The number of parameters before and after scaling."""
    system = nondimensionalise(case.place)
    return [len(system.parameters), len(system.groups)]


def r0(case: Variation, _: Claim) -> float:
    return _or_nan(case.reproduction.r0)


def spectral_radius(case: Variation, _: Claim) -> float:
    return _or_nan(case.reproduction.spectral_radius)


def equilibrium_count(case: Variation, _: Claim) -> int:
    return sum(point.feasible for point in case.equilibria.points)


def equilibrium(case: Variation, claim: Claim) -> list[float]:
    """The claim's expressions at each equilibrium that passes its test."""
    return [_value(case, text, point) for point in _picked(case, claim) for text in claim.values]


def growth(case: Variation, claim: Claim) -> list[float]:
    """The largest real part of an eigenvalue, at each equilibrium that passes the test."""
    return [point.reduced_eigenvalues.real.max() for point in _picked(case, claim)]


def lyapunov_slack(case: Variation, claim: Claim) -> float:
    """The least margin in the Lyapunov condition at a state.

    Shuai and van den Driessche (2013) need the infected to grow no faster than (F - V)x.
    """
    found, state = case.reproduction, point_of(claim)
    if found.F_values is None or found.V_values is None:
        return math.nan
    bound = (found.F_values - found.V_values) @ [state[x] for x in found.infected]
    change = [case.place.number(case.place.equations[x], state) for x in found.infected]
    return float((bound - change).min())


def invariant(case: Variation, claim: Claim) -> float:
    """1 if the region that `part` names is proved invariant. A failed proof gives no number."""
    regions = dict(candidate_regions(case.place, case.reproduction.disease_free.formulas or {}))
    named = (region for name, region in regions.items() if name == claim.part)
    return 1.0 if any(region.is_invariant(case.place.equations) for region in named) else math.nan


def prevalence_part(case: Variation, claim: Claim) -> float:
    part: Any = case.prevalence
    for step in claim.part.split("."):
        by_name = {str(key): part[key] for key in part} if isinstance(part, Mapping) else vars(part)
        part = by_name.get(step, sp.nan)
    return case.place.number(part, point_of(claim))


def network_r0(case: Variation, _: Claim) -> float:
    return _or_nan(network_reproduction(Snapshot.of(case.scenario)).r0)


def coupling_eigenvalues(case: Variation, _: Claim) -> Floats:
    return jansen_lloyd(Snapshot.of(case.scenario)).modes[0].coupling_eigenvalues.real


def decomposition_gap(case: Variation, _: Claim) -> float:
    """How far the blocks' rates of growth are from the whole network's, as a share of each."""
    modes, scenario = jansen_lloyd(Snapshot.of(case.scenario)).modes[0], case.scenario
    everywhere = np.outer(modes.state, np.ones(len(scenario.network.places)))
    state = dict(zip(scenario.model.compartments, everywhere, strict=True))
    jacobian = whole_system(Snapshot.of(scenario)).jacobian(state).dense(everywhere.size)
    whole = np.sort(np.linalg.eigvals(jacobian).real)
    return float(np.abs(np.sort(modes.eigenvalues.real, axis=None) / whole - 1).max())


def point_of(claim: Claim) -> dict[sp.Symbol, float]:
    return {sp.Symbol(name): value for name, value in claim.at.items()}


def _picked(case: Variation, claim: Claim) -> list[Equilibrium]:
    return [point for point in case.equilibria.points if _value(case, claim.where, point) == 1]


def _value(case: Variation, text: str, point: Equilibrium) -> float:
    return case.place.number(to_sympy(parse(text).tree, case.place.derived), point.state)


def _or_nan(number: float | None) -> float:
    return math.nan if number is None else number
