"""What a scenario takes from a fit: the estimated present, and whether the fit can be trusted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from zancudo._types import Floats, Indices
from zancudo.messages import EMPTY, Message
from zancudo.scenario.variation import Effects

DRAW = "posterior draw"
"""The name under which a run is told which row of the calibration's arrays is its own."""


@dataclass(frozen=True, eq=False)
class Present:
    """Draws of the state at the end of the data, which runs go on from.

    `state` is (compartment, draw, place), and `effects` has those of each parameter that varies.
    `reporting` is (draw, place): the share of cases that each place reports.
    """

    places: tuple[str, ...]
    compartments: tuple[str, ...]
    state: Floats
    effects: Mapping[str, Effects]
    reporting: Floats

    def of_draws(self, rows: Indices) -> Present:
        effects = {name: each[rows] for name, each in self.effects.items()}
        return replace(
            self, state=self.state[:, rows], effects=effects, reporting=self.reporting[rows]
        )

    def arranged(
        self, places: tuple[str, ...], compartments: tuple[str, ...], shift: float
    ) -> Present:
        """For a scenario that lists the same names in this order, and counts `shift` more days."""
        position = {place: index for index, place in enumerate(self.places)}
        order, rows = [position[p] for p in places], [*map(self.compartments.index, compartments)]

        def ordered(values: Floats) -> Floats:
            return values[:, order] if values.shape[1] > 1 else values

        effects = {
            name: replace(
                e, place=ordered(e.place), local=ordered(e.local), origin=e.origin + shift
            )
            for name, e in self.effects.items()
        }
        state = self.state[rows][..., order]
        return Present(places, compartments, state, effects, ordered(self.reporting))


@dataclass(frozen=True, eq=False)
class Calibration:
    """The fit behind a scenario's draws.

    `estimates` have a median and a 95% interval for each quantity. `failed_checks` say why the fit
    is not adequate. Stored results keep only those two, and the day on which the data end.
    `reporting` is (draw, place), or (draw, 1).
    """

    estimates: Mapping[str, tuple[float, float, float]] = field(default_factory=dict)
    failed_checks: tuple[Message, ...] = ()
    data_end: float = 0.0
    reporting: Floats | None = None
    present: Present | None = None


def inadequacy(failed_checks: Sequence[Message]) -> Message:
    """What anything that rests on a fit must open with. It is empty if the fit is adequate."""
    return Message("check.inadequate", reasons=failed_checks) if failed_checks else EMPTY
