"""Whether computed numbers bear out a claim. The wording of the claim fixes the tolerance."""

from __future__ import annotations

import operator
from dataclasses import dataclass

import numpy as np

from zancudo._types import Floats
from zancudo.studies.reproduce.papers import Claim

RELATIVE = 1e-6
"""For formulas and counts: the accuracy of the integrators."""
ROUNDING = 1e-12
"""What passes for a published zero."""
ROUND_FIGURE = 0.1
"""For figures such as "70%" or "half", which are given to about one digit."""

_BOUNDS = {
    "above": operator.gt,
    "below": operator.lt,
    "at_least": operator.ge,
    "at_most": operator.le,
}


@dataclass(frozen=True)
class Agreement:
    published: Floats | str
    tolerance: str
    matches: bool


def compare(claim: Claim, computed: Floats, stated: Floats) -> Agreement:
    """`stated` holds the values of the claim's `equals`. Every computed number must agree."""
    for key, holds in _BOUNDS.items():
        if (bound := getattr(claim, key)) is not None:
            words = f"{key.replace('_', ' ')} {bound:g}"
            return Agreement(words, "none", bool(holds(computed, bound).all()))
    if claim.about is not None:
        stated = np.array([claim.about])
        allowed, words = ROUND_FIGURE * np.abs(stated), f"{ROUND_FIGURE:.0%} of the figure"
    elif claim.within is not None:
        allowed, words = np.array(claim.within), f"±{claim.within:g}"
    else:
        allowed = np.where(stated == 0, ROUNDING, RELATIVE * np.abs(stated))
        words = f"{RELATIVE:g} of the value" if stated.any() else f"±{ROUNDING:g}"
    alike = len(stated) in (1, len(computed))
    return Agreement(stated, words, alike and bool((np.abs(computed - stated) <= allowed).all()))
