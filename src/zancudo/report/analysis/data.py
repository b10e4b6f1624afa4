"""An analysis as strict JSON: formulas are text, and what is not a finite number is null."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import fields
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from zancudo.analysis.equilibria.all_equilibria import Equilibrium
from zancudo.analysis.units.text import Unit
from zancudo.errors import Problem
from zancudo.messages import Message
from zancudo.report.analysis.notation import as_text
from zancudo.report.analysis.write_up import Sweeps
from zancudo.studies.analysis import Study

FORMAT = 1
_FORMULAS = ("equations", "jacobian", "invariance", "lyapunov", "dimensionless")


def as_data(study: Study, sweeps: Sweeps) -> dict[str, Any]:
    """The contents of analysis.json."""
    whole, confirmation, cycle = study.thresholds, study.confirmation, study.periodic
    place, alone = study.place, study.reproduction
    columns = place_columns(study)
    data = {
        "format": FORMAT,
        "name": study.name,
        "model": place.model.name,
        "r0": study.r0,
        "spectral_radius": whole and whole.spectral_radius,
        "reason": study.why_no_r0 or None,
        "periodic_r0": cycle and cycle.r0,
        "periodic": cycle,
        "verdict": confirmation and confirmation.verdict,
        "confirmation": confirmation,
        "reservoir": bool(whole and whole.reservoir),
        "type_reproduction": whole.by_species if whole else {},
        "r0_at_start": study.at_start[0] if study.scenario and study.at_start else None,
        "disease_free_states": study.disease_free_states or [],
        "generation_interval": study.generation_interval,
        "time": place.time,
        "interventions": study.network.moment.interventions
        if study.network
        else place.interventions,
        "place": place.id,
        "parameters": {p: value for p, value in place.values.items() if p.name != "t"},
        "notes": [
            *place.notes,
            *(study.snapshot.disease_free.notes if whole else ()),
            *(study.scenario.notes if study.scenario else ()),
        ],
        "r0_formula": alone and alone.r0_formula,
        "spectral_radius_formula": alone and alone.spectral_radius_formula,
        "elasticities": alone.elasticities if alone else {},
        "equations": study.equations,
        "jacobian": study.jacobian,
        "reproduction": alone
        and _pick(alone, "r0 spectral_radius reason symbolic infected F V F_values V_values")
        | _pick(alone, "next_generation elasticity_formulas notes")
        | {"disease_free": _pick(alone.disease_free, "state formulas steady")},
        "equilibria": list(map(_equilibrium, study.equilibria.points)) if study.equilibria else [],
        "equilibria_complete": bool(study.equilibria and study.equilibria.complete),
        "equilibria_notes": study.equilibria.notes if study.equilibria else [],
        "conditions": study.conditions,
        "invariance": study.invariance,
        "lyapunov": study.lyapunov,
        "dimensionless": study.dimensionless
        and _pick(study.dimensionless, "scales parameters groups values equations notes")
        | _pick(study.dimensionless.units, "units origins consistent problems"),
        "prevalence": study.prevalence,
        "places": [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ],
        "endemic": None if study.is_large else study.endemic,
        "jansen_lloyd": None if study.is_large else study.jansen_lloyd,
        "plane": sweeps.plane,
        "bifurcation": sweeps.bifurcation,
    }
    plain = {
        key: study.written(key, partial(_plain, value)) if key in _FORMULAS else _plain(value)
        for key, value in data.items()
    }
    return plain | {"missing": _plain(study.reasons)}


def place_columns(study: Study) -> dict[str, Any]:
    """The columns of r0.csv."""
    if not study.scenario:
        return {}
    places = study.scenario.network.places
    columns = {"place": places.ids, "name": places.names, "population": places.population}
    if study.network:
        return columns | {"r0_alone": study.network.alone, "share": study.network.share}
    return columns | {"r0_alone": [study.r0], "share": [1.0]} if study.size == 1 else {}


def _equilibrium(point: Equilibrium) -> dict[str, Any]:
    factors = [
        _pick(factor, "coefficients formulas holds")
        | {"conditions": [_pick(c, "formula value holds") for c in factor.conditions]}
        for factor in point.routh_hurwitz
    ]
    names = "state kind feasible stability eigenvalues symbolic formulas conditions free"
    return _pick(point, names) | {"routh_hurwitz": factors}


def _pick(source: object, names: str) -> dict[str, Any]:
    return {name: getattr(source, name) for name in names.split()}


def _plain(value: Any) -> Any:
    match value:
        case None | bool() | int() | str():
            return value
        case float():
            return float(value) + 0.0 if math.isfinite(value) else None
        case complex():
            return {"real": _plain(value.real), "imag": _plain(value.imag)}
        case np.ndarray() | np.generic() | sp.MatrixBase():
            return _plain(value.tolist())
        case sp.Basic():
            return "0" if value is sp.S.Zero else as_text(value)
        case Mapping():
            return {_plain(key): _plain(item) for key, item in value.items()}
        case list() | tuple():
            return [_plain(item) for item in value]
        case Message() | Problem() | Unit():
            return str(value)
    return {field.name: _plain(getattr(value, field.name)) for field in fields(value)}
