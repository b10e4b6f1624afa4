"""The mechanistic member of a scenario with [variation]: runs from the estimated present."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from zancudo._types import Floats, Progress
from zancudo.errors import ComputationError
from zancudo.messages import Message
from zancudo.scenario.observed import Cases, Periods
from zancudo.scenario.posterior import Posterior
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.settings import Settings
from zancudo.studies.ensemble.design import Design
from zancudo.studies.execution import Workers, run_all
from zancudo.studies.fit.observations import CaseCounts
from zancudo.studies.fit.study import quick_posterior
from zancudo.studies.forecast.ensemble import ModelDraws
from zancudo.studies.nowcast import Nowcast
from zancudo.studies.observation import draw_counts

_MAX_WEEKS = 52
_MAX_PATHS = 400
_FIT_SHARE = 0.85


@dataclass(frozen=True, eq=False)
class FittedMember:
    """It uses the `posterior` where that ends with the counts, and otherwise fits them itself."""

    settings: Settings
    posterior: Posterior | None
    workers: Workers

    def __call__(
        self, scenario: Scenario, counts: Nowcast, ends: Floats, draws: int, progress: Progress
    ) -> ModelDraws:
        now, posterior, warnings = float(counts.completed.edges[-1]), self.posterior, []
        timeline = replace(scenario.timeline, window=None)
        scenario = replace(scenario, timeline=timeline.covering(0.0, ends[-1]), calibration=None)
        if not (
            posterior and posterior.present and math.isclose(posterior.data_end_in(scenario), now)
        ):
            warnings += [Message("forecast.refitted")] * bool(posterior)
            posterior = self._fit(scenario, counts, lambda done: progress(_FIT_SHARE * done))
            if posterior.failed_checks:
                warnings.append(Message("forecast.inadequate", reasons=posterior.failed_checks))
        joined, seed = posterior.attached(scenario, float(ends[-1]) - now), self.settings.seed
        runs = min(len(posterior), _MAX_PATHS)
        planned = Design(runs, posterior=posterior).plan(joined, self.settings)
        done = run_all(
            planned.scenario,
            self.settings,
            planned.variants,
            joined.observe.counters(joined.model),
            times=np.append(now, ends),
            workers=self.workers,
            progress=lambda done: progress(_FIT_SHARE + (1 - _FIT_SHARE) * done),
        )
        if 2 * len(done.failures) > runs:
            reason = next(iter(done.failures.values()))
            raise ComputationError(Message("forecast.most_failed", reason=reason))
        assert joined.calibration and joined.calibration.reporting is not None
        # Each path serves several draws, with reporting noise of their own.
        paths = np.resize(np.setdiff1d(np.arange(runs), list(done.failures)), draws)
        rows = posterior.rows(runs, seed)[paths]
        flows = np.diff(done.output.sum(axis=0), axis=1).clip(0)[paths]
        means = flows * joined.calibration.reporting[rows, None]
        dispersion = posterior.observation["dispersion"][rows, None, None]
        rng = np.random.default_rng([seed, round(now)])
        return ModelDraws(draw_counts(means, dispersion, rng), (*warnings, *done.warnings))

    def _fit(self, scenario: Scenario, counts: Nowcast, progress: Progress) -> Posterior:
        weeks = counts.completed
        place, week = np.nonzero(np.isfinite(weeks.counts.T))
        periods = Periods(weeks.edges[week], weeks.edges[week + 1], dated=False)
        ids, seen = scenario.network.places.ids, weeks.counts[week, place].round()
        observed = CaseCounts.of(
            scenario, Cases(ids, place, periods, seen, "", Message("text.empty"))
        )
        inside = (periods.start >= 0) & (periods.end <= scenario.timeline.end)
        observed = replace(observed, completeness=weeks.shares[week, place][inside])
        recent = observed.within(min(scenario.observe.window or _MAX_WEEKS, _MAX_WEEKS))
        return quick_posterior(scenario, self.settings, recent, self.workers, progress)
