"""The hidden ways in which an epidemic may depart from its model.

Host infections are multiplied by a factor, imported ones are added, and reporting varies. The
logarithm of each is a sum of terms: a spread, times a standard normal that wanders about 0.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from zancudo._types import Floats
from zancudo.model.expression import Expression, Name, product, total
from zancudo.model.model import Flow, Model, Parameter
from zancudo.studies.forecast.weeks import YEAR

# No model file can have these names.
FACTOR, IMPORTS = "forecast factor", "forecast imports"


@dataclass(frozen=True)
class ErrorTerm:
    """`memory` is in days. A `shared` term has one value for all places."""

    spread: float
    memory: float
    shared: bool = False


LASTING = 20 * YEAR
TERMS = {
    "passing": ErrorTerm(0.2, 21),
    "local": ErrorTerm(0.2, YEAR),
    "level": ErrorTerm(0.5, LASTING, shared=True),
    "cosine": ErrorTerm(0.2, LASTING, shared=True),
    "sine": ErrorTerm(0.2, LASTING, shared=True),
    "damping": ErrorTerm(0.1, LASTING, shared=True),
    "passing imports": ErrorTerm(1.5, 28),
    "imports": ErrorTerm(1.5, LASTING, shared=True),
    "reporting": ErrorTerm(0.3, 2 * YEAR),
}
DAMPING = 0.35
"""The usual power of recent cases by which transmission falls."""
IMPORTED_CASES = 0.001
"""Reported in a week, in a place of average size."""
_MAX_LOG_FACTOR = 4.0


def with_drift(model: Model) -> Model:
    def drifting(flow: Flow) -> Flow:
        if not model.infects_host(flow):
            return flow
        terms = [product((Name(FACTOR), flow.rate.tree))]
        if flow.source and flow.source not in model.infected:
            terms.append(product((Name(IMPORTS), Name(flow.source))))
        return replace(flow, rate=Expression(flow.rate.text, total(terms)))

    hidden = {FACTOR: Parameter(1.0), IMPORTS: Parameter(0.0)}
    flows = tuple(map(drifting, model.flows))
    return replace(model, flows=flows, parameters={**model.parameters, **hidden})


def error_terms(
    normals: Floats, process_noise_scale: Floats, t: float, excess: Floats
) -> tuple[Floats, Floats, Floats]:
    """On day `t`: the factor on infections, the imported cases a week, and the factor on reports.

    `normals` is (term, member, place). `excess` is how far the logarithm of recent cases is above
    the place's usual one.
    """
    term = {name: n * TERMS[name].spread for name, n in zip(TERMS, normals, strict=False)}
    angle = 2 * np.pi * t / YEAR
    season = term["cosine"] * np.cos(angle) + term["sine"] * np.sin(angle)
    damping = np.maximum(DAMPING + term["damping"], 0) * excess
    logarithm = process_noise_scale * (
        term["passing"] + term["local"] + term["level"] + season - damping
    )
    imports = (
        IMPORTED_CASES * process_noise_scale * np.exp(term["passing imports"] + term["imports"])
    )
    factor = np.exp(logarithm.clip(-_MAX_LOG_FACTOR, _MAX_LOG_FACTOR))
    return factor, imports, np.exp(process_noise_scale * term["reporting"])
