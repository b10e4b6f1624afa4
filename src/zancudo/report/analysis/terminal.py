"""A document as plain text."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator

from zancudo.report.analysis.document import (
    Block,
    Cell,
    Document,
    Formula,
    Heading,
    Remark,
    TextTable,
)
from zancudo.report.analysis.notation import as_text, fitted
from zancudo.report.language.translator import Translator

_INDENT = "  "
# Numbers can then be pasted into a program, and survive an old Windows code page.
_PLAINER = str.maketrans({"−": "-", "≤": "<=", "≥": ">="})


def render_text(document: Document, tr: Translator, columns: int = 100) -> str:
    lines = [document.title, *_wrapped(document.subtitle, columns, ""), ""]
    for sentence in (*document.findings, *document.caveats, *tr.notice()):
        lines += _wrapped(sentence, columns, "")
    for chapter in document.chapters:
        shown = [
            b for b in chapter.blocks if isinstance(b, str | Heading | Remark | Formula | TextTable)
        ]
        if shown:
            lines += ["", chapter.title, "-" * len(chapter.title)]
            lines += [line for block in fitted(shown, tr) for line in _lines(block, columns)]
    return "\n".join(lines).translate(_PLAINER)


def _lines(block: Block, columns: int) -> Iterator[str]:
    match block:
        case str(text) | Remark(text):
            yield from _wrapped(text, columns, "")
        case Heading(text):
            yield from ("", f"{text}:")
        case Formula(sides, relation, comment):
            text = f" {relation} ".join(map(_text, sides))
            yield from _wrapped(f"{text}   ({comment})" if comment else text, columns, _INDENT)
        case TextTable(header, rows):
            table = [list(map(_text, row)) for row in (header, *rows)]
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            for *cells, last in table:
                start = _INDENT + "".join(
                    c.ljust(w + 2) for c, w in zip(cells, widths, strict=False)
                )
                parts = textwrap.wrap(last, max(columns - len(start), 30), break_long_words=False)
                yield (start + f"\n{' ' * len(start)}".join(parts)).rstrip()


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else as_text(cell)


def _wrapped(text: str, columns: int, indent: str) -> list[str]:
    return textwrap.wrap(
        text,
        columns,
        initial_indent=indent,
        subsequent_indent=indent * 3,
        break_long_words=False,
        break_on_hyphens=False,
    )
