"""The keys that a scenario gives for its places and links, beside those of any table."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BeforeValidator, Field, FiniteFloat

from zancudo.errors import InputError, Key, Problems, shorten
from zancudo.files.documents import FormulaInput, Keys, validate
from zancudo.files.series.settings import SeriesSettings
from zancudo.files.tables.cells import some
from zancudo.files.tables.settings import Labels, TableSettings, listed
from zancudo.messages import EMPTY, Message, did_you_mean

K = TypeVar("K", bound=Keys)


class PlaceKeys(TableSettings):
    """The keys of `[places]`."""

    computed: dict[str, FormulaInput] = Field(default={})
    only: Labels = Field(default={})
    exclude: Labels = Field(default={})
    year: int = Field(default=0, ge=0)
    skip_missing: Annotated[
        list[Literal["id", "population", "lat", "lon"]], BeforeValidator(listed)
    ] = Field(default=[])


class LinkKeys(Keys):
    """The keys that every set of links takes."""

    kind: str = ""
    parameters: dict[str, FiniteFloat] = Field(default={})


class LinkTableKeys(TableSettings, LinkKeys):
    """The keys of links that are read from a table."""

    two_way: bool | None = None
    dated: bool = False


class DatedLinkKeys(SeriesSettings, LinkTableKeys):
    """The keys of a table of links in which each row holds for a period."""


class BuiltLinkKeys(LinkKeys):
    """The keys of links that are built from coordinates."""

    build: Literal["gravity", "radiation", "nearest"]
    neighbours: int = Field(default=6, ge=1, le=1000)
    travel: FiniteFloat = Field(default=0.01, ge=0)
    decay: float = Field(default=2.0, ge=0, le=10)
    max_km: FiniteFloat | None = Field(default=None, gt=0)
    connected: bool = True


def read_keys(schema: type[K], source: object) -> K:
    """A bare path or DataFrame is the `file`."""
    problems = Problems()
    keys = validate(schema, source if isinstance(source, Mapping) else {"file": source}, problems)
    problems.raise_any()
    return keys


def table_settings(
    keys: TableSettings, known: type[TableSettings] = TableSettings
) -> dict[str, Any]:
    """Those of the keys that the table reader knows."""
    return {name: getattr(keys, name) for name in keys.model_fields_set & {*known.model_fields}}


def refuse_unknown(names: Collection[str], known: Collection[str], key: str) -> None:
    """Raise for each of `names` that is not `known`."""
    problems = Problems()
    for name in (name for name in names if name not in known):
        choices = Message("read_keys.these_can", names=some([*known], 12)) if known else EMPTY
        advice = did_you_mean(name, known) or choices
        problems.add(Message("read_keys.not_here", name=shorten(name), advice=advice), key, name)
    problems.raise_any()


@contextmanager
def under(key: Key) -> Iterator[None]:
    """Put the block's problems under a key of the scenario, unless they are a table's own."""
    try:
        yield
    except InputError as error:
        moved = (
            p if p.file else replace(p, key=(*key, *p.key[p.key[:1] == key[:1] :]))
            for p in error.problems
        )
        raise InputError(*moved) from None
