"""Tables of parameters over time, as kernels read them."""

from __future__ import annotations

from collections.abc import Mapping
from enum import IntEnum

import numpy as np

from zancudo._types import Indices
from zancudo.engine.codegen.elementary import floor
from zancudo.engine.codegen.values import Val, gathered, larger, smaller
from zancudo.engine.job import JobReader, Lanes
from zancudo.model.evaluate import Forcing, Value


class _Field(IntEnum):
    ADDRESS = 0
    LAST_KNOT = 1
    KNOT_STRIDE = 2
    PLACE_STRIDE = 3
    START = 4
    STEP = 5


def adjustments(name: str) -> tuple[str, str]:
    """The names of the constants that scale and shift a table. No user's name has a space."""
    return f"{name} scale", f"{name} shift"


def adjustment_values(forcings: Mapping[str, Forcing]) -> dict[str, Value]:
    return {
        label: value
        for name, forcing in forcings.items()
        for label, value in zip(adjustments(name), (forcing.scale, forcing.shift), strict=True)
    }


def directory(forcings: Mapping[str, Forcing]) -> Indices:
    """A row of _Field for each table, whose values must be contiguous and outlive it."""
    rows = np.zeros((len(forcings), len(_Field)), np.int64)
    for row, forcing in zip(rows, forcings.values(), strict=True):
        values = forcing.values
        assert values.flags.c_contiguous and values.dtype == np.float64
        row[: _Field.START] = (
            values.ctypes.data,
            len(values) - 1,
            values.shape[1],
            values.shape[1] > 1,
        )
        row[_Field.START :].view(np.float64)[:] = forcing.start, forcing.step
    return rows


def look_up(job: JobReader, lanes: Lanes, table: int, block: Val, t: Val) -> Val:
    """A table's value in each lane of a block."""
    function = job.function
    row = job.integers("forcings").after(table * len(_Field))
    values = function.scalars(row[_Field.ADDRESS].convert("inttoptr", "ptr"))
    start, step = row[_Field.START].from_bits(), row[_Field.STEP].from_bits()
    last = row[_Field.LAST_KNOT].to_float()
    position = smaller(larger((t - start) / step, 0.0), last)
    knot = smaller(floor(position), last - 1.0)
    first = (knot * row[_Field.KNOT_STRIDE].to_float()).to_integer()
    in_block = lanes.width // lanes.runs
    places = job.integers("place_in").after(block * in_block)
    offsets = [
        first.lane(lane) + places[lane % in_block] * row[_Field.PLACE_STRIDE]
        for lane in range(lanes.width)
    ]
    before = gathered([values[offset] for offset in offsets])
    after = gathered([values[offset + row[_Field.KNOT_STRIDE]] for offset in offsets])
    return before + (position - knot) * (after - before)
