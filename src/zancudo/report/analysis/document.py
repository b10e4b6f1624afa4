"""What a write-up is made of. Its text is plain, and each renderer shows it as it is."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import sympy as sp

from zancudo.report.analysis.diagram import Diagram
from zancudo.report.toolkit.sections import Headline, Section

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Cell: TypeAlias = str | sp.Basic
Side: TypeAlias = sp.Basic | sp.MatrixBase


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Remark:
    """A sentence that is set apart, as it limits an answer or says why there is none."""

    text: str


@dataclass(frozen=True)
class Formula:
    """Sides joined by `relation`. A side that is text is a number, already written."""

    sides: Sequence[Side | str]
    relation: str = "="
    comment: str = ""


@dataclass(frozen=True)
class TextTable:
    header: Sequence[Cell]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class PlotFile:
    """A Matplotlib figure. `name` is the stem of its file."""

    name: str
    caption: str
    figure: Figure


@dataclass(frozen=True)
class Detail:
    """Blocks that the terminal leaves to the written reports."""

    blocks: Sequence[Block]


Block = str | Heading | Remark | Formula | TextTable | PlotFile | Diagram | Detail


@dataclass(frozen=True)
class Chapter:
    """A titled run of blocks.

    A page leaves out one that is `paper_only`, as it has the same in interactive form.
    """

    title: str
    blocks: Sequence[Block]
    paper_only: bool = False


@dataclass(frozen=True)
class Document:
    """A whole write-up, for any renderer."""

    title: str
    subtitle: str
    headlines: Sequence[Headline]
    findings: Sequence[str]
    caveats: Sequence[str]
    chapters: Sequence[Chapter]
    places: Sequence[str] = ()
    interactive: Sequence[Section] = ()
    """Sections about the `places` that only a page can show."""


def unfolded(blocks: Sequence[Block]) -> list[Block]:
    """The blocks with every detail in its place."""
    groups = (unfolded(b.blocks) if isinstance(b, Detail) else [b] for b in blocks)
    return [block for group in groups for block in group]
