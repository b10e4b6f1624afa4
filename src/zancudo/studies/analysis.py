"""Every analysis of a model or scenario, each made when first needed, and each failing alone."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import TypeVar

import numpy as np

from zancudo.analysis.algebra.time_limit import DEFAULT_SECONDS, Budget
from zancudo.analysis.equilibria.all_equilibria import Equilibria, equilibria
from zancudo.analysis.network.endemic import NetworkEquilibrium, endemic_equilibrium
from zancudo.analysis.network.jansen_lloyd import Decomposition, jansen_lloyd
from zancudo.analysis.network.reproduction import NetworkReproduction, network_reproduction
from zancudo.analysis.place import Place
from zancudo.analysis.proofs.invariance import Finding, Invariance, conditions, invariance
from zancudo.analysis.proofs.lyapunov import Lyapunov, NoLyapunov, lyapunov
from zancudo.analysis.proofs.prevalence import NoPrevalence, Prevalence, prevalence
from zancudo.analysis.sweep.bifurcation import Bifurcation, bifurcation
from zancudo.analysis.sweep.planes import Plane, parameter_plane
from zancudo.analysis.threshold import Reproduction, reproduction
from zancudo.analysis.units.dimensions import Dimensionless, nondimensionalise
from zancudo.errors import ComputationError, InputError, shorten
from zancudo.messages import Message, sentences
from zancudo.scenario.scenario import Scenario

T = TypeVar("T")
Ranges = Mapping[str, tuple[float, float] | None]
"""Parameters to vary, each with its range or with None to have one chosen."""

_LARGE_NETWORK, _SECONDS_IF_LARGE = 1000, 2.0
_SECONDS_FOR_NUMBERS = 10.0
_SHARE_FOR_A_PLOT = 0.3


class Study:
    """The parts of an analysis, each computed when first read.

    A part that cannot be had is None, and `reasons` then has why, under the part's name.
    """

    def __init__(
        self,
        place: Place,
        scenario: Scenario | None = None,
        scales: Mapping[str, str] | None = None,
        time_limit: float | None = None,
    ) -> None:
        self.place, self.scenario, self.scales = place, scenario, scales
        self.size = len(scenario.network.places) if scenario else 1
        self.is_large = self.size > _LARGE_NETWORK
        if time_limit is None:
            time_limit = _SECONDS_IF_LARGE if self.is_large else DEFAULT_SECONDS
        if not time_limit >= 0:
            raise InputError(Message("analyze.bad_time_limit", seconds=time_limit))
        self.time_limit = time_limit
        self.reasons: dict[str, Message] = {}
        self._budget = Budget(time_limit)
        if scales:  # A mistake in them is refused at once.
            self.dimensionless = nondimensionalise(place, scales)

    @property
    def name(self) -> str:
        return (self.scenario or self.place.model).name

    @property
    def threshold(self) -> Reproduction | NetworkReproduction | None:
        """What R0 is read from: the network if there are several places."""
        return self.network if self.size > 1 else self.reproduction

    @property
    def why_no_r0(self) -> Message:
        found = self.threshold
        if found is None:
            return self.reasons["network" if self.size > 1 else "reproduction"]
        return (
            sentences(*found.notes)
            if isinstance(found, Reproduction) and found.r0 == math.inf
            else found.reason
        )

    @cached_property
    def reproduction(self) -> Reproduction | None:
        return self._part("reproduction", lambda budget: reproduction(self.place, budget), 0.5)

    @cached_property
    def equilibria(self) -> Equilibria | None:
        return self._part("equilibria", lambda budget: equilibria(self.place, budget), 0.6)

    @cached_property
    def conditions(self) -> dict[str, Finding] | None:
        return self._after_r0("conditions", lambda r0, budget: conditions(self.place, r0, budget))

    @cached_property
    def invariance(self) -> Invariance | None:
        return self._part("invariance", lambda budget: invariance(self.place, budget))

    @cached_property
    def lyapunov(self) -> Lyapunov | None:
        found = self._after_r0("lyapunov", lambda r0, budget: lyapunov(self.place, budget, r0))
        if isinstance(found, NoLyapunov):
            self.reasons["lyapunov"] = found.reason
            return None
        return found

    @cached_property
    def dimensionless(self) -> Dimensionless | None:
        return self._part("dimensionless", lambda _: nondimensionalise(self.place))

    @cached_property
    def prevalence(self) -> Prevalence | None:
        found = self._part("prevalence", lambda budget: prevalence(self.place, budget))
        if isinstance(found, NoPrevalence):
            self.reasons["prevalence"] = found.reason
            return None
        return found

    @cached_property
    def network(self) -> NetworkReproduction | None:
        return self._of_network("network", network_reproduction)

    @cached_property
    def endemic(self) -> NetworkEquilibrium | None:
        return self._of_network("endemic", endemic_equilibrium)

    @cached_property
    def jansen_lloyd(self) -> Decomposition | None:
        found = self._of_network("jansen_lloyd", jansen_lloyd)
        if found and not found.modes:
            self.reasons["jansen_lloyd"] = found.reason
            return None
        return found

    @np.errstate(all="ignore")
    def plane(self, ranges: Ranges) -> Plane:
        if len(ranges) != 2:
            raise InputError(Message("sweep.needs_two"))
        (x, x_span), (y, y_span) = ranges.items()
        return parameter_plane(
            self.place,
            x,
            y,
            x_span,
            y_span,
            budget=Budget(self.time_limit),
            threshold=self.reproduction,
        )

    @np.errstate(all="ignore")
    def bifurcation(self, ranges: Ranges) -> Bifurcation:
        if len(ranges) != 1:
            raise InputError(Message("sweep.needs_one"))
        ((name, span),) = ranges.items()
        return bifurcation(self.place, name, span, Budget(self.time_limit), self.reproduction)

    @cached_property
    def usual_plane(self) -> Plane | None:
        return self._unasked("plane", parameter_plane)

    @cached_property
    def usual_bifurcation(self) -> Bifurcation | None:
        return self._unasked("bifurcation", bifurcation)

    def guarded(self, name: str, work: Callable[[], T]) -> T | None:
        """The result of `work`. If it fails, the reason is kept and the other parts go on."""
        try:
            # A search may stray into overflow, and drops what is not finite.
            with np.errstate(all="ignore"):
                return work()
        except (InputError, ComputationError) as error:
            self.reasons[name] = error.as_message()
        except Exception as error:
            if os.environ.get("ZANCUDO_TRACEBACK"):
                raise
            self.reasons[name] = Message(
                "analyze.failed", error=f"{type(error).__name__}: {shorten(str(error))}"
            )
        return None

    def _part(self, name: str, work: Callable[[Budget], T], share: float = 0.5) -> T | None:
        """With a share of the symbolic time that is left, so that later parts have some too."""
        budget = self._budget.part(share)
        return self._within(budget.remaining + _SECONDS_FOR_NUMBERS, name, lambda: work(budget))

    def _after_r0(self, name: str, work: Callable[[Reproduction, Budget], T]) -> T | None:
        if self.reproduction is None:
            self.reasons[name] = self.reasons["reproduction"]
            return None
        return self._part(name, partial(work, self.reproduction))

    def _unasked(self, name: str, sweep: Callable[..., T]) -> T | None:
        seconds = self.time_limit * _SHARE_FOR_A_PLOT
        work = partial(sweep, self.place, budget=Budget(seconds / 2), threshold=self.reproduction)
        return self._within(seconds, name, work)

    def _within(self, seconds: float, name: str, work: Callable[[], T]) -> T | None:
        limit = Budget(seconds)
        found = self.guarded(name, lambda: limit.attempt(work))
        if limit.ran_out and name not in self.reasons:
            self.reasons[name] = Message("analyze.out_of_time", seconds=seconds)
        return found

    def _of_network(self, name: str, work: Callable[[Scenario, float], T]) -> T | None:
        scenario = self.scenario
        if scenario is None or self.size == 1:
            return None
        # R0 is always seen through, and a large network's other parts are made only on request.
        seconds = (
            math.inf
            if name == "network" or self.is_large
            else self.time_limit + _SECONDS_FOR_NUMBERS
        )
        return self._within(seconds, name, lambda: work(scenario, self.place.time))
