"""What an ensemble shows, in plain sentences with ranges, for the page and the terminal alike."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from zancudo._types import Floats
from zancudo.report.caveats import caveats, opening, period
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.places import largest, place_names
from zancudo.report.toolkit.sections import Column
from zancudo.scenario.parameters import Quantity
from zancudo.scenario.scenario import Scenario
from zancudo.studies.ensemble.bands import banded
from zancudo.studies.ensemble.outcome import EnsembleOutcome, spread, wilson_interval
from zancudo.studies.outcome import share

if TYPE_CHECKING:
    pass

if TYPE_CHECKING:
    import xarray as xr


FEW_RUNS = 100
"""With fewer, each end of a 95% range rests on a run or two."""
LIKELY, UNLIKELY = 0.95, 0.05


def ranged(ends: Floats, write: Callable[[float], str], tr: Translator) -> str:
    """A median with its 95% range, from what `spread` gives."""
    low, median, high = map(write, ends.tolist())
    return median if low == high else tr("ensemble.ranged", median=median, low=low, high=high)


def range_words(values: Floats, write: Callable[[float], str]) -> dict[str, str]:
    return dict(zip(("low", "median", "high"), map(write, spread(values).tolist()), strict=True))


def ranged_column(
    label: str, values: Floats, write: Callable[[float], str], tr: Translator
) -> Column:
    """Each place's median and 95% range, from (run, place) values. It sorts by the median."""
    ends = spread(values)
    return Column(label, [ranged(place, write, tr) for place in ends.T], ends[1])


def ensemble_findings(scenario: Scenario, result: xr.Dataset, tr: Translator) -> list[str]:
    outcomes, clock = (
        EnsembleOutcome(scenario, banded(scenario, result)),
        Clock(scenario.timeline, tr),
    )
    found = [*opening(scenario, tr), *period(scenario, tr), *failures(outcomes, tr)]
    found += _reported(outcomes, tr)
    if not scenario.model.infection_counters:
        return [*found, tr("findings.no_infection_flow")]
    return [*found, *_size(outcomes, clock), *_spread(outcomes, clock), *_peak(outcomes, clock)]


def _reported(outcomes: EnsembleOutcome, tr: Translator) -> Iterator[str]:
    if "reported_total" in outcomes.result:
        totals = outcomes.result["reported_total"].values[~outcomes.failed].sum(axis=1)
        yield tr("ensemble.reported", cases=ranged(spread(totals), tr.amount, tr))


def ensemble_caveats(scenario: Scenario, result: xr.Dataset, tr: Translator) -> list[str]:
    return [*what_varies(EnsembleOutcome(scenario, result), tr), *caveats(scenario, tr)]


def what_varies(outcomes: EnsembleOutcome, tr: Translator) -> Iterator[str]:
    """What the ranges cover, and so what they leave out."""
    causes = list(outcomes.quantities)
    if outcomes.settings.get("stochastic"):
        causes.insert(0, tr("ensemble.chance"))
    if (calibration := outcomes.scenario.calibration) and calibration.present:
        causes.insert(0, tr("ensemble.present"))
    if causes:
        seed = outcomes.settings["seed"]
        yield tr("ensemble.varies", causes=tr.listing(causes, 6), seed=seed)
    varied = {Quantity.named(name).target for name in outcomes.quantities}
    for action in outcomes.scenario.interventions:
        if fixed := sorted(varied.intersection(action.set)):
            yield tr("ensemble.fixed", action=tr.text(action.name), names=tr.listing(fixed, 6))
    if swept := list(outcomes.design.get("sweep") or ()):
        yield tr("ensemble.swept", names=tr.listing(swept, 6))
    elif len(outcomes.failed) < FEW_RUNS:
        yield tr("ensemble.few", len(outcomes.failed))


def failures(outcomes: EnsembleOutcome, tr: Translator) -> Iterator[str]:
    if outcomes.failed.any():
        run = int(outcomes.failed.argmax())
        yield tr(
            "ensemble.failed",
            int(outcomes.failed.sum()),
            runs=tr.amount(len(outcomes.failed)),
            run=" ".join(filter(None, [str(run), _drawn_in_brackets(outcomes, run, tr)])),
            reason=tr.message(outcomes.reason(run)),
        )


def _drawn_in_brackets(outcomes: EnsembleOutcome, run: int, tr: Translator) -> str:
    values = [f"{name} = {tr.precise(drawn[run])}" for name, drawn in outcomes.draws.items()]
    return f"({'; '.join(values)})" if values else ""


def _size(outcomes: EnsembleOutcome, clock: Clock) -> Iterator[str]:
    tr, totals, outbreak = clock.tr, outcomes.totals, outcomes.outbreak
    counts = {"runs": tr.amount(len(totals)), "least": tr.amount(outcomes.outbreak_size)}
    if outbreak.all() or not outbreak.any():
        yield tr("ensemble.always" if outbreak.all() else "ensemble.never", None, **counts)
    else:
        yield tr(
            "ensemble.outbreak", int(outbreak.sum()), chance=tr.percent(outbreak.mean()), **counts
        )
        if not outcomes.design.get("sweep"):
            low, high = map(tr.percent, wilson_interval(outbreak))
            yield tr("ensemble.chance_error", low=low, high=high)
    rates = share(totals, outcomes.scenario.network.places.population.sum())
    yield tr(
        "ensemble.size",
        None,
        duration=clock.duration(),
        rate=ranged(spread(rates), tr.percent, tr),
        **range_words(totals, tr.amount),
    )
    if outbreak.any() and not outbreak.all():
        yield tr("ensemble.if_outbreak", None, **range_words(totals[outbreak], tr.amount))
    if rates.max() > 1:
        yield tr("findings.reinfection")


def _spread(outcomes: EnsembleOutcome, clock: Clock) -> Iterator[str]:
    tr, names = clock.tr, place_names(outcomes.scenario)
    reached = np.isfinite(outcomes["arrival_time"])
    if len(names) == 1 or not reached.any():
        return
    counts = spread(reached.sum(axis=1).astype(float)).round()
    yield tr(
        "ensemble.reaches", reached=ranged(counts, tr.amount, tr), places=tr.amount(len(names))
    )
    chance = reached.mean(axis=0)
    in_doubt = [p for p in largest(chance, len(names)) if UNLIKELY <= chance[p] <= LIKELY]
    if in_doubt:
        places = [f"{names[place]} ({tr.percent(chance[place])})" for place in in_doubt]
        yield tr("ensemble.in_doubt", places=tr.listing(places))


def _peak(outcomes: EnsembleOutcome, clock: Clock) -> Iterator[str]:
    tr, outbreak = clock.tr, outcomes.outbreak
    course = outcomes.result["total.host.infected"].sel(quantile=[0.025, 0.5, 0.975]).values
    if outbreak.any() and course[1, -1] > course[1, :-1].max():
        yield tr("ensemble.still_rising", infected=ranged(course[:, -1], tr.amount, tr))
    elif outbreak.any():
        peaks = outcomes["peak_infected"][outbreak]
        worst = int(np.median(peaks, axis=0).argmax())
        when = spread(outcomes["peak_time"][outbreak, worst])
        yield tr(
            "ensemble.peak",
            place=place_names(outcomes.scenario)[worst],
            infected=ranged(spread(peaks[:, worst]), tr.amount, tr),
            when=ranged(when, clock.rounded_label, tr),
        )
