"""The [variation] and [extend] tables of a scenario file, which give a fit its freedom."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pydantic import Field

from zancudo.errors import InputError, Key, Problems
from zancudo.files.documents import Keys, is_number, validate
from zancudo.files.model_file import build_model, model_document
from zancudo.files.scenario.keys import distribution_document, read_distribution
from zancudo.messages import Message
from zancudo.model.model import Model
from zancudo.model.strata import base_name
from zancudo.scenario.distribution import Distribution
from zancudo.scenario.variation import REPORTING, SPREADS, Variation

_FACTOR = "infection_factor"


class _VariationKeys(Keys):
    place: Any = 0.0
    week: Any = 0.0
    place_week: Any = 0.0
    season: Any = 0.0
    memory: float = Variation.memory


class _VariationTable(Keys):
    variation: dict[str, _VariationKeys]


class _ExtendKeys(Keys):
    parameters: dict[str, Any] = Field({})
    flows: list[dict[str, Any]] = Field([])
    infection_factor: str | None = None


class _ExtendTable(Keys):
    extend: _ExtendKeys


def read_variation(table: Mapping[str, Any], problems: Problems) -> dict[str, Variation]:
    """The variation of each parameter, and of `observe.reporting`."""
    table, found = dict(table), {}
    if isinstance(observe := table.get("observe"), dict) and list(observe) == ["reporting"]:
        table[REPORTING] = table.pop("observe")["reporting"]
    with problems.collecting():
        for name, keys in validate(
            _VariationTable, {"variation": table}, problems
        ).variation.items():
            spreads = {}
            for kind in SPREADS:
                written = getattr(keys, kind)
                key = ("variation", name, kind)
                spread = (
                    written if is_number(written) else read_distribution(written, problems, *key)
                )
                spreads[kind] = spread if isinstance(spread, Distribution) else float(spread or 0)
            found[name] = Variation(**spreads, memory=keys.memory)
    return found


def variation_document(variations: Mapping[str, Variation]) -> dict[str, Any]:
    """Keys from which `read_variation` gives the same again."""
    return {
        name: {
            key: distribution_document(value) if isinstance(value, Distribution) else value
            for key, value in vars(variation).items()
        }
        for name, variation in variations.items()
    }


def extended(model: Model, table: Mapping[str, Any], problems: Problems) -> Model:
    """The model with the parameters and flows of [extend], which are written as in a model file.

    Its `infection_factor` multiplies every flow that infects the host from within the model.
    """
    keys, document = (
        validate(_ExtendTable, {"extend": table}, problems).extend,
        model_document(model),
    )
    for name in keys.parameters.keys() & document["parameters"].keys():
        problems.add(Message("variation.declared", name=name), "extend", "parameters", name)
    own = len(document["flows"])
    if keys.infection_factor is not None:
        if _FACTOR in document["derived"]:
            problems.add(Message("variation.declared", name=_FACTOR), "extend", _FACTOR)
        document["derived"] = {**document["derived"], _FACTOR: keys.infection_factor}
        hosts = set(map(base_name, model.host))
        for flow in document["flows"]:
            if flow["infection"] and "imported" not in flow and base_name(flow["to"]) in hosts:
                flow["rate"] = f"{_FACTOR} * ({flow['rate']})"
    document["parameters"] = document["parameters"] | keys.parameters
    document["flows"] = [*document["flows"], *keys.flows]

    def relocated(key: Key) -> Key:
        if len(key) > 1 and key[0] == "flows" and isinstance(key[1], int):
            key = ("flows", key[1] - own, *key[2:]) if key[1] >= own else ()
        return ("extend", *(key[1:] if key[:2] == ("derived", _FACTOR) else key))

    try:
        return build_model(document)
    except InputError as error:
        raise InputError(*(replace(p, key=relocated(p.key)) for p in error.problems)) from None
