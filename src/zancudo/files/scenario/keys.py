"""The keys of a scenario file, and their types."""

from __future__ import annotations

import datetime
import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Annotated, Any

import pandas as pd
from pydantic import ConfigDict, Field, PlainValidator

from zancudo.errors import InputError, Problem, Problems, shorten
from zancudo.files.documents import FormulaByStrata, Keys, is_number, wrong
from zancudo.messages import Message, did_you_mean
from zancudo.model.model import Model
from zancudo.scenario.bulletin import BulletinRules
from zancudo.scenario.distribution import KINDS, Distribution
from zancudo.scenario.network import Network, Places
from zancudo.scenario.observe import TERMS, Observe
from zancudo.scenario.parameters import Quantity
from zancudo.scenario.timeline import MONTHS

FORMAT = 1

_TABLE_FILE = re.compile(r"\.[a-z]{3,4}$", re.IGNORECASE)

NO_MODEL = Model({}, (), ())

_NAMING_THE_MODEL = {
    "parameters", "zones", "initial", "between_seasons", "set", "scale", "columns", "computed",
    "record", "uncertain", "flow", "variation",
}  # fmt: skip


def read_uncertain(table: Mapping[str, Any], problems: Problems) -> dict[str, Distribution]:
    """Distributions by name. Nested tables give names with dots, such as zones.coast.a."""
    found: dict[str, Distribution] = {}
    for path, written in _leaves(table, ()):
        name, key = ".".join(path).removeprefix("parameters."), ("uncertain", *path)
        if name in found:
            problems.add(Message("read_keys.second_prior", name=shorten(name)), *key)
        elif distribution := read_distribution(written, problems, *key):
            found[name] = distribution
    return found


_ENDLESS = sys.float_info.max  # JSON has no infinity, so this stands for it.


def read_distribution(written: object, problems: Problems, *key: str) -> Distribution | None:
    """Parse a prior distribution. If it is malformed, note the problem and return None."""
    kinds = [word for word in written if word != "within"] if isinstance(written, dict) else []
    if not isinstance(written, dict) or len(kinds) != 1:
        problems.add(Message("read_keys.one_prior"), *key)
        return None
    (kind,) = kinds
    if kind not in KINDS:
        advice = did_you_mean(kind, KINDS) or Message("read_keys.use_one_of", names=[*KINDS])
        problems.add(Message("read_keys.unknown_prior", name=shorten(kind), advice=advice), *key)
        return None
    pairs = {}
    for word, pair in written.items():
        if not (isinstance(pair, list) and len(pair) == 2 and all(map(is_number, pair))):
            problems.add(
                Message("read_keys.two_numbers", name=word, form=KINDS.get(word, "[low, high]")),
                *key,
            )
            return None
        pairs[word] = (float(pair[0]), float(pair[1]))
    if within := pairs.get("within"):
        low, high = (end * math.inf if abs(end) == _ENDLESS else end for end in within)
        within = low, high
    return Distribution(kind, *pairs[kind], within)


def distribution_document(distribution: Distribution) -> dict[str, list[float]]:
    document = {distribution.kind: [distribution.a, distribution.b]}
    if distribution.within:
        document["within"] = [min(max(end, -_ENDLESS), _ENDLESS) for end in distribution.within]
    return document


def _leaves(
    table: Mapping[str, Any], path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], Any]]:
    for word, value in table.items():
        if isinstance(value, dict) and any(isinstance(item, dict) for item in value.values()):
            yield from _leaves(value, (*path, word))
        else:
            yield (*path, word), value


def _term(value: Any) -> Any:
    if isinstance(value, dict):
        return value
    if is_number(value):
        return float(value)
    raise wrong(value, Message("read_keys.prior"))


_Term = Annotated[Any, PlainValidator(_term)]


class ObserveKeys(Keys):
    """The keys of `[observe]`, the observation model."""

    flow: str | None = None
    likelihood: str = Observe.likelihood
    window: int | None = None
    by: str | None = None
    column: str | None = None
    reporting: _Term = None
    dispersion: _Term = None
    arrival_error: _Term = None


def read_observe(keys: ObserveKeys, problems: Problems) -> Observe:
    terms = {name: getattr(keys, name) for name in TERMS}
    for name, written in terms.items():
        if isinstance(written, dict):
            terms[name] = read_distribution(written, problems, "observe", name)
    return Observe(**dict(keys) | terms)


def observe_document(observe: Observe) -> dict[str, Any]:
    return {
        name: distribution_document(value) if isinstance(value, Distribution) else value
        for name, value in vars(observe).items()
        if value is not None
    }


def _moment(value: object, wanted: Message) -> datetime.datetime:
    if isinstance(value, str) and value[4:5] == "-":
        with suppress(ValueError):
            value = datetime.datetime.fromisoformat(value)
    if value is pd.NaT:
        raise wrong(value, wanted)
    if isinstance(value, datetime.datetime):
        if value.tzinfo is None:
            return value
        raise wrong(value, Message("read_keys.no_time_zone"))
    if isinstance(value, datetime.date):
        return datetime.datetime.combine(value, datetime.time())
    raise wrong(value, Message("read_keys.date_example", wanted=wanted))


def _time(value: Any) -> float | datetime.datetime:
    return float(value) if is_number(value) else _moment(value, Message("read_keys.time"))


def _date(value: object) -> datetime.date:
    moment = _moment(value, Message("read_keys.date"))
    if moment.time() != datetime.time():
        raise wrong(value, Message("read_keys.no_clock"))
    return moment.date()


