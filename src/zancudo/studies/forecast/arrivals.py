"""The probability that a place's reported cases reach the arrival threshold within the forecast.

A simulated epidemic reaches places too readily, because it knows nothing of why some have been
spared so far. So the weekly hazard of arrival is learnt from the arrivals already seen, by logistic
regression: a discrete-time landmark model (van Houwelingen 2007). It is then applied along the
forecast's own draws.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit

from zancudo._types import Floats, Indices
from zancudo.scenario.network import Places
from zancudo.studies.forecast.history import HALF_LIVES, History, importance_sample

_MAX_ROWS, _PATHS, _NEWTON_STEPS = 40_000, 40, 12
_PRIOR_PRECISION = 2.0
# The simulation's own probabilities have half the weight after this many observed arrivals.
_PRIOR_ARRIVALS = 5.0
_MAX_LABELS, _MIN_NUMERIC = 12, 0.8
_FEW = 0.01


@dataclass(frozen=True, eq=False)
class ArrivalForecast:
    """Each place's `probability`, learnt from `seen` past arrivals and the columns `labels`."""

    probability: Floats
    seen: int
    labels: tuple[str, ...]


def forecast_arrivals(
    history: History,
    totals: Floats,
    threshold: float,
    places: Places,
    draws: Floats,
    simulated: Floats,
) -> ArrivalForecast:
    """Learn the hazard of arrival, and add it up over the coming weeks.

    `totals` are each place's cases so far. `draws` are the forecast's, and `simulated` those to
    fall back on while few arrivals have been seen: both are (draw, horizon, place).
    """
    prior = (totals + simulated.sum(axis=1) >= threshold).mean(axis=0)
    hazard = _Hazard(history, totals, threshold, places)
    if (totals >= threshold).all() or not hazard.seen:
        return ArrivalForecast(prior, 0, ())
    weight = 1 / (1 + (_PRIOR_ARRIVALS / hazard.seen) ** 2)
    learnt = hazard.cumulative(draws[:_PATHS])
    probability = np.where(
        np.isnan(history.counts).all(axis=0), prior, weight * learnt + (1 - weight) * prior
    )
    return ArrivalForecast(
        np.where(totals >= threshold, 1.0, probability), hazard.seen, tuple(hazard.labels)
    )


