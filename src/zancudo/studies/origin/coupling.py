"""How much the infected of each place add to the infected of each other, for any model."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from zancudo._types import Floats
from zancudo.model.jacobian import JacobianBuilder
from zancudo.scenario.parameters import ParameterValues


def infection_flow(values: ParameterValues, state: Floats, time: float) -> csr_array:
    """The flow of infection between places, from the Jacobian.

    Entry (p, q) is the infected that p gains each day because of those in q, of any species.

    It is the slope of p's equations by q's infected, times their number, at a (variable, place)
    state. So it covers visits either way, nested sums, moves and carried vectors alike.
    """
    model, places = values.scenario.model, state.shape[1]
    counts = dict(zip(model.compartments, np.maximum(state, 0), strict=False))
    evaluate = values.under_interventions(time).evaluator(counts, time)
    slopes = JacobianBuilder(evaluate, model.infected, per_member=True)
    entries = slopes.matrix([model.equations[name] for name in model.infected])
    infected = np.concatenate([counts[name] for name in model.infected])
    flow = np.maximum(entries.values * infected[entries.columns], 0)
    return csr_array((flow, (entries.rows % places, entries.columns % places)), (places, places))
