"""The [observe] table: how what happens in the model turns into what is reported."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from zancudo.errors import Problems, shorten
from zancudo.messages import Message, did_you_mean
from zancudo.model.model import Model
from zancudo.model.strata import base_name, split_name
from zancudo.scenario.distribution import Distribution

LIKELIHOODS = ("negative-binomial", "poisson")
TERMS = ("reporting", "dispersion", "arrival_error")
MIN_WINDOW = 4
MIN_DISPERSION = 1.0
"""Below this, the noise of a count is larger than its mean, and any model fits."""

ObserveValue = float | Distribution
"""A number is known, and a distribution is the prior of a value to estimate."""

_DEFAULTS: dict[str, ObserveValue] = {
    "reporting": 1.0,
    "dispersion": Distribution("loguniform", 0.1, 1e6),
    "arrival_error": Distribution("loguniform", 0.5, 100.0),
}
_MAX = {"reporting": 1.0}


@dataclass(frozen=True)
class Observe:
    """The observation model, as written: None is the default, and `term` gives the value to use.

    A count with mean m has the variance m + m² / `dispersion`. `arrival_error` is the standard
    deviation, in days, of a reported arrival about the model's.

    A fit with [variation] follows only the last `window` weeks, and starts where they do.
    With `by`, a stratum, each of its labels has counts of its own, named in the table's `column`.
    """

    flow: str | None = None
    likelihood: str = LIKELIHOODS[0]
    reporting: ObserveValue | None = None
    dispersion: ObserveValue | None = None
    arrival_error: ObserveValue | None = None
    window: int | None = None
    by: str | None = None
    column: str | None = None

    def counters(self, model: Model) -> tuple[str, ...]:
        """The counters whose sum is reported."""
        if self.flow is None:
            return model.infection_counters
        return tuple(model.select(self.flow, model.counters))

    def counters_by_label(self, model: Model) -> dict[str, tuple[str, ...]]:
        """The `counters` of each label of `by`. Empty unless all of them have that stratum."""
        found: dict[str, tuple[str, ...]] = {}
        for counter in self.counters(model):
            base, labels = split_name(counter)
            if self.by not in (strata := model.strata.arrays.get(base, ())):
                return {}
            label = labels[strata.index(self.by)]
            found[label] = (*found.get(label, ()), counter)
        return found

    def term(self, name: str) -> ObserveValue:
        """The value or prior of one of `TERMS`.

        A normal is truncated to the values that make sense. Poisson's dispersion is infinite.
        """
        if name == "dispersion" and self.likelihood == "poisson":
            return math.inf
        written: ObserveValue | None = getattr(self, name)
        if isinstance(written, Distribution) and written.kind.endswith("normal"):
            low, high = written.support
            return replace(written, within=(max(low, 0.0), min(high, _MAX.get(name, math.inf))))
        return _DEFAULTS[name] if written is None else written


def unknown_flow(name: str, model: Model) -> Message:
    """The error for a name that is none of the model's counted flows."""
    known = dict.fromkeys(map(base_name, model.counters))
    listed = Message("observe.counted", names=shorten(", ".join(known)))
    advice = did_you_mean(name, model.counters if "[" in name else known)
    advice = advice or (listed if known else Message("observe.none_counted"))
    return Message("observe.unknown_flow", name=shorten(name), advice=advice)


def check_observe(observe: Observe, model: Model, problems: Problems) -> None:
    if observe.flow is not None and not observe.counters(model):
        problems.add(unknown_flow(observe.flow, model), "observe", "flow")
    elif observe.by is not None and not observe.counters_by_label(model):
        flows = dict.fromkeys(map(base_name, observe.counters(model)))
        message = Message("observe.not_by", flows=[*flows], name=shorten(observe.by))
        problems.add(message, "observe", "by")
    if observe.column is not None and observe.by is None:
        problems.add(Message("observe.column_needs_by"), "observe", "column")
    if observe.likelihood not in LIKELIHOODS:
        message = Message(
            "observe.unknown_likelihood", name=shorten(observe.likelihood), known=LIKELIHOODS
        )
        problems.add(message, "observe", "likelihood")
    if observe.likelihood == "poisson" and observe.dispersion is not None:
        problems.add(Message("observe.poisson_dispersion"), "observe", "dispersion")
    if observe.window is not None and observe.window < MIN_WINDOW:
        problems.add(Message("observe.window", least=MIN_WINDOW), "observe", "window")
    for name in TERMS:
        if fault := _fault(observe, name):
            problems.add(fault, "observe", name)


def _fault(observe: Observe, name: str) -> Message | None:
    written: ObserveValue | None = getattr(observe, name)
    if written is None:
        return None
    most = _MAX.get(name, math.inf)
    rule = Message("observe.share") if most == 1 else Message("observe.positive")
    if not isinstance(written, Distribution):
        sound = 0 < written <= most and math.isfinite(written)
        return None if sound else Message("observe.bad_value", value=written, rule=rule)
    if fault := written.fault():
        return fault
    if not isinstance(used := observe.term(name), Distribution):
        return None
    low, high = used.support
    return (
        used.fault()
        if low >= 0 and high <= most
        else Message("observe.bad_prior", distribution=written, rule=rule)
    )
