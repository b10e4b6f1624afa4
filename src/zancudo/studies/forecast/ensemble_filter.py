"""Follows the counts week by week, and looks ahead from where it stands."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from zancudo._types import Floats
from zancudo.scenario.scenario import Scenario
from zancudo.studies.forecast.members import Dynamics, Members, joined, standard_noise
from zancudo.studies.forecast.model_error import with_drift
from zancudo.studies.forecast.update import rescaled, updated
from zancudo.studies.forecast.weeks import YEAR

PROCESS_NOISE_SCALES: Floats = np.array([0.05, 0.4, 1.0, 2.0])
"""An ensemble for each scale of the drift: from a model that is nearly right to a poor one."""

_INFLATION = 0.2
_EVIDENCE_MEMORY = 5 * YEAR
_USUAL_MEMORY = 3 * YEAR
_STARTING, _FOLLOWING, _LOOKING = 1, 2, 3


@dataclass(frozen=True, eq=False)
class Outlook:
    """`expected` cases are (member, week, place), and the `size` of their noise (member, 1, 1)."""

    expected: Floats
    size: Floats


class EnsembleFilter:
    """Each call takes the scenario as it was known at the time. `size` members make an ensemble."""

    def __init__(self, scenario: Scenario, dynamics: Dynamics, size: int) -> None:
        self._dynamics, self._size, self._model = dynamics, size, with_drift(scenario.model)
        places = len(scenario.network.places)
        self._week, self.time, self.failures = 0, 0.0, 0
        self._members = dynamics.first(
            size * len(PROCESS_NOISE_SCALES), places, self._rng(_STARTING)
        )
        self._evidence = np.zeros((len(PROCESS_NOISE_SCALES), len(dynamics.sizes)))
        self._log_sum, self._weeks_seen = np.zeros((2, places))

    def _rng(self, purpose: int) -> np.random.Generator:
        """Fixed by the week alone, so that looking ahead does not alter what follows."""
        return np.random.default_rng([self._dynamics.settings.seed, self._week, purpose])

    @property
    def weights(self) -> Floats:
        """Of each looseness and size, by how well they foretold each next week's counts."""
        return np.asarray(softmax(self._evidence))

    @property
    def process_noise_scale(self) -> float:
        return float(self.weights.sum(axis=1) @ PROCESS_NOISE_SCALES)

    def assimilate(self, scenario: Scenario, end: float, counts: Floats, shares: Floats) -> None:
        self._week += 1
        process_noise_scale, rng = PROCESS_NOISE_SCALES.repeat(self._size), self._rng(_FOLLOWING)
        self._members = self._advance(
            scenario, self._members, (self.time, end), process_noise_scale, rng
        )
        days, self.time, seen = end - self.time, end, shares > 0
        if not seen.any():
            return
        self._evidence *= np.exp(-days / _EVIDENCE_MEMORY)
        parts = []
        for index, evidence in enumerate(self._evidence):
            members = self._members.take(np.arange(self._size) + index * self._size)
            members, log_predictive = updated(
                self._model, self._dynamics, members, counts, shares, evidence
            )
            evidence += log_predictive
            parts.append(members)
        self._members, fading = joined(parts), np.exp(-days / _USUAL_MEMORY)
        self._log_sum[seen] = fading * self._log_sum[seen] + np.log1p(counts[seen] / shares[seen])
        self._weeks_seen[seen] = fading * self._weeks_seen[seen] + 1

    def predict(self, scenario: Scenario, ends: Floats) -> Outlook:
        order = np.arange(self._size)
        drawn = self.weights.cumsum().searchsorted((order + 0.5) / self._size)
        ensemble, size = np.unravel_index(drawn, self._evidence.shape)
        members, rng = self._members.take(ensemble * self._size + order), self._rng(_LOOKING)
        expected = []
        for span in zip([self.time, *ends], ends, strict=False):
            members = self._advance(scenario, members, span, PROCESS_NOISE_SCALES[ensemble], rng)
            expected.append(members.expected)
        return Outlook(np.stack(expected, axis=1), self._dynamics.sizes[size, None, None])

    def _advance(
        self,
        scenario: Scenario,
        members: Members,
        span: tuple[float, float],
        process_noise_scale: Floats,
        rng: np.random.Generator,
    ) -> Members:
        model, process_noise_scale = self._model, process_noise_scale[:, None]
        if members.state is not None:
            # A jolt to the number infected lets the level be corrected apart from the trend.
            inflation = _INFLATION * process_noise_scale * standard_noise(1, len(members), rng)
            growth = np.isin(model.compartments, model.infected)[:, None, None] * inflation
            state = members.state.copy()
            state[: len(growth)] = rescaled(model, state[: len(growth)], growth)
            members = replace(members, state=state)
        usual = self._log_sum / np.maximum(self._weeks_seen, 1)
        members, failed = self._dynamics.advance(
            replace(scenario, model=model), members, span, process_noise_scale, usual, rng
        )
        self.failures += failed
        return members
