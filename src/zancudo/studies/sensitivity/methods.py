"""Global sensitivity analysis: Sobol indices, Morris screening and PRCC.

Parameters are given as quantiles, from 0 to 1.

A design is a series of samples, each one a group of runs that only make sense together.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from zancudo._types import Floats

CONFIDENCE = 0.95
MORRIS_LEVELS = 8
_RESAMPLES = 200

Columns = dict[str, Floats]
"""A value for each parameter. NAME.low and NAME.high bound the interval of NAME."""


@dataclass(frozen=True)
class SensitivityMethod:
    """A design of runs, and the estimator of its indices.

    `analyse` takes quantiles as (sample, run, parameter), outputs as (sample, run), and a seed.

    The callables of an int take the number of parameters. The first of `columns` ranks them.
    """

    columns: tuple[str, ...]
    usual_samples: int
    fewest_samples: Callable[[int], int]
    runs_per_sample: Callable[[int], int]
    design: Callable[[int, int, int], Floats]
    analyse: Callable[[Floats, Floats, int], Columns]


def with_interval(name: str) -> tuple[str, str, str]:
    return name, f"{name}.low", f"{name}.high"


def _around(name: str, value: Floats, margin: Floats) -> Columns:
    value = np.asarray(value, np.float64)
    return dict(zip(with_interval(name), (value, value - margin, value + margin), strict=True))


def _problem(count: int) -> dict[str, Any]:
    return {"num_vars": count, "names": list(map(str, range(count))), "bounds": [[0, 1]] * count}


def _sobol_design(count: int, samples: int, seed: int) -> Floats:
    from SALib.sample import sobol

    # Sobol's points are balanced only in powers of two.
    balanced = 1 << (samples.bit_length() - 1)
    return np.asarray(sobol.sample(_problem(count), balanced, calc_second_order=False, seed=seed))


def _sobol(quantiles: Floats, outputs: Floats, seed: int) -> Columns:
    from SALib.analyze import sobol

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Constant values")
        found = sobol.analyze(
            _problem(quantiles.shape[-1]),
            outputs.ravel(),
            calc_second_order=False,
            num_resamples=_RESAMPLES,
            conf_level=CONFIDENCE,
            seed=seed + 1,  # SALib takes a seed of 0 for none.
        )
    total = _around("total", found["ST"], found["ST_conf"])
    return total | _around("first_order", found["S1"], found["S1_conf"])


def _morris_design(count: int, samples: int, seed: int) -> Floats:
    from SALib.sample import morris

    grid = morris.sample(_problem(count), samples, num_levels=MORRIS_LEVELS, seed=seed)
    # The middles of equally likely slices: quantiles 0 and 1 may be infinite.
    return np.asarray((np.rint(grid * (MORRIS_LEVELS - 1)) + 0.5) / MORRIS_LEVELS)


def _morris(quantiles: Floats, outputs: Floats, seed: int) -> Columns:
    from SALib.analyze import morris

    count = quantiles.shape[-1]
    found = morris.analyze(
        _problem(count),
        quantiles.reshape(-1, count),
        # SALib divides by a step on a grid from 0 to 1, which is longer than the one taken.
        outputs.ravel() * MORRIS_LEVELS / (MORRIS_LEVELS - 1),
        num_resamples=_RESAMPLES,
        conf_level=CONFIDENCE,
        num_levels=MORRIS_LEVELS,
        seed=seed,
    )
    rest = {name: np.asarray(found[name], np.float64) for name in ("mu", "sigma")}
    size = _around("mu_star", found["mu_star"], np.asarray(found["mu_star_conf"]))
    return {name: np.maximum(values, 0.0) for name, values in size.items()} | rest


def _prcc_design(count: int, samples: int, seed: int) -> Floats:
    from scipy.stats import qmc

    return np.asarray(qmc.LatinHypercube(count, rng=seed).random(samples))


def _prcc(quantiles: Floats, outputs: Floats, seed: int) -> Columns:
    """Partial rank correlation coefficients, with percentile bootstrap intervals.

    Fisher's intervals assume normal residuals, which ranks lack.
    """
    from scipy.stats import rankdata

    ranks = rankdata(np.column_stack([quantiles[:, 0], outputs]), axis=0)
    rng = np.random.default_rng([seed, 1])
    again = [
        _partial_correlations(ranks[rng.integers(len(ranks), size=len(ranks))])
        for _ in range(5 * _RESAMPLES)
    ]
    low, high = np.quantile(again, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2], axis=0)
    return dict(zip(with_interval("prcc"), (_partial_correlations(ranks), low, high), strict=True))


def _partial_correlations(columns: Floats) -> Floats:
    """The partial correlation of each column with the last; 0 where nothing is left to explain."""
    covariance = np.cov(columns, rowvar=False)
    inverse, shared = np.linalg.pinv(covariance[:-1, :-1]), covariance[:-1, -1]
    slopes = inverse @ shared
    own = slopes**2 / inverse.diagonal()
    left = own + max(covariance[-1, -1] - slopes @ shared, 0.0)
    some = left > 1e-12 * covariance[-1, -1]
    return np.asarray(np.sign(slopes) * np.sqrt(own / np.where(some, left, np.inf)))


METHODS = {
    "sobol": SensitivityMethod(
        (*with_interval("total"), *with_interval("first_order")),
        usual_samples=1024,
        fewest_samples=lambda _: 16,
        runs_per_sample=lambda count: count + 2,
        design=_sobol_design,
        analyse=_sobol,
    ),
    "morris": SensitivityMethod(
        (*with_interval("mu_star"), "mu", "sigma"),
        usual_samples=100,
        fewest_samples=lambda _: 8,
        runs_per_sample=lambda count: count + 1,
        design=_morris_design,
        analyse=_morris,
    ),
    "prcc": SensitivityMethod(
        with_interval("prcc"),
        usual_samples=1000,
        fewest_samples=lambda count: 3 * count + 10,
        runs_per_sample=lambda _: 1,
        design=_prcc_design,
        analyse=_prcc,
    ),
}
