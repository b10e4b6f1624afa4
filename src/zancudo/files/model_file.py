"""The model file: its keys, and the Model that they describe."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import BeforeValidator, Field, PlainValidator

from zancudo.errors import InputError, Problems
from zancudo.files.documents import (
    FormulaByStrata,
    FormulaInput,
    Keys,
    Source,
    check_format,
    expression,
    expressions,
    formulas_document,
    is_number,
    validate,
    wrong,
)
from zancudo.files.strata_values import listed_values, read_values
from zancudo.messages import Message
from zancudo.model.checks import MAX_COMPARTMENTS, checked
from zancudo.model.expansion import expanded
from zancudo.model.expression import Expression
from zancudo.model.model import Flow, Model, Move, Parameter
from zancudo.model.strata import Strata, base_name

FORMAT = 1


def _values(value: object) -> object:
    if is_number(value) or isinstance(value, list | str | dict | pd.DataFrame):
        return value
    raise wrong(value, Message("read_keys.parameter"))


def _listed(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _labels(value: object) -> tuple[str, ...]:
    if type(value) is int and 0 < value <= MAX_COMPARTMENTS:
        return tuple(map(str, range(1, value + 1)))
    if isinstance(value, list) and all(type(label) in (str, int) for label in value):
        return tuple(map(str, value))
    raise wrong(value, Message("read_strata.labels_or_number", limit=MAX_COMPARTMENTS))


class _ParameterKeys(Keys):
    value: Annotated[Any, PlainValidator(_values)]
    by: Annotated[list[str], BeforeValidator(_listed)] = Field([])
    unit: str = ""
    about: str = ""


def _in_full(parameter: object) -> object:
    if is_number(parameter):
        return {"value": parameter}
    if isinstance(parameter, list):
        raise ValueError(Message("strata.needs_by"))
    if not isinstance(parameter, dict):
        raise wrong(parameter, Message("read_keys.parameter"))
    if "by" not in parameter and isinstance(value := parameter.get("value"), list | str | dict):
        raise (
            ValueError(Message("strata.needs_by"))
            if isinstance(value, list)
            else wrong(value, Message("read_keys.parameter"))
        )
    return parameter


class _FlowKeys(Keys):
    source: str | None = Field(None, alias="from")
    target: str | None = Field(None, alias="to")
    rate: FormulaInput
    name: str | None = None
    infection: bool = False
    imported: bool = False
    each: str = ""


class _MoveKeys(Keys):
    each: str = ""
    compartments: list[str]
    along: FormulaInput


class _ModelKeys(Keys):
    format: int = FORMAT
    name: str = ""
    about: str = ""
    strata: dict[str, Annotated[tuple[str, ...], PlainValidator(_labels)]] = Field({})
    infected: list[str] = Field([])
    populations: dict[str, list[str]]
    parameters: dict[str, Annotated[_ParameterKeys, BeforeValidator(_in_full)]] = Field({})
    derived: dict[str, FormulaByStrata] = Field({})
    links: dict[str, FormulaByStrata] = Field({})
    flows: list[_FlowKeys] = Field([])
    moves: list[_MoveKeys] = Field([])


def describes_model(document: Mapping[str, Any]) -> bool:
    """Whether a document is a model's rather than a scenario's."""
    return "model" not in document and not {"populations", "flows"}.isdisjoint(document)


def read_model(path: str | Path) -> Model:
    path = Path(path)
    source = Source.read(path)
    with source.locating():
        return build_model({"name": path.stem, **source.document}, path.parent)


def build_model(document: Mapping[str, Any], folder: Path | None = Path()) -> Model:
    """The model that the keys of a model file describe.

    Paths are relative to `folder`. With None, as for a stored model, no file is read.
    """
    check_format(document.get("format", FORMAT), FORMAT)
    problems = Problems()
    keys = validate(_ModelKeys, document, problems)
    strata = Strata(keys.strata, {n: tuple(p.by) for n, p in keys.parameters.items() if p.by})
    written = Model(
        name=keys.name or Model.name,
        about=keys.about,
        strata=strata,
        infected=tuple(keys.infected),
        populations={species: tuple(members) for species, members in keys.populations.items()},
        parameters=_parameters(keys.parameters, strata, folder, problems),
        derived=expressions(keys.derived, problems, "derived"),
        links=expressions(keys.links, problems, "links"),
        flows=tuple(
            Flow(
                source=flow.source,
                target=flow.target,
                rate=expression(flow.rate, problems, "flows", index, "rate", each=flow.each),
                name=flow.name,
                infection=flow.infection,
                imported=flow.imported,
            )
            for index, flow in enumerate(keys.flows)
        ),
        moves=tuple(
            Move(
                tuple(move.compartments),
                expression(move.along, problems, "moves", index, "along", each=move.each),
            )
            for index, move in enumerate(keys.moves)
        ),
    )
    with problems.collecting():
        model = checked(expanded(written))
    problems.raise_any()
    return model


def model_document(model: Model) -> dict[str, Any]:
    """Keys from which `build_model` makes the model again, for orjson to write."""
    written, strata = model.as_written, model.strata
    parameters = {}
    for name in dict.fromkeys(map(base_name, model.parameters)):
        elements = [model.parameters[element] for element in strata.elements(name)]
        parameters[name] = asdict(elements[0])
        if by := strata.arrays.get(name):
            values = np.reshape([each.value for each in elements], strata.shape(by))
            parameters[name] |= {"by": by, "value": values.tolist()}
    return {
        "format": FORMAT,
        "name": model.name,
        "about": model.about,
        **({"strata": dict(strata.labels)} if strata else {}),
        "infected": written.infected,
        "populations": dict(written.populations),
        "parameters": parameters,
        "derived": formulas_document(written.derived),
        "links": formulas_document(written.links),
        "flows": [
            {
                **_each(flow.rate),
                "from": flow.source,
                "to": flow.target,
                "rate": flow.rate.text,
                "name": flow.name,
                "infection": flow.infection,
                **({"imported": True} if flow.imported else {}),
            }
            for flow in written.flows
        ],
        "moves": [
            {**_each(move.along), "compartments": move.compartments, "along": move.along.text}
            for move in written.moves
        ],
    }


def _parameters(
    table: Mapping[str, _ParameterKeys], strata: Strata, folder: Path | None, problems: Problems
) -> dict[str, Parameter]:
    """A parameter for each element. A faulty value stands as 0, so that checking can go on."""
    found: dict[str, Parameter] = {}
    for name, given in table.items():
        with problems.collecting("parameters", name):
            if "[" in name:
                raise InputError(Message("strata.needs_by"))
            strata.shape(tuple(given.by))
            values = listed_values(strata, name, 0)
            with problems.collecting("parameters", name):
                if folder is None or isinstance(given.value, list) or is_number(given.value):
                    values = listed_values(strata, name, given.value)
                else:
                    columns, _ = read_values(strata, name, given.value, folder)
                    values = {element: float(column[0]) for element, column in columns.items()}
            found |= {n: Parameter(value, given.unit, given.about) for n, value in values.items()}
    return found


def _each(formula: Expression) -> dict[str, str]:
    return {"each": formula.each} if formula.each else {}
