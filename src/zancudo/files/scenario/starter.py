"""The text of a first scenario, commented for someone who has not seen one."""

from __future__ import annotations

import datetime
import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from zancudo.errors import InputError, Problem
from zancudo.files.scenario.keys import FORMAT
from zancudo.messages import Message
from zancudo.model.model import Model
from zancudo.scenario.distribution import Distribution
from zancudo.scenario.network import Places
from zancudo.scenario.observed import Cases, date_of
from zancudo.scenario.variation import REPORTING, Variation

_UNNOTICED_DAYS, _RECENT_DAYS = 28, 28
_DAYS_AHEAD = 365
_TREATED = 5

EXAMPLE_PLACES = """\
id,name,population,lat,lon
01,Puerto Grande,120000,-6.50,-76.35
02,Santa Rosa,35000,-6.05,-76.95
03,Dos Rios,22000,-5.90,-76.10
04,Las Palmas,14000,-7.15,-76.70
05,El Cruce,8000,-6.40,-76.55
06,Alto Verde,3000,-6.90,-76.40
"""
_SEEDS = 10


@dataclass(frozen=True)
class Outbreak:
    """Where and when a starter scenario's outbreak begins.

    `known` is the day on which the cases end, if there are any; `worst` had most of late.
    """

    place: int
    days: int = 730
    start_date: datetime.date | None = None
    known: int | None = None
    worst: tuple[int, ...] = ()

    @classmethod
    def assumed(cls, places: Places) -> Outbreak:
        return cls(int(places.population.argmax()))

    @classmethod
    def of(cls, cases: Cases) -> Outbreak:
        """Locate the start of the outbreak in a table of cases.

        Of the places that report first, it starts in the one with most cases in all.
        """
        periods, reported = cases.periods, cases.counts > 0
        if not reported.any():
            message = Message("read_cases.all_zero")
            raise InputError(Problem(message, file=cases.file))
        first = periods.start[reported].min()
        earliest = cases.place[reported & (periods.start == first)]
        totals = np.bincount(cases.place, cases.counts)
        place = earliest[totals[earliest].argmax()]
        lately = periods.end > periods.end[reported].max() - _RECENT_DAYS
        recent = np.bincount(cases.place, cases.counts * lately)
        worst = tuple(
            np.lexsort((-totals, -recent))[: min(_TREATED, np.count_nonzero(totals))].tolist()
        )
        zero = math.floor(first) - _UNNOTICED_DAYS if periods.dated else 0
        known = max(math.ceil(periods.end.max()) - zero, 0)
        return cls(
            int(place), known + _DAYS_AHEAD, date_of(zero) if periods.dated else None, known, worst
        )

    def moment(self, day: int) -> datetime.date | int:
        return self.start_date + datetime.timedelta(day) if self.start_date else day


@dataclass(frozen=True)
class Estimate:
    """A quantity to fit. A `parameter` is one that the scenario adds to the model."""

    name: str
    prior: Distribution
    about: str
    parameter: float | None = None


@dataclass(frozen=True)
class FitSetup:
    """What a scenario needs for its model to follow a real epidemic in every place."""

    estimates: Sequence[Estimate]
    flows: Sequence[Mapping[str, Any]]
    infection_factor: str
    initial: Mapping[str, str]
    variation: Mapping[str, Variation]
    reporting: Distribution
    dispersion: Distribution
    window: int | None


