"""A document as HTML. Browsers draw its MathML themselves, so it needs no script or network."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence

import sympy as sp
from markupsafe import Markup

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
)
from zancudo.report.analysis.notation import as_mathml, fitted, pieces
from zancudo.report.language.translator import Translator
from zancudo.report.maps.scales import INK, LINES
from zancudo.report.toolkit.page import Page
from zancudo.report.toolkit.sections import Findings, Prose

_PIXELS = 40
_NOTHING = Markup()


def render_page(document: Document, tr: Translator) -> str:
    """A document as a whole HTML page."""
    sections = [
        Findings(tr("findings.title"), document.findings, document.headlines, document.caveats),
        *document.interactive,
        *(Prose(c.title, markup(c.blocks, tr)) for c in document.chapters if not c.paper_only),
    ]
    page = Page(document.title, tr("analysis.kicker"), document.subtitle, sections, document.places)
    return page.render(tr)


def markup(blocks: Sequence[Block], tr: Translator) -> Markup:
    """Blocks as an HTML fragment."""
    return Markup("\n").join(map(_block, fitted(blocks, tr)))


def _block(block: Block) -> Markup:
    match block:
        case Heading(text):
            return _tag("h3", text)
        case Remark(text):
            return _tag("p", text, "remark")
        case Formula(sides, relation, comment):
            formula = Markup(" {} ").format(_sign(relation)).join(map(_cell, sides))
            return _tag("div", formula + _tag("span", comment, "comment"), "formula")
        case TextTable(header, rows):
            table = _tag("thead", _row("th", header)) + _NOTHING.join(_row("td", r) for r in rows)
            return _tag("div", _tag("table", table), "scroll")
        case Diagram():
            return _tag("div", _drawing(block), "scroll") + _tag("p", block.caption, "caption")
        case PlotFile(_, caption, figure):
            image = io.BytesIO()
            figure.savefig(image, format="svg", metadata={"Date": None})
            return Markup('<img alt="{}" src="data:image/svg+xml;base64,{}">').format(
                caption, base64.b64encode(image.getvalue()).decode()
            ) + _tag("p", caption, "caption")
    return _tag("p", str(block))


def _tag(name: str, content: str, style: str = "") -> Markup:
    attribute = Markup(' class="{}"').format(style) if style else ""
    return Markup("<{0}{1}>{2}</{0}>").format(name, attribute, content)


def _row(tag: str, cells: Iterable[Cell]) -> Markup:
    return _tag("tr", _NOTHING.join(_tag(tag, _cell(cell)) for cell in cells))


def _cell(content: Side | str) -> Markup:
    if isinstance(content, str):
        return Markup.escape(content)
    return Markup("<wbr>").join(
        _sign(p) if isinstance(p, str) else _math(p) for p in pieces(content)
    )


def _sign(sign: str) -> Markup:
    return Markup('<math><mo form="infix" stretchy="false">{}</mo></math>').format(sign)


def _math(expression: Side) -> Markup:
    return Markup(f'<math displaystyle="true">{as_mathml(expression)}</math>')


def _drawing(diagram: Diagram) -> Markup:
    low, high = (corner * _PIXELS for corner in diagram.corners)
    size, box_width = high - low, diagram.box_width * _PIXELS
    shapes = [
        Markup(
            '<marker id="head-{:d}" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="6" '
            'markerHeight="6" orient="auto"><path d="M0 1 10 5 0 9z" fill="{}"/></marker>'
        ).format(infection, _colour(infection))
        for infection in (False, True)
    ]
    for arrow in diagram.arrows:
        points = [f"{p.real * _PIXELS:.1f} {p.imag * _PIXELS:.1f}" for p in arrow.curve]
        shapes.append(
            Markup(
                '<path d="M{}C{}" fill="none" stroke="{}" stroke-width="1.4" '
                'marker-end="url(#head-{:d})"/>'
            ).format(points[0], " ".join(points[1:]), _colour(arrow.infection), arrow.infection)
        )
    shapes += [_label(arrow.label, arrow.label_at, "flow") for arrow in diagram.arrows]
    shapes += [_label(name, at, "species") for name, at in diagram.species]
    for box in diagram.boxes:
        corner = box.centre * _PIXELS - complex(box_width, _PIXELS) / 2
        name = _tag("div", _math(sp.Symbol(box.name)), "box infected" if box.infected else "box")
        shapes.append(
            Markup(
                '<foreignObject x="{:g}" y="{:g}" width="{:g}" height="{}">{}</foreignObject>'
            ).format(corner.real, corner.imag, box_width, _PIXELS, name)
        )
    return Markup('<svg role="img" aria-label="{}" width="{:g}" viewBox="{}">{}</svg>').format(
        diagram.caption,
        size.real,
        f"{low.real:g} {low.imag:g} {size.real:g} {size.imag:g}",
        _NOTHING.join(shapes),
    )


def _label(text: str, at: complex, style: str) -> Markup:
    return Markup('<text class="{}" x="{:.1f}" y="{:.1f}">{}</text>').format(
        style, at.real * _PIXELS, at.imag * _PIXELS, text
    )


def _colour(infection: bool) -> str:
    return LINES[1] if infection else INK
