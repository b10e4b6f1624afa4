"""Scenarios and models from files, or from the catalogue."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from zancudo.api.model import Model
from zancudo.api.observed import note_readings
from zancudo.api.scenario import Scenario
from zancudo.api.setup import Setup, read_any, read_setup
from zancudo.files.scenario.scenario_file import find_model


# Any stands for Model, so that a type checker accepts load("peru").run() without a cast.
def load(name_or_path: str | Path) -> Scenario | Any:
    """Read a scenario or a model.

    Type checkers assume that this returns a `Scenario`. `load_scenario` and `load_model` each
    return one kind, and refuse the other.

    Parameters
    ----------
    name_or_path : str or Path
        A catalogue name, a TOML file, or a `results.nc`. A scenario from `results.nc` keeps the
        solver settings that it was run with.

    Returns
    -------
    Scenario or Model

    Raises
    ------
    InputError
        With every fault that was found, each with its file and line.

    Examples
    --------
    >>> zancudo.load("ayacucho").name
    'ayacucho'
    """
    found = read_any(name_or_path)
    return Scenario._around(found) if isinstance(found, Setup) else Model._around(found)


def load_scenario(name_or_path: str | Path) -> Scenario:
    """Read a scenario, and refuse a model.

    Parameters
    ----------
    name_or_path : str or Path
        A catalogue name, a scenario file, or a `results.nc`.

    Returns
    -------
    Scenario

    Examples
    --------
    >>> result = zancudo.load_scenario("ayacucho").run()
    """
    setup = read_setup(name_or_path)
    note_readings(setup.scenario.network.readings)
    return Scenario._around(setup)


def load_model(name_or_path: str | Path) -> Model:
    """Read a model, and refuse a scenario.

    Parameters
    ----------
    name_or_path : str or Path
        A catalogue name, or a model file.

    Returns
    -------
    Model

    Examples
    --------
    >>> zancudo.load_model("sir").compartments
    ('S', 'I', 'R')
    """
    return Model._around(find_model(str(name_or_path)))
