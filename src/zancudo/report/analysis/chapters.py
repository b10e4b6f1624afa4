"""The blocks of each chapter of a write-up, from the results of one analysis."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest

import numpy as np
import sympy as sp

from zancudo.analysis.equilibria.all_equilibria import Equilibria, Equilibrium
from zancudo.analysis.equilibria.routh_hurwitz import RouthHurwitz
from zancudo.analysis.network.equilibria import DiseaseFreeOption, NetworkEquilibrium
from zancudo.analysis.network.generation_interval import GenerationInterval
from zancudo.analysis.network.jansen_lloyd import Decomposition
from zancudo.analysis.network.periodic import PeriodicReproduction
from zancudo.analysis.network.reproduction import NetworkReproduction
from zancudo.analysis.place import POPULATION, Place
from zancudo.analysis.proofs.invariance import Finding, Invariance
from zancudo.analysis.proofs.lyapunov import Lyapunov
from zancudo.analysis.proofs.prevalence import Prevalence
from zancudo.analysis.sweep.axes import SweepAxis
from zancudo.analysis.sweep.bifurcation import Bifurcation
from zancudo.analysis.sweep.planes import Plane
from zancudo.analysis.threshold import Reproduction
from zancudo.analysis.units.dimensions import Dimensionless
from zancudo.analysis.units.inference import check_units
from zancudo.messages import Reportable
from zancudo.model.expression import Expression, is_call, walk
from zancudo.model.model import Flow, Model
from zancudo.model.symbolic import as_written
from zancudo.report.analysis.diagram import flow_diagram
from zancudo.report.analysis.document import (
    Block,
    Cell,
    Detail,
    Formula,
    Heading,
    Remark,
    TextTable,
)
from zancudo.report.analysis.notation import MAX_LISTED
from zancudo.report.language.translator import Translator
from zancudo.report.maps.geography import locate
from zancudo.report.maps.scales import r0_scale, share_scale
from zancudo.report.places import place_names
from zancudo.report.toolkit.sections import Column, Layer, Map, Panel, TableSection
from zancudo.scenario.scenario import Scenario

R0, RHO = sp.symbols("R_0 rho")

_SIGNS = {1: "≥ 0", -1: "≤ 0", 0: "0", None: "?"}

_MAX_LISTED = 10
_MAX_EIGENVALUES = 6


def equation(name: sp.Basic, formula: sp.Expr | None, value: float, tr: Translator) -> Formula:
    """A name, its formula and its value. One without a formula is marked as such."""
    if formula is None:
        return Formula([name, tr.precise(value)], comment=tr("analysis.numeric_only"))
    return Formula([name, *([] if formula.is_Number else [formula]), tr.precise(value)])


def system(equations: Mapping[sp.Symbol, sp.Expr]) -> list[Formula]:
    """Differential equations, one formula each."""
    return [Formula([rate_of(x), change]) for x, change in equations.items()]


def rate_of(symbol: sp.Symbol) -> sp.Symbol:
    """The symbol of a time derivative."""
    return sp.Symbol(f"{symbol.name}'")


def remarks(notes: Iterable[Reportable], tr: Translator) -> list[Remark]:
    return [Remark(tr.message(note)) for note in notes]


def complex_number(z: complex, tr: Translator) -> str:
    """A complex number and its conjugate, as a ± bi."""
    return tr.precise(z.real) + (f" ± {tr.precise(abs(z.imag))}i" if _turns(z) else "")


def complex_numbers(numbers: Iterable[complex], tr: Translator) -> str:
    texts = (complex_number(z, tr) for z in numbers if z.imag > 0 or not _turns(z))
    return tr("analysis.between_numbers").join(texts)


def yes_or_no(answer: bool, tr: Translator) -> str:
    return tr("analysis.yes") if answer else tr("analysis.no")


def _turns(z: complex) -> bool:
    """Whether its imaginary part is more than rounding error."""
    return abs(z.imag) > 1e-9 * abs(z.real)


def equations(jacobian: sp.Matrix | None, place: Place, tr: Translator) -> Iterator[Block]:
    """The chapter on the model: its flows, ODEs, Jacobian and parameters."""
    model = place.model
    drawn = len(model.as_written.compartments) <= MAX_LISTED
    flows = (
        _written_flows(model, tr) if model.template else [_flow_table(model.flows, place.rates, tr)]
    )
    yield Detail(
        [
            tr.text(model.about),
            *([flow_diagram(model, tr("analysis.diagram"), tr.text)] if drawn else ()),
            *flows,
        ]
    )
    yield Detail([Heading(tr("analysis.equations"))])
    yield from system(place.equations)
    if jacobian is not None:
        yield Detail([Heading(tr("analysis.jacobian")), Formula([sp.Symbol("J"), jacobian])])
    yield Heading(tr("analysis.parameters"))
    yield _parameters(place, tr)


def _flow_table(flows: Sequence[Flow], rates: Sequence[Cell], tr: Translator) -> TextTable:
    rows: list[list[Cell]] = [
        [str(number), *(sp.Symbol(end) if end else "" for end in (flow.source, flow.target)), rate]
        for number, (flow, rate) in enumerate(zip(flows, rates, strict=True), 1)
    ]
    return TextTable([tr(f"analysis.{key}") for key in ("flow", "source", "target", "rate")], rows)


def _written_flows(model: Model, tr: Translator) -> list[Block]:
    """The strata, flows and definitions of a stratified model, with indices as in its file."""
    written, each = model.as_written, tr("analysis.each")

    def shown(formula: Expression) -> Cell:
        has_sum = any(is_call(node, "sum") for node in walk(formula.tree))
        return formula.text if has_sum else as_written(formula.tree)

    flows = _flow_table(written.flows, [shown(flow.rate) for flow in written.flows], tr)
    rows = [[*row, flow.rate.each] for row, flow in zip(flows.rows, written.flows, strict=True)]
    named = {**written.derived, **written.links}
    definitions: list[list[Cell]] = [[sp.Symbol(n), shown(e), e.each] for n, e in named.items()]
    strata = [[name, tr.join(labels)] for name, labels in model.strata.labels.items()]
    return [
        TextTable([tr("analysis.stratum"), tr("analysis.labels")], strata),
        TextTable([*flows.header, each], rows),
        *(
            [TextTable([tr("column.name"), tr("column.expression"), each], definitions)]
            if named
            else ()
        ),
        Remark(tr("analysis.within_box")),
    ]


def _parameters(place: Place, tr: Translator) -> TextTable:
    units = check_units(place.model)
    rows: list[list[Cell]] = []
    for name, parameter in place.model.parameters.items():
        origin, symbol = units.origins[name], sp.Symbol(name)
        unit = parameter.unit if origin == "stated" else units.units[name]
        value = tr.exact(place.values[symbol])
        rows.append(
            [
                symbol,
                value,
                tr(f"analysis.unit_{origin}", unit=tr.unit(str(unit))),
                tr.text(parameter.about),
            ]
        )
    rows.append(
        [POPULATION, tr.exact(place.population), tr.unit(str(units.units["population"])), ""]
    )
    return TextTable(
        [tr(f"column.{key}") for key in ("parameter", "value", "unit", "meaning")], rows
    )


def dimensions(place: Place, found: Dimensionless, tr: Translator) -> Iterator[Block]:
    """The chapter on units and the dimensionless form."""
    if not found.units.consistent:
        yield tr("analysis.units_disagree")
    elif not found.units.notes:
        yield tr("analysis.units_agree")
    yield from remarks([*found.units.problems, *found.units.notes, *found.notes], tr)
    yield tr("analysis.reduction", before=len(found.parameters), after=len(found.groups))
    for name, group in found.groups.items():
        yield equation(name, group, found.values[name], tr)
    scales = [[x, scale, tr.precise(place.number(scale))] for x, scale in found.scales.items()]
    header = [tr("analysis.variable"), tr("analysis.scale"), tr("column.value")]
    yield TextTable(header, scales)
    yield tr("analysis.dimensionless_system")
    yield from system(found.equations)


def reproduction(found: Reproduction, tr: Translator) -> Iterator[Block]:
    """The chapter on R0 at one place."""
    if found.r0 is not None and found.spectral_radius is not None:
        yield equation(R0, found.r0_formula, found.r0, tr)
        yield equation(RHO, found.spectral_radius_formula, found.spectral_radius, tr)
        yield Detail([tr("analysis.r0_meaning")])
    yield from remarks(filter(None, [found.reason, *found.notes]), tr)
    if found.elasticities:
        yield Heading(
            tr("analysis.radius_elasticities" if found.reservoir else "analysis.elasticities")
        )
        yield Detail([tr("analysis.elasticity_meaning", number="ρ" if found.reservoir else "R₀")])
        rows = [
            [name, tr.precise(value), found.elasticity_formulas.get(name, "")]
            for name, value in by_influence(found)
        ]
        yield TextTable([tr("column.parameter"), tr("column.value"), tr("analysis.formula")], rows)
    yield Detail(list(_derivation(found, tr)))


def periodic(found: PeriodicReproduction, tr: Translator) -> Iterator[Block]:
    """The chapter on R0 over a cycle."""
    first, last = (tr.exact(day) for day in (found.time, found.time + found.period))
    yield tr("analysis.period_window", first=first, last=last)
    yield Formula([R0, tr.precise(found.r0)])
    if found.spectral_radius is not None:
        yield Formula([RHO, tr.precise(found.spectral_radius)])
    yield tr("analysis.multiplier", multiplier=tr.precise(found.multiplier))
    yield Detail([tr("analysis.periodic_meaning")])


def disease_free_states(found: Sequence[DiseaseFreeOption], tr: Translator) -> Iterator[Block]:
    """The chapter that lists the disease-free equilibria, each with its R0."""
    differing = [x for x in found[0].state if np.ptp([o.state[x] for o in found]) > 1e-9]
    rows = [
        [
            tr.precise(option.r0),
            tr.precise(option.spectral_radius),
            yes_or_no(option.reached, tr),
            yes_or_no(option.stable, tr),
            tr("analysis.between_numbers").join(
                f"{x} = {tr.precise(option.state[x])}" for x in differing[:_MAX_LISTED]
            ),
        ]
        for option in found
    ]
    keys = ("analysis.used", "analysis.stable_uninfected", "analysis.differing")
    yield TextTable([R0, RHO, *map(tr, keys)], rows)


def generation_interval(found: GenerationInterval, tr: Translator) -> Iterator[Block]:
    """The chapter on the generation interval."""
    days = {name: tr.numeral(f"{value:,.1f}") for name, value in vars(found).items()}
    yield tr.fill("analysis.interval", days)


def by_influence(found: Reproduction) -> list[tuple[sp.Symbol, float]]:
    """The elasticities, largest first."""
    return sorted(found.elasticities.items(), key=lambda item: -round(abs(item[1]), 9))


def _derivation(found: Reproduction, tr: Translator) -> Iterator[Block]:
    free = found.disease_free
    if free.state is None:
        return
    yield Heading(tr("analysis.disease_free_state"))
    for x, count in free.state.items():
        if count:
            yield equation(x, free.formulas[x] if free.formulas else None, count, tr)
    yield tr("analysis.others_zero")
    yield Heading(tr("analysis.next_generation"))
    yield tr("analysis.matrices", names=tr.join(x.name for x in found.infected))
    for name, formula, values in (("F", found.F, found.F_values), ("V", found.V, found.V_values)):
        if formula is not None:
            yield Formula([sp.Symbol(name), formula])
        elif values is not None:
            yield Formula([sp.Symbol(name), sp.Matrix(values)], comment=tr("analysis.numeric_only"))
    if found.next_generation is not None:
        yield Formula([sp.Symbol("K"), found.next_generation])


def equilibria(found: Equilibria, tr: Translator) -> Iterator[Block]:
    """The chapter on equilibria and their stability."""
    if not found.points:
        yield tr("analysis.no_equilibria")
    yield from remarks(found.notes, tr)
    for number, point in enumerate(found.points, 1):
        yield Heading(tr("analysis.equilibrium", number=number, about=_describe(point, tr)))
        for x, count in point.state.items():
            if point.formulas is None or x in point.free or point.formulas.get(x, x) == x:
                comment = "analysis.free" if x in point.free else "analysis.numeric_only"
                yield Formula([x, tr.precise(count)], comment=tr(comment))
            else:
                yield equation(x, point.formulas[x], count, tr)
        if point.conditions:
            yield Detail([tr("analysis.root_of"), *(Formula([c, "0"]) for c in point.conditions)])
        if len(point.eigenvalues):
            yield tr("analysis.eigenvalues", values=complex_numbers(point.eigenvalues, tr))
        if point.feasible and point.routh_hurwitz:
            yield Detail([tr("analysis.hurwitz"), _hurwitz(point.routh_hurwitz, tr)])


def _describe(point: Equilibrium, tr: Translator) -> str:
    words = [f"kind.{point.kind}", f"stability.{point.stability}"]
    return tr.join(map(tr, words if point.feasible else ["kind.infeasible", words[1]]))


def _hurwitz(factors: Sequence[RouthHurwitz], tr: Translator) -> TextTable:
    rows = [
        [
            str(number),
            test.formula,
            tr.precise(test.value),
            yes_or_no(test.holds, tr),
            "" if formula is None else formula,
        ]
        for number, factor in enumerate(factors, 1)
        for test, formula in zip_longest(factor.conditions, factor.formulas or ())
    ]
    keys = (
        "analysis.factor",
        "analysis.quantity",
        "column.value",
        "analysis.positive",
        "analysis.formula",
    )
    return TextTable([tr(key) for key in keys], rows)


def invariance(found: Invariance, tr: Translator) -> Iterator[Block]:
    """The chapter on positive invariance."""
    if found.conserved:
        yield tr("analysis.conserved")
        yield from (Formula([total]) for total in found.conserved)
    if found.bounds:
        yield tr("analysis.bounds")
        yield from (Formula([bound.total, bound.limit], "≤") for bound in found.bounds)
    claims = (found.non_negative, *found.populations, found.region)
    yield TextTable([tr("analysis.verdict"), tr("analysis.claim")], [_row(c, tr) for c in claims])


def conditions(found: Mapping[str, Finding], tr: Translator) -> Iterator[Block]:
    """The chapter on conditions A1 to A5."""
    yield Detail([tr("analysis.conditions_meaning")])
    rows = [[name, *_row(finding, tr)] for name, finding in found.items()]
    yield TextTable(["", tr("analysis.verdict"), tr("analysis.claim")], rows)


def lyapunov(found: Lyapunov, tr: Translator) -> Iterator[Block]:
    """The chapter on the Lyapunov function."""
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


def prevalence(found: Prevalence, tr: Translator) -> Iterator[Block]:
    """The chapter on the prevalence equation."""
    y = found.share
    yield tr("analysis.share_obeys", name=y.name)
    yield Formula([rate_of(y), found.equation])
    yield tr("analysis.tends_to", share=tr.precise(found.equilibrium))
    header = [tr(f"analysis.{key}") for key in ("case", "applies", "stable_root")]
    yield TextTable(
        header, [[c.condition, yes_or_no(c.applies, tr), c.stable] for c in found.cases]
    )
    yield Detail(
        [
            tr("analysis.solution", start=found.start.name),
            Formula([y, found.solution]),
            tr("analysis.stationary"),
            Formula([found.stationary_condition, sp.S.Zero]),
        ]
    )
    yield Heading(tr("analysis.thresholds"))
    rows = [
        [
            tr(f"analysis.growth_of_{name}"),
            tr.precise(t.value),
            yes_or_no(t.grows, tr),
            t.formula,
        ]
        for name, t in found.thresholds.items()
    ]
    yield TextTable(["", tr("column.value"), tr("analysis.grows"), tr("analysis.formula")], rows)
    yield Detail([tr("analysis.thresholds_meaning"), Heading(tr("analysis.sensitivities"))])
    rows = [
        [name, tr.precise(s.value), _SIGNS[s.sign], s.formula]
        for name, s in found.sensitivities.items()
    ]
    keys = ("column.parameter", "column.value", "analysis.sign", "analysis.formula")
    yield Detail([TextTable([tr(key) for key in keys], rows)])


def plane(found: Plane, tr: Translator) -> Iterator[Block]:
    """The chapter on a plane of two parameters."""
    for axis in (found.x, found.y):
        yield _range(axis, tr)
    rows = [
        [region_name(kinds, tr), tr.percent(float(np.mean(found.regions == index)))]
        for index, kinds in enumerate(found.legend)
    ]
    yield TextTable([tr("analysis.stable_there"), tr("analysis.part_of_plane")], rows)
    yield from remarks(found.notes, tr)


def bifurcation(found: Bifurcation, tr: Translator) -> Iterator[Block]:
    """The chapter on a bifurcation diagram."""
    axis = found.axis
    yield _range(axis, tr)
    rows = [
        [
            tr.precise(p.value),
            tr.join(tr(f"bifurcation.{k}") for k in (p.kind, p.direction) if k),
        ]
        for p in found.points
    ]
    yield (
        TextTable([axis.parameter, tr("analysis.bifurcation_kind")], rows)
        if rows
        else tr("analysis.no_bifurcation")
    )
    yield from remarks(found.notes, tr)


def region_name(kinds: Sequence[str], tr: Translator) -> str:
    """The name of a region, from the kinds of equilibrium that are stable in it."""
    names = [
        tr("kind.without", species=tr.join(map(tr.text, kind.removeprefix("no ").split(", "))))
        if kind.startswith("no ")
        else tr(f"kind.{kind}")
        for kind in kinds
    ]
    return tr.listing(names) or tr("kind.none")


def _range(axis: SweepAxis, tr: Translator) -> str:
    return tr(
        "analysis.range",
        name=axis.parameter.name,
        low=tr.precise(axis.low),
        high=tr.precise(axis.high),
    )


def leading_places(
    found: NetworkReproduction, scenario: Scenario, tr: Translator
) -> Iterator[Block]:
    """The table of the places with the largest shares of R0."""
    order = np.lexsort(-np.nan_to_num([found.alone, found.share]).round(9))[:_MAX_LISTED]
    columns = _columns(found, scenario, tr)
    yield Detail([tr("analysis.share_meaning")])
    if len(order) < len(found.share):
        yield tr("analysis.leading", len(order))
    yield TextTable([c.label for c in columns], [[c.texts[i] for c in columns] for i in order])


def atlas(
    found: NetworkReproduction, scenario: Scenario, tr: Translator
) -> tuple[Map, TableSection]:
    """The interactive map and table of R0 by place."""
    columns = _columns(found, scenario, tr)
    *_, alone, share = columns
    top = float(np.nanmax(found.share, initial=0))
    layers = [
        Layer(
            alone.label,
            tr("analysis.alone_about"),
            r0_scale(tr),
            [Panel(found.alone, alone.texts)],
        ),
        Layer(
            share.label,
            tr("analysis.share_about"),
            share_scale(top, tr),
            [Panel(np.nan_to_num(found.share), share.texts)],
            "percent",
        ),
    ]
    return Map(tr("map.title"), locate(scenario, tr), layers), TableSection(
        tr("column.places"), columns, share.label, caption=tr("analysis.share_meaning")
    )


def _columns(found: NetworkReproduction, scenario: Scenario, tr: Translator) -> list[Column]:
    return [
        Column(tr("column.place"), place_names(scenario)),
        Column.of(tr("column.population"), scenario.network.places.population, tr.amount),
        Column.of(tr("analysis.alone"), found.alone, tr.precise),
        Column.of(tr("analysis.share"), found.share, tr.percent),
    ]


def endemic(found: NetworkEquilibrium, tr: Translator) -> Iterator[Block]:
    """The chapter on the network's endemic equilibrium."""
    if found.state is None or found.stability is None:
        yield Remark(tr.message(found.reason))
        return
    yield tr("analysis.endemic_is", stability=tr(f"stability.{found.stability.verdict}"))
    rows = [[sp.Symbol(name), tr.precise(counts.sum())] for name, counts in found.state.items()]
    yield TextTable([tr("analysis.variable"), tr("page.all_places")], rows)
    leading = complex_numbers(found.stability.eigenvalues[:_MAX_EIGENVALUES], tr)
    yield tr("analysis.leading_eigenvalues", values=leading)


def decomposition(found: Decomposition, tr: Translator) -> Iterator[Block]:
    """The chapter on the Jansen-Lloyd decomposition."""
    yield tr("analysis.modes_meaning")
    for modes in found.modes:
        yield Heading(tr("analysis.modes_at", kind=tr(f"kind.{modes.equilibrium}")))
        pairs = list(zip(modes.coupling_eigenvalues, modes.eigenvalues[:, 0], strict=True))
        rows = [[complex_number(z, tr) for z in pair] for pair in pairs[:_MAX_LISTED]]
        yield TextTable([tr("analysis.coupling"), tr("analysis.rightmost")], rows)
        if len(pairs) > len(rows):
            yield tr("page.rows_left_out", len(pairs) - len(rows))
        matrices = {"Df": modes.local, "M": modes.movement}
        yield Detail([Formula([sp.Symbol(name), sp.Matrix(m)]) for name, m in matrices.items()])
