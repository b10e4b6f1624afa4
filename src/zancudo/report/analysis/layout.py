"""What every renderer does to a formula that is too large to show as it is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp

from zancudo.report.analysis.document import Block, Cell, Formula, Remark, TextTable, unfolded
from zancudo.report.analysis.notation import LINE, as_text, width
from zancudo.report.language.translator import Translator

_MAX_ROWS = 10
_MAX_ENTRIES = 200
_LONGEST = 4000


def fitted(blocks: Sequence[Block], tr: Translator) -> Iterator[Block]:
    """Wide matrices are given entry by entry, and endless formulas are left to the JSON."""
    for block in unfolded(blocks):
        if isinstance(block, Formula):
            yield from _formula(block, tr)
        elif isinstance(block, TextTable):
            yield TextTable(block.header, [[_cell(cell, tr) for cell in row] for row in block.rows])
        else:
            yield block


def _cell(cell: Cell, tr: Translator) -> Cell:
    return cell if isinstance(cell, str) or width(cell) < 2 * LINE else tr("analysis.in_json")


def _formula(block: Formula, tr: Translator) -> Iterator[Block]:
    name, last = block.sides[0], block.sides[-1]
    label = name if isinstance(name, str) else as_text(name)
    if isinstance(last, sp.MatrixBase):
        entries = sorted(last.todok().items())
        if max(last.shape) <= _MAX_ROWS and width(last) <= LINE:
            yield block
        elif len(entries) > _MAX_ENTRIES:
            yield Remark(tr("analysis.too_long", name=label))
        else:
            yield tr("analysis.by_entry", name=label)
            named = [(sp.Symbol(f"{label}_{i + 1},{j + 1}"), x) for (i, j), x in entries]
            yield from fitted([Formula(sides) for sides in named], tr)
    elif any(not isinstance(s, str) and len(as_text(s)) > _LONGEST for s in block.sides):
        yield Remark(tr("analysis.too_long", name=label[:20]))
    else:
        yield block
