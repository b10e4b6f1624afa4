"""The Dataset that a run gives and results.nc is read into, with strata as dimensions."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from zancudo._types import Floats
from zancudo.model.model import Model
from zancudo.model.strata import base_name, dimensions, split_name


class Dataset(xr.Dataset):  # type: ignore[no-untyped-call]
    """An xarray Dataset in all but its look in a notebook, where xarray would print every input."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        shown = self.copy()
        if "inputs" in shown.attrs:
            shown.attrs["inputs"] = f"the scenario, in {len(self.attrs['inputs']):,} characters"
        return xr.Dataset._repr_html_(shown)


def stacked(
    model: Model,
    names: Sequence[str],
    curves: Sequence[Floats] | Floats,
    dims: tuple[str, ...],
    prefix: str = "",
) -> dict[str, Any]:
    """A Dataset's variables, from an array on `dims` for each name.

    The elements of a stratified name become one variable, with its strata as the last dimensions.
    Those that are not among `names` are NaN, but for counters of flows that the model lacks.
    """
    strata, rows = model.strata, {name: row for row, name in enumerate(names)}
    variables: dict[str, Any] = {}
    for base in dict.fromkeys(map(base_name, names)):
        if base in rows:
            variables[prefix + base] = (dims, curves[rows[base]])
            continue
        over, elements = strata.arrays[base], strata.elements(base)
        first = rows.get(elements[0], 0)
        if list(names[first : first + len(elements)]) == elements:
            block = np.asarray(curves[first : first + len(elements)])  # No copy of an array.
        else:
            block = np.full((len(elements), *curves[0].shape), np.nan)
            counted = not set(model.counters).isdisjoint(elements)
            for position, name in enumerate(elements):
                if name in rows:
                    block[position] = curves[rows[name]]
                elif counted and name not in model.counters:
                    block[position] = 0.0
        block = np.moveaxis(block, 0, -1).reshape(*block.shape[1:], *strata.shape(over))
        variables[prefix + base] = ((*dims, *dimensions(over)), block)
        for dimension, stratum in zip(dimensions(over), over, strict=True):
            variables[dimension] = (dimension, _coordinate(strata.labels[stratum]))
    return variables


def _coordinate(labels: tuple[str, ...]) -> np.ndarray:
    if all(re.fullmatch("0|[1-9][0-9]{0,14}", label) for label in labels):
        return np.array(labels, np.int64)
    return np.array(labels, object)


def element(result: xr.Dataset, name: str) -> xr.Variable:
    """A variable of a result, or one element of it, such as `E[child,1]`."""
    base, labels = split_name(name)
    variable = result.variables[base]
    strata = variable.dims[variable.ndim - len(labels) :]
    known = ([*map(str, result.variables[dimension].values)] for dimension in strata)
    return variable[(..., *(each.index(label) for each, label in zip(known, labels, strict=True)))]
