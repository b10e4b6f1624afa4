"""One run of a scenario."""

from __future__ import annotations

import threading
from collections.abc import Callable
from contextvars import copy_context
from dataclasses import replace

import numpy as np
import xarray as xr

from zancudo._types import Floats, unwatched
from zancudo.engine.interval import Monitor
from zancudo.errors import ComputationError
from zancudo.files.stored.result import stacked
from zancudo.messages import warn
from zancudo.scenario.parameters import base_values
from zancudo.scenario.scenario import Scenario
from zancudo.simulate import results
from zancudo.simulate.chunk import Variants, run_chunk
from zancudo.simulate.integrators import Integrator
from zancudo.simulate.runner import OutputBuffer, TimelineRunner
from zancudo.simulate.settings import Settings

_POLL_SECONDS = 0.1


def run_watched(work: Callable[[], None], monitor: Monitor, poll: Callable[[], None]) -> None:
    """Calls `poll` now and then until `work` ends. An interruption cancels it by `monitor`."""
    errors: list[BaseException] = []
    finished = threading.Event()

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
        finally:
            finished.set()

    thread = threading.Thread(target=copy_context().run, args=[guarded], name="zancudo-run")
    try:
        thread.start()
        while not finished.wait(_POLL_SECONDS):
            poll()
    except BaseException:
        monitor.cancel()
        if thread.is_alive():
            finished.wait()
        raise
    if errors:
        raise errors[0]


def run(
    scenario: Scenario,
    settings: Settings | None = None,
    progress: Callable[[float], None] | None = None,
    threads: int = 1,
) -> xr.Dataset:
    """Simulate a scenario once, and return the labelled result.

    `progress` is called now and then with the share that is done.
    """
    settings = settings or Settings()
    names, timeline = scenario.model.variables, scenario.timeline
    results.check_output_size(scenario, len(scenario.outputs))
    output = np.empty((len(scenario.outputs), 1, timeline.rows, len(scenario.network.places)))
    monitor = Monitor()
    base = base_values(scenario)
    rows = OutputBuffer(names, timeline.output_times(), output[: len(names)])
    runner = TimelineRunner(
        base, settings, Integrator(base, settings, threads=threads), rows, monitor
    )
    report = progress or unwatched
    run_watched(runner.run, monitor, lambda: report(monitor.time / timeline.end))
    if runner.failures:
        raise ComputationError(runner.failures[0])
    report(1.0)
    input_warnings = list(runner.warnings.values())
    for message in input_warnings:
        warn(message)
    if derived := scenario.outputs[len(names) :]:
        counts = dict(zip(scenario.model.compartments, output, strict=False))
        results.derived_curves(base, derived, counts, rows.times, output[len(names) :])
    variables = stacked(scenario.model, scenario.outputs, output[:, 0], ("time", "place"))
    for name, values in results.summaries(scenario, runner.runs).items():
        variables[name] = ("place", values[0])
    attrs = results.attributes(scenario, settings, input_warnings, runner.runs.steps)
    return results.dataset(scenario, variables, attrs)


def starting_state(scenario: Scenario) -> dict[str, Floats]:
    """Each compartment as (1, place) on day 0, before its events."""
    quiet, settings, names = replace(scenario, events=()), Settings(), scenario.model.compartments
    chunk = run_chunk(quiet, settings, Variants(range(1)), names, times=np.zeros(1))
    if chunk.failures:
        raise ComputationError(chunk.failures[0])
    return dict(zip(names, chunk.output[:, :, 0], strict=True))
