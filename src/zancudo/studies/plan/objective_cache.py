"""Every choice of places that was tried, with its loss, and the best of them at any budget."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from zancudo._types import Floats

Choice = tuple[int, ...]
"""Positions of places, rising."""

TIE = 1e-6
"""Losses this close, relatively, are within the solver's error of each other."""

_BATCH = 20_000


class ObjectiveCache:
    """The memoised objective of a plan.

    No choice is simulated twice. `tried` is told how many there have been.
    """

    def __init__(
        self,
        simulate: Callable[[Sequence[Choice]], Floats],
        costs: Floats,
        tried: Callable[[int], None] = lambda _: None,
    ) -> None:
        self.costs, self._prices = costs, costs.tolist()
        self._simulate, self._tried = simulate, tried
        self.known: dict[Choice, float] = {}

    def losses(self, choices: Sequence[Choice]) -> Floats:
        new = [choice for choice in dict.fromkeys(choices) if choice not in self.known]
        batch = max(64, _BATCH // len(self.costs))
        for first in range(0, len(new), batch):
            part = new[first : first + batch]
            self.known.update(zip(part, self._simulate(part).tolist(), strict=True))
            self._tried(len(self.known))
        return np.array([self.known[choice] for choice in choices])

    def loss(self, choice: Choice) -> float:
        return float(self.losses([choice])[0])

    def cost(self, places: Iterable[int]) -> float:
        return math.fsum(self._prices[place] for place in places)

    def fits(self, places: Iterable[int], budget: float) -> bool:
        return self.cost(places) <= _with_slack(budget)

    def first_that_fit(self, order: Iterable[int], budget: float) -> Choice:
        """The places of a list, in order, skipping any that the budget left cannot pay for."""
        taken, left = [], _with_slack(budget)
        for place in dict.fromkeys(order):
            if self._prices[place] <= left:
                taken.append(place)
                left -= self._prices[place]
        return tuple(sorted(taken))

    def best(self, budgets: Iterable[float]) -> list[Choice]:
        """The least loss within each budget. Of choices that tie, the cheapest and smallest."""
        choices, losses = list(self.known), np.array(list(self.known.values()))
        costs, sizes = np.array([*map(self.cost, choices)]), np.array([*map(len, choices)])
        order = np.lexsort((losses, sizes, costs))
        found = []
        for budget in budgets:
            within = order[costs[order] <= _with_slack(budget)]
            least = losses[within].min()
            found.append(choices[within[np.argmax(losses[within] <= least + TIE * abs(least))]])
        return found

    def leaders(self, budget: float, count: int) -> list[Choice]:
        within = (choice for choice in self.known if self.fits(choice, budget))
        return sorted(within, key=self.known.__getitem__)[:count]

    def all_within(self, budget: float, most: int) -> list[Choice] | None:
        """Every choice that the budget pays for, or None if there are more than `most`."""
        by_price = np.argsort(self.costs, kind="stable").tolist()
        found: list[tuple[Choice, int, float]] = [((), 0, _with_slack(budget))]
        for choice, start, left in found:  # which grows as it is read
            for rank in range(start, len(by_price)):
                place = by_price[rank]
                if self._prices[place] > left:
                    break
                found.append((plus(choice, place), rank + 1, left - self._prices[place]))
            if len(found) > most:
                return None
        return [choice for choice, _, _ in found]


def plus(choice: Choice, *places: int) -> Choice:
    return tuple(sorted({*choice, *places}))


def minus(choice: Choice, *places: int) -> Choice:
    return tuple(place for place in choice if place not in places)


def improves(new: float, old: float) -> bool:
    return new + TIE * abs(new) < old


def _with_slack(budget: float) -> float:
    """The budget with room for rounding, so that 0.3 pays for 0.1 and 0.2."""
    return budget * (1 + 1e-12)
