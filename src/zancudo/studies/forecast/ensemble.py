"""The ensemble forecast from one origin: its members, their combination, and its joint draws."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from zancudo._types import Floats, Progress
from zancudo.messages import Message
from zancudo.scenario.scenario import Scenario
from zancudo.studies.forecast.autoregression import autoregression
from zancudo.studies.forecast.endemic_epidemic import EndemicEpidemic
from zancudo.studies.forecast.history import HALF_LIVES, History
from zancudo.studies.forecast.scores import LEVELS, at_level, quantiles_of_draws
from zancudo.studies.nowcast import Nowcast

MECHANISTIC, AUTOREGRESSION, ENDEMIC_EPIDEMIC = "mechanistic", "autoregression", "endemic_epidemic"
MEMBERS = (MECHANISTIC, AUTOREGRESSION, ENDEMIC_EPIDEMIC)

_MAX_VALUES, _MIN_DRAWS, _MAX_DRAWS = 3_000_000, 200, 2000
# The mechanistic member's weight falls from 1 towards the first, half-way after so many weeks.
_MIN_MODEL_WEIGHT, _WEEKS_TO_HALVE = 0.15, 8
_MODEL_MEMORY = 13
# No member pulls a log quantile further than this from the median of three.
_MAX_PULL = 1.0
# An error in the latest level also tilts the trend, and then fades over so many weeks.
_NOWCAST_GAIN, _NOWCAST_MEMORY = 1.5, 26.0


@dataclass(frozen=True, eq=False)
class ModelDraws:
    """Joint (draw, week, place) draws of reported cases, and any reasons to doubt them."""

    counts: Floats
    warnings: tuple[Message, ...] = ()


MechanisticMember = Callable[[Scenario, Nowcast, Floats, int, Progress], ModelDraws]
"""From the scenario and counts known at an origin, draws for the weeks that end on the given days.

