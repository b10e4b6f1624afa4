"""What the pages of two runs and of two ensembles share: the heading and the assumptions."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator

from zancudo.report.language.translator import Translator
from zancudo.report.toolkit.frames import Frames
from zancudo.report.toolkit.page import Page
from zancudo.report.toolkit.sections import (
    Listing,
    Listings,
    Section,
)
from zancudo.scenario.scenario import Scenario

MAX_BARS = 12


def comparison_page(
    a: Scenario, b: Scenario, sections: list[Section], names: list[str], frames: Frames
) -> Page:
    tr = frames.clock.tr
    title, subtitle = (tr(f"compare.{key}", a=a.name, b=b.name) for key in ("title", "subtitle"))
    return Page(title, tr("compare.kicker"), subtitle, sections, names, (), frames)


def both_assumptions(by_label: dict[str, list[Listing]], tr: Translator) -> Iterator[Listings]:
    """Those that differ, and then all those of each side."""
    of_a, of_b = by_label.values()
    differences = list(_differences(of_a, of_b, tr))
    yield Listings(tr("compare.differences"), differences, tr("compare.differences_caption"))
    for label, listings in by_label.items():
        folded = [dataclasses.replace(listing, open=False) for listing in listings]
        yield Listings(tr("compare.assumptions", run=label), folded)


def _differences(of_a: list[Listing], of_b: list[Listing], tr: Translator) -> Iterator[Listing]:
    """The rows of the assumptions that only one of the runs has."""
    for a, b in zip(of_a, of_b, strict=True):
        if a.title == tr("assumptions.solver") or not a.header:
            continue
        in_a, in_b = set(map(tuple, a.rows)), set(map(tuple, b.rows))
        rows = [(tr("compare.letter_a"), *row) for row in a.rows if tuple(row) not in in_b]
        rows += [(tr("compare.letter_b"), *row) for row in b.rows if tuple(row) not in in_a]
        rows.sort(key=lambda row: row[1])
        code = [position + 1 for position in a.code]
        yield Listing(a.title, [tr("column.run"), *a.header], rows, code, open=True)
