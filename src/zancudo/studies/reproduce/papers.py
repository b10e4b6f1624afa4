"""The papers' files: their claims and figures, and whether computed numbers bear a claim out."""

from __future__ import annotations

import operator
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field

from zancudo._types import Floats
from zancudo.errors import InputError, Problems, shorten
from zancudo.files import catalog
from zancudo.files.documents import FormulaInput, Keys, Source, check_format, validate
from zancudo.messages import Message, did_you_mean

FORMAT = 1


RELATIVE = 1e-6
"""For formulas and counts: the accuracy of the integrators."""
ROUNDING = 1e-12
"""What passes for a published zero."""
ROUND_FIGURE = 0.1
"""For figures such as "70%" or "half", which are given to about one digit."""

_BOUNDS = {
    "above": operator.gt,
    "below": operator.lt,
    "at_least": operator.ge,
    "at_most": operator.le,
}


class Subject(Keys):
    """A catalogue model or scenario, and what to read from it."""

    of: str = ""
    set: dict[str, float] = Field(default_factory=dict)
    each: dict[str, list[float]] = Field(default_factory=dict)
    """Values to take in turn, of one parameter or of several together."""
    days: float | None = None
    season: int | None = None
    """By default, the last."""
    values: list[str] = Field(default_factory=list)
    """Expressions in the model's names."""

    def variants(self) -> list[dict[str, float]]:
        rows = zip(*self.each.values(), strict=True)
        return [self.set | dict(zip(self.each, row, strict=True)) for row in rows] or [self.set]


class Claim(Subject):
    """A statement of a paper, with how to compute and judge it.

    With no `measure` it is not checkable, and `note` says why.
    """

    claim: str
    note: str = ""
    measure: str = ""
    part: str = ""
    """Which part of an analysis, as a dotted path."""
    at: dict[str, float] = Field(default_factory=dict)
    """Values for the variables of a formula."""
    day: float | None = None
    places: list[str] = Field(default_factory=list)
    zone: str = ""
    where: str = ""
    """A test that picks places, or one equilibrium."""
    combine: Literal["sum", "mean", "min"] | None = None
    steps: bool = False
    """Take the change from each number to the next."""
    ratio_to: str = ""
    fall_from: str = ""
    """Like `ratio_to`, another scenario to measure alike. This gives 1 less the ratio."""

    equals: FormulaInput | list[FormulaInput] | None = None
    within: float | None = None
    about: float | None = None
    above: float | None = None
    below: float | None = None
    at_least: float | None = None
    at_most: float | None = None


class FigureAxis(Keys):
    name: str
    low: float
    high: float


class Drawing(Subject):
    """A paper's figure, described so that it can be redrawn."""

    title: str
    kind: Literal["curves", "maps", "plane"]
    total: bool = False
    legend: str = ""
    axes: list[FigureAxis] = Field(default_factory=list)


class Paper(Keys):
    """A paper's file: its citation, claims and figures."""

    format: int
    name: str
    citation: str
    also: list[str] = Field(default_factory=list)
    """Other words that find it."""
    names: dict[str, str] = Field(default_factory=dict)
    """Shorthands for published formulas. Each may use those before it."""
    claims: dict[str, Claim]
    figures: dict[str, Drawing] = Field(default_factory=dict)


def read_papers(wanted: str | None = None) -> list[Paper]:
    """Every paper; or those with that short name, or with those words in their citation."""
    papers = []
    for name, path in catalog.entries("paper").items():
        source, problems = Source.read(path), Problems()
        with source.locating():
            check_format(source.document.get("format"), FORMAT)
            papers.append(validate(Paper, {"name": name, **source.document}, problems))
            problems.raise_any()
    if wanted is None:
        return papers
    words = _words(wanted)
    found = [p for p in papers if words and words <= _words(" ".join([p.citation, *p.also]))]
    if not found:
        names = [paper.name for paper in papers]
        hint = did_you_mean(wanted, names) or Message("reproduce.choose_paper", names=names)
        raise InputError(Message("reproduce.unknown_paper", name=shorten(wanted), hint=hint))
    return found


def _words(text: str) -> set[str]:
    return set(re.findall(r"[^\W_]+", text.casefold())) - {"and"}


@dataclass(frozen=True)
class Agreement:
    """Whether computed numbers match published ones, and within what tolerance."""

    published: Floats | str
    tolerance: str
    matches: bool


def compare(claim: Claim, computed: Floats, stated: Floats) -> Agreement:
    """Judge computed numbers by the tolerance that a claim's wording implies.

    `stated` holds the values of the claim's `equals`. Every computed number must agree.
    """
    for key, holds in _BOUNDS.items():
        if (bound := getattr(claim, key)) is not None:
            words = f"{key.replace('_', ' ')} {bound:g}"
            return Agreement(words, "none", bool(holds(computed, bound).all()))
    if claim.about is not None:
        stated = np.array([claim.about])
        allowed, words = ROUND_FIGURE * np.abs(stated), f"{ROUND_FIGURE:.0%} of the figure"
    elif claim.within is not None:
        allowed, words = np.array(claim.within), f"±{claim.within:g}"
    else:
        allowed = np.where(stated == 0, ROUNDING, RELATIVE * np.abs(stated))
        words = f"{RELATIVE:g} of the value" if stated.any() else f"±{ROUNDING:g}"
    alike = len(stated) in (1, len(computed))
    return Agreement(stated, words, alike and bool((np.abs(computed - stated) <= allowed).all()))
