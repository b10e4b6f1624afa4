"""An ensemble read through its model, with the failed runs left out."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from zancudo._types import Floats
from zancudo.messages import EMPTY, Message, restore_messages, verbatim
from zancudo.studies.ensemble import QUANTILES
from zancudo.studies.ensemble.design import draws_of
from zancudo.studies.outcome import ScenarioResult

SUMMARIES = ("arrival_time", "infections_total", "attack_rate", "peak_infected", "peak_time")

OUTBREAK_INFECTIONS = 100
OUTBREAK_SHARE = 0.1
_Z_95 = 1.959964


def is_ensemble(result: xr.Dataset) -> bool:
    return "run" in result.dims


def completed(result: xr.Dataset, name: str) -> Floats:
    """A variable in the runs that did not fail."""
    return np.asarray(result[name].values[~result["run_failed"].values], np.float64)


def quantiles(values: NDArray[Any], levels: Sequence[float] = QUANTILES) -> Floats:
    """Quantiles over the first axis, as NumPy's. NaN, a time that never came, ranks last."""
    return of_sorted(np.sort(values, axis=0), levels)


def of_sorted(ordered: NDArray[Any], levels: Sequence[float] = QUANTILES) -> Floats:
    """`quantiles` of values that are already sorted."""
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


def failure_reason(result: xr.Dataset, run: int) -> Message:
    """Why a run failed, or `EMPTY` if it did not."""
    english = str(result["run_failure"].values[run])
    stored = restore_messages(result.attrs.get("failure_messages", ""))
    return next((m for m in stored if str(m) == english), verbatim(english) if english else EMPTY)


def failures(result: xr.Dataset) -> Message:
    """How many runs failed, with the first one's values and reason; `EMPTY` if none did."""
    failed, total = np.flatnonzero(result["run_failed"].values), result.sizes["run"]
    if not len(failed):
        return EMPTY
    first = int(failed[0])
    pairs = zip(result["quantity"].values, result["draws"].values[first], strict=True)
    values = ", ".join(f"{name} = {value:.6g}" for name, value in pairs)
    return Message(
        "ensemble.all_failed" if len(failed) == total else "ensemble.some_failed",
        failed=len(failed),
        runs=total,
        run=f"{first} ({values})" if values else first,
        reason=failure_reason(result, first),
    )


@dataclass(frozen=True, eq=False)
class EnsembleOutcome(ScenarioResult):
    """A scenario with its ensemble. Indexing gives a (run, place) summary of the finished runs."""

    def __getitem__(self, name: str) -> Floats:
        return completed(self.result, name)

    @cached_property
    def failed(self) -> NDArray[np.bool_]:
        return np.asarray(self.result["run_failed"].values, dtype=bool)

    @cached_property
    def reasons(self) -> list[str]:
        return [str(reason) for reason in self.result["run_failure"].values]

    def reason(self, run: int) -> Message:
        """Why a run failed, as a message that can be translated."""
        return failure_reason(self.result, run)

    @cached_property
    def draws(self) -> dict[str, Floats]:
        """Each varied quantity's value in every run, failed or not."""
        return {name: v for name, v in draws_of(self.result).items() if v.ndim == 1}

    @property
    def finished_draws(self) -> dict[str, Floats]:
        return {name: values[~self.failed] for name, values in self.draws.items()}

    @property
    def quantities(self) -> list[str]:
        """The names of all that was varied, whether for each place or not."""
        return list(draws_of(self.result))

    @cached_property
    def design(self) -> dict[str, Any]:
        return dict(json.loads(self.result.attrs["ensemble"]))

    @cached_property
    def totals(self) -> Floats:
        return np.asarray(self["infections_total"].sum(axis=1))

    @property
    def outbreak_size(self) -> int:
        """The fewest infections, in all places together, that count as an outbreak."""
        residents = self.scenario.network.places.population.sum()
        return max(1, min(OUTBREAK_INFECTIONS, math.ceil(OUTBREAK_SHARE * residents)))

    @property
    def outbreak(self) -> NDArray[np.bool_]:
        return self.totals >= self.outbreak_size


def spread(values: Floats) -> Floats:
    """The 2.5%, 50% and 97.5% points over runs, the first axis."""
    return quantiles(values, (0.025, 0.5, 0.975))


def wilson_interval(happened: NDArray[np.bool_]) -> tuple[float, float]:
    """Wilson's 95% score interval for the probability of what happened in these runs.

    SciPy has it, but is slow to import, and a stochastic ensemble may otherwise do without it.
    """
    runs, hits, z = len(happened), int(happened.sum()), _Z_95
    half = z * math.sqrt(hits * (runs - hits) / runs + z**2 / 4)
    return (hits + z**2 / 2 - half) / (runs + z**2), (hits + z**2 / 2 + half) / (runs + z**2)
