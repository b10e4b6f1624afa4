"""R0 across a network: the places that matter most, and maps of them all."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import sympy as sp

from zancudo.analysis.network.endemic import NetworkEquilibrium
from zancudo.analysis.network.identical import Decomposition
from zancudo.analysis.network.reproduction import NetworkReproduction
from zancudo.report.analysis.chapters.phrases import complex_number, complex_numbers
from zancudo.report.analysis.document import Block, Detail, Formula, Heading, Remark, TextTable
from zancudo.report.language.translator import Translator
from zancudo.report.maps.geography import locate
from zancudo.report.maps.scales import r0_scale, share_scale
from zancudo.report.places import place_names
from zancudo.report.toolkit.sections import Column, Layer, Map, Panel, TableSection
from zancudo.scenario.scenario import Scenario

_MAX_LISTED = 10
_MAX_EIGENVALUES = 6


def leading_places(
    found: NetworkReproduction, scenario: Scenario, tr: Translator
) -> Iterator[Block]:
    order = np.lexsort(-np.nan_to_num([found.alone, found.share]).round(9))[:_MAX_LISTED]
    columns = _columns(found, scenario, tr)
    yield Detail([tr("analysis.share_meaning")])
    if len(order) < len(found.share):
        yield tr("analysis.leading", len(order))
    yield TextTable([c.label for c in columns], [[c.texts[i] for c in columns] for i in order])


def atlas(
    found: NetworkReproduction, scenario: Scenario, tr: Translator
) -> tuple[Map, TableSection]:
    columns = _columns(found, scenario, tr)
    *_, alone, share = columns
    top = float(np.nanmax(found.share, initial=0))
    layers = [
        Layer(
            alone.label,
            tr("analysis.alone_about"),
            r0_scale(tr),
            [Panel(found.alone, alone.texts)],
        ),
        Layer(
            share.label,
            tr("analysis.share_about"),
            share_scale(top, tr),
            [Panel(np.nan_to_num(found.share), share.texts)],
            "percent",
        ),
    ]
    return Map(tr("map.title"), locate(scenario, tr), layers), TableSection(
        tr("column.places"), columns, share.label, caption=tr("analysis.share_meaning")
    )


def _columns(found: NetworkReproduction, scenario: Scenario, tr: Translator) -> list[Column]:
    return [
        Column(tr("column.place"), place_names(scenario)),
        Column.of(tr("column.population"), scenario.network.places.population, tr.amount),
        Column.of(tr("analysis.alone"), found.alone, tr.precise),
        Column.of(tr("analysis.share"), found.share, tr.percent),
    ]


def endemic(found: NetworkEquilibrium, tr: Translator) -> Iterator[Block]:
    if found.state is None or found.stability is None:
        yield Remark(tr.message(found.reason))
        return
    yield tr("analysis.endemic_is", stability=tr(f"stability.{found.stability.verdict}"))
    rows = [[sp.Symbol(name), tr.precise(counts.sum())] for name, counts in found.state.items()]
    yield TextTable([tr("analysis.variable"), tr("page.all_places")], rows)
    leading = complex_numbers(found.stability.eigenvalues[:_MAX_EIGENVALUES], tr)
    yield tr("analysis.leading_eigenvalues", values=leading)


def decomposition(found: Decomposition, tr: Translator) -> Iterator[Block]:
    yield tr("analysis.modes_meaning")
    for modes in found.modes:
        yield Heading(tr("analysis.modes_at", kind=tr(f"kind.{modes.equilibrium}")))
        pairs = list(zip(modes.coupling_eigenvalues, modes.eigenvalues[:, 0], strict=True))
        rows = [[complex_number(z, tr) for z in pair] for pair in pairs[:_MAX_LISTED]]
        yield TextTable([tr("analysis.coupling"), tr("analysis.rightmost")], rows)
        if len(pairs) > len(rows):
            yield tr("page.rows_left_out", len(pairs) - len(rows))
        matrices = {"Df": modes.local, "M": modes.movement}
        yield Detail([Formula([sp.Symbol(name), sp.Matrix(m)]) for name, m in matrices.items()])
