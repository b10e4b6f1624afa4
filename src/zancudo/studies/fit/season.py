"""The season of transmission, learnt from the years before those that are fitted.

Those years give the usual weekly growth of cases at each time of year. Dividing each harmonic of
it by the model's own frequency response gives the factor that would cause it.
"""

from __future__ import annotations

import numpy as np

from zancudo._types import Floats
from zancudo.scenario.variation import HARMONICS, WEEK, harmonic_sizes
from zancudo.scenario.weather import YEAR
from zancudo.studies.fit.hierarchy import Hierarchy, Term
from zancudo.studies.fit.observations import EarlierCounts

_FREQUENCIES = 2 * np.pi / YEAR * np.arange(1, HARMONICS + 1)
_MIN_DAYS, _MIN_CASES = 0.95 * YEAR, 100
_RESPONSE_WEEKS, _MIN_RESPONSE_WEEKS = 16, 6
_PRIOR_YEARS = 1.0
_STRONGEST = 1.5
"""The largest amplitude of a harmonic, on the log scale."""


def years_learnt_from(earlier: EarlierCounts) -> float:
    """How many earlier years tell of the season. It takes a whole one, with some cases."""
    if earlier.seen.sum() < _MIN_CASES or (days := np.ptp(earlier.middle)) < _MIN_DAYS:
        return 0.0
    return float(days / YEAR)


def learnt_season(model: Hierarchy, term: Term, point: Floats) -> Floats | None:
    """The weights of `season_basis`, or None if the counts or the run cannot tell them."""
    years = years_learnt_from(model.counts.earlier)
    if not years or (response := _growth_response(model, term, point)) is None:
        return None
    amplitudes = (
        _usual_growth(model.counts.earlier, model.counts.begin)
        / response
        * years
        / (years + _PRIOR_YEARS)
    )
    amplitudes /= np.maximum(1.0, np.abs(amplitudes) / _STRONGEST)
    weights = np.concatenate([amplitudes.real, -amplitudes.imag]) / np.tile(harmonic_sizes(), 2)
    return weights if np.isfinite(weights).all() else None


def _usual_growth(earlier: EarlierCounts, begin: float) -> np.ndarray:
    """The complex amplitude of each harmonic of the weekly change in log cases.

    No count weighs as much more as it is larger, or one epidemic would be taken for the season.
    """
    place, middle = earlier.place, earlier.middle - begin
    rates = (earlier.seen + 0.5) / earlier.length
    follows = np.flatnonzero((np.diff(place) == 0) & (np.diff(middle) < 1.5 * earlier.length[1:]))
    gap = middle[follows + 1] - middle[follows]
    growth = np.log(rates[follows + 1] / rates[follows]) * WEEK / gap
    size = (earlier.seen[follows] + earlier.seen[follows + 1]) / 2
    weights, angles = size / (size + 10), np.outer(middle[follows] + gap / 2, _FREQUENCIES)
    waves = np.column_stack([np.cos(angles), np.sin(angles), np.ones(len(angles))])
    weighted = waves.T * weights
    fitted = np.linalg.solve(weighted @ waves + 10 * np.eye(len(weighted)), weighted @ growth)
    return np.asarray(fitted[:HARMONICS] - 1j * fitted[HARMONICS:-1])


def _growth_response(model: Hierarchy, term: Term, point: Floats) -> np.ndarray | None:
    """How the weekly change in log cases answers each harmonic of the log factor."""
    counts, pulse = model.counts, max(model.weeks - _RESPONSE_WEEKS, 0)
    means = model.simulate(point)
    model.season_means[pulse, term.parameter] += 1e-4
    changes = np.log(model.simulate(point) / means) / 1e-4
    model.season_means[pulse, term.parameter] -= 1e-4
    lag, weights = counts.week - pulse, means / (means + 10)
    lag, weights, changes = lag[lag >= 0], weights[lag >= 0], changes[lag >= 0]
    if not len(lag) or lag.max() < _MIN_RESPONSE_WEEKS:
        return None
    totals = np.bincount(lag, weights)
    seen = np.flatnonzero(totals)
    levels = np.bincount(lag, weights * changes)[seen] / totals[seen]
    steps = np.diff(np.interp(np.arange(seen[-1] + 1), seen, levels), prepend=0.0)
    delays = WEEK * (np.arange(len(steps)) - 0.5)
    return np.asarray(np.exp(-1j * np.outer(_FREQUENCIES, delays)) @ steps)
