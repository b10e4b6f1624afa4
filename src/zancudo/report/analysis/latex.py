"""A document as LaTeX that pdflatex compiles, with packages that every distribution has."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import sympy as sp

from zancudo.report.analysis.diagram import Diagram
from zancudo.report.analysis.document import (
    Block,
    Cell,
    Document,
    Formula,
    Heading,
    PlotFile,
    Remark,
    Side,
    TextTable,
    unfolded,
)
from zancudo.report.analysis.notation import CODE_POINT, as_latex, escape, fitted, pieces, width
from zancudo.report.language.translator import Translator

_PREAMBLE = Path(__file__).with_name("preamble.tex")
_SIGNS = {
    "+": "+",
    "−": "-",
    "·": r"\cdot",
    "(": r"\bigl(",
    ")": r"\bigr)",
    "/": r"\big/\allowbreak",
}
_RELATIONS = {"≤": r"\le", "≥": r"\ge"}
_LETTERS_ACROSS = 100


def write_latex(document: Document, tr: Translator, path: Path) -> None:
    """Write a document as LaTeX, with its plots in `figures/` beside it."""
    parts = [
        _PREAMBLE.read_text(encoding="utf-8"),
        rf"\begin{{document}}\heading{{{escape(document.title)}}}{{{escape(document.subtitle)}}}",
        rf"\section*{{{escape(tr('findings.title'))}}}",
        *map(escape, document.findings),
        *(_block(Remark(caveat)) for caveat in (*document.caveats, *tr.notice())),
    ]
    for chapter in document.chapters:
        parts += [
            rf"\section{{{escape(chapter.title)}}}",
            *map(_block, fitted(chapter.blocks, tr)),
        ]
        for plot in unfolded(chapter.blocks):
            if isinstance(plot, PlotFile):
                (path.parent / "figures").mkdir(exist_ok=True)
                plot.figure.savefig(path.parent / "figures" / f"{plot.name}.pdf")
    path.write_bytes("\n\n".join([*parts, "\\end{document}\n"]).encode())


def _block(block: Block) -> str:
    match block:
        case Heading(text):
            return rf"\subsection*{{{escape(text)}}}"
        case Remark(text):
            return rf"\emph{{{escape(text)}}}"
        case Formula(sides, relation, comment):
            formula = f" {_RELATIONS.get(relation, relation)} ".join(map(_mathematics, sides))
            return rf"\formula{{{formula}}}{{{escape(comment)}}}"
        case TextTable():
            return _table(block)
        case Diagram():
            return rf"\picturewith{{{_tikz(block)}}}{{{escape(block.caption)}}}"
        case PlotFile(name, caption):
            return rf"\picturewith{{\includegraphics{{figures/{name}.pdf}}}}{{{escape(caption)}}}"
    return escape(str(block))


def _mathematics(side: Side | str) -> str:
    if isinstance(side, str):
        return rf"\text{{{escape(side)}}}"
    return " ".join(
        _SIGNS[piece] if isinstance(piece, str) else _kept_in_line(piece) for piece in pieces(side)
    )


def _kept_in_line(piece: Side) -> str:
    text = as_latex(piece)
    may_overflow = width(piece) > 25 or CODE_POINT in text
    return rf"\fit{{$\displaystyle {text}$}}" if may_overflow else text


def _table(grid: TextTable) -> str:
    """Columns share the line by what they hold, so that none can run off the page."""
    needs = [
        min(max(map(_letters, column)), 60) + 4
        for column in zip(grid.header, *grid.rows, strict=True)
    ]
    spare = _LETTERS_ACROSS - sum(need for need in needs if need <= 20)
    squeeze = min(1, max(spare, 30) / max(1, sum(need for need in needs if need > 20)))
    needs = [need * squeeze if need > 20 else need for need in needs]
    across = max(sum(needs), _LETTERS_ACROSS)
    columns = "".join(f"P{{{need / across:.3f}}}" for need in needs)
    return "\n".join(
        [
            rf"{{\small\begin{{longtable}}[l]{{{columns}}}\toprule",
            _row(grid.header) + r"\midrule\endhead",
            *map(_row, grid.rows),
            r"\bottomrule\end{longtable}}",
        ]
    )


def _letters(cell: Cell) -> float:
    return len(cell) if isinstance(cell, str) else 1.2 * width(cell)


def _row(cells: Iterable[Cell]) -> str:
    texts = [
        escape(c) if isinstance(c, str) else rf"$\displaystyle {_mathematics(c)}$" for c in cells
    ]
    return (
        " & ".join(texts)
        + r" \tabularnewline"
        + r"\addlinespace[3pt]" * any("frac" in text for text in texts)
    )


def _tikz(diagram: Diagram) -> str:
    lines = [r"\begin{tikzpicture}[x=8mm, y=-8mm]"]
    for box in diagram.boxes:
        style = f"box{', infected' * box.infected}, minimum width={8 * diagram.box_width:.1f}mm"
        lines.append(rf"\node[{style}] at {_at(box.centre)} {{${as_latex(sp.Symbol(box.name))}$}};")
    for arrow in diagram.arrows:
        a, b, c, d = map(_at, arrow.curve)
        lines.append(
            rf"\draw[flow{', infection' * arrow.infection}] {a} .. controls {b} and {c} .. {d};"
        )
    lines += [rf"\node[number] at {_at(a.label_at)} {{{a.label}}};" for a in diagram.arrows]
    lines += [rf"\node[species] at {_at(at)} {{{escape(name)}}};" for name, at in diagram.species]
    return "\n".join([*lines, r"\end{tikzpicture}"])


def _at(point: complex) -> str:
    return f"({point.real:.2f},{point.imag:.2f})"
