"""Every analysis of a model or scenario, each made when first needed, and each failing alone."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import TypeVar

import sympy as sp

from zancudo.analysis.algebra.time_limit import DEFAULT_SECONDS, Budget
from zancudo.analysis.equilibria.all_equilibria import Equilibria, equilibria
from zancudo.analysis.equilibria.disease_free import all_disease_free
from zancudo.analysis.network.confirmation import Confirmation, confirm
from zancudo.analysis.network.equilibria import (
    DiseaseFreeOption,
    NetworkEquilibrium,
    disease_free_options,
    endemic_equilibrium,
)
from zancudo.analysis.network.generation_interval import GenerationInterval, generation_interval
from zancudo.analysis.network.jansen_lloyd import Decomposition, jansen_lloyd
from zancudo.analysis.network.periodic import PeriodicReproduction, periodic_reproduction
from zancudo.analysis.network.reproduction import (
    NetworkReproduction,
    Snapshot,
    Thresholds,
    network_reproduction,
)
from zancudo.analysis.place import Place
from zancudo.analysis.proofs.invariance import Finding, Invariance, conditions, invariance
from zancudo.analysis.proofs.lyapunov import Lyapunov, NoLyapunov, lyapunov
from zancudo.analysis.proofs.prevalence import NoPrevalence, Prevalence, prevalence
from zancudo.analysis.sweep.bifurcation import Bifurcation, bifurcation
from zancudo.analysis.sweep.planes import Plane, parameter_plane
from zancudo.analysis.threshold import Reproduction, reproduction
from zancudo.analysis.units.dimensions import Dimensionless, nondimensionalise
from zancudo.errors import Cancelled, ComputationError, InputError, shorten
from zancudo.messages import EMPTY, Message, Option
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.steady import quiet_numerics

T = TypeVar("T")
Ranges = Mapping[str, tuple[float, float] | None]
"""Parameters to vary, each with its range or with None to have one chosen."""

_DEFAULT_LIMIT = 30.0
_LEAST_LIMIT = 5.0
"""Numbers are given this long under any limit, and so is writing them up."""
_LARGE_NETWORK, _ALGEBRA_IF_LARGE = 1000, 2.0
_LARGE_MODEL = 100
_SECONDS_FOR_A_PLOT = 6.0
_PARTS = 20
_LONGEST_PERIOD = 36_525


class Study:
    """The parts of an analysis, each computed when first read.

    A part that cannot be had is None, and `reasons` then has why, under the part's name. All share
    one time limit. Unless the user set it, R0 and what was asked for by name run to their end.
    """

    def __init__(
        self,
        place: Place,
        scenario: Scenario | None = None,
        scales: Mapping[str, str] | None = None,
        time_limit: float | None = None,
        period: float | None = None,
    ) -> None:
        if time_limit is not None and not time_limit >= 0:
            raise InputError(Message("analyze.bad_time_limit", seconds=time_limit))
        if period is not None and not 0 < period <= _LONGEST_PERIOD:
            raise InputError(Message("analyze.bad_period", period=period, limit=_LONGEST_PERIOD))
        self.place, self.scenario, self.period, self.time_limit = (
            place,
            scenario,
            period,
            time_limit,
        )
        self.size = len(scenario.network.places) if scenario else 1
        self.is_large = self.size > _LARGE_NETWORK
        self.reasons: dict[str, Message] = {}
        self.cancelled: Callable[[], bool] = bool
        self.progress: Callable[[float], object] = float
        self._done: set[str] = set()
        self.restart_clock()
        if scales:  # A mistake in them is refused at once.
            work = partial(nondimensionalise, place, scales)
            self.dimensionless = self._asked_for("dimensionless", work)

    def restart_clock(self) -> None:
        """Give later work the whole time limit again. Half of it may go on algebra."""
        limit = _DEFAULT_LIMIT if self.time_limit is None else self.time_limit
        algebra = _ALGEBRA_IF_LARGE if self.is_large else DEFAULT_SECONDS
        self._clock = Budget(max(limit, _LEAST_LIMIT))
        self._algebra = Budget(algebra if self.time_limit is None else limit / 2)
        self._writing = Budget(_DEFAULT_LIMIT if self.time_limit is None else _LEAST_LIMIT)

    @property
    def name(self) -> str:
        return (self.scenario or self.place.model).name

    @property
    def numbers_only(self) -> bool:
        """Whether the model is so large that algebra waits for the user to set a time limit."""
        return len(self.place.states) > _LARGE_MODEL and self.time_limit is None

    # Thresholds: of the network if there are several places

    @cached_property
    def snapshot(self) -> Snapshot:
        """The whole scenario on the day of the analysis, or else the model's one place."""
        return Snapshot.of(self.scenario, self.place.time) if self.scenario else self.place.snapshot

    @cached_property
    def thresholds(self) -> Thresholds | None:
        return self._within("r0", lambda: self.snapshot.thresholds, self._all_time)

    @property
    def r0(self) -> float | None:
        found = self.thresholds
        return None if not found or (found.r0 == math.inf and self.size > 1) else found.r0

    @property
    def why_no_r0(self) -> Message:
        if not self.thresholds:
            return self.reasons["r0"]
        return Message("threshold.infinite") if self.thresholds.r0 == math.inf else EMPTY

    @cached_property
    def periodic(self) -> PeriodicReproduction | None:
        if not (period := self.period):
            return None
        work = partial(periodic_reproduction, self.snapshot, period)
        return self._after_r0("periodic", work, self._all_time * 0.9)

    @cached_property
    def confirmation(self) -> Confirmation | None:
        """The verdict on a few cases. A model that varies in time has one only over a period."""
        if self.period:
            return self.periodic.confirmation if self.periodic else None
        if self.thresholds and self.snapshot.seasonal:
            self.reasons["confirmation"] = Message(
                "confirm.seasonal", option=Option("period", metavar="DAYS")
            )
            return None
        return self._after_r0("confirmation", partial(confirm, self.snapshot), self._all_time * 0.8)

    @cached_property
    def at_start(self) -> tuple[float, float] | None:
        """R0 and the spectral radius before the uninfected have settled."""
        snapshot = self.snapshot
        return self._after_r0("r0_at_start", lambda: snapshot.thresholds_at(snapshot.at_start))

    @cached_property
    def disease_free_states(self) -> list[DiseaseFreeOption] | None:
        """The one that the start reaches, and then any others."""

        def options() -> list[DiseaseFreeOption]:
            solvable = self.size == 1 and not self.numbers_only
            solved = all_disease_free(self.place, self._algebra.part(0.15)) if solvable else []
            return disease_free_options(self.snapshot, solved, search=not self.is_large)

        return self._after_r0("disease_free_states", options)

    @cached_property
    def network(self) -> NetworkReproduction | None:
        work = partial(network_reproduction, self.snapshot)
        return self._within("network", work, self._all_time) if self.size > 1 else None

    @cached_property
    def endemic(self) -> NetworkEquilibrium | None:
        """Of a network, or of one place whose equilibria could not all be had."""
        if self.size == 1 and self.equilibria:
            return None
        work = partial(endemic_equilibrium, self.snapshot)
        return self._within("endemic", work, self._all_time if self.is_large else None)

    @cached_property
    def jansen_lloyd(self) -> Decomposition | None:
        if self.size == 1:
            return None
        work = partial(jansen_lloyd, self.snapshot)
        found = self._within("jansen_lloyd", work, self._all_time if self.is_large else None)
        if found and not found.modes:
            self.reasons["jansen_lloyd"] = found.reason
            return None
        return found

    # One place alone

    @cached_property
    def reproduction(self) -> Reproduction | None:
        if self.numbers_only:
            none = Budget(0, shortage=Message("symbolic.large_model"))
            return self._within("reproduction", partial(reproduction, self.place, none))
        return self._with_algebra("reproduction", partial(reproduction, self.place))

    @cached_property
    def generation_interval(self) -> GenerationInterval | None:
        work = partial(generation_interval, self.place.snapshot)
        return self._within("generation_interval", work)

    @cached_property
    def equations(self) -> dict[sp.Symbol, sp.Expr] | None:
        return self._within("equations", lambda: self.place.equations)

    @cached_property
    def jacobian(self) -> sp.Matrix | None:
        return self._with_algebra("jacobian", lambda _: self.place.jacobian)

    @cached_property
    def equilibria(self) -> Equilibria | None:
        return self._with_algebra("equilibria", partial(equilibria, self.place), 0.6)

    @cached_property
    def conditions(self) -> dict[str, Finding] | None:
        return self._from_r0("conditions", lambda r0, budget: conditions(self.place, r0, budget))

    @cached_property
    def invariance(self) -> Invariance | None:
        return self._with_algebra("invariance", partial(invariance, self.place))

    @cached_property
    def lyapunov(self) -> Lyapunov | None:
        found = self._from_r0("lyapunov", lambda r0, budget: lyapunov(self.place, budget, r0))
        if isinstance(found, NoLyapunov):
            self.reasons["lyapunov"] = found.reason
            return None
        return found

    @cached_property
    def dimensionless(self) -> Dimensionless | None:
        return self._with_algebra("dimensionless", lambda _: nondimensionalise(self.place))

    @cached_property
    def prevalence(self) -> Prevalence | None:
        found = self._with_algebra("prevalence", partial(prevalence, self.place))
        if isinstance(found, NoPrevalence):
            self.reasons["prevalence"] = found.reason
            return None
        return found

    # Sweeps

    def plane(self, ranges: Ranges) -> Plane | None:
        if len(ranges) != 2:
            raise InputError(Message("sweep.needs_two"))
        (x, x_span), (y, y_span) = ranges.items()
        sweep = partial(parameter_plane, self.place, x, y, x_span, y_span)
        return self._asked_for("plane", self._sweep(sweep))

    def bifurcation(self, ranges: Ranges) -> Bifurcation | None:
        if len(ranges) != 1:
            raise InputError(Message("sweep.needs_one"))
        ((name, span),) = ranges.items()
        sweep = partial(bifurcation, self.place, name, span)
        return self._asked_for("bifurcation", self._sweep(sweep))

    @cached_property
    def usual_plane(self) -> Plane | None:
        return self._unasked("plane", parameter_plane)

    @cached_property
    def usual_bifurcation(self) -> Bifurcation | None:
        return self._unasked("bifurcation", bifurcation)

    # Time and failure

    def written(self, name: str, work: Callable[[], T]) -> T | None:
        """A part put into words or text, which a large formula can make slow."""
        limit = self._writing.part(0.5)
        return self._outcome(name, limit, lambda: limit.attempt(work, stop=self.cancelled))

    @property
    def _all_time(self) -> float:
        return math.inf if self.time_limit is None else self._clock.remaining

    def _within(self, name: str, work: Callable[[], T], seconds: float | None = None) -> T | None:
        """By default within half of the time that is left, so that later parts have some too."""
        seconds = self._clock.remaining / 2 if seconds is None else seconds
        limit = Budget(seconds, self._clock if seconds < math.inf else None)
        return self._outcome(name, limit, lambda: limit.attempt(work, stop=self.cancelled))

    def _outcome(self, name: str, limit: Budget, work: Callable[[], T | None]) -> T | None:
        """The result of `work`. If it fails, the reason is kept and the other parts go on."""
        found, failed = None, True
        try:
            with quiet_numerics():
                found, failed = work(), False
        except (InputError, ComputationError) as error:
            self.reasons[name] = error.as_message()
        except Exception as error:
            if os.environ.get("ZANCUDO_TRACEBACK"):
                raise
            text = f"{type(error).__name__}: {shorten(str(error))}"
            self.reasons[name] = Message("analyze.failed", error=text)
        if self.cancelled():
            raise Cancelled
        if limit.ran_out and not failed:
            self.reasons[name] = Message("analyze.out_of_time", option=Option("time_limit"))
        self._done.add(name)
        self.progress(min(len(self._done) / _PARTS, 0.99))
        return found

    def _after_r0(self, name: str, work: Callable[[], T], seconds: float | None = None) -> T | None:
        if self.thresholds is None:
            self.reasons[name] = self.reasons["r0"]
            return None
        return self._within(name, work, seconds)

    def _with_algebra(self, name: str, work: Callable[[Budget], T], share: float = 0.5) -> T | None:
        if self.numbers_only:
            size, option = len(self.place.states), Option("time_limit", metavar="SECONDS")
            self.reasons[name] = Message("analyze.large_model", size=size, option=option)
            return None
        seconds = min(self._algebra.remaining * share, self._clock.remaining * 0.4)
        budget = Budget(seconds, self._algebra)
        return self._within(name, lambda: work(budget), self._clock.remaining * 0.7)

    def _from_r0(self, name: str, work: Callable[[Reproduction, Budget], T]) -> T | None:
        if self.reproduction is None:
            self.reasons[name] = self.reasons["reproduction"]
            return None
        return self._with_algebra(name, partial(work, self.reproduction))

    def _sweep(self, sweep: Callable[..., T]) -> Callable[[], T]:
        # R0 comes first, so that a slow sweep cannot take its time.
        _ = self.confirmation
        return partial(sweep, budget=Budget(_SECONDS_FOR_A_PLOT / 4), threshold=self.reproduction)

    def _asked_for(self, name: str, work: Callable[[], T]) -> T | None:
        """Unlike other parts, this raises if the request is at fault."""
        seconds = self._all_time * 0.7
        limit = Budget(seconds, self._clock if seconds < math.inf else None)
        with quiet_numerics():
            found = limit.attempt(work, stop=self.cancelled)
        return self._outcome(name, limit, lambda: found)

    def _unasked(self, name: str, sweep: Callable[..., T]) -> T | None:
        if name in self.reasons:
            return None
        if self.numbers_only:
            return self._with_algebra(name, lambda _: sweep(self.place))
        work = self._sweep(partial(sweep, self.place))
        return self._within(name, work, min(self._clock.remaining / 2, _SECONDS_FOR_A_PLOT))
