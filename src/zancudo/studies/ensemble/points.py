"""The values that a user gives an ensemble: arrays, a table, or the axes of a grid."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from zancudo._types import Floats
from zancudo.errors import InputError, Problems, ZancudoWarning, shorten
from zancudo.scenario.quantity import Quantity
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.uncertain import check_reach, name_fault

MAX_POINTS = 10_000_000


def grid(axes: Mapping[str, Floats]) -> dict[str, Floats]:
    """Every combination, with the last axis changing fastest."""
    if (count := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise InputError(f"the sweep has {count:,} points; the limit is {MAX_POINTS:,}.")
    meshes = np.meshgrid(*axes.values(), indexing="ij")
    return {name: mesh.ravel() for name, mesh in zip(axes, meshes, strict=True)}


def as_points(scenario: Scenario, given: Any) -> dict[str, Floats]:
    """From a DataFrame, or a mapping of names to arrays. Labelled places are matched by id."""
    if not hasattr(given, "keys") or getattr(given, "ndim", 2) != 2:
        raise InputError('values must be a DataFrame, or a dict such as {"beta": [0.2, 0.3]}.')
    problems, points = Problems(), {}
    for name, values in given.items():
        if str(name) in points:
            problems.add("it is given twice.", str(name))
        try:
            array = np.asarray(_in_order_of_places(scenario, values))
            if array.dtype.kind not in "fiuO":
                raise ValueError
            points[str(name)] = array.astype(np.float64)
        except InputError as error:
            problems.add(str(error), str(name))
        except (ValueError, TypeError):
            problems.add("its values must be an array of numbers.", str(name))
    for name, array in points.items():
        if array.ndim not in (1, 2) or not array.size:
            advice = "To give every run the same value, use with_values."
            problems.add(
                f"it needs a value for each run, (runs,) or (runs, places). {advice}", name
            )
    problems.raise_any()
    if len({len(array) for array in points.values()}) > 1:
        lengths = ", ".join(f"{name} has {len(array):,}" for name, array in points.items())
        raise InputError(f"each name needs one value for each run, but {shorten(lengths)}.")
    return {name: v[:, 0] if v.shape[1:] == (1,) else v for name, v in points.items()}


def _in_order_of_places(scenario: Scenario, values: Any) -> Any:
    ids = scenario.network.places.ids
    if "place" in getattr(values, "coords", ()) and values.ndim == 2:
        values = values.transpose(..., "place").to_pandas()
    if not hasattr(values, "columns"):
        return values
    if sorted(map(str, values.columns)) != sorted(ids):
        raise InputError("a table of values needs one column for each place, headed by its id.")
    return values.rename(columns=str)[list(ids)]


def check_points(scenario: Scenario, points: Mapping[str, Floats]) -> None:
    problems = Problems()
    for name, values in points.items():
        if fault := name_fault(scenario, name) or _values_fault(scenario, name, values):
            problems.add(fault, name)
    problems.raise_any()
    check_reach(scenario, {name: (name,) for name in points})
    network = scenario.network
    tables = (*scenario.zones.values(), network.places.parameters, network.links.parameters)
    for name, values in points.items():
        if values.ndim == 1 and any(name in table for table in tables):
            message = (
                f'"{name}" takes each value everywhere, in place of those of its zones or column. '
                f"To keep their pattern, vary scale.{name}."
            )
            warnings.warn(message, ZancudoWarning, stacklevel=5)


def _values_fault(scenario: Scenario, name: str, values: Floats) -> str | None:
    quantity, places = Quantity.named(name), len(scenario.network.places)
    if not np.isfinite(values).all():
        where = tuple(np.argwhere(~np.isfinite(values))[0])
        return f"the value at position {where[0]} is {values[where]}, not a finite number."
    if values.ndim == 1:
        return None
    if values.shape[1] != places:
        return f"it has {values.shape[1]:,} values for each run, but there are {places:,} places."
    if quantity.kind not in ("everywhere", "initial"):
        return "only a parameter's bare name, or initial.COMPARTMENT, takes a value for each place."
    if name in scenario.model.parameters_in("link"):
        return "it is read on links, so it takes one value for each run, not one for each place."
    return None
