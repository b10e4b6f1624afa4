"""Makes whole individuals of the values that a scenario assigns."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from zancudo._types import Floats
from zancudo.engine.chance.integrator import Chance
from zancudo.engine.chance.keys import keys_of, mixed, uniforms
from zancudo.model.model import Model


def rounded(
    model: Model, values: Mapping[str, Floats], chance: Chance, occasion: str
) -> dict[str, Floats]:
    """Each value goes up with the chance of its fraction, and otherwise down.

    One number serves a whole species in a place, so a total that was whole is kept.
    """
    whole = {}
    for species, members in model.populations.items():
        run_keys = mixed(chance.run_keys, keys_of([f"{occasion} {species}"]))
        carried = uniforms(mixed(chance.place_keys, run_keys[:, None]))
        for name in filter(values.__contains__, members):
            # Rounded first, so that 0.1 * 30 is certainly 3.
            value = np.maximum(values[name], 0.0).round(9)
            carried = carried + (value - np.floor(value))
            whole[name] = np.floor(value) + np.floor(carried)
            carried -= np.floor(carried)
    return whole
