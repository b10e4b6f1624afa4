"""Numbers read from a run: one for each chosen place, unless said otherwise."""

from __future__ import annotations

import numpy as np
from scipy.signal import find_peaks

from zancudo._types import Floats
from zancudo.studies.reproduce.papers import Claim
from zancudo.studies.reproduce.subjects import Variation
from zancudo.studies.reproduce.verdicts import RELATIVE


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
