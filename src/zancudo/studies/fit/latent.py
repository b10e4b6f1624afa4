"""What a fit with random effects learns besides its globals: the past by place, and the present."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from zancudo._types import Floats
from zancudo.scenario.calibration import Present
from zancudo.scenario.variation import HARMONICS, REPORTING, Effects
from zancudo.studies.fit.hierarchy import Hierarchy


@dataclass(frozen=True, eq=False)
class History:
    """The posterior mean and mean square of a parameter's log factor, as (week, place).

    The last column is for all places together, weighted by their populations.
    """

    mean: Floats
    square: Floats

    @property
    def deviation(self) -> Floats:
        return np.asarray(np.sqrt((self.square - self.mean**2).clip(0)))


@dataclass(frozen=True, eq=False)
class Latent:
    """Draws of the `globals`' coordinates, each with its expected counts and its `present`."""

    globals: Floats
    means: Floats
    present: Present
    histories: Mapping[str, History]

    @classmethod
    def of(cls, model: Hierarchy, points: Iterable[Floats], rng: np.random.Generator) -> Self:
        """As each point comes, the model's solver must hold its run."""
        order, places = model.run.layout.slot_of, model.scenario.network.places
        weights = (places.population + 1e-9) / (places.population + 1e-9).sum()
        sums = np.zeros((2, model.weeks, len(model.variation), len(places) + 1))
        kept, means, states, reporting, effects = [], [], [], [], []
        for point in points:
            shared, own = model.shared(point), model.place_effects(point)[..., order]
            logs = shared.log_factors[..., None] + shared.loadings @ own
            logs = np.concatenate([logs, logs @ weights[:, None]], axis=2)
            sums += logs, logs**2
            kept.append(point[: model.globals])
            means.append(model.means().astype(np.float32))
            states.append(model.solver.states[-1, :-1][:, order].clip(0))
            found = _effects(model, point, own[-1])
            factor = np.exp(found.pop(REPORTING)["place"]) if REPORTING in found else 1.0
            reporting.append(np.full(len(places), shared.quantities[-1]) * factor)
            effects.append(found)
        by_name = {
            name: Effects(
                **{key: np.array([each[name][key] for each in effects]) for key in arrays},
                seed=rng.integers(2**52, size=len(kept)),
                persistence=model.variation[name].persistence,
                week=model.weeks - 1,
                origin=model.counts.begin,
            )
            for name, arrays in effects[0].items()
        }
        names = places.ids, model.scenario.model.compartments
        present = Present(*names, np.stack(states, axis=1), by_name, np.array(reporting))
        histories = {
            name: History(*sums[:, :, row] / len(kept))
            for row, name in enumerate(model.variation)
            if model.variation[name].spreads
        }
        return cls(np.array(kept), np.array(means), present, histories)

    @classmethod
    def interleaved(cls, chains: Sequence[Self]) -> Self:
        """The draws of equally long chains, one from each in turn."""

        def mixed(arrays: Iterable[Floats], axis: int = 0) -> Floats:
            stacked = np.stack(list(arrays), axis=axis + 1)
            return stacked.reshape(*stacked.shape[:axis], -1, *stacked.shape[axis + 2 :])

        first, presents = chains[0].present, [chain.present for chain in chains]
        effects = {
            name: each.with_arrays(
                {key: mixed(p.effects[name].arrays()[key] for p in presents) for key in each.ARRAYS}
            )
            for name, each in first.effects.items()
        }
        state, reporting = (
            mixed((p.state for p in presents), 1),
            mixed(p.reporting for p in presents),
        )
        histories = {
            name: History(*np.mean([[*vars(c.histories[name]).values()] for c in chains], axis=0))
            for name in chains[0].histories
        }
        present = Present(first.places, first.compartments, state, effects, reporting)
        globals_, means = mixed(c.globals for c in chains), mixed(c.means for c in chains)
        return cls(globals_, means, present, histories)


def _effects(model: Hierarchy, point: Floats, last: Floats) -> dict[str, dict[str, Floats]]:
    """For each varying parameter, one draw's row of the arrays of `Effects`."""
    spreads, zero = model.shared(point).hyperparameters, np.zeros(())
    found = [
        {
            "place": np.zeros(1),
            "local": np.zeros(1),
            "shared": zero,
            "season": model.seasons.get(parameter, np.zeros(2 * HARMONICS)),
            "week_spread": zero,
            "place_week_spread": zero,
        }
        for parameter in range(len(model.variation))
    ]
    for term in model.terms:
        own, weights = found[term.parameter], spreads[term.spread] * point[term.columns]
        if term.kind == "season":
            own["season"] = own["season"] + weights
        elif term.kind == "week":
            own["shared"], own["week_spread"] = term.basis[-1] @ weights, spreads[term.spread]
    for term, values in zip(model.effects, last, strict=True):
        own, spread = found[term.parameter], spreads[term.spread]
        if term.kind == "place":
            own["place"] = spread * values
        else:
            own["local"], own["place_week_spread"] = spread * values, spread
    return dict(zip(model.variation, found, strict=True))
