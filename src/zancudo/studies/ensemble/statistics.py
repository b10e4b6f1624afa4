"""What an ensemble's runs say of each place. Failed runs never count."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from zancudo._types import Floats
from zancudo.studies.ensemble import QUANTILES

SUMMARIES = ("arrival_time", "infections_total", "attack_rate", "peak_infected", "peak_time")


def is_ensemble(result: xr.Dataset) -> bool:
    return "run" in result.dims


def completed(result: xr.Dataset, name: str) -> Floats:
    """A variable in the runs that did not fail."""
    return np.asarray(result[name].values[~result["run_failed"].values], np.float64)


def quantiles(values: NDArray[Any], levels: Sequence[float] = QUANTILES) -> Floats:
    """Over the first axis, as NumPy's. NaN, a time that never came, ranks last."""
    return of_sorted(np.sort(values, axis=0), levels)


def of_sorted(ordered: NDArray[Any], levels: Sequence[float] = QUANTILES) -> Floats:
    if not len(ordered):
        return np.full((len(levels), *ordered.shape[1:]), np.nan)
    ranks = np.multiply(levels, len(ordered) - 1)
    low, high = (ordered[end(ranks).astype(int)].astype(np.float64) for end in (np.floor, np.ceil))
    return np.asarray(low + (high - low) * (ranks % 1).reshape(-1, *[1] * (ordered.ndim - 1)))


def arrival_probability(result: xr.Dataset, by: float = np.inf) -> Floats:
    """The share of runs in which the disease has reached each place by that day."""
    return np.asarray((completed(result, "arrival_time") <= by).mean(axis=0))


def summary_bands(result: xr.Dataset) -> xr.Dataset:
    """Each summary as (quantile, place), and `arrival_probability` by the end."""
    variables: dict[str, Any] = {
        name: (("quantile", "place"), quantiles(completed(result, name))) for name in SUMMARIES
    }
    variables["arrival_probability"] = ("place", arrival_probability(result))
    return xr.Dataset(variables, {"quantile": list(QUANTILES), "place": result["place"].values})


def failures(result: xr.Dataset) -> str:
    """A sentence on the runs that failed, with the first one's values; empty if none did."""
    failed, total = np.flatnonzero(result["run_failed"].values), result.sizes["run"]
    if not len(failed):
        return ""
    first = int(failed[0])
    pairs = zip(result["quantity"].values, result["draws"].values[first], strict=True)
    values = ", ".join(f"{name} = {value:.6g}" for name, value in pairs)
    count = f"{len(failed):,} of {total:,} runs failed"
    fate = "" if len(failed) == total else ", and are left out of every band and probability"
    run = f"run {first} ({values})" if values else f"run {first}"
    return f"{count}{fate}. The first is {run}: {result['run_failure'].values[first]}"