class _Hazard:
    """A place's own record is taken at a landmark week, and that of the others as it unfolds."""

    def __init__(self, history: History, totals: Floats, threshold: float, places: Places) -> None:
        self._history, self._threshold, self.labels = history, threshold, numeric_labels(places)
        counts = np.nan_to_num(history.counts)
        self._so_far = (totals - counts.sum(axis=0) + counts.cumsum(axis=0)).round(6)
        self._reached = (self._so_far >= threshold).astype(float)
        # The first week shows where the disease already was, not where it arrived.
        self._at_risk = np.vstack([np.zeros(len(totals)), 1 - self._reached[:-1]]) * np.isfinite(
            history.counts
        )
        self.seen = int((self._at_risk * self._reached).sum())

    def _covariates(
        self,
        landmark: Indices,
        lead: Indices,
        place: Indices,
        imported: Floats,
        overall: Floats,
        exposure: Floats,
    ) -> Floats:
        """`imported` is from the linked places; `overall` and `exposure` are incidences in all."""
        history, cells = self._history, (landmark, place)
        residents, near = history.population[place], self._near
        own = [
            self._so_far[cells] / self._threshold,
            *np.sqrt(history.averages[2:4, landmark, place]),
        ]
        columns = [
            np.log(residents),
            np.log(imported + _FEW),
            np.log(overall * residents + _FEW),
            # Frailty: a place that has withstood much is likely to withstand more.
            np.log(exposure * residents + _FEW),
            np.log(lead),
            *(each[cells] for each in near),
            np.sqrt(own[0]),
            *own,
            *(each / np.sqrt(lead) for each in own),
            *(values[place] ** power for values in self.labels.values() for power in (1, 2)),
        ]
        return np.column_stack(columns)

    def cumulative(self, paths: Floats) -> Floats:
        """The probability of arrival by the last week of some (draw, horizon, place) counts."""
        history, (draws, horizon, places) = self._history, paths.shape
        once = history.nearby(self._reached)
        self._near = (
            once,
            history.nearby(once),
            np.log(history.imported(history.averages[4]) + _FEW / 10),
        )
        residents = history.population.sum()
        recent, exposure = history.averages[1], self._so_far.sum(axis=1) / residents
        centre, scale, slopes = self._fit(
            history.imported(recent), recent.sum(axis=1) / residents, exposure
        )
        recent, total = recent[-1:].repeat(draws, axis=0), np.full(draws, exposure[-1])
        place, spared = np.tile(np.arange(places), draws), np.ones(draws * places)
        for lead in range(1, horizon + 1):
            design = self._covariates(
                np.full(len(place), len(history) - 1),
                np.full(len(place), lead),
                place,
                history.imported(recent).ravel(),
                (recent.sum(axis=1) / residents).repeat(places),
                total.repeat(places),
            )
            spared *= expit(-slopes[0] - ((design - centre) / scale) @ slopes[1:])
            recent += (paths[:, lead - 1] - recent) * (1 - 0.5 ** (1 / HALF_LIVES[1]))
            total += paths[:, lead - 1].sum(axis=1) / residents
        return np.asarray(1 - spared.reshape(draws, places).mean(axis=0))

    def _fit(
        self, imported: Floats, overall: Floats, exposure: Floats
    ) -> tuple[Floats, Floats, Floats]:
        history, arrived = self._history, self._at_risk * self._reached
        age = np.arange(len(history))[::-1, None]
        recency = 0.5 ** (age / max(len(history) / _RECENT, history.horizon / 2))
        emphasis = 1 + arrived * self._at_risk.sum() / self.seen
        week, place, inverse = importance_sample(self._at_risk * emphasis, _MAX_ROWS)
        # Each arrival is looked at from several landmarks, since arrivals are few.
        copies = np.where(arrived[week, place] > 0, 8, 1)
        weight = (inverse * recency[week, 0] / copies).repeat(copies)
        week, place = week.repeat(copies), place.repeat(copies)
        lead = np.random.default_rng(0).integers(1, np.minimum(week, history.horizon) + 1)
        design = self._covariates(
            week - lead,
            lead,
            place,
            imported[week - 1, place],
            overall[week - 1],
            exposure[week - 1],
        )
        outcome = arrived[week, place]
        # Scaled as among the arrivals too, or a rare but telling covariate would be penalised away.
        centre = design.mean(axis=0)
        scale = np.hypot(design.std(axis=0), design[outcome > 0].std(axis=0)) + 1e-3
        return centre, scale, logistic_regression((design - centre) / scale, outcome, weight)


_RECENT = 3


def logistic_regression(design: Floats, outcome: Floats, weight: Floats) -> Floats:
    """The intercept and slopes, by damped Newton steps, with a normal prior on the slopes."""
    design = np.column_stack([np.ones(len(design)), design])
    precision = np.r_[1e-3, np.full(design.shape[1] - 1, _PRIOR_PRECISION)]
    slopes = np.zeros(len(precision))
    slopes[0] = logit((weight @ outcome + 0.1) / (weight.sum() + 0.2))
    for _ in range(_NEWTON_STEPS):
        chance = expit(design @ slopes)
        gradient = design.T @ (weight * (outcome - chance)) - precision * slopes
        hessian = design.T * (weight * chance * (1 - chance)) @ design + np.diag(precision)
        step = np.linalg.solve(hessian, gradient)
        slopes += step / max(1.0, np.abs(step).max())
    return slopes


def numeric_labels(places: Places) -> dict[str, Floats]:
    """The places' numeric columns, such as altitude, as standard scores. A gap scores 0."""
    columns = {"lat": places.lat, **places.parameters}
    columns |= {name: np.array([*map(_number, cells)]) for name, cells in places.labels.items()}
    scores = {}
    for name, values in columns.items():
        known = np.isfinite(values)
        if known.mean() >= _MIN_NUMERIC and np.ptp(values[known]) > 0:
            score = (values - values[known].mean()) / values[known].std()
            scores[name] = np.where(known, score, 0.0).clip(-3, 3)
    return dict([*scores.items()][:_MAX_LABELS])


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return np.nan
