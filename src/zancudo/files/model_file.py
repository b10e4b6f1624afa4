"""The model file: its keys, and the Model that they describe."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from zancudo.errors import Problems
from zancudo.files.documents import (
    FormulaInput,
    Keys,
    Source,
    check_format,
    expression,
    expressions,
    is_number,
    validate,
    wrong,
)
from zancudo.messages import Message
from zancudo.model.checks import checked
from zancudo.model.model import Flow, Model, Move, Parameter

FORMAT = 1


class _ParameterKeys(Keys):
    value: float
    unit: str = ""
    about: str = ""


def _in_full(parameter: object) -> object:
    if is_number(parameter):
        return {"value": parameter}
    if isinstance(parameter, dict):
        return parameter
    raise wrong(parameter, Message("read_keys.parameter"))


class _FlowKeys(Keys):
    source: str | None = Field(None, alias="from")
    target: str | None = Field(None, alias="to")
    rate: FormulaInput
    name: str | None = None
    infection: bool = False
    imported: bool = False


class _MoveKeys(Keys):
    compartments: list[str]
    along: FormulaInput


class _ModelKeys(Keys):
    format: int = FORMAT
    name: str = ""
    about: str = ""
    infected: list[str] = Field([])
    populations: dict[str, list[str]]
    parameters: dict[str, Annotated[_ParameterKeys, BeforeValidator(_in_full)]] = Field({})
    derived: dict[str, FormulaInput] = Field({})
    links: dict[str, FormulaInput] = Field({})
    flows: list[_FlowKeys] = Field([])
    moves: list[_MoveKeys] = Field([])


def describes_model(document: Mapping[str, Any]) -> bool:
    """Whether a document is a model's rather than a scenario's."""
    return "model" not in document and not {"populations", "flows"}.isdisjoint(document)


def read_model(path: str | Path) -> Model:
    path = Path(path)
    source = Source.read(path)
    with source.locating():
        return build_model({"name": path.stem, **source.document})


def build_model(document: Mapping[str, Any]) -> Model:
    """The model that the keys of a model file describe."""
    check_format(document.get("format", FORMAT), FORMAT)
    problems = Problems()
    keys = validate(_ModelKeys, document, problems)
    model = Model(
        name=keys.name or Model.name,
        about=keys.about,
        infected=tuple(keys.infected),
        populations={species: tuple(members) for species, members in keys.populations.items()},
        parameters={name: Parameter(**dict(given)) for name, given in keys.parameters.items()},
        derived=expressions(keys.derived, problems, "derived"),
        links=expressions(keys.links, problems, "links"),
        flows=tuple(
            Flow(
                source=flow.source,
                target=flow.target,
                rate=expression(flow.rate, problems, "flows", index, "rate"),
                name=flow.name,
                infection=flow.infection,
                imported=flow.imported,
            )
            for index, flow in enumerate(keys.flows)
        ),
        moves=tuple(
            Move(tuple(move.compartments), expression(move.along, problems, "moves", i, "along"))
            for i, move in enumerate(keys.moves)
        ),
    )
    with problems.collecting():
        checked(model)
    problems.raise_any()
    return model


def model_document(model: Model) -> dict[str, Any]:
    """Keys from which `build_model` makes the model again, for orjson to write."""
    return {
        "format": FORMAT,
        "name": model.name,
        "about": model.about,
        "infected": model.infected,
        "populations": dict(model.populations),
        "parameters": {name: asdict(given) for name, given in model.parameters.items()},
        "derived": {name: formula.text for name, formula in model.derived.items()},
        "links": {name: formula.text for name, formula in model.links.items()},
        "flows": [
            {
                "from": flow.source,
                "to": flow.target,
                "rate": flow.rate.text,
                "name": flow.name,
                "infection": flow.infection,
                **({"imported": True} if flow.imported else {}),
            }
            for flow in model.flows
        ],
        "moves": [{"compartments": m.compartments, "along": m.along.text} for m in model.moves],
    }
