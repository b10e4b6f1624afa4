"""zancudo.check"""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from zancudo.analysis.plausibility import model_warnings, scenario_warnings
from zancudo.api import observed
from zancudo.api.setup import Setup, read_any, read_setup
from zancudo.errors import InputError, Problem, ZancudoWarning
from zancudo.files import catalog
from zancudo.files.documents import Source
from zancudo.files.series.advice import as_argument
from zancudo.model.model import Model
from zancudo.report.maps.misplaced import swapped_coordinates
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.uncertain import distributions
from zancudo.simulate.results import check_output_size


@dataclass
class Checked:
    """`errors` stop a run and `warnings` do not. `readings` tell how each table was understood."""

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
    """All that is wrong or doubtful in a scenario, a model or tables. Bad input does not raise."""
    given = {"cases": cases, "arrivals": arrivals, "weather": weather}
    tables = {role: source for role, source in given.items() if source is not None}
    return examine(name_or_path, values or {}, tables)


def examine(
    reference: str | Path | None,
    values: Mapping[str, float],
    tables: Mapping[str, observed.ObservedInput],
    spelling: observed.Spelling = as_argument,
) -> Checked:
    """The tables are read on the scenario's places, if there is one that can be read."""
    checked, scenario = Checked(), None
    if reference is not None:
        scenario = _examine_subject(reference, values, checked)
    elif values or not tables:
        checked.errors.append("name a scenario, or only tables of cases, arrivals or weather.")
    for role, source in tables.items():
        with _collecting(checked):
            table = observed.read_observed(role, source, scenario, spelling)
            checked.readings.append(str(table.reading))
    return checked


@contextmanager
def _collecting(checked: Checked) -> Iterator[None]:
    """Keep the block's warnings, and the problems of an InputError that ends it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ZancudoWarning)
        try:
            yield
        except InputError as error:
            checked.errors += map(str, error.problems)
    checked.warnings += dict.fromkeys(
        str(each.message) for each in caught if each.category is ZancudoWarning
    )


def _examine_subject(
    reference: str | Path, values: Mapping[str, float], checked: Checked
) -> Scenario | None:
    scenario = None
    with _collecting(checked):
        found = read_setup(reference).with_values(values) if values else read_any(reference)
        if isinstance(found, Setup):
            scenario = found.scenario
            checked.readings += map(str, scenario.network.readings)
        path = catalog.find(reference, "scenario", "model")
        source = Source(str(path)) if path.suffix.lower() == ".nc" else Source.read(path)
        for doubt in _doubts(found, source):
            warnings.warn(str(source.locate(doubt)), ZancudoWarning, stacklevel=1)
        if scenario:
            with source.locating():
                check_output_size(scenario, len(scenario.model.variables))
                distributions(scenario)
    return scenario


def _doubts(found: Setup | Model, source: Source) -> Iterator[Problem]:
    if isinstance(found, Model):
        yield from model_warnings(found)
        return
    scenario, model_source = found.scenario, source
    if named := source.document.get("model"):
        model_source = Source.read(catalog.find(named, "model", folder=Path(source.file).parent))
    yield from map(model_source.locate, model_warnings(scenario.model, scenario))
    yield from swapped_coordinates(scenario.network.places)
    yield from scenario_warnings(scenario)
