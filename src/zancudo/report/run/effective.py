"""The chart of the effective reproduction number in a run's report."""

from __future__ import annotations

import warnings
from collections.abc import Iterator

import numpy as np

from zancudo._types import Floats
from zancudo.analysis.network.disease_free import Undefined
from zancudo.analysis.network.effective import affordable_times, effective_reproduction
from zancudo.errors import ZancudoWarning
from zancudo.report.language.clock import Clock
from zancudo.report.toolkit.charts import Axis, Charts, Mark, Plot
from zancudo.report.toolkit.frames import Frames, choose_rows
from zancudo.studies.outcome import Outcome

_MAX_DOTS = 60
_WIDE_RANGE = 50
"""Past this, 1 would be lost at the foot of a linear axis."""


def effective_section(outcome: Outcome, frames: Frames) -> Iterator[Charts]:
    scenario, tr = outcome.scenario, frames.clock.tr
    chosen = choose_rows(frames.times, affordable_times(scenario))
    rows = frames.rows[chosen]
    states = {name: outcome[name][rows] for name in scenario.model.compartments}
    try:
        with np.errstate(all="ignore"):
            numbers = effective_reproduction(scenario, frames.times[chosen], states)
    except Undefined:
        return
    except Exception as error:  # A run's results must never be lost for the sake of one chart.
        message = f"the report leaves out the effective reproduction number: {error!r}."
        warnings.warn(message, ZancudoWarning, stacklevel=2)
        return
    if not (numbers > 0).any():
        return
    caption = [tr("effective.about")]
    if len(scenario.network.places) > 1:
        caption.append(tr("effective.network"))
    if len(rows) < len(frames.all_times):
        caption.append(tr("effective.sampled", times=tr.amount(len(rows))))
    plot = _plot(frames.times[chosen], numbers, frames.clock)
    yield Charts(tr("effective.title"), [plot], " ".join(caption))


def _plot(times: Floats, numbers: Floats, clock: Clock) -> Plot:
    wide = bool(np.nanmax(numbers) > _WIDE_RANGE)
    if wide:
        numbers = np.where(numbers > 0, numbers, np.nan)
    mark = Mark("line" if len(times) > _MAX_DOTS else "joined", clock.axis(times), numbers)
    y = Axis(clock.tr("effective.axis"), logarithmic=wide, from_zero=not wide, rule=1.0)
    return Plot(Axis.of_time(clock), y, [mark])
