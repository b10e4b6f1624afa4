"""Some of an ensemble's runs, computed together. Nothing in a run depends on its companions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from zancudo._types import Floats
from zancudo.engine.interval import Monitor
from zancudo.messages import Message
from zancudo.model.expression import Name
from zancudo.model.model import Model
from zancudo.scenario.calibration import DRAW, Present
from zancudo.scenario.parameters import ParameterValues, Quantity, base_values
from zancudo.scenario.scenario import Scenario
from zancudo.simulate import results
from zancudo.simulate.integrators import Integrator
from zancudo.simulate.runner import OutputBuffer, Start, TimelineRunner, time_conditions
from zancudo.simulate.settings import Settings


@dataclass(frozen=True, eq=False)
class Variants:
    """Runs, by their numbers in the ensemble, and what differs between them.

    `draws` are parameters, each (runs,) or (runs, places). `treated` gives an intervention, by
    name, a (runs, places) mask in place of its own places. `start` replaces the initial state.
    """

    runs: range
    draws: Mapping[str, Floats] = field(default_factory=dict)
    treated: Mapping[str, NDArray[np.bool_]] = field(default_factory=dict)
    start: Start | None = None

    def __len__(self) -> int:
        return len(self.runs)

    def __getitem__(self, part: slice) -> Variants:
        return Variants(
            self.runs[part],
            {name: values[part] for name, values in self.draws.items()},
            {name: mask[part] for name, mask in self.treated.items()},
            replace(self.start, state=self.start.state[:, part]) if self.start else None,
        )


@dataclass(frozen=True, eq=False)
class Chunk:
    """The results of some of an ensemble's runs.

    `output` is (variable, run, time, place), and each summary (run, place).

    `state` is (variable, run, place), at the end. A failed run is NaN throughout, and `failures`
    says why, by its number in the ensemble.
    """

    runs: range
    output: Floats
    summaries: dict[str, Floats]
    state: Floats
    failures: dict[int, Message]
    warnings: tuple[Message, ...]
    steps: Counter[str]


def run_chunk(
    scenario: Scenario,
    settings: Settings,
    variants: Variants,
    recorded: tuple[str, ...],
    *,
    times: Floats | None = None,
    output: Floats | None = None,
    monitor: Monitor | None = None,
) -> Chunk:
    """Records the named variables at `times`, by default the scenario's own.

    `output`, if given, is filled in place. Cancelling `monitor` from another thread abandons the
    work.
    """
    runs = variants.runs
    times = scenario.timeline.output_times() if times is None else times
    if output is None:
        output = np.empty((len(recorded), len(runs), len(times), len(scenario.network.places)))
    monitor = Monitor() if monitor is None else monitor
    if len(runs) > 1 and _switch_apart(scenario, variants):
        parts = []
        for at in (slice(index, index + 1) for index in range(len(runs))):
            arrays: dict[str, Any] = {"times": times, "output": output[:, at], "monitor": monitor}
            parts.append(run_chunk(scenario, settings, variants[at], recorded, **arrays))
        return joined(parts, output)
    draws = {name: values.reshape(len(runs), -1) for name, values in variants.draws.items()}
    fit, start = scenario.calibration, variants.start
    rows = draws.pop(DRAW)[:, 0].astype(np.int64) if DRAW in draws else None
    if fit and fit.present and rows is not None and not start:
        start = _from_the_present(scenario, fit.present.of_draws(rows))
    base = replace(base_values(scenario, draws), treated=variants.treated)
    integrator = Integrator(base, settings, runs)
    buffer = _buffer(scenario.model, OutputBuffer(recorded, times, output))
    runner = TimelineRunner(base, settings, integrator, buffer, monitor)
    runner.run(start)
    if buffer.values is not output:
        _derive(base, buffer, recorded, output)
    summaries = results.summaries(scenario, runner.runs)
    state = runner.runs.state[: len(scenario.model.variables)]
    if fit and fit.reporting is not None and rows is not None:
        observed = [*map(scenario.model.variables.index, scenario.observe.counters(scenario.model))]
        summaries["reported_total"] = state[observed].sum(axis=0) * fit.reporting[rows]
    if failed := sorted(runner.failures):
        output[:, failed] = state[:, failed] = np.nan
        for values in summaries.values():
            values[failed] = np.nan
    failures = {runs[index]: runner.failures[index] for index in failed}
    warnings = tuple(runner.warnings.values())
    return Chunk(runs, output, summaries, state, failures, warnings, runner.runs.steps)


def _from_the_present(scenario: Scenario, present: Present) -> Start:
    """Counters start from 0. What is due at that very time was not part of the fit."""
    counters = np.zeros((len(scenario.model.counters), *present.state.shape[1:]))
    state = np.concatenate([present.state, counters])
    return Start(scenario.timeline.begin, state, present.effects, pending=True)


def _buffer(model: Model, asked: OutputBuffer) -> OutputBuffer:
    """What to record: as asked, but for derived quantities the compartments that they read."""
    if set(model.variables).issuperset(asked.variables):
        return asked
    needed = frozenset(asked.variables).union(*(model.inputs(Name(n)) for n in asked.variables))
    names = tuple(name for name in model.variables if name in needed)
    return OutputBuffer(names, asked.times, np.zeros((len(names), *asked.values.shape[1:])))


def _derive(
    base: ParameterValues, run: OutputBuffer, names: tuple[str, ...], output: Floats
) -> None:
    curves = dict(zip(run.variables, run.values, strict=True))
    counts = {name: curves[name] for name in base.scenario.model.compartments if name in curves}
    derived = [row for row, name in enumerate(names) if name not in curves]
    found = np.empty((len(derived), *output.shape[1:]))
    results.derived_curves(base, [names[row] for row in derived], counts, run.times, found)
    output[derived] = found
    for row, name in enumerate(names):
        if name in curves:
            output[row] = curves[name]


def _switch_apart(scenario: Scenario, variants: Variants) -> bool:
    """Whether what varies moves a switch in time, so that runs cannot share their stops."""
    targets = (Quantity.named(name).target for name in variants.draws)
    varied = {each for name in targets for each in scenario.model.strata.elements(name)}
    for intervention in scenario.interventions:
        if intervention.name in variants.treated:
            varied.update(intervention.set, intervention.scale)
    model = scenario.model
    return any(not varied.isdisjoint(model.inputs(gap)) for gap, _ in time_conditions(model))


def joined(parts: list[Chunk], output: Floats) -> Chunk:
    """Consecutive chunks as one, given the array that their outputs are views of."""
    return Chunk(
        range(parts[0].runs.start, parts[-1].runs.stop),
        output,
        {n: np.concatenate([part.summaries[n] for part in parts]) for n in parts[0].summaries},
        np.concatenate([part.state for part in parts], axis=1),
        {run: reason for part in parts for run, reason in part.failures.items()},
        next((part.warnings for part in parts if part.warnings), ()),
        sum((part.steps for part in parts), Counter()),
    )