@dataclass(frozen=True)
class Starter:
    """The text of a starter scenario.

    `travel` is None where no links can be built, and `seed` where nobody can be infected.

    `transmission` and `mobility` name the parameters to estimate, where the model has such.
    With cases, `fit` replaces the single seeded place.
    """

    name: str
    title: str
    model: Model
    model_key: str
    places: Places
    places_keys: Mapping[str, Any]
    cases_keys: Mapping[str, Any]
    boundaries: str | None
    initial: Mapping[str, str]
    seed: str | None
    travel: float | None
    notes: tuple[str, ...]
    outbreak: Outbreak
    transmission: str | None
    mobility: str | None
    fit: FitSetup | None = None

    def text(self, *, treated: bool = False) -> str:
        parts: tuple[list[str], ...] = (
            self._head(),
            self._places(),
            self._cases(),
            self._links(),
            self._parameters(),
        )
        if self.fit:
            studies = [*_fit_tables(self.fit), self._bulletin()]
        else:
            parts += (self._start(),)
            studies = [self._uncertain(), self._observe()] if self.seed else []
        if treated or self.outbreak.known is None:
            studies.append(self._control())
        if self.outbreak.known is None:
            studies = [[f"# {line}" for line in lines] for lines in studies]
        return "\n\n".join("\n".join(lines) for lines in (*parts, *studies) if lines) + "\n"

    def _head(self) -> list[str]:
        date = self.outbreak.start_date
        return [
            "# A zancudo scenario. Lines that start with # are comments: remove the # to use one.",
            '# After an edit, "zancudo check" on this file lists any problems.',
            f"format = {FORMAT}",
            _line("name", self.name),
            f'{_line("model", self.model_key)} # "zancudo list" shows others',
            _line("days", self.outbreak.days),
            f"start_date = {date} # some weeks before the first cases"
            if date
            else "# start_date = 2025-01-01 # then dates may stand wherever a day does",
            _line("boundaries", self.boundaries)
            if self.boundaries
            else '# boundaries = "districts.geojson" # polygons, to fill the maps',
            "",
            "# Caveats that every report repeats. Remove each when it is no longer true.",
            "notes = [",
            *(f"  {_value(note)}," for note in self.notes),
            "]",
        ]

    def _places(self) -> list[str]:
        examples = {
            "columns": '{ population = "its header" } # if a header is not recognised',
            "computed": '{ population = "area * density" } # a column from other columns',
            "only": '{ state = "SP" } # keep only the rows with this label',
            "skip_missing": '["population"] # leave out the rows that lack it',
        }
        return [
            "[places] # a row for each place; a column named after a parameter sets it there",
            *(_line(key, value) for key, value in self.places_keys.items()),
            *(f"# {key} = {text}" for key, text in examples.items() if key not in self.places_keys),
        ]

    def _cases(self) -> list[str]:
        if not self.cases_keys:
            return []
        examples = {
            "from": "2025-01-01 # leave out earlier cases; `until`, later ones",
            "aliases": '{ "another spelling" = "its id" }',
        }
        return [
            "[cases] # for every command that reads cases; these settings also serve a newer file",
            *(_line(key, value) for key, value in self.cases_keys.items()),
            *(f"# {key} = {text}" for key, text in examples.items() if key not in self.cases_keys),
        ]

    def _links(self) -> list[str]:
        table = [
            "# Counted traffic goes in a table with the columns from, to and traffic.",
            "# [[links]]",
            '# file = "roads.csv"',
            '# kind = "road"',
            "# two_way = true",
        ]
        if self.travel is None:
            return table
        return [
            "[[links]] # built from the coordinates",
            'build = "gravity" # or "radiation", or "nearest"',
            "neighbours = 6",
            f"travel = {self.travel:.2g} # daily traffic from a place, for each resident",
            "",
            *table,
        ]

    def _parameters(self) -> list[str]:
        lines = ["[parameters] # these are the model's own values"]
        for name, given in self.model.parameters.items():
            remark = _remark("; ".join(filter(None, (given.about, given.unit))))
            lines.append(f"# {_line(name, given.value)}{remark}")
        return [
            *lines,
            "",
            "# [weather] # parameters that follow the columns of a table over time",
            '# file = "weather.csv"',
            '# parameters = { NAME = "its header" } # not needed for a column named as a parameter',
        ]

    def _start(self) -> list[str]:
        lines = ["[initial] # at every place; other compartments start at 0"]
        lines += [_line(name, text) for name, text in self.initial.items()]
        if self.seed:
            why = "the largest" if self.outbreak.known is None else "the first to report any"
            name = self.places.names[self.outbreak.place]
            lines += ["", f"[{self._focus}]{_remark(f'the first cases are in {name}, {why}')}"]
            lines.append(_line(self.seed, min(_SEEDS, self._most_seeds)))
        return lines

    @property
    def _focus(self) -> str:
        return f"initial.at.{_key(self.places.ids[self.outbreak.place])}"

    @property
    def _most_seeds(self) -> float:
        return float(self.places.population[self.outbreak.place]) / 10

    def _uncertain(self) -> list[str]:
        lines = ["[uncertain] # what fit estimates, within wide ranges; a plain run ignores it"]
        for name, factor in ((self.transmission, 10), (self.mobility, 30)):
            if name:
                given = self.model.parameters[name]
                # A column would outrank the plain name.
                scaled = name in self.places.parameters
                key, centre = ("scale." * scaled + _key(name), 1 if scaled else given.value)
                prior = _between(centre / factor, centre * factor)
                lines.append(f"{key} = {prior}{_remark(given.about)}")
        if self.seed and (most := min(100 * _SEEDS, self._most_seeds)):
            prior = _between(most / 10_000, most)
            lines.append(f"{self._focus}.{_key(self.seed)} = {prior} # infected on day 0")
        return lines

    def _observe(self) -> list[str]:
        return [
            "[observe] # how infections become the cases in your table",
            f"reporting = {_between(0.01, 1)} # the share reported; a number, if you know it",
        ]

    def _bulletin(self) -> list[str]:
        """Its groups are by the coarsest label that is text, and that places share."""
        labels = {name: set(values) for name, values in self.places.labels.items()}
        shared = [
            name
            for name, values in labels.items()
            if 1 < len(values) <= len(self.places) / 2 and any(map(str.isalpha, "".join(values)))
        ]
        group = min(shared, key=lambda name: len(labels[name]), default=None)
        about = " # a column of the places, to add them up by"
        return [
            "[bulletin]",
            _line("title", self.title),
            _line("group", group) + about if group else f'# group = "province"{about}',
            "# epidemic_years = [2019] # left out of the endemic channel; by default, by a rule",
        ]

    def _control(self) -> list[str]:
        if not self.transmission:
            return []
        about = self.model.parameters[self.transmission].about or self.transmission
        start, treated = self.outbreak.known or 0, self.outbreak.worst or (self.outbreak.place,)
        why = "those with most cases of late" if self.outbreak.worst else ""
        return [
            "[[interventions]] # plan chooses places for it, and compare uses those listed",
            _line("name", "control"),
            _line("places", [self.places.ids[place] for place in treated]) + _remark(why),
            _line("start", self.outbreak.moment(start)),
            f"# {_line('end', self.outbreak.moment(start + 90))} # without an end, it is kept up",
            _line("scale", {self.transmission: 0.5}) + _remark(f"assumed to halve: {about}"),
        ]


