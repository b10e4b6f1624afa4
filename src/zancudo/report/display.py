"""Findings and small tables, for the terminal and for notebooks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from markupsafe import Markup

if TYPE_CHECKING:
    import pandas as pd


MAX_ROWS = 30

_STYLE = Markup(
    "<style>"
    ".zancudo{max-width:60em}"
    ".zancudo p{margin:.4em 0}"
    ".zancudo .scroll{overflow-x:auto;margin:.6em 0}"
    ".zancudo .scroll table{margin:0;border-collapse:collapse}"
    ".zancudo :is(th,td){text-align:right;padding:.3em .8em}"
    ".zancudo .scroll :is(th,td){text-align:left}"
    ".zancudo .formula{padding:.25em 0 .25em 3em;text-indent:-2em;overflow:auto hidden}"
    ".zancudo .formula>math{text-indent:0}"
    ".zancudo .word{margin:0 .17em}"
    ".zancudo .comment{margin-left:1.2em;opacity:.7}"
    ".zancudo .remark{padding-left:.7em;border-left:3px solid #e0a526}"
    "</style>"
)


def framed(content: Markup) -> str:
    return str(Markup('<div class="zancudo">{}{}</div>').format(_STYLE, content))


def findings_html(findings: Iterable[str], table: pd.DataFrame, caveats: Iterable[str] = ()) -> str:
    parts = [Markup("<p>{}</p>").format(line) for line in findings]
    parts += [Markup('<p class="remark">{}</p>').format(line) for line in caveats]
    # pandas escapes the cells and the headers.
    cells = table.to_html(
        max_rows=MAX_ROWS, border=0, float_format=_number, show_dimensions=len(table) > MAX_ROWS
    )
    return framed(Markup().join([*parts, Markup(cells)]))


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1e3 <= abs(value) < 1e12 else f"{value:.4g}"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lines of aligned text, with a minus sign that any console has."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip().replace("−", "-") for row in rows]