def _every(value: Any) -> float | str:
    if value in ("day", "week"):
        return 1.0 if value == "day" else 7.0
    if is_number(value) or (isinstance(value, str) and value in MONTHS):
        return value if isinstance(value, str) else float(value)
    raise wrong(value, Message("read_strata.every"))


def _parameter(value: Any) -> Any:
    """A number; or for a parameter with strata, lists of numbers or a table."""
    if isinstance(value, list | pd.DataFrame) or (isinstance(value, dict) and "file" in value):
        return value
    if is_number(value) or (isinstance(value, str) and _TABLE_FILE.search(value)):
        return value if isinstance(value, str) else float(value)
    raise wrong(value, Message("read_keys.number"))


def _place_id(value: object) -> str:
    if isinstance(value, str) or (isinstance(value, int) and is_number(value)):
        return str(value)
    raise wrong(value, Message("read_keys.place_id"))


def _path_or(other: type | tuple[type, ...], wanted: Message) -> PlainValidator:
    def check(value: object) -> object:
        if isinstance(value, other) or (isinstance(value, str) and value.strip()):
            return value
        raise wrong(value, wanted)

    return PlainValidator(check)


Time = Annotated[float | datetime.datetime, PlainValidator(_time)]
PlaceIds = list[Annotated[str, PlainValidator(_place_id)]]
TableInput = Annotated[Any, _path_or((pd.DataFrame, dict), Message("read_keys.table_path"))]
Tables = Annotated[Any, _path_or((pd.DataFrame, dict, list), Message("read_keys.table_path"))]


class InitialKeys(Keys):
    """The keys beside `at` are compartments."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, FormulaByStrata] = Field(init=False)

    at: dict[str, dict[str, FormulaByStrata]] = Field({})


class RecurrenceKeys(Keys):
    every: Annotated[float | str, PlainValidator(_every)] | None = None
    until: Time | None = None


class EventKeys(RecurrenceKeys):
    """The keys of one `[[events]]` table."""

    at: Time
    places: PlaceIds | None = None
    set: dict[str, FormulaByStrata]


class InterventionKeys(RecurrenceKeys):
    """The keys of one `[[interventions]]` table."""

    name: str
    start: Time = 0.0
    end: Time | None = None
    places: PlaceIds | None = None
    set: dict[str, float] = Field({})
    scale: dict[str, float] = Field({})


class BulletinKeys(Keys):
    """The keys of `[bulletin]`."""

    title: str = ""
    group: str | None = None
    channel: str = BulletinRules.channel
    years: int = BulletinRules.years
    epidemic_years: list[int] | None = None
    min_cases: int = BulletinRules.min_cases
    high_incidence: float = BulletinRules.high_incidence
    warning_incidence: float = BulletinRules.warning_incidence
    growth_probability: float = BulletinRules.growth_probability
    intervention: str | None = None
    budget: int = BulletinRules.budget

    def rules(self) -> BulletinRules:
        years = None if self.epidemic_years is None else tuple(self.epidemic_years)
        return replace(BulletinRules(**dict(self)), epidemic_years=years)


class InlineScenarioKeys(Keys):
    """The keys that name no other file."""

    format: int = FORMAT
    name: str = ""
    about: str = ""
    notes: list[str] = Field([])
    days: Time
    seasons: int = 1
    every: float = 1.0
    start_date: Annotated[datetime.date, PlainValidator(_date)] | None = None
    arrival_threshold: float = 1.0
    burn_in: float = 0.0
    endemic_start: bool = False
    record: list[str] = Field([])
    parameters: dict[str, Annotated[Any, PlainValidator(_parameter)]] = Field({})
    zones: dict[str, dict[str, float]] = Field({})
    initial: InitialKeys = Field(default_factory=lambda: InitialKeys(at={}))
    between_seasons: dict[str, FormulaByStrata] = Field({})
    events: list[EventKeys] = Field([])
    interventions: list[InterventionKeys] = Field([])
    uncertain: dict[str, Any] = Field({})
    observe: ObserveKeys = Field(default_factory=ObserveKeys)
    variation: dict[str, Any] = Field({})
    bulletin: BulletinKeys = Field(default_factory=BulletinKeys)


class ScenarioKeys(InlineScenarioKeys):
    """The keys of a scenario file."""

    model: Annotated[Any, _path_or(Model, Message("read_keys.model_path"))]
    extend: dict[str, Any] = Field({})
    places: TableInput
    links: Tables | None = None
    two_way: bool = False
    weather: Tables | None = None
    cases: TableInput | None = None
    boundaries: TableInput | None = None
    outline: Annotated[Any, _path_or(dict, Message("read_keys.outline_path"))] | None = None


def placeholder_network(
    places: Places | None, keys: InlineScenarioKeys, uncertain: Iterable[str]
) -> Network:
    """The places that could be read, or else every place and zone that the keys mention."""
    if places is None:
        lists = [each.places or [] for group in (keys.events, keys.interventions) for each in group]
        sites = {Quantity.named(name).site for name in uncertain}
        places = Places.named(tuple(sites.union(keys.initial.at, *lists)))
    return Network(places)


@contextmanager
def ignoring_model_errors(model: Model) -> Iterator[None]:
    """If the model failed to load, drop errors about names that it might define."""
    try:
        yield
    except InputError as error:
        kept = (p for p in error.problems if model is not NO_MODEL or not _needs_model(p))
        raise InputError(*kept) from None


def _needs_model(problem: Problem) -> bool:
    names_place = problem.key[:2] == ("initial", "at") and len(problem.key) == 3
    return not names_place and not _NAMING_THE_MODEL.isdisjoint(problem.key)
