"""The share infected, where the population changes."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp

from zancudo.analysis.proofs.prevalence import Prevalence
from zancudo.report.analysis.chapters.phrases import rate_of, yes_or_no
from zancudo.report.analysis.document import Block, Detail, Formula, Heading, TextTable
from zancudo.report.language.translator import Translator

_SIGNS = {1: "≥ 0", -1: "≤ 0", 0: "0", None: "?"}


def prevalence(found: Prevalence, tr: Translator) -> Iterator[Block]:
    y = found.share
    yield tr("analysis.share_obeys", name=y.name)
    yield Formula([rate_of(y), found.equation])
    yield tr("analysis.tends_to", share=tr.precise(found.equilibrium))
    header = [tr(f"analysis.{key}") for key in ("case", "applies", "stable_root")]
    yield TextTable(
        header, [[c.condition, yes_or_no(c.applies, tr), c.stable] for c in found.cases]
    )
    yield Detail(
        [
            tr("analysis.solution", start=found.start.name),
            Formula([y, found.solution]),
            tr("analysis.stationary"),
            Formula([found.stationary_condition, sp.S.Zero]),
        ]
    )
    yield Heading(tr("analysis.thresholds"))
    rows = [
        [
            tr(f"analysis.growth_of_{name}"),
            tr.precise(t.value),
            yes_or_no(t.grows, tr),
            t.formula,
        ]
        for name, t in found.thresholds.items()
    ]
    yield TextTable(["", tr("column.value"), tr("analysis.grows"), tr("analysis.formula")], rows)
    yield Detail([tr("analysis.thresholds_meaning"), Heading(tr("analysis.sensitivities"))])
    rows = [
        [name, tr.precise(s.value), _SIGNS[s.sign], s.formula]
        for name, s in found.sensitivities.items()
    ]
    keys = ("column.parameter", "column.value", "analysis.sign", "analysis.formula")
    yield Detail([TextTable([tr(key) for key in keys], rows)])
