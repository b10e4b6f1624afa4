from itertools import combinations

import pytest
import sympy as sp

from zancudo.files.model_file import build_model
from zancudo.report.analysis.diagram import flow_diagram
from zancudo.report.analysis.document import Chapter, Detail, Document, Formula, TextTable
from zancudo.report.analysis.latex import write_latex
from zancudo.report.analysis.notation import as_latex, as_text, pieces
from zancudo.report.analysis.terminal import render_text
from zancudo.report.analysis.web import render_page
from zancudo.report.language.translator import Translator

HOSTILE = "50%_\\x </script><b>&amp; ^^M {#$~ β Ñuñoa 東"
SAY = Translator()
a, b = sp.symbols("a b")
TERMS = [(-1) ** i * sp.Symbol(f"beta_{i}") * (a + i) for i in range(40)]
LONG = -a * sp.Add(*TERMS) / (b * sp.Add(*TERMS[:25])) + 1 / sp.Add(*TERMS[9:]) - sp.Add(*TERMS)


def staged(stages=18, strains=2):
    """Strains that each pass through a chain of stages, and return to the start."""
    chains = [[f"I_{s}_{n}" for n in range(stages)] for s in range(strains)]
    flows = [{"to": "S", "rate": "1"}, {"from": "R", "to": "S", "rate": "R"}]
    flows += [{"from": "M", "to": "W", "rate": "M", "infection": True}, {"from": "W", "rate": "W"}]
    for chain in chains:
        flows.append({"from": "S", "to": chain[0], "rate": "S*W", "infection": True})
        flows += [{"from": x, "to": y, "rate": x} for x, y in zip(chain, [*chain[1:], "R"])]  # noqa: B905
        flows += [{"from": x, "rate": x} for x in chain]
    infected = [name for chain in chains for name in chain]
    populations = {"human": ["S", *infected, "R"], "vector": ["M", "W"]}
    return build_model({"populations": populations, "infected": [*infected, "W"], "flows": flows})


@pytest.fixture(scope="module")
def document():
    names = [sp.Symbol(name) for name in ("β_H", "año", "_x_", "東", "mu_H_2", "S'", "force")]
    blocks = [
        flow_diagram(staged(), HOSTILE),
        Formula([a, LONG], comment=HOSTILE),
        Formula([b, sp.sqrt(sp.Add(*TERMS[:8]))]),
        Formula([b, sp.Piecewise((sp.Min(a, b), (a < 1) & (b >= 2)), (sp.Float(-1e-7), True))]),
        Formula([sp.Symbol("J"), sp.Matrix(3, 3, lambda i, j: sp.Add(*TERMS[:6]) * int(i == j))]),
        Formula([sp.Symbol("V"), sp.Matrix([[a / b, 0], [-a, sp.exp(-a) + sp.Abs(b)]])]),
        TextTable(["[x]", a], [[HOSTILE * 4, name] for name in names]),
        Detail(["only in writing"]),
    ]
    return Document(HOSTILE, HOSTILE, [], [HOSTILE], [], [Chapter(HOSTILE, blocks)])


def test_a_broken_formula_keeps_its_value():
    point = {
        symbol: sp.Rational(n + 2, 7) for n, symbol in enumerate(sp.ordered(LONG.free_symbols))
    }
    signs = {"−": "-", "·": "*"}
    parts = [signs.get(p, p) if isinstance(p, str) else f"({p.subs(point)})" for p in pieces(LONG)]
    assert len(parts) > 50
    assert sp.sympify("".join(parts)) == LONG.subs(point)


def test_names_are_typeset_but_stay_as_typed_in_text():
    formula = sp.Symbol("lambda") * sp.Symbol("mu_H") ** 2
    assert as_text(formula) == "lambda*mu_H^2"
    assert all(part in as_latex(formula) for part in (r"\lambda", r"\mu", "_{H}"))


def test_forty_compartments_do_not_overlap_and_every_flow_is_drawn():
    model = staged()
    diagram = flow_diagram(model, "")
    assert len(diagram.boxes) == 40
    for one, other in combinations(diagram.boxes, 2):
        apart = one.centre - other.centre
        assert abs(apart.real) > diagram.box_width or abs(apart.imag) > 1
    numbers = sorted(int(n) for arrow in diagram.arrows for n in arrow.label.split(","))
    assert numbers == list(range(1, len(model.flows) + 1))


def test_the_terminal_shows_text_as_typed_and_leaves_out_details(document):
    text = render_text(document, SAY)
    assert HOSTILE in text
    assert "only in writing" not in text


def test_latex_compiles_within_the_page(document, tmp_path, pdflatex):
    write_latex(document, SAY, tmp_path / "report.tex")
    pdflatex(tmp_path / "report.tex")
    assert r"50\%\_\textbackslash{}x" in (tmp_path / "report.tex").read_text(encoding="utf-8")


def test_the_page_draws_its_mathematics_offline(document, show):
    page = show(render_page(document, SAY))
    assert page.inner_text("h1") == HOSTILE
    above, below = (part.bounding_box() for part in page.locator("mfrac > *").all()[:2])
    assert above["y"] < below["y"]
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
