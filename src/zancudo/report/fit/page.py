"""The report of a fit."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.report.assumptions import study_assumptions
from zancudo.report.caveats import caveats
from zancudo.report.ensemble.page import distribution_words
from zancudo.report.fit.findings import estimate_words, fit_caveats, fit_findings, r_hat_words
from zancudo.report.fit.variation import variation_sections
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.maps.scales import INK, LINES
from zancudo.report.places import largest, place_names
from zancudo.report.toolkit import charts
from zancudo.report.toolkit.charts import Axis, Charts, Mark, Plot
from zancudo.report.toolkit.page import Page
from zancudo.report.toolkit.sections import Findings, Listing, Listings, Section
from zancudo.scenario.calibration import Calibration, inadequacy
from zancudo.studies.ensemble import QUANTILES
from zancudo.studies.fit.observations import CaseCounts
from zancudo.studies.fit.predictive import Predictive, bands_of
from zancudo.studies.fit.study import Fit
from zancudo.studies.fit.verdicts import rank_correlations

MAX_PLACES = 100
_MAX_QUANTITIES, _MAX_PAIRS, _MAX_POINTS, _MAX_WALKERS, _MAX_STEPS = 24, 6, 1000, 4, 250
_LOG_RATIO = 50
# Months differ by less than this, and are drawn as they were counted.
_LIKE_LENGTHS = 1.2


def against_cases(study: Fit, predictive: Predictive, tr: Translator) -> Iterator[Plot]:
    """Posterior predictive plots: all places together, then those with most cases."""
    part, names = predictive.evidence, place_names(study.scenario)
    assert isinstance(part, CaseCounts)
    clock, lengths = Clock(study.scenario.timeline, tr), part.end - part.start
    by_day = lengths.max() > _LIKE_LENGTHS * lengths.min()
    y = Axis(tr("fit.cases_a_day" if by_day else "fit.cases"), from_zero=True)
    per = lengths if by_day else 1.0
    seen, replicates = part.seen / per, predictive.replicates / per

    def plot(ends: Floats, observed: Floats, simulated: Floats, label: str) -> Plot:
        # A period is dated by its last day, and not by the midnight that begins the next.
        x = clock.axis(ends - 1 if clock.unit == "date" else ends)
        fan = charts.fan(x, QUANTILES, bands_of(simulated), tr)
        return Plot(Axis.of_time(clock), y, [*fan, _reported(x, observed, tr)], label)

    ends, period = np.unique(part.end, return_inverse=True)
    labels = [f" · {label}" for label in part.strata] or [""]
    series = part.place * len(labels) + (0 if part.stratum is None else part.stratum)
    drawn = np.unique(series)
    # Places that keep different calendars have no common total.
    if len(drawn) > 1 and len(np.unique(np.stack([part.start, part.end]), axis=1).T) == len(ends):
        totals = np.array([np.bincount(period, row) for row in (seen, *replicates)], np.float64)
        yield plot(ends, totals[0], totals[1:], tr("page.all_places"))
    cases = np.bincount(series, part.seen)[drawn].astype(float)
    for each in drawn[largest(cases, MAX_PLACES)]:
        rows, (place, label) = series == each, divmod(each, len(labels))
        yield plot(part.end[rows], seen[rows], replicates[:, rows], names[place] + labels[label])


def against_arrivals(study: Fit, predictive: Predictive, tr: Translator) -> Plot:
    """Observed and fitted arrivals, in order. What is past the end is drawn at the end."""
    part, names = predictive.evidence, place_names(study.scenario)
    clock, end = Clock(study.scenario.timeline, tr), study.scenario.timeline.end
    order: Indices = np.lexsort((predictive.expected, part.seen))[:MAX_PLACES]
    low, _, median, _, high = clock.axis(predictive.bands[:, order].clip(max=end))
    x = np.arange(len(order), dtype=float)
    fitted = charts.with_errors(charts.points(x, median, tr("fit.fitted"), LINES[0]), low, high)
    seen = _reported(x, clock.axis(part.seen[order].clip(max=end)), tr)
    places = Axis(names=[names[place] for place in part.place[order]])
    return Plot(places, Axis.of_time(clock), [fitted, seen], horizontal=True)


def _reported(x: Floats, y: Floats, tr: Translator) -> Mark:
    return charts.points(x, y, tr("fit.reported"))


def marginals(study: Fit, tr: Translator) -> Iterator[Plot]:
    """Each marginal posterior as a histogram, over its prior."""
    for name, prior in list(study.target.priors.items())[:_MAX_QUANTITIES]:
        draws, wide = study.draws[name], _is_wide(study.draws[name])
        bins = charts.histogram(np.log10(draws) if wide else draws, tr("fit.posterior"))
        values = 10**bins.x if wide else bins.x
        width = (bins.x[1] - bins.x[0]) * (values * np.log(10) if wide else 1)
        shares = np.exp(prior.log_density(values)) * width
        before = replace(charts.line(bins.x, shares, tr("fit.prior"), INK), shape="dashes")
        x, y = Axis(f"log₁₀ {name}" if wide else name), Axis(tr("fit.share_of_draws"), "percent")
        yield Plot(x, y, [bins, before], name)


def pairs(study: Fit, tr: Translator) -> Iterator[Plot]:
    """Scatter plots of the most strongly correlated pairs."""
    names, correlations = list(study.draws), rank_correlations(study.points)
    ranked = sorted(combinations(study.target.mean_columns, 2), key=lambda p: -abs(correlations[p]))
    for pair in ranked[:_MAX_PAIRS]:
        x, y = (names[column] for column in pair)
        across, up = (study.draws[name][:_MAX_POINTS] for name in (x, y))
        dots = charts.points(across, up, colour=LINES[0])
        label = tr("fit.pair", first=x, second=y, value=tr.numeral(f"{correlations[pair]:.2f}"))
        yield Plot(_axis(study, x), _axis(study, y), [dots], label)


def traces(study: Fit, tr: Translator) -> Iterator[Plot]:
    """Trace plots of a few chains."""
    chains = study.chains
    rows = np.arange(0, len(chains.points), 1 + len(chains.points) // _MAX_STEPS)
    steps = chains.steps - len(chains.points) + rows
    values = study.target.values(chains.walkers[rows, :_MAX_WALKERS]).T
    for name, walkers in list(zip(study.draws, values, strict=True))[:_MAX_QUANTITIES]:
        lines = (charts.line(steps, y, colour=c) for y, c in zip(walkers, LINES, strict=False))
        marks = [replace(line, opacity=0.6) for line in lines]
        yield Plot(Axis(tr("fit.step")), _axis(study, name), marks, name)


def _axis(study: Fit, name: str) -> Axis:
    return Axis(name, logarithmic=_is_wide(study.draws[name]))


def _is_wide(draws: Floats) -> bool:
    low, median, high = np.quantile(draws, [0, 0.5, 1])
    return bool(low > 0 and high > _LOG_RATIO * low and median < high / 8)


def render_fit_report(study: Fit, tr: Translator) -> str:
    names = place_names(study.scenario) if study.latent else ()
    page = Page.about(study.scenario, tr("fit.kicker"), list(_sections(study, tr)), names)
    return replace(page, alert=inadequacy(study.failed_checks)).render(tr)


def _sections(study: Fit, tr: Translator) -> Iterator[Section]:
    notes = [*fit_caveats(study, tr), *caveats(study.scenario, tr)]
    yield Findings(tr("findings.title"), fit_findings(study, tr), caveats=notes)
    for predictive in study.predictives:
        if isinstance(predictive.evidence, CaseCounts):
            kind, plots = "cases", list(against_cases(study, predictive, tr))
        else:
            kind, plots = "arrivals", [against_arrivals(study, predictive, tr)]
        caption = tr(f"fit.about_{kind}")
        if len(set(predictive.evidence.place)) > MAX_PLACES:
            caption += " " + tr("fit.places_shown", MAX_PLACES)
        yield Charts(tr(f"fit.against_{kind}"), plots, caption)
    yield from variation_sections(study, tr)
    yield Listings(tr("fit.estimates"), [_estimates(study, tr)], tr("fit.about_estimates"))
    for key, drawn in (
        ("marginals", marginals),
        ("pairs", pairs),
        ("traces", traces),
    ):
        if plots := list(drawn(study, tr)):
            yield Charts(tr(f"fit.{key}"), plots, tr(f"fit.about_{key}"), grid=key != "traces")
    calibration = Calibration(study.posterior.estimates(study.scenario))
    written = study_assumptions(
        replace(study.scenario, calibration=calibration), study.target.settings, tr
    )
    yield Listings(tr("assumptions.title"), [_method(study, written[0], tr), *written])


def _estimates(study: Fit, tr: Translator) -> Listing:
    rows = [
        [
            name,
            *estimate_words(estimate, tr),
            distribution_words(study.target.priors[name], tr),
            r_hat_words(estimate["r_hat"], tr),
            tr.amount(min(estimate["ess_bulk"], estimate["ess_tail"])),
        ]
        for name, estimate in study.estimates.items()
    ]
    keys = ("column.parameter", "chart.median", "fit.low", "fit.high", "fit.prior")
    header = [*map(tr, keys), "R-hat", tr("fit.ess")]
    return Listing(tr("fit.intervals"), header, rows, [0], open=True)


def _method(study: Fit, overview: Listing, tr: Translator) -> Listing:
    chains, target, observe = study.chains, study.target, study.scenario.observe
    rows = []
    for part in target.evidence:
        if isinstance(part, CaseCounts):
            rows.append((tr("fit.flow"), tr.join(part.counters)))
            rows.append((tr("fit.likelihood"), tr(f"fit.{observe.likelihood}")))
        terms = {name: observe.term(name) for name in part.terms}
        rows += [(name, tr.precise(t)) for name, t in terms.items() if isinstance(t, float)]
    rows += [
        (tr("fit.sampler"), tr(f"fit.by_{chains.method}")),
        (tr("fit.chains"), tr.amount(chains.points.shape[1])),
        (tr("fit.steps"), tr.amount(chains.steps)),
        (tr("ensemble.runs"), tr.amount(target.tally.runs)),
        (tr("ensemble.seed"), str(target.settings.seed)),
    ]
    return Listing(tr("fit.method"), overview.header, rows, open=True)
