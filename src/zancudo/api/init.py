"""A first scenario from the user's own tables: `zancudo.init`."""

from __future__ import annotations

import os
import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from zancudo.analysis.plausibility import uses_links
from zancudo.api.observed import ObservedInput, read_at
from zancudo.errors import InputError, Problem, table_argument
from zancudo.files import catalog
from zancudo.files.network.built_links import build_links
from zancudo.files.network.keys import BuiltLinkKeys, PlaceKeys, read_keys, under
from zancudo.files.network.network_tables import read_network
from zancudo.files.output.folder import output_folder
from zancudo.files.scenario.scenario_file import find_model
from zancudo.files.scenario.starter import EXAMPLE_PLACES, Outbreak, Starter
from zancudo.files.series.settings import CaseSettings
from zancudo.files.tables.archives import split_part
from zancudo.messages import (
    Message,
)
from zancudo.model.expression import ONE, Call
from zancudo.model.model import Model
from zancudo.scenario.network import Network, Places
from zancudo.scenario.parameters import base_values
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.timeline import Timeline
from zancudo.studies.control_parameters import (
    seed_compartment,
    starting_state,
    transmission_parameter,
    travel_parameter,
)
from zancudo.studies.fit_setup import fit_setup

_SCENARIO = "scenario.toml"
CONTROL = "control.toml"
_EXAMPLE = "places.csv"
# The share of a place that moves away each day. More would reshape the towns within the run.
_MAX_MIGRATION = 2e-4


def init(
    folder: str | Path,
    places: str | Path | Mapping[str, Any] | None = None,
    model: str | Path = "dengue-visits",
    *,
    cases: ObservedInput | None = None,
    boundaries: str | Path | None = None,
) -> Path:
    """Write a commented scenario that runs, with copies of the files that it needs.

    Parameters
    ----------
    folder : str or Path
        Where to write. Nothing is ever overwritten.
    places : str, Path or dict, optional
        A table of places, or a dict of `file` and its settings. By default, a made-up example.
    model : str or Path, default "dengue-visits"
        A catalogue name, or a model file.
    cases : str, Path, DataFrame or dict, optional
        With a table of cases, the scenario starts where and when they do, and is ready to fit
        and forecast. `control.toml`, beside it, adds an intervention to plan or compare. The
        scenario names the file in `[cases]`, and no copy is made, as it may list patients.
    boundaries : str or Path, optional
        The places' polygons, for maps: GeoJSON, a shapefile or a GeoPackage.

    Returns
    -------
    Path
        The scenario file.

    Examples
    --------
    >>> path = zancudo.init("piura", "districts.xlsx", cases="dengue.csv")  # doctest: +SKIP
    >>> fitted = zancudo.load(path).fit("dengue.csv")  # doctest: +SKIP
    """
    folder = Path(folder)
    core = find_model(str(model))
    model_file = catalog.find(model, "model")
    own_model = not model_file.is_relative_to(catalog.FOLDER)
    originals = [model_file] if own_model else []
    keys: dict[str, Any] = {"file": _EXAMPLE}
    if places is not None:
        with table_argument("places"), under(("places",)):
            given = read_keys(PlaceKeys, places)
        if not isinstance(given.file, str):
            raise InputError(Message("api.init_needs_a_file"))
        keys = given.model_dump(exclude_unset=True)
        written_keys = keys | {"file": _copied(given.file, originals)}
    else:
        written_keys = keys
    polygons = None if boundaries is None else _copied(str(boundaries), originals)
    copies = [
        file
        for file in dict.fromkeys(originals)
        if file.resolve() != (folder / file.name).resolve()
    ]
    written = [_SCENARIO, *[_EXAMPLE] * (places is None), *[CONTROL] * (cases is not None)]
    _refuse_clashes(folder, [*written, *(file.name for file in copies)])
    with output_folder(folder, (), force=False) as draft:
        if places is None:
            (draft / _EXAMPLE).write_text(EXAMPLE_PLACES, "utf-8")
        with table_argument("places"):
            found = read_network(
                core,
                keys,
                None,
                False,
                draft if places is None else Path(),
                None if boundaries is None else Path(boundaries).absolute(),
            ).places
        travel, initial = _travel(core, found), starting_state(core)
        counts = None if cases is None else read_at("cases", cases, found, prefix="cases.")
        outbreak = Outbreak.assumed(found) if counts is None else Outbreak.of(counts)
        transmission = transmission_parameter(core, initial)
        mobility, fit = None if travel is None else travel_parameter(core), None
        if counts is not None and transmission:
            uninfected = starting_state(core, seeded=False)
            fit = fit_setup(core, found, counts, uninfected, transmission, mobility)
        starter = Starter(
            name=(name := folder.resolve().name or "scenario"),
            title=name,
            model=core,
            model_key=model_file.name if own_model else str(model),
            places=found,
            places_keys=written_keys,
            cases_keys={} if cases is None else _case_keys(cases, folder),
            boundaries=polygons,
            initial=initial,
            seed=seed_compartment(core),
            travel=travel,
            notes=_notes(made_up=places is None, built=travel is not None, seeded=fit is None),
            outbreak=outbreak,
            transmission=transmission,
            mobility=mobility,
            fit=fit,
        )
        for copy in copies:
            shutil.copyfile(copy, draft / copy.name)
        (draft / _SCENARIO).write_text(starter.text(), "utf-8")
        if counts is not None and starter.transmission:
            control = replace(starter, name=f"{starter.name}-control")
            (draft / CONTROL).write_text(control.text(treated=True), "utf-8")
    return folder / _SCENARIO


