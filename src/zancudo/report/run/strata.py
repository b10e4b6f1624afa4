"""The parts of a run's report that show strata, and derived quantities that were recorded."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from zancudo.model.model import Model
from zancudo.model.strata import base_name, dimensions, split_name
from zancudo.report.language.translator import Translator
from zancudo.report.maps import scales
from zancudo.report.toolkit import charts
from zancudo.report.toolkit.charts import Axis, Charts, Plot
from zancudo.report.toolkit.frames import Frames
from zancudo.report.toolkit.layers import LayerQuantity, highest
from zancudo.report.toolkit.sections import Curve, Measure
from zancudo.studies.outcome import Outcome

MAX_RECORDED = 8


def by_label(model: Model, names: Sequence[str]) -> dict[str, dict[str, list[str]]]:
    """For each stratum that all of `names` have, those of them that bear each of its labels."""
    parts = [split_name(name) for name in names]
    axes = [dimensions(model.strata.arrays.get(base, ())) for base, _ in parts]
    found = {}
    for stratum, labels in model.strata.labels.items():
        if axes and all(stratum in each for each in axes):
            groups: dict[str, list[str]] = {label: [] for label in labels}
            for name, (_, own), each in zip(names, parts, axes, strict=True):
                groups[own[each.index(stratum)]].append(name)
            found[stratum] = groups
    return found


def by_array(names: Sequence[str]) -> dict[str, list[str]]:
    """The names, grouped by what is before their indices."""
    groups: dict[str, list[str]] = {}
    for name in names:
        groups.setdefault(base_name(name), []).append(name)
    return groups


def infected_groups(model: Model) -> dict[str, dict[str, list[str]]]:
    """The host's infected compartments by each stratum whose labels can be told apart by colour."""
    found = by_label(model, model.host_infected)
    return {name: groups for name, groups in found.items() if len(groups) <= len(scales.LINES)}


def infected_by_stratum(outcome: Outcome, frames: Frames) -> Iterator[Measure]:
    for stratum, groups in infected_groups(outcome.scenario.model).items():
        lines = [Curve(frames.counts(outcome.total(names)), x) for x, names in groups.items()]
        yield Measure(frames.clock.tr("run.infected_by", stratum=stratum), lines)


def recorded_quantities(outcome: Outcome, frames: Frames) -> Iterator[LayerQuantity]:
    """For all places together, each is the mean weighted by their residents."""
    scenario, tr = outcome.scenario, frames.clock.tr
    weights = np.maximum(scenario.network.places.population, 1e-9)
    for name in scenario.outputs[len(scenario.model.variables) :][:MAX_RECORDED]:
        values = np.nan_to_num(outcome[name], posinf=0, neginf=0)
        runs = {"": frames.running_total(values * weights, weights)}
        about = tr("run.recorded", formula=scenario.model.derived[name].text)
        if values.min() >= 0 and highest(runs) <= 1 + 1e-9:
            yield LayerQuantity(name, about, runs, scales.share_scale(highest(runs), tr), "percent")
        else:
            yield LayerQuantity(name, about, runs, scales.count_scale(highest(runs), tr))


def totals_by_stratum(outcome: Outcome, tr: Translator) -> Iterator[Charts]:
    """Bars of each counted flow that has strata, over the whole run and all places."""
    model, plots = outcome.scenario.model, []
    counted = {tr("column.infections"): list(model.infection_counters), **by_array(model.counters)}
    for title, names in counted.items():
        for stratum, groups in by_label(model, names).items():
            totals = [sum(outcome[name][-1].sum() for name in each) for each in groups.values()]
            label = tr("run.flow_by", flow=title, stratum=stratum)
            plots.append(
                Plot(Axis(stratum, names=[*groups]), Axis(title), [charts.bars(totals)], label)
            )
    if plots:
        yield Charts(tr("run.by_stratum"), plots, tr("run.by_stratum_about"))
