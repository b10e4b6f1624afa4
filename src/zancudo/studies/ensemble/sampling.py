"""Draws that cover the distributions more evenly than chance would."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from zancudo._types import Floats
from zancudo.scenario.distribution import Distribution

SAMPLINGS = ("sobol", "lhs")


def sample(
    distributions: Mapping[str, Distribution],
    runs: int,
    sampling: str,
    seed: int,
    alongside: Iterable[str] = (),
) -> dict[str, Floats]:
    """A value of each quantity for each run. More Sobol runs begin with the same values."""
    if not distributions:
        return {}
    from scipy.stats import qmc

    # Sorted, so that the order of the lines in [uncertain] changes nothing.
    names, rng = sorted({*distributions, *alongside}), np.random.default_rng(seed)
    if sampling == "sobol":
        shares = qmc.Sobol(len(names), seed=rng).random_base2(int(runs - 1).bit_length())[:runs]
    else:
        shares = qmc.LatinHypercube(len(names), seed=rng).random(runs)
    return {
        name: each.quantile(shares[:, names.index(name)]) for name, each in distributions.items()
    }
