"""Computes each claim of a paper, and sets it beside what was published."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from zancudo._types import Floats
from zancudo.errors import ComputationError
from zancudo.messages import Message
from zancudo.model.parser import parse
from zancudo.model.symbolic import to_sympy
from zancudo.studies.reproduce import measures
from zancudo.studies.reproduce.papers import Claim, Paper, compare
from zancudo.studies.reproduce.subjects import CaseCache, Variation

MEASURES: dict[str, Callable[[Variation, Claim], ArrayLike]] = {
    "end": measures.end,
    "peak": measures.peak,
    "peak_day": measures.peak_day,
    "peak_count": measures.peak_count,
    "first_season": measures.first_season,
    "parameter_counts": measures.parameter_counts,
    "r0": measures.r0,
    "spectral_radius": measures.spectral_radius,
    "equilibrium_count": measures.equilibrium_count,
    "equilibrium": measures.equilibrium,
    "growth": measures.growth,
    "lyapunov_slack": measures.lyapunov_slack,
    "invariant": measures.invariant,
    "prevalence": measures.prevalence_part,
    "network_r0": measures.network_r0,
    "coupling_eigenvalues": measures.coupling_eigenvalues,
    "decomposition_gap": measures.decomposition_gap,
}

Shown = float | list[float | None] | str | None
"""A number, several, or a bound in words. None stands for no number, or for never."""


@dataclass(frozen=True)
class ClaimCheck:
    """A published claim beside what was computed, with a verdict."""

    paper: str
    id: str
    claim: str
    published: Shown
    computed: Shown
    tolerance: str | None
    verdict: Literal["matches", "differs", "not checkable"]
    note: str


def check(paper: Paper, name: str, cases: CaseCache) -> ClaimCheck:
    """Compute one claim of a paper, and compare it with what was published."""
    claim = paper.claims[name]
    head = (paper.citation, name, claim.claim)
    if not claim.measure:
        return ClaimCheck(*head, None, None, None, "not checkable", claim.note)
    computed = _computed(claim, cases)
    if not len(computed) or np.isnan(computed).any():
        raise ComputationError(Message("reproduce.not_computed", paper=paper.citation, name=name))
    found = compare(claim, computed, _stated(paper, claim, cases.of(claim)[0]))
    published = found.published if isinstance(found.published, str) else _shown(found.published)
    verdict: Literal["matches", "differs"] = "matches" if found.matches else "differs"
    return ClaimCheck(*head, published, _shown(computed), found.tolerance, verdict, claim.note)


def _computed(claim: Claim, cases: CaseCache) -> Floats:
    numbers = _measured(claim, cases)
    if other := claim.ratio_to or claim.fall_from:
        ratio = numbers / _measured(claim.model_copy(update={"of": other}), cases)
        numbers = ratio if claim.ratio_to else 1 - ratio
    return np.diff(numbers) if claim.steps else numbers


def _measured(claim: Claim, cases: CaseCache) -> Floats:
    combine = getattr(np, claim.combine or "asarray")
    parts = [combine(MEASURES[claim.measure](case, claim)) for case in cases.of(claim)]
    return np.hstack(parts).astype(float)


def _stated(paper: Paper, claim: Claim, case: Variation) -> Floats:
    """The published numbers, or the published formulas at the case's values."""
    if claim.equals is None:
        return np.empty(0)
    names: dict[str, sp.Expr] = {}
    for name, text in paper.names.items():
        names[name] = to_sympy(parse(text).tree, names)
    formulas = claim.equals if isinstance(claim.equals, list) else [claim.equals]
    point = measures.point_of(claim)
    return np.array([case.place.number(to_sympy(parse(f).tree, names), point) for f in formulas])


def _shown(numbers: Floats) -> Shown:
    shown = [number + 0.0 if math.isfinite(number) else None for number in numbers.tolist()]
    return shown[0] if len(shown) == 1 else shown
