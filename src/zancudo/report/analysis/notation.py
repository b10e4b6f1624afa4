"""A SymPy expression as plain text, LaTeX or MathML, and where a long one may be broken."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Any, TypeAlias

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.mathml import MathMLPresentationPrinter
from sympy.printing.str import StrPrinter

from zancudo.model.strata import split_name
from zancudo.report.analysis.document import (
    Block,
    Cell,
    Detail,
    Formula,
    Remark,
    Side,
    TextTable,
    unfolded,
)
from zancudo.report.language.translator import Translator

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi - pi rho - sigma tau "
    "upsilon phi chi psi omega"
)
_LOWER = {name: chr(0x3B1 + i) for i, name in enumerate(_GREEK_NAMES.split()) if name != "-"}
_UPPER = {n.title(): letter.upper() for n, letter in _LOWER.items() if letter in "γδθλξπσυφψω"}
GREEK = _LOWER | _UPPER
"""The letters that TeX has a command for, by name."""

_MATHS = {
    **{letter: f"\\{name}" for name, letter in GREEK.items()},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True)),
    **{chr(0x2080 + digit): f"_{digit}" for digit in range(10)},
    **{mark: f"^{digit}" for digit, mark in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    "⁻": "^-",
    "−": "-",
    "ς": r"\varsigma",
    "≤": r"\le",
    "≥": r"\ge",
    "→": r"\to",
    "∞": r"\infty",
    "∂": r"\partial",
    "′": "'",
}
_TEXT = {
    **{mark: f"\\{mark}" for mark in "#$%&_{}"},
    # Braces keep these from joining into ligatures, or being read as an option.
    **{mark: f"{{{mark}}}" for mark in "[]<>*"},
    "-": "-{}",
    "/": r"/\allowbreak{}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    '"': r"\textquotedbl{}",
    "–": "--",
    "—": "---",
    "…": r"\dots{}",
    **{mark: mark for mark in "‘’“”"},
    **{mark: f"\\ensuremath{{{command}}}" for mark, command in _MATHS.items()},
}
CODE_POINT = "U+"
_LATIN_WITHOUT_GLYPH = "ĦħĸĿŀŉŦŧſ"


LINE = 80
"""About how many letters of mathematics fit on a line."""
MAX_LISTED = 60
_PIECE = 56
_DIGITS = 6

Piece: TypeAlias = Side | str
"""Mathematics that stays on one line, or one of the signs + − · / ( ) between such."""

_MAX_ROWS = 10
_MAX_ENTRIES = 200
_LONGEST = 4000


def escape(text: str) -> str:
    """Text spelt so that pdflatex prints it and never runs it.

    A character that pdflatex has no glyph for is shown by its code point.
    """
    return "".join(map(_character, unicodedata.normalize("NFC", text)))


def _character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if character.isspace():
        return " "
    if character.isprintable() and character < "ƀ" and character not in _LATIN_WITHOUT_GLYPH:
        return character
    return f"{{[}}{CODE_POINT}{ord(character):04X}{{]}}"


def as_text(expression: Side) -> str:
    """An expression as a model file would have it, with names as the user typed them."""
    return str(_Text({"full_prec": False}).doprint(expression))


def as_latex(expression: Side) -> str:
    return str(_Latex({"mat_delim": "(", "ln_notation": True}).doprint(_rounded(expression)))


def as_mathml(expression: Side) -> str:
    printer = _MathML({"mat_delim": "(", "ln_notation": True})
    markup = str(printer._print(_rounded(expression)).toxml())
    # SymPy writes its entities as text, which the XML writer then escapes.
    return re.sub(r"&amp;(#?\w+;)", r"&\1", markup).replace("<mo>-</mo>", "<mo>−</mo>")


def width(expression: Side) -> float:
    """Roughly how many letters wide it is when typeset."""
    if isinstance(expression, sp.MatrixBase):
        columns = zip(*expression.tolist(), strict=True)
        return sum(2 + max(map(width, column)) for column in columns)
    if isinstance(expression, sp.Symbol):
        base, index, _ = _spelling(expression.name)
        return 0.3 + len(base) + 0.8 * len(index)
    if expression.is_Atom:
        return len(as_text(_rounded(expression)))
    if expression.is_Mul or expression.is_Pow:
        above, below = sp.fraction(expression)
        if below != 1:
            return 1 + max(width(above), width(below))
    gap = 0.3 if expression.is_Mul or expression.is_Pow else 2
    return sum(gap + width(part) for part in expression.args)


def pieces(expression: Side) -> Iterator[Piece]:
    """The expression from left to right. A line may end between any two pieces."""
    if not isinstance(expression, sp.Expr) or width(expression) <= _PIECE:
        yield expression
    elif expression.is_Add:
        for position, term in enumerate(expression.as_ordered_terms()):
            if term.could_extract_minus_sign():
                yield "−"
                yield from _enclosed(-term)
            else:
                yield from ["+"] * bool(position)
                yield from pieces(term)
    elif expression.is_Mul:
        above, below = sp.fraction(expression)
        if above.as_coeff_Mul()[0] == -1:
            yield "−"
            above = -above
        for position, factor in enumerate(above.as_ordered_factors()):
            yield from ["·"] * bool(position)
            yield from _enclosed(factor)
        if below != 1:
            yield from ("/", "(", *pieces(below), ")")
    else:
        yield expression


def _enclosed(expression: sp.Expr) -> tuple[Piece, ...]:
    inner = tuple(pieces(expression))
    return ("(", *inner, ")") if expression.is_Add else inner


def _rounded(expression: Side) -> Any:
    return expression.xreplace({x: sp.Float(x, _DIGITS) for x in expression.atoms(sp.Float)})


def _spelling(name: str) -> tuple[str, str, str]:
    """The base, subscript and primes of a name: mu_H is μ with H below, as is mu[H]."""
    plain = name.rstrip("'")
    bare, labels = split_name(plain)
    base, _, index = bare.partition("_")
    if not base or not index:
        match = re.fullmatch(r"([^\W\d_]+)(\d+)", bare)
        base, index = match.groups() if match else (bare, "")
    parts = [GREEK.get(part, part) for part in index.split("_") if index]
    return GREEK.get(base, base), ",".join([*parts, *labels]), name[len(plain) :]


class _Text(StrPrinter):  # type: ignore[misc]
    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        return str(super()._print_Pow(power, rational)).replace("**", "^")

    def _print_Equality(self, equality: sp.Eq) -> str:
        return f"{self._print(equality.lhs)} == {self._print(equality.rhs)}"

    def _print_Dummy(self, symbol: sp.Dummy) -> str:
        return str(symbol.name)

    def _print_MatrixBase(self, matrix: sp.MatrixBase) -> str:
        return str(self._print(matrix.tolist()))


class _Latex(LatexPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> str:
        base, index, primes = _spelling(symbol.name)
        below = f"_{{{self._word(index)}}}" if index else ""
        text = f"{{{self._word(base)}{primes}{below}}}" if primes else self._word(base) + below
        # A word keeps its distance from its neighbours in a product.
        return f"\\mathinner{{{text}}}" if len(base) > 1 else text

    _print_Dummy = _print_Symbol

    @staticmethod
    def _word(word: str) -> str:
        if word.isascii() and (word.isdigit() or (len(word) == 1 and word.isalpha())):
            return word
        return f"\\textnormal{{{escape(word)}}}"


class _MathML(MathMLPresentationPrinter):  # type: ignore[misc]
    def _print_Symbol(self, symbol: sp.Symbol, style: str = "plain") -> Any:
        base, index, primes = _spelling(symbol.name)
        node = self._element("mi", base)
        if index:
            node = self._element("msub", node, self._element("mi", index))
        elif len(base) > 1:
            node.setAttribute("class", "word")
        return self._element("mrow", node, self._element("mo", "′")) if primes else node

    _print_Dummy = _print_Symbol

    def _print_Function(self, call: sp.Function) -> Any:
        node = super()._print_Function(call)
        node.firstChild.setAttribute("class", "word")
        return node

    def _print_Float(self, number: sp.Float) -> Any:
        digits, _, power = f"{float(number):.{_DIGITS}g}".replace("-", "−").partition("e")
        if not power:
            return self._element("mn", digits)
        exponent = self._element("mn", re.sub(r"^\+?(−?)0*", r"\1", power))
        scale = self._element("msup", self._element("mn", "10"), exponent)
        return self._element("mrow", self._element("mn", digits), self._element("mo", "·"), scale)

    def _print_Piecewise(self, cases: sp.Piecewise) -> Any:
        rows = [(value, "⋯" if when is sp.true else when) for value, when in cases.args]
        cells = [[self._element("mtd", self._print(part)) for part in row] for row in rows]
        table = self._element("mtable", *(self._element("mtr", *row) for row in cells))
        return self._element("mrow", self._element("mo", "{"), table)

    def _print_str(self, text: str) -> Any:
        return self._element("mtext", text)

    def _element(self, tag: str, *children: Any) -> Any:
        node = self.dom.createElement(tag)
        for child in children:
            node.appendChild(self.dom.createTextNode(child) if isinstance(child, str) else child)
        return node


def shortened(blocks: Iterable[Block], tr: Translator) -> list[Block]:
    """The blocks with the end of each long table or run of formulas left out."""
    kept: list[Block] = []
    for is_formula, run in groupby(blocks, lambda block: isinstance(block, Formula)):
        same = list(run)
        for block in same[:MAX_LISTED] if is_formula else same:
            if isinstance(block, TextTable) and len(block.rows) > MAX_LISTED:
                left_out = Remark(tr("analysis.more_left_out", len(block.rows) - MAX_LISTED))
                kept += [TextTable(block.header, block.rows[:MAX_LISTED]), left_out]
            elif isinstance(block, Detail):
                kept.append(Detail(shortened(block.blocks, tr)))
            else:
                kept.append(block)
        if is_formula and len(same) > MAX_LISTED:
            kept.append(Remark(tr("analysis.more_left_out", len(same) - MAX_LISTED)))
    return kept


def fitted(blocks: Sequence[Block], tr: Translator) -> Iterator[Block]:
    """The blocks as they can be shown: wide matrices entry by entry, endless formulas left out."""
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
