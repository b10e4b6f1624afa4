"""What takes the place of a faulty model or table, so that the rest can still be checked."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from zancudo.errors import InputError, Problem
from zancudo.files.scenario.keys import InlineScenarioKeys
from zancudo.model.model import Model
from zancudo.scenario.network import Network, Places
from zancudo.scenario.quantity import Quantity

NO_MODEL = Model({}, (), ())

_NAMING_THE_MODEL = {
    "parameters", "zones", "initial", "between_seasons", "set", "scale", "columns", "computed",
    "uncertain", "flow",
}  # fmt: skip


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
    """Without the model, no name that may be one of its own is a fault."""
    try:
        yield
    except InputError as error:
        kept = (p for p in error.problems if model is not NO_MODEL or not _needs_model(p))
        raise InputError(*kept) from None


def _needs_model(problem: Problem) -> bool:
    names_place = problem.key[:2] == ("initial", "at") and len(problem.key) == 3
    return not names_place and not _NAMING_THE_MODEL.isdisjoint(problem.key)