It is asked for a number of draws, and may give another. It takes the nowcast's `completed` weeks
as final, since the ensemble adds their doubt. A backtest calls it with its origins in order.
"""


@dataclass(frozen=True, eq=False)
class Prediction:
    """The forecast from one origin.

    `quantiles`, and those of each of the `members`, are (level, horizon, place). `draws` are joint,
    as (draw, horizon, place). `weights` are by horizon.
    `model` is what the mechanistic member gave, if it is one.
    """

    history: History
    quantiles: Floats
    draws: Floats
    members: Mapping[str, Floats]
    weights: Mapping[str, Floats]
    model: ModelDraws | None


def predict(
    scenario: Scenario,
    nowcast: Nowcast,
    history: History,
    members: Collection[str],
    mechanistic: MechanisticMember | None,
    rng: np.random.Generator,
    progress: Progress,
) -> Prediction:
    """Forecast the weeks that follow a history, which ends with the nowcast's completed counts."""
    ends = history.ends[len(history) :]
    cells = len(ends) * len(history.population)
    size = int(np.clip(_MAX_VALUES // cells, _MIN_DRAWS, _MAX_DRAWS))
    each, model = {}, None
    if mechanistic:
        model = mechanistic(scenario, nowcast, ends, size, lambda done: progress(0.7 * done))
        each[MECHANISTIC] = quantiles_of_draws(model.counts)
    if AUTOREGRESSION in members:
        each[AUTOREGRESSION] = autoregression(history)
        progress(0.85)
    weights = _weights(members, history)
    if model and len(members) == 1:
        quantiles, draws = each[MECHANISTIC], model.counts
    else:
        paths = EndemicEpidemic(history).simulate(size, rng)
        if ENDEMIC_EPIDEMIC in members:
            each[ENDEMIC_EPIDEMIC] = quantiles_of_draws(paths)
        stacked, shares = np.array([*each.values()]), np.array([weights[name] for name in each])
        weekly = [combine(stacked[:, :, week], shares[:, week]) for week in range(len(ends))]
        quantiles = np.stack(weekly, axis=1)
        if model:
            # Statistics know nothing of a place without counts.
            quantiles = np.where(np.isnan(history.counts).all(axis=0), each[MECHANISTIC], quantiles)
        draws = coupled(quantiles, paths, rng)
    if len(nowcast.ends):
        errors = _nowcast_errors(nowcast, len(draws), rng)
        each = {
            name: quantiles_of_draws(_shifted(coupled(q, draws, rng), errors))
            for name, q in each.items()
        }
        draws = _shifted(draws, errors)
        quantiles = quantiles_of_draws(draws)
    each = {name: values.round() for name, values in each.items()}
    return Prediction(history, quantiles.round(), draws.round(), each, weights, model)


def _weights(members: Collection[str], history: History) -> dict[str, Floats]:
    """Each member's weight at each horizon.

    The statistical members share equally what the length of the history has earned them. Once they
    know the season, they earn more the further ahead they look.
    """
    weeks = np.isfinite(history.whole).any(axis=1).sum()
    earned = (1 - _MIN_MODEL_WEIGHT) * weeks / (weeks + _WEEKS_TO_HALVE)
    seasonal = np.clip(weeks / 52 - 1, 0, 1)
    model = (1 - earned) * np.exp(-seasonal * np.arange(history.horizon) / _MODEL_MEMORY)
    raw = {name: model if name == MECHANISTIC else (1 - model) / 2 + 1e-9 for name in members}
    return {name: weight / sum(raw.values()) for name, weight in raw.items()}


def combine(quantiles: Floats, weights: Floats) -> Floats:
    """The weighted mean of the members' log quantiles (Vincent averaging), on the first axis.

    With three members it is winsorised about their weighted median, so that one which dies out or
    explodes does little harm. The variance between the members' medians is added to the spread,
    which would otherwise ignore their disagreement.
    """
    logs = np.log1p(quantiles)
    if len(logs) > 2:
        order = logs.argsort(axis=0)
        middle = (weights[order].cumsum(axis=0) < 0.5).sum(axis=0, keepdims=True)
        median = np.take_along_axis(logs, np.take_along_axis(order, middle, axis=0), axis=0)
        logs = logs.clip(median - _MAX_PULL, median + _MAX_PULL)
    mean = np.tensordot(weights, logs, 1)
    middle = at_level(mean, 0.5)
    medians = np.array([at_level(each, 0.5) for each in logs])
    between = np.multiply.outer(
        ndtri(LEVELS), np.sqrt(np.tensordot(weights, (medians - middle) ** 2, 1))
    )
    widened = middle + np.sign(between + mean - middle) * np.hypot(mean - middle, between)
    return np.sort(np.expm1(widened.clip(0)), axis=0)


def coupled(quantiles: Floats, template: Floats, rng: np.random.Generator) -> Floats:
    """Joint draws with these quantiles, and with the ranks of the (draw, week, place) template.

    This is ensemble copula coupling (Schefzik, Thorarinsdottir and Gneiting 2013). Between levels,
    and past the last, the log count is linear in the normal score.
    """
    size, scores = len(template), ndtri(LEVELS)
    wanted = ndtri((np.arange(size) + 0.5) / size)
    below = (scores.searchsorted(wanted) - 1).clip(0, len(LEVELS) - 2)
    part = ((wanted - scores[below]) / np.diff(scores)[below]).clip(-1, 2)[:, None]
    draws = np.empty(template.shape)
    for week, logs in enumerate(np.log1p(quantiles).swapaxes(0, 1)):
        ordered = np.expm1((logs[below] + part * (logs[below + 1] - logs[below])).clip(0))
        order = (template[:, week] + rng.random(ordered.shape)).argsort(axis=0)
        np.put_along_axis(draws[:, week], order, ordered, axis=0)
    return draws


def _nowcast_errors(nowcast: Nowcast, size: int, rng: np.random.Generator) -> Floats:
    """(draw, place) errors of the latest log level, if the completed counts are taken as final."""
    errors = np.nan_to_num(
        np.log1p(nowcast.counts) - np.log1p(nowcast.completed.counts[nowcast.settled :])
    )
    kept = 0.5 ** (1 / HALF_LIVES[0])
    weights = (1 - kept) * kept ** np.arange(len(nowcast.ends))[::-1]
    return np.asarray(weights @ errors)[np.resize(rng.permutation(len(errors)), size)]


def _shifted(draws: Floats, errors: Floats) -> Floats:
    gain = _NOWCAST_GAIN * np.exp(-np.arange(draws.shape[1])[:, None] / _NOWCAST_MEMORY)
    return np.asarray(np.expm1((np.log1p(draws) + gain * errors[:, None]).clip(0)))
