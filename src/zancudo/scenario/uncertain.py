"""The [uncertain] table and a fit's posterior: which quantities are drawn, and from what."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from zancudo._types import Floats
from zancudo.errors import Key, Problem, Problems, shorten
from zancudo.messages import EMPTY, Message, did_you_mean, warn
from zancudo.model.checks import unknown
from zancudo.model.evaluate import Value
from zancudo.scenario.distribution import Distribution
from zancudo.scenario.parameters import Quantity, base_values
from zancudo.scenario.scenario import Scenario

_CUT_WORTH_A_WARNING = 0.01


def distributions(scenario: Scenario) -> dict[str, Distribution]:
    """What is to be drawn, by name. Parameters that `--set` fixes are left out.

    Call it once for a study: it warns of draws that other values outrank in some places, and
    refuses those that would act nowhere.
    """
    drawn = {}
    for name, written in scenario.uncertain.items():
        if Quantity.named(name).target not in scenario.overrides:
            key = ("uncertain", name)
            drawn[name] = _cut_at_zero(scenario, name, written)
            if (lost := 1 - drawn[name].mass / written.mass) > _CUT_WORTH_A_WARNING:
                _warn(Message("uncertain.cut_at_zero", distribution=written, share=lost), key)
            elif drawn[name].support[0] < 0 < _usual(scenario, name) and written.within is None:
                _warn(Message("uncertain.negative", distribution=written), key)
    check_reach(scenario, {path_of(scenario, name): ("uncertain", name) for name in drawn})
    return drawn


def check_reach(scenario: Scenario, varied: Mapping[str, Key]) -> None:
    """Warn of quantities that other values outrank in places, and refuse any that act nowhere."""
    problems = Problems()
    for name, key in varied.items():
        reached, total, why = _reach(scenario, name, varied)
        if not reached:
            problems.add(Message("uncertain.no_effect", why=why), *key)
        elif reached < total:
            _warn(Message("uncertain.partial_effect", reached=reached, total=total, why=why), key)
    problems.raise_any()


def path_of(scenario: Scenario, name: str) -> str:
    """In [uncertain], a bare name stands for the general value, as it does in [parameters]."""
    general = name in scenario.uncertain and Quantity.named(name).kind == "everywhere"
    return f"parameters.{name}" if general else name


def check_uncertain(scenario: Scenario, problems: Problems) -> None:
    for name, written in scenario.uncertain.items():
        fault = name_fault(scenario, name) or written.fault()
        if fault := fault or _cut_at_zero(scenario, name, written).fault():
            problems.add(fault, "uncertain", name)


def name_fault(scenario: Scenario, name: str) -> Message | None:
    """Why no quantity has this name, if none does."""
    quantity, model, places = Quantity.named(name), scenario.model, scenario.network.places
    target, site = quantity.target, quantity.site
    if "." in target:
        return Message("uncertain.bad_name", name=shorten(name))
    if not quantity.is_initial and target in model.compartments:
        return Message("uncertain.compartment", name=target)
    known = model.compartments if quantity.is_initial else tuple(model.parameters)
    if target in model.strata.arrays and model.select(target, known):
        if quantity.kind == "scale":
            return None
        return Message("strata.one_value", name=target, one=model.strata.elements(target)[0])
    if target not in known:
        what = "compartment" if quantity.is_initial else "parameter"
        return unknown(what, target, known)
    if quantity.kind == "initial.at" and site not in places.index:
        return places.unknown(site)
    if quantity.kind == "zones" and site not in places.zones:
        return Message(
            "scenario.unknown_zone",
            zone=shorten(site),
            advice=did_you_mean(site, set(places.zones)),
        )
    if quantity.kind == "zones" and target not in model.parameters_in("place"):
        return Message("uncertain.zone_on_links", name=target)
    return None


def _usual(scenario: Scenario, name: str) -> float:
    """A value with the sign that the quantity usually has."""
    quantity = Quantity.named(name)
    if quantity.is_initial or quantity.kind == "scale":
        return 1.0
    return scenario.model.parameters[quantity.target].value


def _cut_at_zero(scenario: Scenario, name: str, written: Distribution) -> Distribution:
    """A normal truncated at zero, for a count, factor or rate that has no `within`."""
    usual = _usual(scenario, name)
    never_negative = Quantity.named(name).is_initial or (usual >= 0 and written.a > 0)
    if written.kind == "normal" and written.within is None and never_negative:
        return replace(written, within=(0.0, math.inf))
    return written


def _reach(scenario: Scenario, name: str, drawn: Collection[str]) -> tuple[int, int, Message]:
    """On how many places and links a draw acts, on how many it might, and why not on all."""
    quantity, places = Quantity.named(name), scenario.network.places
    target = quantity.target
    if quantity.kind == "initial":
        own = {place for place, table in scenario.initial_at.items() if target in table}
        own |= {q.site for q in map(Quantity.named, drawn) if q.site and q.target == target}
        why = Message("uncertain.own_initial", name=target)
        return len(places) - len(own), len(places), why
    if quantity.kind in ("everywhere", "scale", "initial.at"):
        return 1, 1, EMPTY
    if target in scenario.overrides:
        return 0, 1, Message("uncertain.overridden", name=target)
    if target in scenario.weather:
        return 0, 1, Message("uncertain.follows_table", name=target)
    # NaN marks wherever this draw ends up.
    marks = {other: math.nan if other == name else 1.0 for other in drawn}
    values = base_values(scenario, marks)
    marked = np.concatenate([*_read(scenario, quantity, values.at_places, values.on_links)])
    why = Message("uncertain.outranked", name=target)
    return int(np.isnan(marked).sum()), len(marked), why


def _read(
    scenario: Scenario,
    quantity: Quantity,
    at_places: Mapping[str, Value],
    on_links: Mapping[str, Value],
) -> Iterator[Floats]:
    """The parameter's values wherever the quantity is meant to act."""
    places, links, target = scenario.network.places, scenario.network.links, quantity.target
    by_place = np.broadcast_to(at_places[target], len(places))
    read_on_links = target in scenario.model.parameters_in("link") and len(links.origin) > 0
    if quantity.kind == "zones":
        yield by_place[np.array(places.zones) == quantity.site]
        return
    if target in scenario.model.parameters_in("place") or not read_on_links:
        yield by_place
    if read_on_links:
        yield np.broadcast_to(on_links[target], len(links.origin))


def _warn(message: Message, key: Key) -> None:
    warn(Problem(message, key))
