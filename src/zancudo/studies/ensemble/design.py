"""Which runs an ensemble has: points of a sweep, each with its draws from [uncertain]."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from zancudo._types import Floats, is_whole
from zancudo.errors import InputError, Problems
from zancudo.messages import Message, Option, some, warn
from zancudo.model.expression import Expression, Name
from zancudo.scenario.calibration import DRAW
from zancudo.scenario.distribution import Distribution
from zancudo.scenario.parameters import Quantity
from zancudo.scenario.posterior import Posterior
from zancudo.scenario.scenario import Scenario
from zancudo.scenario.uncertain import check_reach, distributions, name_fault, path_of
from zancudo.simulate.chunk import Variants
from zancudo.simulate.settings import Settings

if TYPE_CHECKING:
    import xarray as xr


MAX_POINTS = 10_000_000

SAMPLINGS = ("sobol", "lhs")


def grid(axes: Mapping[str, Floats]) -> dict[str, Floats]:
    """The full factorial design over the axes, the last changing fastest."""
    if (count := math.prod(map(len, axes.values()))) > MAX_POINTS:
        raise InputError(Message("ensemble.too_many_points", count=count, limit=MAX_POINTS))
    meshes = np.meshgrid(*axes.values(), indexing="ij")
    return {name: mesh.ravel() for name, mesh in zip(axes, meshes, strict=True)}


def as_points(scenario: Scenario, given: Any) -> dict[str, Floats]:
    """A sweep's points, from a DataFrame or a mapping of names to arrays.

    Labelled places are matched by id.
    """
    if not hasattr(given, "keys") or getattr(given, "ndim", 2) != 2:
        raise InputError(Message("ensemble.bad_values"))
    problems, points = Problems(), {}
    for name, values in given.items():
        if str(name) in points:
            problems.add(Message("ensemble.given_twice"), str(name))
        try:
            array = np.asarray(_in_order_of_places(scenario, values))
            if array.dtype.kind not in "fiuO":
                raise ValueError
            points[str(name)] = array.astype(np.float64)
        except InputError as error:
            problems.add(error.as_message(), str(name))
        except (ValueError, TypeError):
            problems.add(Message("ensemble.not_numbers"), str(name))
    for name, array in points.items():
        if array.ndim not in (1, 2) or not array.size:
            problems.add(Message("ensemble.bad_shape"), name)
    problems.raise_any()
    if len({len(array) for array in points.values()}) > 1:
        lengths = [
            Message("ensemble.length", name=name, count=len(v)) for name, v in points.items()
        ]
        raise InputError(Message("ensemble.unequal_lengths", lengths=some(lengths)))
    return {name: v[:, 0] if v.shape[1:] == (1,) else v for name, v in points.items()}


def _in_order_of_places(scenario: Scenario, values: Any) -> Any:
    ids = scenario.network.places.ids
    if "place" in getattr(values, "coords", ()) and values.ndim == 2:
        values = values.transpose(..., "place").to_pandas()
    if not hasattr(values, "columns"):
        return values
    if sorted(map(str, values.columns)) != sorted(ids):
        raise InputError(Message("ensemble.bad_columns"))
    return values.rename(columns=str)[list(ids)]


def check_points(scenario: Scenario, points: Mapping[str, Floats]) -> None:
    """Refuse a sweep with an unknown name or an unusable value."""
    problems = Problems()
    for name, values in points.items():
        if fault := name_fault(scenario, name) or _values_fault(scenario, name, values):
            problems.add(fault, name)
    problems.raise_any()
    check_reach(scenario, {name: (name,) for name in points})
    network = scenario.network
    tables = (*scenario.zones.values(), network.places.parameters, network.links.parameters)
    for name, values in points.items():
        if values.ndim == 1 and any(name in table for table in tables):
            warn(Message("ensemble.flattens", name=name))


def _values_fault(scenario: Scenario, name: str, values: Floats) -> Message | None:
    quantity, places = Quantity.named(name), len(scenario.network.places)
    if not np.isfinite(values).all():
        where = tuple(np.argwhere(~np.isfinite(values))[0])
        return Message("ensemble.not_finite", position=where[0], value=str(values[where]))
    if values.ndim == 1:
        return None
    if values.shape[1] != places:
        return Message("ensemble.wrong_width", given=values.shape[1], places=places)
    if quantity.kind not in ("everywhere", "initial"):
        return Message("ensemble.not_by_place")
    if name in scenario.model.parameters_in("link"):
        return Message("ensemble.on_links")
    return None


def sample(
    distributions: Mapping[str, Distribution],
    runs: int,
    sampling: str,
    seed: int,
    alongside: Iterable[str] = (),
) -> dict[str, Floats]:
    """Draws by scrambled Sobol sequence or Latin hypercube, one for each run.

    More Sobol runs begin with the same values.
    """
    if not distributions:
        return {}
    from scipy.stats import qmc

    # Sorted, so that the order of the lines in [uncertain] changes nothing.
    names, rng = sorted({*distributions, *alongside}), np.random.default_rng(seed)
    if sampling == "sobol":
        shares = qmc.Sobol(len(names), seed=rng).random_base2(int(runs - 1).bit_length())[:runs]
    else:
        shares = qmc.LatinHypercube(len(names), seed=rng).random(runs)
    return {
        name: each.quantile(shares[:, names.index(name)]) for name, each in distributions.items()
    }


def vary(scenario: Scenario, names: Sequence[str], matrix: Floats) -> tuple[Scenario, Variants]:
    """A run for each row of a matrix, whose columns are the named quantities of [uncertain].

    The scenario that comes back is for the engine alone: keep the first for results and reports.
    """
    columns = zip(names, np.ascontiguousarray(matrix.T, np.float64), strict=True)
    draws = {path_of(scenario, name): column for name, column in columns}
    return reading(scenario, draws), Variants(range(len(matrix)), draws)


def reading(scenario: Scenario, draws: Mapping[str, Floats]) -> Scenario:
    """The scenario with each drawn initial value replaced by the name of its draw."""
    initial, initial_at = dict(scenario.initial), dict(scenario.initial_at)
    for name in draws:
        quantity = Quantity.named(name)
        drawn = {quantity.target: Expression(name, Name(name))}
        if quantity.kind == "initial":
            initial |= drawn
        elif quantity.kind == "initial.at":
            initial_at[quantity.site] = {**initial_at.get(quantity.site, {}), **drawn}
    return replace(scenario, initial=initial, initial_at=initial_at)


@dataclass(frozen=True, eq=False)
class Design:
    """The experimental design of an ensemble: a sweep, random draws, or both.

    `sweep` gives quantities a value at each point, as (points,) or (points, places) arrays.

    With `runs`, each point is run that many times, with the same draws from [uncertain] at every
    point. Without, it is run once and nothing is drawn. Designs that list all their quantities in
    `alongside` draw the same values for those that they share. What a `posterior` holds is drawn
    from it instead: its `rows(runs, seed)`.
    """

    runs: int | None = None
    sampling: str = "sobol"
    sweep: Mapping[str, Floats] = field(default_factory=dict)
    alongside: frozenset[str] = frozenset()
    posterior: Posterior | None = None

    def __post_init__(self) -> None:
        runs = 1 if self.runs is None else self.runs
        if not is_whole(runs) or runs < 1:
            raise InputError(Message("ensemble.bad_runs", given=repr(runs)))
        if self.sampling not in SAMPLINGS:
            raise InputError(
                Message("ensemble.bad_sampling", given=self.sampling, choices=SAMPLINGS)
            )
        if self.runs is None and not self.sweep:
            raise InputError(Message("ensemble.no_design"))

    @classmethod
    def of(cls, result: xr.Dataset) -> Design:
        """The design that gave a result."""
        stored = json.loads(result.attrs["ensemble"])
        values = draws_of(result)
        sweep = {name: values[name][:: stored["runs"] or 1] for name in stored["sweep"]}
        fitted = {n: values[n][: stored["runs"]] for n in stored.get("fitted", ()) if n in values}
        posterior = Posterior(fitted) if fitted else None
        return cls(stored["runs"], stored["sampling"], sweep, posterior=posterior)

    def to_json(self) -> str:
        runs = self.runs and int(self.runs)
        return json.dumps(
            {
                "total": self.total,
                "runs": runs,
                "sampling": self.sampling,
                "sweep": list(self.sweep),
                "fitted": self.fitted,
            }
        )

    @property
    def fitted(self) -> list[str]:
        """The quantities that are drawn from a posterior."""
        return [n for n in self.posterior.values if n not in self.sweep] if self.posterior else []

    @property
    def points(self) -> int:
        return len(next(iter(self.sweep.values()))) if self.sweep else 1

    @property
    def total(self) -> int:
        return self.points * int(self.runs or 1)

    def plan(self, scenario: Scenario, settings: Settings) -> PlannedRuns:
        """Draw the values of every run."""
        check_points(scenario, self.sweep)
        if scenario.timeline.begin and not (self.posterior and self.posterior.present):
            raise InputError(Message("posterior.needed", option=Option("posterior")))
        values = {name: np.repeat(v, self.runs or 1, axis=0) for name, v in self.sweep.items()}
        draws = dict(values)
        if self.runs:
            drawn = sample(
                distributions(self._unswept(scenario)),
                self.runs,
                self.sampling,
                settings.seed,
                self.alongside,
            )
            if self.posterior:
                rows = self.posterior.rows(self.runs, settings.seed)
                fitted = {name: column[rows] for name, column in self.posterior.values.items()}
                draws[DRAW] = np.tile(rows.astype(np.float64), self.points)
                drawn = {name: fitted.get(name, column) for name, column in drawn.items()}
            for name, column in drawn.items():
                values[name] = draws[path_of(scenario, name)] = np.tile(column, self.points)
            if self.runs > 1 and not (drawn or self.posterior or settings.stochastic):
                stochastic = Option("stochastic", True)
                warn(Message("ensemble.all_same", runs=self.runs, stochastic=stochastic))
        return PlannedRuns(reading(scenario, draws), Variants(range(self.total), draws), values)

    def _unswept(self, scenario: Scenario) -> Scenario:
        """The scenario without the distributions of swept quantities, which are not drawn."""
        fixed = dict.fromkeys(self.sweep.keys() & scenario.model.parameters.keys(), 0.0)
        left = {
            name: written
            for name, written in scenario.uncertain.items()
            if path_of(scenario, name) not in self.sweep
        }
        return replace(scenario, uncertain=left, overrides={**scenario.overrides, **fixed})


@dataclass(frozen=True, eq=False)
class PlannedRuns:
    """What the engine runs, and the `values` of each run under the names that the user gave."""

    scenario: Scenario
    variants: Variants
    values: Mapping[str, Floats]


def draws_of(result: xr.Dataset) -> dict[str, Floats]:
    """What differed between a result's runs, each (run,) or (run, place)."""
    names = map(str, result["quantity"].values)
    found = dict(zip(names, result["draws"].values.T, strict=True))
    for name in map(str, result.data_vars):
        if name.startswith("draws."):
            found[name.removeprefix("draws.")] = result[name].values
    return found
