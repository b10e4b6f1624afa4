"""Quantiles over runs at each time and place, in bounded memory."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import IO, Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from zancudo._types import Floats
from zancudo.errors import ComputationError, InputError
from zancudo.files.stored.result import element, stacked
from zancudo.messages import Message
from zancudo.model.model import Model
from zancudo.model.strata import base_name
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.results import MAX_OUTPUT_BYTES
from zancudo.studies.ensemble import QUANTILES
from zancudo.studies.ensemble.outcome import SUMMARIES, of_sorted

_SORTED_AT_ONCE = 8_000_000

IN_MEMORY_BYTES = 200_000_000
ON_DISK_BYTES = 2_000_000_000
MAX_BAND_RUNS = 10_000
MIN_BAND_RUNS = 100


@dataclass(frozen=True)
class BandLayout:
    """The curves that get bands, laid end to end as the cells of one column for each run."""

    model: Model
    outputs: tuple[str, ...]
    times: int
    places: int

    @classmethod
    def of(cls, scenario: Scenario) -> BandLayout:
        return cls(
            scenario.model, scenario.outputs, scenario.timeline.rows, len(scenario.network.places)
        )

    @property
    def names(self) -> tuple[str, ...]:
        return (*self.outputs, "host.infected", "host.infections")

    @property
    def cells(self) -> int:
        return len(self.names) * self.times * (self.places + 1)

    def columns(self, output: Sequence[Floats] | Floats, dtype: str) -> NDArray[Any]:
        """(cell, run), from a (run, time, place) array for each of the outputs."""
        model, runs = self.model, len(output[0])
        by_name = dict(zip(self.outputs, output, strict=True))
        sums = (
            sum((by_name[name] for name in names), start=np.zeros_like(output[0]))
            for names in (model.host_infected, model.infection_counters)
        )
        cells = np.empty((len(self.names), self.times, self.places + 1, runs), dtype)
        for curves, values in zip(cells, (*output, *sums), strict=True):
            curves[:, :-1] = values.transpose(1, 2, 0)
            curves[:, -1] = values.sum(axis=2).T
        return cells.reshape(self.cells, runs)

    def variables(self, blocks: Iterable[NDArray[Any]]) -> dict[str, Any]:
        """A Dataset's bands, from consecutive (cell, run) blocks, which are sorted in place."""
        bands, first = np.empty((len(QUANTILES), self.cells)), 0
        for block in blocks:
            block.sort(axis=1)
            bands[:, first : first + len(block)] = of_sorted(block.T)
            first += len(block)
        shaped = bands.reshape(len(QUANTILES), -1, self.times, self.places + 1).swapaxes(0, 1)
        variables: dict[str, Any] = {"quantile": ("quantile", list(QUANTILES))}
        variables |= stacked(
            self.model, self.names, shaped[..., :-1], ("quantile", "time", "place")
        )
        totals = stacked(self.model, self.names, shaped[..., -1], ("quantile", "time"), "total.")
        return variables | totals


class SpillFile:
    """Runs spilled to a file a few at a time, and read back a few cells at a time."""

    def __init__(self, file: IO[bytes], cells: int, dtype: str) -> None:
        self._file, self._cells, self._dtype = file, cells, np.dtype(dtype)
        self._widths: list[int] = []

    @property
    def runs(self) -> int:
        return sum(self._widths)

    def add(self, columns: NDArray[Any]) -> None:
        if not columns.size:
            return
        try:
            self._file.write(columns.data)
        except OSError as error:
            raise ComputationError(
                Message("ensemble.spill_failed", reason=error.strerror)
            ) from None
        self._widths.append(columns.shape[1])

    def blocks(self) -> Iterable[NDArray[Any]]:
        size, step = self._dtype.itemsize, math.ceil(_SORTED_AT_ONCE / max(1, self.runs))
        for first in range(0, self._cells, step):
            block, run = np.empty((min(step, self._cells - first), self.runs), self._dtype), 0
            for width in self._widths:
                self._file.seek(size * (run * self._cells + first * width))
                stored = np.frombuffer(self._file.read(size * len(block) * width), self._dtype)
                block[:, run : run + width] = stored.reshape(-1, width)
                run += width
            yield block


def banded(scenario: Scenario, result: xr.Dataset) -> xr.Dataset:
    """An ensemble with bands in place of each run's curves. One that has bands is unchanged."""
    names, bases = scenario.outputs, [*dict.fromkeys(map(base_name, scenario.outputs))]
    if missing := [name for name in bases if name not in result]:
        raise InputError(Message("ensemble.lacks_variables", names=missing))
    if "quantile" in result.dims:
        return result
    layout, sound = BandLayout.of(scenario), np.flatnonzero(~result["run_failed"].values)
    curves = [element(result, name).transpose("run", "time", "place").values for name in names]
    columns = np.empty((layout.cells, len(sound)))
    step = math.ceil(_SORTED_AT_ONCE / layout.cells)
    for part in (slice(first, first + step) for first in range(0, len(sound), step)):
        columns[:, part] = layout.columns([values[sound[part]] for values in curves], "f8")
    bands = layout.variables([columns])
    return result.drop_vars(bases).assign(bands).assign_attrs(band_runs=len(sound))


def check_size(scenario: Scenario, runs: int, variables: int) -> None:
    """Refuse an ensemble whose summaries, with every run of that many variables, are too large."""
    rows, places = scenario.timeline.rows, len(scenario.network.places)
    summaries = 8 * runs * (len(SUMMARIES) * places + len(scenario.uncertain) + 4)
    size = summaries + 8 * runs * places * rows * variables
    if size > MAX_OUTPUT_BYTES:
        advice = Message(
            "ensemble.fewer_runs" if summaries > MAX_OUTPUT_BYTES else "ensemble.keep_less"
        )
        sizes = {"size": size / 1e9, "limit": MAX_OUTPUT_BYTES / 1e9}
        raise InputError(
            Message("ensemble.too_large", runs=runs, places=places, advice=advice, **sizes)
        )


def thinned(scenario: Scenario, runs: int) -> Scenario:
    """The scenario with a longer output step, if the bands would not otherwise fit in memory."""
    timeline, layout = scenario.timeline, BandLayout.of(scenario)
    most_cells = min(
        IN_MEMORY_BYTES / (8 * len(QUANTILES)), ON_DISK_BYTES / (4 * min(runs, MIN_BAND_RUNS))
    )
    if layout.cells <= most_cells:
        return scenario
    steps = max(1, int(timeline.rows_per_season * most_cells / layout.cells) - 1)
    every = timeline.every * math.ceil((timeline.rows_per_season - 1) / steps)
    return replace(scenario, timeline=replace(timeline, every=every))


def band_runs(layout: BandLayout, runs: int) -> tuple[int, str]:
    """How many runs the bands can rest on, and the type that they are kept as."""
    kept = min(runs, MAX_BAND_RUNS, max(1, ON_DISK_BYTES // (4 * layout.cells)))
    return kept, "f8" if 8 * kept * layout.cells <= IN_MEMORY_BYTES else "f4"
