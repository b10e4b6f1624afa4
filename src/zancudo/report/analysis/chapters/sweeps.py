"""What changes as one or two parameters vary."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from zancudo.analysis.sweep.axes import SweepAxis
from zancudo.analysis.sweep.bifurcation import Bifurcation
from zancudo.analysis.sweep.planes import Plane
from zancudo.report.analysis.chapters.phrases import remarks
from zancudo.report.analysis.document import Block, TextTable
from zancudo.report.language.translator import Translator


def plane(found: Plane, tr: Translator) -> Iterator[Block]:
    for axis in (found.x, found.y):
        yield _range(axis, tr)
    rows = [
        [region_name(kinds, tr), tr.percent(float(np.mean(found.regions == index)))]
        for index, kinds in enumerate(found.legend)
    ]
    yield TextTable([tr("analysis.stable_there"), tr("analysis.part_of_plane")], rows)
    yield from remarks(found.notes, tr)


def bifurcation(found: Bifurcation, tr: Translator) -> Iterator[Block]:
    axis = found.axis
    yield _range(axis, tr)
    rows = [
        [
            tr.precise(p.value),
            tr.join(tr(f"bifurcation.{k}") for k in (p.kind, p.direction) if k),
        ]
        for p in found.points
    ]
    yield (
        TextTable([axis.parameter, tr("analysis.bifurcation_kind")], rows)
        if rows
        else tr("analysis.no_bifurcation")
    )
    yield from remarks(found.notes, tr)


def region_name(kinds: Sequence[str], tr: Translator) -> str:
    names = [
        tr("kind.without", species=tr.join(map(tr.text, kind.removeprefix("no ").split(", "))))
        if kind.startswith("no ")
        else tr(f"kind.{kind}")
        for kind in kinds
    ]
    return tr.listing(names) or tr("kind.none")


def _range(axis: SweepAxis, tr: Translator) -> str:
    return tr(
        "analysis.range",
        name=axis.parameter.name,
        low=tr.precise(axis.low),
        high=tr.precise(axis.high),
    )
