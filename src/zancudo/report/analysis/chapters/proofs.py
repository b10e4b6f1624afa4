"""Claims that are proved, refuted or undecided."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import sympy as sp

from zancudo.analysis.proofs.invariance import Invariance
from zancudo.analysis.proofs.lyapunov import Lyapunov
from zancudo.analysis.proofs.region import Finding
from zancudo.report.analysis.chapters.phrases import remarks
from zancudo.report.analysis.document import Block, Detail, Formula, TextTable
from zancudo.report.language.translator import Translator


def invariance(found: Invariance, tr: Translator) -> Iterator[Block]:
    if found.conserved:
        yield tr("analysis.conserved")
        yield from (Formula([total]) for total in found.conserved)
    if found.bounds:
        yield tr("analysis.bounds")
        yield from (Formula([bound.total, bound.limit], "≤") for bound in found.bounds)
    claims = (found.non_negative, *found.populations, found.region)
    yield TextTable([tr("analysis.verdict"), tr("analysis.claim")], [_row(c, tr) for c in claims])


def conditions(found: Mapping[str, Finding], tr: Translator) -> Iterator[Block]:
    yield Detail([tr("analysis.conditions_meaning")])
    rows = [[name, *_row(finding, tr)] for name, finding in found.items()]
    yield TextTable(["", tr("analysis.verdict"), tr("analysis.claim")], rows)


def lyapunov(found: Lyapunov, tr: Translator) -> Iterator[Block]:
    comment = "" if found.symbolic else tr("analysis.numeric_only")
    yield Formula([sp.Symbol("Q"), found.function], comment=comment)
    remainder = [Formula([sp.Symbol(f"f_{x.name}"), f]) for x, f in found.remainder.items()]
    yield Detail([tr("analysis.lyapunov_meaning"), *remainder])
    if found.conditions:
        yield tr("analysis.lyapunov_needs")
        yield from map(_inequality, found.conditions)
    for verdict in found.verdicts:
        key = "analysis.within" if verdict.bounds else "analysis.everywhere"
        sentence = tr(key, verdict=tr(f"verdict.{verdict.verdict}"))
        yield sentence
        yield from map(_inequality, verdict.bounds)
        if verdict.witness:
            yield Detail([_witness(verdict.witness, tr)])
    if found.dies_out:
        yield tr("analysis.dies_out")
    yield from remarks(found.notes, tr)


def _inequality(condition: sp.Basic) -> Formula:
    signs = {"<=": "≤", ">=": "≥", "==": "="}
    if condition.is_Relational and condition.rel_op in signs:
        return Formula(condition.args, signs[condition.rel_op])
    return Formula([condition])


def _row(finding: Finding, tr: Translator) -> list[str]:
    here_only = finding.status == "proved" and not finding.general
    verdict = tr("verdict.proved_here") if here_only else tr(f"verdict.{finding.status}")
    witness = _witness(finding.witness, tr) if finding.witness else ""
    sentences = [f"{tr.message(finding.claim)}.", tr.message(finding.detail), witness]
    return [verdict, " ".join(filter(None, sentences))]


def _witness(state: Mapping[sp.Symbol, float], tr: Translator) -> str:
    counts = (f"{x.name} = {tr.precise(count)}" for x, count in state.items())
    return tr("analysis.witness", state=tr("analysis.between_numbers").join(counts))
