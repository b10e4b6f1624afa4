"""Runs an ensemble, and labels it as a Dataset."""

from __future__ import annotations

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from zancudo._types import Progress, unwatched
from zancudo.errors import ComputationError, InputError, shorten
from zancudo.files.stored.result import stacked
from zancudo.messages import Message, did_you_mean, store_messages, warn
from zancudo.model.strata import base_name
from zancudo.scenario.scenario import Scenario
from zancudo.simulate import results
from zancudo.simulate.chunk import Chunk, joined
from zancudo.simulate.settings import Settings
from zancudo.studies.ensemble import QUANTILES, outcome
from zancudo.studies.ensemble.bands import (
    IN_MEMORY_BYTES,
    BandLayout,
    SpillFile,
    band_runs,
    check_size,
    thinned,
)
from zancudo.studies.ensemble.design import Design, PlannedRuns
from zancudo.studies.execution import Checkpoint, Workers, run_all, run_inputs, stream

# Multiples of it fall evenly between whole numbers, and in step with no grid.
_GOLDEN = (5**0.5 - 1) / 2
# Reports list only the first failures. Later ones are stored in English alone.
_MAX_TRANSLATED = 100


def run_each(
    scenario: Scenario,
    settings: Settings,
    design: Design,
    variables: Sequence[str] | None = None,
    *,
    workers: Workers | None = None,
    checkpoint: Checkpoint | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Every run's curves of the named variables or derived quantities, by default all outputs."""
    model = scenario.model
    every, recorded = dict.fromkeys((*model.variables, *model.derived)), scenario.outputs
    if variables is not None:
        recorded = tuple(
            dict.fromkeys(n for name in variables for n in model.select(str(name), every))
        )
    for name in variables or ():
        if not model.select(str(name), every):
            known = dict.fromkeys(map(base_name, model.variables))
            advice = did_you_mean(str(name), known) or Message("ensemble.variables", names=known)
            raise InputError(
                Message("ensemble.unknown_variable", name=shorten(str(name)), advice=advice)
            )
    check_size(scenario, design.total, len(recorded))
    plan = design.plan(scenario, settings)
    _begin(checkpoint, plan, settings, recorded)
    done = run_all(
        plan.scenario,
        settings,
        plan.variants,
        recorded,
        workers=workers,
        checkpoint=checkpoint,
        progress=progress,
    )
    curves = stacked(model, recorded, done.output, ("run", "time", "place"))
    return _dataset(scenario, settings, design, plan, done, curves)


def run_bands(
    scenario: Scenario,
    settings: Settings,
    design: Design,
    *,
    workers: Workers | None = None,
    checkpoint: Checkpoint | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """Bands, and every run's summaries. On a large network, the output step may be longer."""
    total, notes = design.total, []
    check_size(scenario, total, 0)
    asked, scenario = scenario, thinned(scenario, total)
    if (every := scenario.timeline.every) != asked.timeline.every:
        notes.append(Message("ensemble.thinned", every=every))
    results.check_output_size(scenario, len(QUANTILES) * len(BandLayout.of(scenario).names))
    plan, layout = design.plan(scenario, settings), BandLayout.of(scenario)
    kept, dtype = band_runs(layout, total)
    # The first draws are a fair sample of them all, but the first points of a sweep are not.
    followed = total if design.sweep else kept
    _begin(checkpoint, plan, settings, ("bands", kept, followed, dtype))
    show = progress or unwatched

    def chunks() -> Iterator[Chunk]:
        run = partial(stream, plan.scenario, settings, workers=workers, checkpoint=checkpoint)
        yield from run(
            plan.variants[:followed],
            scenario.outputs,
            reduce=partial(_as_columns, layout, kept / followed, dtype),
            progress=lambda done: show(done * followed / total),
        )
        if followed < total:
            yield from run(
                plan.variants[followed:],
                (),
                times=scenario.timeline.output_times()[-1:],
                reduce=_without_curves,
                progress=lambda done: show((followed + done * (total - followed)) / total),
            )

    with tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES) as file:
        shelf, parts = SpillFile(file, layout.cells, dtype), []
        for chunk in chunks():
            shelf.add(chunk.output)
            parts.append(_without_curves(chunk))
        done = joined(parts, np.empty(0))
        parts.clear()
        bands = layout.variables(shelf.blocks())
    done = replace(done, warnings=(*notes, *done.warnings))
    return _dataset(scenario, settings, design, plan, done, bands).assign_attrs(
        band_runs=shelf.runs
    )


def _begin(
    checkpoint: Checkpoint | None, plan: PlannedRuns, settings: Settings, kept: object
) -> None:
    if checkpoint:
        inputs = run_inputs(plan.scenario, settings, plan.variants)
        checkpoint.begin(inputs | {"recorded": kept})


def _as_columns(layout: BandLayout, share: float, dtype: str, chunk: Chunk) -> Chunk:
    """The chunk with, as its output, the columns of that share of its runs that did not fail."""
    chosen: NDArray[np.bool_] = np.array(chunk.runs) * _GOLDEN % 1 < share
    chosen[[chunk.runs.index(run) for run in chunk.failures]] = False
    output = chunk.output if chosen.all() else chunk.output[:, chosen]
    return replace(_without_curves(chunk), output=layout.columns(output, dtype))


def _without_curves(chunk: Chunk) -> Chunk:
    """The chunk with its summaries alone. They are copied, to free the state."""
    summaries = {name: values.copy() for name, values in chunk.summaries.items()}
    return replace(chunk, output=np.empty(0), state=np.empty((0, 0)), summaries=summaries)


def _dataset(
    scenario: Scenario,
    settings: Settings,
    design: Design,
    plan: PlannedRuns,
    done: Chunk,
    curves: dict[str, Any],
) -> xr.Dataset:
    total = design.total
    failed, reasons = np.zeros(total, bool), np.full(total, "", object)
    failed[list(done.failures)], reasons[list(done.failures)] = (
        True,
        [*map(str, done.failures.values())],
    )
    shared = {name: values for name, values in plan.values.items() if values.ndim == 1}
    by_place = {f"draws.{name}": v for name, v in plan.values.items() if name not in shared}
    variables = {
        **curves,
        **{name: (("run", "place"), v) for name, v in (done.summaries | by_place).items()},
        "draws": (("run", "quantity"), np.reshape([*shared.values()], (len(shared), total)).T),
        "run_failed": ("run", failed),
        "run_failure": ("run", reasons),
        "run": ("run", np.arange(total)),
        "quantity": ("quantity", np.array(list(shared), object)),
    }
    attrs = results.attributes(scenario, settings, list(done.warnings), done.steps)
    if done.failures:
        first = [done.failures[run] for run in sorted(done.failures)[:_MAX_TRANSLATED]]
        attrs["failure_messages"] = store_messages(first)
    result = results.dataset(scenario, variables, attrs | {"ensemble": design.to_json()})
    if failed.all():
        raise ComputationError(outcome.failures(result))
    for message in done.warnings:
        warn(message)
    if done.failures:
        warn(outcome.failures(result))
    return result