def _fit_tables(fit: FitSetup) -> Iterator[list[str]]:
    added = (each for each in fit.estimates if each.parameter is not None)
    yield [
        "[extend] # what a real epidemic needs, and the model lacks",
        "# Outbreaks slow as they grow: people and services respond, and mixing is not even.",
        _line("infection_factor", fit.infection_factor),
        "",
        "[extend.parameters] # a plain run uses these values",
        *(_line(each.name, {"value": each.parameter, "about": each.about}) for each in added),
    ]
    for flow in fit.flows:
        yield ["[[extend.flows]]", *(_line(key, value) for key, value in flow.items())]
    yield [
        "[initial] # at every place, where the weeks that are fitted start",
        *(_line(name, text) for name, text in fit.initial.items()),
    ]
    yield [
        "[uncertain] # priors of what fit estimates; lognormal takes the mean and sd of the log",
        *(f"{_path(e.name)} = {_prior(e.prior)}{_remark(e.about)}" for e in fit.estimates),
    ]
    lines = [
        "# What differs by place, by week in all places, by week in each place, and by season.",
        "# Each is the standard deviation of a log factor, or a prior for one.",
    ]
    for name, variation in fit.variation.items():
        lines.append(f"[variation.{name if name == REPORTING else _key(name)}]")
        lines += [f"{kind} = {_prior(spread)}" for kind, spread in variation.spreads.items()]
        yield lines
        lines = []
    window = " # weeks; earlier years teach the season"
    yield [
        "[observe] # how infections become the cases in your table",
        f"reporting = {_prior(fit.reporting)} # the share reported; a number, if you know it",
        f"dispersion = {_prior(fit.dispersion)} # the lower, the noisier the counts",
        *([_line("window", fit.window) + window] if fit.window else []),
    ]


def _prior(given: float | Distribution) -> str:
    if not isinstance(given, Distribution):
        return f"{given:g}"
    within = ", within = [{:g}, {:g}]".format(*given.within) if given.within else ""
    return f"{{ {given.kind} = [{given.a:.3g}, {given.b:.3g}]{within} }}"


def _path(name: str) -> str:
    return ".".join(map(_key, name.split(".")))


def _between(low: float, high: float) -> str:
    return f"{{ loguniform = [{low:g}, {high:g}] }}"


def _remark(text: str) -> str:
    return " # " + "".join(c if c.isprintable() else " " for c in text) if text else ""


def _line(key: str, value: object) -> str:
    return f"{_key(key)} = {_value(value)}"


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_line(key, item) for key, item in value.items())} }}"
    if isinstance(value, datetime.date):
        return value.isoformat()
    # JSON's text, numbers and lists are TOML's, but for the one control character it leaves bare.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
