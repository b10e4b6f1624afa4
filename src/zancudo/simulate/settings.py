"""How a run is integrated."""

from __future__ import annotations

import math
from dataclasses import dataclass

from zancudo._types import is_whole
from zancudo.errors import InputError
from zancudo.messages import Message, Option, did_you_mean

SOLVERS = ("auto", "explicit", "stiff", "rk4", "scipy")
STOCHASTIC_SOLVERS = ("auto", "exact", "tau-leap")
DEFAULT_RTOL = 1e-6
DEFAULT_ATOL = 1e-12


@dataclass(frozen=True)
class Settings:
    """The solver and its tolerances.

    `step` is the fixed step of rk4 and of tau-leaping, and the longest step of any other solver.

    `seed` fixes all random numbers: a stochastic run's, and an ensemble's draws.
    """

    solver: str = "auto"
    rtol: float | None = None
    atol: float | None = None
    step: float | None = None
    stochastic: bool = False
    seed: int = 0

    def __post_init__(self) -> None:
        solvers = STOCHASTIC_SOLVERS if self.stochastic else SOLVERS
        if self.solver not in solvers:
            advice = did_you_mean(str(self.solver), solvers) or Message(
                "simulate.solvers", names=solvers
            )
            kind = "stochastic" if self.stochastic else "deterministic"
            raise InputError(
                Message(f"simulate.unknown_{kind}_solver", name=self.solver, advice=advice)
            )
        if not is_whole(self.seed) or self.seed < 0:
            raise InputError(Message("simulate.seed", value=repr(self.seed)))
        if self.stochastic and (self.rtol is not None or self.atol is not None):
            raise InputError(Message("simulate.stochastic_tolerance"))
        for name, least, most in (
            ("rtol", 1e-13, 0.1),
            ("atol", 1e-100, 1),
            ("step", 1e-9, math.inf),
        ):
            value = getattr(self, name)
            if value is not None and not (least <= value <= most and math.isfinite(value)):
                if most == math.inf:
                    raise InputError(
                        Message("simulate.at_least", name=name, value=value, least=least)
                    )
                raise InputError(
                    Message("simulate.between", name=name, value=value, least=least, most=most)
                )
        if self.solver == "rk4":
            if self.step is None:
                raise InputError(Message("simulate.rk4_step", option=Option("step", 0.5)))
            if self.rtol is not None or self.atol is not None:
                raise InputError(Message("simulate.rk4_tolerance"))
