"""Validation of inputs without a run: `zancudo.check`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from zancudo.analysis.plausibility import model_warnings, scenario_warnings
from zancudo.api import observed
from zancudo.api.setup import Setup, read_any, read_setup
from zancudo.errors import InputError, Problem
from zancudo.files import catalog
from zancudo.files.documents import Source
from zancudo.messages import (
    Message,
    collect_warnings,
    current_wording,
    warn,
)
from zancudo.model.model import Model
from zancudo.report.maps.misplaced import swapped_coordinates
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.uncertain import distributions
from zancudo.simulate.results import check_output_size


@dataclass
class Checked:
    """What `check` found, as sentences in the language of ZANCUDO_LANG.

    Attributes
    ----------
    errors : list of str
        Faults that stop a run.
    warnings : list of str
        What is allowed, but may not be meant.
    readings : list of str
        How each table was understood.
    """

    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    readings: list[str] = field(default_factory=list)


def check(
    name_or_path: str | Path | None = None,
    values: Mapping[str, float] | None = None,
    *,
    cases: observed.ObservedInput | None = None,
    arrivals: observed.ObservedInput | None = None,
    weather: observed.ObservedInput | None = None,
) -> Checked:
    """List all that is wrong or doubtful in a scenario, a model or tables, without a run.

    Bad input does not raise. Calls on different threads do not affect each other.

    Parameters
    ----------
    name_or_path : str or Path, optional
        A scenario or a model: a file, or a catalogue name.
    values : mapping of str to float, optional
        Values to set first, as by `Scenario.with_values`.
    cases, arrivals, weather : str, Path, DataFrame or dict, optional
        Tables to check, on the scenario's places if there is one. A dict has `file`, and the
        settings to read it by.

    Returns
    -------
    Checked

    Examples
    --------
    >>> zancudo.check("ayacucho").errors
    []
    """
    given = {"cases": cases, "arrivals": arrivals, "weather": weather}
    tables = {role: source for role, source in given.items() if source is not None}
    checked, scenario, wording = Checked(), None, current_wording()
    if name_or_path is not None:
        scenario = _check_subject(name_or_path, values or {}, checked)
    elif values or not tables:
        checked.errors.append(wording.message(Message("api.nothing_to_check")))
    named = {"cases": None} if observed.names_cases(scenario) else {}
    for role, source in (named | tables).items():
        with _collecting(checked):
            table = observed.read_for(role, source, scenario)
            checked.readings.append(wording.message(table.reading))
    return checked


@contextmanager
def _collecting(checked: Checked) -> Iterator[None]:
    """Keep the block's warnings, and the problems of an InputError that ends it."""
    wording = current_wording()
    with collect_warnings() as found:
        try:
            yield
        except InputError as error:
            checked.errors += map(wording.message, error.problems)
    checked.warnings += map(wording.message, found)


def _check_subject(
    reference: str | Path, values: Mapping[str, float], checked: Checked
) -> Scenario | None:
    scenario = None
    with _collecting(checked):
        found = read_setup(reference).with_values(values) if values else read_any(reference)
        if isinstance(found, Setup):
            scenario = found.scenario
            checked.readings += map(current_wording().message, scenario.network.readings)
        path = catalog.find(reference, "scenario", "model")
        source = Source(str(path)) if path.suffix.lower() == ".nc" else Source.read(path)
        for problem in _implausible(found, source):
            warn(source.locate(problem))
        if scenario:
            with source.locating():
                check_output_size(scenario, len(scenario.model.variables))
                distributions(scenario)
    return scenario


def _implausible(found: Setup | Model, source: Source) -> Iterator[Problem]:
    if isinstance(found, Model):
        yield from model_warnings(found)
        return
    scenario, model_source = found.scenario, source
    if named := source.document.get("model"):
        model_source = Source.read(catalog.find(named, "model", folder=Path(source.file).parent))
    yield from map(model_source.locate, model_warnings(scenario.model, scenario))
    yield from swapped_coordinates(scenario.network.places)
    yield from scenario_warnings(scenario)
