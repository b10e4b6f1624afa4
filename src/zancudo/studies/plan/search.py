"""Heuristic search for the best places: greedy starts, then iterated local search.

Gains do not diminish reliably: a ring of towns may help only once it is closed. So growing a choice
greedily is one start among several, and each start is improved by swaps. All that is tried goes in
the cache, from which the caller takes the best.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import chain, islice, zip_longest

import numpy as np

from zancudo._types import Floats
from zancudo.scenario.network import Network
from zancudo.studies.plan.objective_cache import Choice, ObjectiveCache, improves, minus, plus

_GROWTH_STEPS = 16
_SWAPS_AT_ONCE = 32
_PATIENCE = 40
_MAX_PERTURBED = 3


def falling(values: Floats) -> list[int]:
    """Positions in descending order of value."""
    return list(np.argsort(-values, kind="stable").tolist())


class Neighbours:
    """The places that are linked to others, in either direction."""

    def __init__(self, network: Network) -> None:
        links, self._count = network.links, len(network.places)
        self._near = np.append(links.origin, links.destination)
        self._far = np.append(links.destination, links.origin)
        self._traffic = np.tile(links.traffic, 2)

    def of(self, places: Sequence[int]) -> list[int]:
        """The other places linked to these in either direction, those with most traffic first."""
        inside = np.zeros(self._count, bool)
        inside[list(places)] = True
        leaving = inside[self._near] & ~inside[self._far]
        traffic = np.bincount(self._far[leaving], self._traffic[leaving], self._count)
        return falling(traffic.astype(float))[: np.count_nonzero(traffic)]

    def band(self, foci: Sequence[int]) -> list[int]:
        """The safety band of Quispe Cuba (2020): the foci, then ring after ring around them."""
        order = list(foci)
        while ring := self.of(order):
            order += ring
        return order


class PlanSearch:
    """Iterated local search over sets of places, within a budget.

    Stops soon after the cache holds `allowance` choices, or when nothing more is found.

    `orders` list places by rules of thumb. They screen a large network, and give starts.
    """

    def __init__(
        self,
        cache: ObjectiveCache,
        budget: float,
        allowance: int,
        neighbours: Neighbours,
        orders: Sequence[Sequence[int]],
    ) -> None:
        self.cache, self.budget, self.allowance = cache, budget, allowance
        self.neighbours, self.orders = neighbours, orders
        costs = cache.costs
        self._affordable = {place for place in range(len(costs)) if cache.fits([place], budget)}
        self._prices = np.maximum(costs, 1e-9 * (costs.max() or 1.0))
        self._per_cost = (False, True) if np.ptp(costs) else (False,)
        # What each place was last seen to gain: only the most promising are tried again.
        self._gains = np.full(len(costs), -np.inf)
        self._width = max(16, allowance // (3 * _GROWTH_STEPS * len(self._per_cost)))

    def run(self, smaller_budgets: Iterable[float], seed: int) -> None:
        screened = self._merged(self.orders, (), max(self._width, self.allowance // 3))
        self._gains_of_adding((), screened)
        alone = self._gains.copy()
        by_gain = [*self._by_gain(), *self.orders]
        starts = [self.cache.first_that_fit(order, self.budget) for order in by_gain]
        for per_cost in self._per_cost:
            self._gains = alone.copy()
            starts.append(self._greedy_add(per_cost))
        most = max(2 * max(map(len, starts)), self.allowance // 16)
        starts.append(self._greedy_drop(plus((), *self._merged(by_gain, (), most))))
        for start in np.argsort(self.cache.losses(starts), kind="stable"):
            self._gains = alone.copy()
            self._local_search(starts[start], self.budget)
        for budget in smaller_budgets:
            self._local_search(self.cache.best([budget])[0], budget)
        self._perturb(np.random.default_rng(seed))

    @property
    def _spent(self) -> bool:
        return len(self.cache.known) >= self.allowance

    def _greedy_add(self, per_cost: bool) -> Choice:
        """Greedy forward selection: add the best place, or the best few, while the budget lasts."""
        choice: Choice = ()
        while pool := self._pool(choice, self.budget - self.cache.cost(choice)):
            gains = self._gains_of_adding(choice, pool)
            first, *rest = (pool[i] for i in falling(gains / self._prices[pool] ** per_cost))
            stride = min(self.budget / _GROWTH_STEPS, self.budget - self.cache.cost(choice))
            more = self.cache.first_that_fit(rest[:-1], stride - self.cache.costs[first])
            choice = plus(choice, first, *more)
        return choice

    def _greedy_drop(self, choice: Choice) -> Choice:
        """Greedy backward elimination from too many places. It keeps a closed ring whole."""
        last = len(self.cache.known) + self.allowance // 4
        while not self.cache.fits(choice, self.budget):
            order = self._most_missed(choice)
            kept = self.cache.first_that_fit(order, self.budget)
            if len(self.cache.known) + len(choice) > last:
                return kept
            choice = minus(choice, *order[-math.ceil((len(choice) - len(kept)) / 3) :])
        return choice

    def _local_search(self, choice: Choice, budget: float) -> None:
        """Adds, drops and swaps places for as long as that helps, the likeliest moves first."""
        while not self._spent:
            moves = self._moves(choice, budget)
            for first in range(0, len(moves), _SWAPS_AT_ONCE):
                batch = moves[first : first + _SWAPS_AT_ONCE]
                losses = self.cache.losses(batch)
                if improves(losses.min(), self.cache.loss(choice)):
                    choice = batch[losses.argmin()]
                    break
                if self._spent:
                    return
            else:
                return

    def _moves(self, choice: Choice, budget: float) -> list[Choice]:
        cache, pool = self.cache, self._pool(choice, budget)
        gain = dict(zip(pool, self._gains_of_adding(choice, pool).tolist(), strict=True))
        gain |= zip(choice, self._harms_of_dropping(choice).tolist(), strict=True)
        ranked = sorted(gain, key=lambda place: -gain[place] / self._prices[place])
        kept = [place for place in ranked if place in choice]
        moves = [minus(choice, place) for place in choice]
        for new in pool:
            moves.append(cache.first_that_fit([new, *kept], budget))
            for old in kept[-_GROWTH_STEPS:]:
                others = [place for place in (*kept, *ranked) if place != old]
                moves.append(cache.first_that_fit([new, *others], budget))
        unique = [move for move in dict.fromkeys(moves) if move != choice]
        unique.sort(key=lambda move: -sum(gain[place] for place in move))
        return unique[: 2 * self._width]

    def _perturb(self, rng: np.random.Generator) -> None:
        """Forces a few places into the best choice, to leave what no single swap improves."""
        stalled, [best] = 0, self.cache.best([self.budget])
        while stalled < _PATIENCE and not self._spent and (pool := self._pool(best, self.budget)):
            forced = rng.permutation(pool)[: rng.integers(2, _MAX_PERTURBED + 1)]
            order = [*forced.tolist(), *rng.permutation(best).tolist()]
            self._local_search(self.cache.first_that_fit(order, self.budget), self.budget)
            previous, [best] = best, self.cache.best([self.budget])
            stalled = stalled + 1 if best == previous else 0

    def _pool(self, choice: Choice, left: float) -> list[int]:
        """The places worth trying beside a choice: the best so far, and its neighbours."""
        orders = [*self._by_gain(), self.neighbours.of(choice), self.orders[0]]
        cheap = self.cache.costs <= left + 1e-12 * self.budget
        return self._merged(
            [[p for p in order if cheap[p]] for order in orders], choice, self._width
        )

    def _by_gain(self) -> list[list[int]]:
        return [falling(self._gains / self._prices**per_cost) for per_cost in self._per_cost]

    def _merged(self, orders: Iterable[Sequence[int]], taken: Choice, count: int) -> list[int]:
        """The first places of each order, in turn."""
        merged, free = dict.fromkeys(chain(*zip_longest(*orders))), self._affordable - {*taken}
        return list(islice((place for place in merged if place in free), count))

    def _most_missed(self, choice: Choice) -> list[int]:
        harms = self._harms_of_dropping(choice) / self._prices[list(choice)]
        return [choice[index] for index in falling(harms)]

    def _gains_of_adding(self, choice: Choice, pool: list[int]) -> Floats:
        gains = -self._changes(choice, [plus(choice, place) for place in pool])
        self._gains[pool] = gains
        return gains

    def _harms_of_dropping(self, choice: Choice) -> Floats:
        return self._changes(choice, [minus(choice, place) for place in choice])

    def _changes(self, choice: Choice, others: list[Choice]) -> Floats:
        """The change in loss from a choice to each other. A failed run counts as no change."""
        losses = self.cache.losses([choice, *others])
        with np.errstate(invalid="ignore"):
            changes = losses[1:] - losses[0]
        return np.where(np.isfinite(changes), changes, 0.0)
