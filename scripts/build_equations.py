"""Rewrite docs/equations.md from the catalogue's model files: python scripts/build_equations.py"""

import re
from pathlib import Path

import sympy as sp

from zancudo.files import catalog
from zancudo.files.model_file import read_model
from zancudo.model.strata import base_name
from zancudo.model.symbolic import as_written
from zancudo.report.analysis.notation import as_latex

PAGE = Path(__file__).parents[1] / "docs" / "equations.md"
MAX_EQUATIONS = 24
HEAD = """# Equations of the catalogue's models

The ordinary differential equations (ODEs) of each [catalogue model](catalogue.md) at one place, as
zancudo derives them from its flows. Time is in days. `outgoing` and `incoming` are
[sums over a place's links](model-files.md), which couple the places into a metapopulation.
`zancudo analyze MODEL --out DIR` adds the flow diagram, R0 and the equilibria.

<!-- Written by scripts/build_equations.py. -->
"""


def formula(left, tree):
    """In the plain LaTeX that a Git host can show."""
    latex = f"{left} = {as_latex(as_written(tree))}".replace(r"\textnormal", r"\mathrm")
    latex = re.sub(r"\\mathinner\{(\\mathrm\{\w+\})\}", r"{\\thinspace\1\\thinspace}", latex)
    return f"$${latex}$$\n"


def section(name, model):
    yield f"## {name}\n\n{model.about}\n"
    if len(model.compartments) > MAX_EQUATIONS and model.template:
        yield from flows_as_written(model.template)
    else:
        yield from equations(model)
    yield "| Parameter | Value | Unit | Meaning |\n|---|---|---|---|"
    for key in dict.fromkeys(map(base_name, model.parameters)):
        given = [model.parameters[element] for element in model.strata.elements(key)]
        values = ", ".join(f"{each.value:g}" for each in given)
        yield f"| `{key}` | {values} | `{given[0].unit or 1}` | {given[0].about} |"
    yield ""


def flows_as_written(model):
    yield "Each compartment changes by the flows into it, less those out of it.\n"
    yield "| From | To | Rate |\n|---|---|---|"
    for flow in model.flows:
        cells = (f"`{cell}`" if cell else "" for cell in (flow.source, flow.target, flow.rate))
        yield f"| {' | '.join(cells)} |"
    yield "\n| Name | Is |\n|---|---|"
    yield from (f"| `{n}` | `{e}` |" for n, e in {**model.links, **model.derived}.items())
    yield ""


def equations(model):
    for compartment in model.compartments[:MAX_EQUATIONS]:
        left = rf"\frac{{d {as_latex(sp.Symbol(compartment))}}}{{dt}}"
        yield formula(left, model.equations[compartment])
    if rest := model.compartments[MAX_EQUATIONS:]:
        yield f"The other {len(rest)} compartments follow the same pattern.\n"
    for title, named in (("At each place", model.derived), ("On each link", model.links)):
        if named:
            yield f"{title}:\n"
            yield from (formula(as_latex(sp.Symbol(n)), e.tree) for n, e in named.items())


def page():
    models = catalog.entries("model").items()
    return "\n".join([HEAD, *(line for n, path in models for line in section(n, read_model(path)))])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
