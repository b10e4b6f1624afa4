"""Runs a design through a scenario, and ranks the parameters."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from zancudo._types import Floats, Indices, Progress, is_whole, unwatched
from zancudo.analysis.network.batched_r0 import r0_of_runs
from zancudo.analysis.network.disease_free import Undefined
from zancudo.errors import ComputationError, InputError, shorten
from zancudo.files.output.tables import draw_header
from zancudo.messages import Message, Option, did_you_mean, sentences, warn
from zancudo.scenario.distribution import Distribution
from zancudo.scenario.parameters import base_values
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.uncertain import distributions
from zancudo.simulate.chunk import Chunk, Variants
from zancudo.simulate.settings import DEFAULT_RTOL, Settings
from zancudo.studies.ensemble.design import vary
from zancudo.studies.execution import Workers, stream
from zancudo.studies.sensitivity.methods import METHODS, Columns, with_interval

OUTPUTS = ("infections", "peak", "arrival", "r0")
_FEWEST_PEAK_TIMES = 256


DEFAULT_SPREAD = 0.2
MAX_SAMPLES = 2**15
_R0_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Measured:
    """A value for each run. `unreached` counts the runs in which some arrival never came."""

    values: Floats
    failures: dict[int, Message] = field(default_factory=dict)
    unreached: int = 0
    warnings: tuple[Message, ...] = ()


def measure(
    scenario: Scenario,
    settings: Settings,
    variants: Variants,
    output: str,
    place: int | None,
    workers: Workers | None,
    progress: Progress,
) -> Measured:
    """The chosen output of each run.

    `place` is a position among the places, or None for the whole network.
    """
    if output == "r0":
        return _r0(scenario, variants, place, progress)
    timeline, population = scenario.timeline, scenario.network.places.population
    chosen = np.arange(len(population)) if place is None else np.array([place])
    if output == "arrival" and population[chosen].any():
        chosen = chosen[population[chosen] > 0]
    recorded: tuple[str, ...] = ()
    times = timeline.output_times()[-1:]
    if output == "peak":
        recorded, times = scenario.model.host_infected, _peak_times(scenario)
    reduce = partial(_of_chunk, output, chosen, timeline.end)
    parts = stream(
        scenario,
        settings,
        variants,
        recorded,
        reduce=reduce,
        times=times,
        workers=workers,
        progress=progress,
    )
    return _joined(list(parts))


def _peak_times(scenario: Scenario) -> Floats:
    """Output times for finding a peak: daily or finer, and around each discontinuity."""
    timeline = scenario.timeline
    every = min(timeline.every, 1.0, timeline.days / _FEWEST_PEAK_TIMES)
    grid = replace(timeline, every=every).output_times()
    marks = [
        t + shift
        for event in scenario.events
        for t in event.times(scenario.timeline.end)
        for shift in (-1e-6, 0.0)
    ]
    marks += [t for action in scenario.interventions for t in action.edges(scenario.timeline.end)]
    inside = np.round([t for t in marks if 0 < t < timeline.end], 10)
    return np.sort(np.concatenate([grid, np.setdiff1d(inside, grid)]))


def _of_chunk(output: str, chosen: Indices, end: float, chunk: Chunk) -> Measured:
    unreached = 0
    if output == "infections":
        values = chunk.summaries["infections_total"][:, chosen].sum(axis=1)
    elif output == "peak":
        values = chunk.output[..., chosen].sum(axis=(0, 3)).max(axis=1)
    else:
        days = chunk.summaries["arrival_time"][:, chosen]
        unreached = int(np.isnan(days).any(axis=1).sum()) - len(chunk.failures)
        values = np.where(np.isnan(days), end, days).mean(axis=1)
    values[[run - chunk.runs.start for run in chunk.failures]] = np.nan
    return Measured(values, chunk.failures, unreached, chunk.warnings)


def _r0(scenario: Scenario, variants: Variants, place: int | None, progress: Progress) -> Measured:
    parts, runs = [], len(variants)
    draws = {name: values[:, None] for name, values in variants.draws.items()}
    parameters = base_values(scenario, draws)
    try:
        for batch, values, reason in r0_of_runs(parameters, runs, place):
            finite = np.isfinite(values)
            why = reason or Message("sensitivity.r0_not_finite")
            failures = {batch[index]: why for index in np.flatnonzero(~finite)}
            parts.append(Measured(np.where(finite, values, np.nan), failures))
            progress(batch.stop / runs)
    except Undefined as error:
        raise InputError(Message("sensitivity.no_r0", reason=error)) from None
    return _joined(parts)


def _joined(parts: Sequence[Measured]) -> Measured:
    return Measured(
        np.concatenate([part.values for part in parts]),
        {run: reason for part in parts for run, reason in part.failures.items()},
        sum(part.unreached for part in parts),
        next((part.warnings for part in parts if part.warnings), ()),
    )


@dataclass(frozen=True)
class SensitivityQuestion:
    """The method and output of a sensitivity analysis.

    `place` is a position among the places. `runs` is the most that may be made.
    """

    method: str = "sobol"
    output: str = "infections"
    place: int | None = None
    runs: int | None = None

    def __post_init__(self) -> None:
        _check_choice("method", self.method, METHODS)
        _check_choice("output", self.output, OUTPUTS)
        if self.runs is not None and not is_whole(self.runs):
            raise InputError(Message("sensitivity.bad_runs", given=shorten(repr(self.runs))))


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """The sensitivity indices of an output.

    `varied`, `indices` and the columns of `draws` are in rank order.

    `used` are the runs behind the indices, which are NaN if the output is `constant`.
    """

    scenario: Scenario
    settings: Settings
    question: SensitivityQuestion
    varied: dict[str, Distribution]
    draws: Floats
    measured: Measured
    used: list[int]
    constant: bool
    indices: Columns

    @property
    def outputs(self) -> Floats:
        return self.measured.values[self.used]

    def ranking(self) -> tuple[Floats, Floats, Floats]:
        """The index that ranks the parameters, and the ends of its interval."""
        value, low, high = with_interval(METHODS[self.question.method].columns[0])
        return self.indices[value], self.indices[low], self.indices[high]

    def leaders(self) -> list[str]:
        """The first parameter, and those that the intervals do not put below it."""
        _, low, high = self.ranking()
        least, most = np.maximum(low, -high), np.maximum(high, -low)
        return [name for name, top in zip(self.varied, most, strict=True) if top >= least[0]]

    def columns(self) -> dict[str, Any]:
        return {"parameter": list(self.varied), **self.indices}

    def failure_columns(self) -> dict[str, Any]:
        runs = sorted(self.measured.failures)
        drawn = {draw_header(n): c for n, c in zip(self.varied, self.draws[runs].T, strict=True)}
        return {"run": runs, **drawn, "failure": [str(self.measured.failures[run]) for run in runs]}


def sensitivity(
    scenario: Scenario,
    settings: Settings,
    question: SensitivityQuestion,
    workers: Workers | None = None,
    progress: Progress = unwatched,
) -> Sensitivity:
    """Rank the uncertain parameters by their effect on an output."""
    method, varied = METHODS[question.method], _varied(scenario)
    names, group = list(varied), method.runs_per_sample(len(varied))
    if not scenario.model.infection_counters and question.output != "peak":
        raise InputError(Message("sensitivity.no_infections", output=question.output))
    quantiles = method.design(len(names), _samples(question, len(names)), settings.seed)
    draws = np.column_stack([varied[n].quantile(quantiles[:, i]) for i, n in enumerate(names)])
    reading, variants = vary(scenario, names, draws)
    output, place = question.output, question.place
    measured = measure(reading, settings, variants, output, place, workers, progress)
    values = measured.values.reshape(-1, group)
    whole = np.asarray(np.isfinite(values).all(axis=1))
    if whole.sum() < max(len(whole) / 2, method.fewest_samples(len(names))):
        raise ComputationError(
            sentences(_failures(measured, names, draws), Message("sensitivity.too_few_left"))
        )
    if measured.failures:
        warn(_failures(measured, names, draws))
    noise = _R0_ROUNDING if output == "r0" else 10 * (settings.rtol or DEFAULT_RTOL)
    constant = bool(np.ptp(values[whole]) <= noise * np.abs(values[whole]).max())
    if constant:
        indices = {column: np.full(len(names), np.nan) for column in method.columns}
    else:
        grouped = quantiles.reshape(-1, group, len(names))
        indices = method.analyse(grouped[whole], values[whole], settings.seed)
    order = np.argsort(-np.abs(indices[method.columns[0]]), kind="stable")
    return Sensitivity(
        scenario,
        settings,
        question,
        {names[position]: varied[names[position]] for position in order},
        draws[:, order],
        measured,
        np.flatnonzero(whole.repeat(group)).tolist(),
        constant,
        {column: indices[column][order] for column in method.columns},
    )


def _check_choice(what: str, given: str, choices: Collection[str]) -> None:
    if given not in choices:
        advice = did_you_mean(str(given), choices) or Message("sensitivity.use", choices=choices)
        name = shorten(str(given))
        raise InputError(Message(f"sensitivity.unknown_{what}", name=name, advice=advice))


def _varied(scenario: Scenario) -> dict[str, Distribution]:
    """The distributions to sample.

    Without [uncertain], a factor for each parameter, so that places keep their differences.

    Weather is left as it was observed.
    """
    if scenario.uncertain:
        if varied := distributions(scenario):
            return varied
        raise InputError(Message("sensitivity.all_fixed", set=Option("with_values", flag="set")))
    values = base_values(scenario)
    factor = Distribution("uniform", 1 - DEFAULT_SPREAD, 1 + DEFAULT_SPREAD)
    if varied := {
        f"scale.{name}": factor
        for name in scenario.model.parameters
        if name not in values.forcings
        and (np.any(values.at_places[name]) or np.any(values.on_links[name]))
    }:
        return varied
    raise InputError(Message("sensitivity.nothing_to_vary"))


def _samples(question: SensitivityQuestion, count: int) -> int:
    method = METHODS[question.method]
    group, fewest = method.runs_per_sample(count), method.fewest_samples(count)
    if question.runs is None:
        return max(method.usual_samples, fewest)
    if question.runs < fewest * group:
        raise InputError(
            Message(
                "sensitivity.too_few_runs",
                runs=question.runs,
                method=question.method,
                least=fewest * group,
                usual=method.usual_samples * group,
            )
        )
    if question.runs // group > MAX_SAMPLES:
        warn(Message("sensitivity.capped", method=question.method, most=MAX_SAMPLES * group))
    return min(int(question.runs) // group, MAX_SAMPLES)


def _failures(measured: Measured, names: list[str], draws: Floats) -> Message:
    run = min(measured.failures)
    drawn = ", ".join(f"{n} = {value:.6g}" for n, value in zip(names, draws[run], strict=True))
    return Message(
        "sensitivity.runs_failed",
        failed=len(measured.failures),
        runs=len(draws),
        run=run,
        values=drawn,
        reason=measured.failures[run],
    )
