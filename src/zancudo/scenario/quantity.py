"""What can differ between the runs of an ensemble, named by where it stands in a scenario file."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

FORMS = "NAME, zones.ZONE.NAME, scale.NAME, initial.COMPARTMENT or initial.at.ID.COMPARTMENT"

QuantityKind = Literal["everywhere", "parameters", "zones", "scale", "initial", "initial.at"]

_WITHOUT_SITE: tuple[QuantityKind, ...] = ("parameters", "scale", "initial")
_WITH_SITE: tuple[QuantityKind, ...] = ("zones", "initial.at")


@dataclass(frozen=True)
class Quantity:
    """`target` is a parameter or a compartment, and `site` a zone or a place.

    A bare name is the parameter everywhere, as with `--set`. `parameters.NAME` is its general
    value, which zones and columns outrank. `scale.NAME` multiplies whatever value it has.
    """

    kind: QuantityKind
    target: str
    site: str = ""

    @classmethod
    def named(cls, name: str) -> Quantity:
        # A site may hold dots, but a target never does.
        path, _, target = name.rpartition(".")
        for kind in _WITH_SITE:
            if path.startswith(f"{kind}."):
                return cls(kind, target, path.removeprefix(f"{kind}."))
        for kind in _WITHOUT_SITE:
            if path == kind:
                return cls(kind, target)
        return cls("everywhere", name)

    @property
    def is_initial(self) -> bool:
        return self.kind in ("initial", "initial.at")
