"""What line lists and tables of counts share: one file's counts, and which rows are cases."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.files.series.settings import CaseSettings
from zancudo.files.series.systems import Sample, System, Systems, position
from zancudo.files.tables.cells import quoted, some, words
from zancudo.files.tables.columns import Column
from zancudo.files.tables.filters import Mask, cells_labelled
from zancudo.files.tables.numbers import is_missing
from zancudo.files.tables.table import Table
from zancudo.messages import Message, Setting, did_you_mean
from zancudo.scenario.observed import Periods, Reports

_MAX_CLASSES = 12
_NEGATIVE = (["negativo"], ["negative"], ["no", "reactivo"], ["nao", "reagente"])
_DISCARDED = re.compile(r"(?<!no )(?<!nao )(?<!not )\b(descart|discard|ruled out|not a case)")


@dataclass(frozen=True)
class CaseCounts:
    """The counts of one file. A count is NaN where its cell gives none.

    An entry that is `additive` may share its place and period with another, and is added to it.
    `table` carries the notes on how the file was read.
    """

    table: Table
    ids: tuple[str, ...]
    place: Indices
    periods: Periods
    counts: Floats
    additive: Mask
    from_patients: bool = False
    cumulative: bool = False
    year_to_date: bool = False
    reports: Reports | None = None


def find_classification(table: Table, sample: Sample) -> None:
    """Take a column of a few labels that include "discarded", whatever its header."""
    table.settle("classification", "disease")
    for at, header in () if "classification" in table.settings.columns else enumerate(table.header):
        labels = set(sample(at))
        if len(labels) <= _MAX_CLASSES and any(map(_says_discarded, labels)):
            if at == table.found.get("state") and "state" not in table.settings.columns:
                del table.found["state"]  # "Estado" is also a status.
            if at not in table.found.values() or at == table.found.get("disease"):
                table.found["classification"] = at
            if "final" in words(header):
                return


def _says_discarded(cell: str) -> bool:
    return bool(_DISCARDED.search(" ".join(words(cell))))


def verdict_columns(table: Table, system: System | None) -> list[int]:
    """The columns that say which disease a row is of, and whether it was discarded."""
    named = (position(table.header, rule.column) for rule in (system.discarded if system else ()))
    general = (table.found.get(role) for role in ("disease", "classification"))
    return [*dict.fromkeys(at for at in (*general, *named) if at is not None)]


def of_the_disease(
    table: Table, columns: dict[int, Column], kept: Mask, settings: CaseSettings, systems: Systems
) -> Mask:
    """The kept rows that are of the chosen disease. Several diseases with no choice are refused."""
    if (at := table.found.get("disease")) is None:
        return kept
    column = columns[at]
    diseases = [systems.disease_of(cell) for cell in column.cells]
    present = sorted({diseases[code] for code in np.unique(column.codes[kept])} - {""})
    if not settings.disease:
        if len(present) > 1:
            example = next((name for name in systems.diseases if name in present), present[0])
            setting = Setting("disease", example)
            message = Message("read_cases.diseases", names=some(present), setting=setting)
            raise table.findings.stop(message, at)
        unknown = column.map(
            lambda c: not (systems.disease_of(c) or is_missing(c) or _says_discarded(c)), bool
        )
        if present and (count := int((kept & unknown).sum())):
            setting = Setting("disease", present[0])
            table.findings.warn(
                Message("read_cases.unknown_diseases", count=count, setting=setting), None, at
            )
        return kept
    table.used.add("disease")
    wanted = systems.disease_of(settings.disease) or settings.disease
    cells = {cell for cell, name in zip(column.cells, diseases, strict=True) if name == wanted}
    chosen = column.map((cells | cells_labelled(column.cells, wanted)).__contains__, bool)
    if not (kept & chosen).any():
        advice = did_you_mean(settings.disease, present)
        label = quoted(settings.disease)
        raise table.findings.stop(
            Message("read_table.no_such_label", label=label, advice=advice), at
        )
    if others := int((kept & ~chosen).sum()):
        table.note(Message("read_cases.other_diseases", count=others))
    return np.asarray(kept & chosen)


def not_discarded(
    table: Table, columns: dict[int, Column], kept: Mask, system: System | None, systems: Systems
) -> Mask:
    """The kept rows, less those whose classification rules them out, in words or by its code."""
    out: dict[int, Mask] = {}
    for at in verdict_columns(table, system):
        out[at] = columns[at].map(_says_discarded, bool)
    for rule in system.discarded if system else ():
        if (coded := position(table.header, rule.column)) is None:
            continue
        column = columns[coded]
        values = (form for value in rule.values for form in (value, f"0{value}"))
        cells = set().union(*(cells_labelled(column.cells, value) for value in values))
        marked = column.map(cells.__contains__, bool)
        if rule.disease:
            disease = table.found.get("disease")
            marked &= (
                disease is not None
                and columns[disease].map(systems.disease_of, object) == rule.disease
            )
        out[coded] |= marked
    for at, marked in out.items():
        if count := int((kept & marked).sum()):
            table.note(
                Message("read_cases.discarded", count=count, column=quoted(table.header[at]))
            )
        kept = kept & ~marked
    if (at_class := table.found.get("classification")) is not None:
        known = system is not None and at_class in (
            position(table.header, r.column) for r in system.discarded
        )
        _tell_doubtful_classes(table, at_class, columns[at_class], kept, known)
    return kept


def _tell_doubtful_classes(
    table: Table, at: int, column: Column, kept: Mask, codes_known: bool
) -> None:
    """Warn of rows that are counted though they may be no cases: negative tests, unknown codes."""
    labels, header = (
        [column.cells[code] for code in np.unique(column.codes[kept])],
        table.header[at],
    )
    if negative := [label for label in labels if words(label) in _NEGATIVE]:
        count = int((kept & column.map(negative.__contains__, bool)).sum())
        setting = Setting("exclude", negative[0], entry=header)
        table.findings.warn(Message("read_cases.negatives", count=count, setting=setting), None, at)
    codes = [label for label in labels if 0 < len(label.removesuffix(".0")) <= 2]
    filtered = {*getattr(table.settings, "only", ()), *getattr(table.settings, "exclude", ())}
    if len(codes) > 1 and not codes_known and words(header) not in map(words, filtered):
        setting = Setting("exclude", Message("read_cases.its_code"), entry=header)
        table.findings.warn(Message("read_cases.unknown_codes", setting=setting), None, at)