def _copied(name: str, originals: list[Path]) -> str:
    """Add a table's file to those to copy, with a shapefile's others, and give its new name."""
    file, _ = split_part(name)
    path = Path(file.replace("\\", "/"))
    originals.append(path)
    if path.suffix.lower() == ".shp":
        suffixes = (s for each in (".dbf", ".shx", ".prj", ".cpg") for s in (each, each.upper()))
        others = {p.suffix.lower(): p for p in map(path.with_suffix, suffixes) if p.is_file()}
        originals.extend(others.values())
    return path.name + name[len(file) :]


def _case_keys(cases: ObservedInput, folder: Path) -> dict[str, Any]:
    """The settings of the cases, with their paths as seen from `folder`."""

    def relative(path: str) -> str:
        try:
            return Path(os.path.relpath(path.replace("\\", "/"), folder)).as_posix()
        except ValueError:  # It is on another drive.
            return Path(path).absolute().as_posix()

    keys = read_keys(CaseSettings, cases).model_dump(exclude_unset=True, by_alias=True)
    if not isinstance(file := keys.pop("file"), str | list):
        return {}
    if "systems" in keys:
        keys["systems"] = relative(keys["systems"])
    return {"file": relative(file) if isinstance(file, str) else [*map(relative, file)], **keys}


def _refuse_clashes(folder: Path, names: list[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise InputError(Message("api.init_same_name", name=name))
        if os.path.lexists(folder / name):
            message = Message("api.init_exists")
            raise InputError(Problem(message, file=str(folder / name)))


def _travel(model: Model, places: Places) -> float | None:
    """The usual traffic, or less if the model would turn it into an exodus."""
    if not uses_links(model) or np.isnan(places.lat).all():
        return None
    keys = BuiltLinkKeys(build="gravity")
    if not model.moves:
        return keys.travel
    scenario = Scenario(model, Network(places, build_links(places, keys)), Timeline(1))
    evaluate = base_values(scenario).evaluator(dict.fromkeys(model.compartments, places.population))
    leaving = max(np.max(evaluate(Call("outgoing", (m.along.tree, ONE)))) for m in model.moves)
    return keys.travel * float(_MAX_MIGRATION / leaving if _MAX_MIGRATION < leaving < np.inf else 1)


def _notes(*, made_up: bool, built: bool, seeded: bool) -> tuple[str, ...]:
    notes = {
        "The towns, their populations and their coordinates are made up (model-labelled).": made_up,
        "Traffic is estimated from populations and distances, not counted.": built,
        "Parameters are the model's own, not local ones, unless a fit estimated them.": True,
        "The first cases are assumed, and nobody is immune at the start.": seeded,
    }
    return tuple(note for note, true in notes.items() if true)
