"""Labels the arrays of a run as an xarray Dataset."""

from __future__ import annotations

import dataclasses
import itertools
import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from zancudo import __version__
from zancudo._types import Floats
from zancudo.engine.interval import Runs
from zancudo.engine.job import Summary
from zancudo.errors import InputError
from zancudo.files.stored.inputs import RESULTS_FORMAT, dump_inputs
from zancudo.files.stored.result import Dataset
from zancudo.messages import Message, store_messages
from zancudo.model.expression import Name
from zancudo.model.strata import base_name
from zancudo.scenario.parameters import ParameterValues
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.timeline import just_after
from zancudo.simulate.settings import Settings

MAX_OUTPUT_BYTES = 4e9
_CELLS_AT_ONCE = 200_000


def check_output_size(scenario: Scenario, variables: int, runs: int = 1) -> None:
    rows, places = scenario.timeline.rows, len(scenario.network.places)
    size = 8 * (variables * places * runs + 4) * rows
    if size > MAX_OUTPUT_BYTES:
        raise InputError(
            Message(
                "simulate.too_much_output",
                rows=rows,
                places=places,
                size=size / 1e9,
                limit=MAX_OUTPUT_BYTES / 1e9,
            )
        )


def summaries(scenario: Scenario, runs: Runs) -> dict[str, Floats]:
    """What each run did to each place, as (run, place) arrays."""
    model, population = scenario.model, scenario.network.places.population
    infections = runs.state[[model.rows[n] for n in model.infection_counters]].sum(0)
    counted = model.select(scenario.counted_flow, model.counters) if scenario.counted_flow else ()
    return {
        **({"flow_total": runs.state[[model.rows[n] for n in counted]].sum(0)} if counted else {}),
        "arrival_time": runs.summary(Summary.ARRIVAL_TIME),
        "infections_total": infections,
        "attack_rate": infections / np.where(population > 0, population, np.inf),
        "peak_infected": runs.summary(Summary.PEAK),
        "peak_time": runs.summary(Summary.PEAK_TIME),
    }


def coordinates(scenario: Scenario) -> dict[str, Any]:
    timeline, places = scenario.timeline, scenario.network.places
    times, (seasons, days) = timeline.output_times(), timeline.output_seasons()
    labels: dict[str, Any] = {
        "time": ("time", times),
        "season": ("time", seasons),
        "day": ("time", days),
        "place": ("place", np.array(places.ids, dtype=object)),
        "population": ("place", places.population),
        "name": ("place", np.array(places.names, dtype=object)),
        "lat": ("place", places.lat),
        "lon": ("place", places.lon),
    }
    if timeline.start_date:
        seconds = np.round(times * 86_400).astype("timedelta64[s]")
        labels["date"] = ("time", np.datetime64(timeline.start_date) + seconds)
    taken = set(map(base_name, scenario.model.variables))
    return {name: label for name, label in labels.items() if name not in taken}


def attributes(
    scenario: Scenario, settings: Settings, warnings: list[Message], steps: Mapping[str, int]
) -> dict[str, Any]:
    return {
        "format": RESULTS_FORMAT,
        "zancudo_version": __version__,
        "scenario": scenario.name,
        "settings": json.dumps(dataclasses.asdict(settings)),
        "warnings": "\n".join(map(str, warnings)),
        "warning_messages": store_messages(warnings),
        "solver_steps": ", ".join(f"{name} {count}" for name, count in steps.items() if count),
        "inputs": dump_inputs(scenario),
    }


def dataset(scenario: Scenario, variables: dict[str, Any], attrs: dict[str, Any]) -> xr.Dataset:
    """A result, labelled with the scenario's times and places.

    `variables` are (dimensions, array) pairs.
    """
    return Dataset(_as_they_are(variables), _as_they_are(coordinates(scenario)), attrs)


def _as_they_are(arrays: Mapping[str, Any]) -> dict[str, xr.Variable]:
    # xarray would inspect each array, which is slow for text and imports Dask if it is installed.
    return {
        name: xr.Variable(dims, pd.Index(values, dtype=np.asarray(values).dtype))
        if dims == name
        else xr.Variable(dims, values, fastpath=True)
        for name, (dims, values) in arrays.items()
    }


def derived_curves(
    base: ParameterValues,
    names: Sequence[str],
    counts: Mapping[str, Floats],
    times: Floats,
    out: Floats,
) -> None:
    """Fill `out`, as (name, run, time, place), from (run, time, place) arrays of compartments."""
    links = len(base.scenario.network.links)
    at_once = max(1, _CELLS_AT_ONCE // (out.shape[1] * (out.shape[3] + links)))
    acting = [base.acting(just_after(t)) for t in times.tolist()]
    for _, group in itertools.groupby(range(len(times)), lambda row: (acting[row], row // at_once)):
        rows = list(group)
        state = {name: values[:, rows].swapaxes(0, 1) for name, values in counts.items()}
        values = base.under_interventions(just_after(times[rows[0]]))
        evaluate = values.evaluator(state, times[rows, None, None])
        for name, curves in zip(names, out, strict=True):
            curves.swapaxes(0, 1)[rows] = evaluate(Name(name))
