"""The report of a fit."""

from __future__ import annotations

from collections.abc import Iterator

from zancudo.report.assumptions import study_assumptions
from zancudo.report.caveats import caveats
from zancudo.report.ensemble.assumptions import distribution_words
from zancudo.report.fit import charts as fit_charts
from zancudo.report.fit.findings import estimate_words, fit_caveats, fit_findings, r_hat_words
from zancudo.report.language.translator import Translator
from zancudo.report.toolkit.charts import Charts
from zancudo.report.toolkit.page import Page
from zancudo.report.toolkit.sections import Findings, Listing, Listings, Section
from zancudo.studies.fit.evidence import CaseCounts
from zancudo.studies.fit.study import Fit


def render_fit_report(study: Fit, tr: Translator) -> str:
    return Page.about(study.scenario, tr("fit.kicker"), list(_sections(study, tr))).render(tr)


def _sections(study: Fit, tr: Translator) -> Iterator[Section]:
    notes = [*fit_caveats(study, tr), *caveats(study.scenario, tr)]
    yield Findings(tr("findings.title"), fit_findings(study, tr), caveats=notes)
    for predictive in study.predictives:
        if isinstance(predictive.evidence, CaseCounts):
            kind, plots = "cases", list(fit_charts.against_cases(study, predictive, tr))
        else:
            kind, plots = "arrivals", [fit_charts.against_arrivals(study, predictive, tr)]
        caption = tr(f"fit.about_{kind}")
        if len(set(predictive.evidence.place)) > fit_charts.MAX_PLACES:
            caption += " " + tr("fit.places_shown", fit_charts.MAX_PLACES)
        yield Charts(tr(f"fit.against_{kind}"), plots, caption)
    yield Listings(tr("fit.estimates"), [_estimates(study, tr)], tr("fit.about_estimates"))
    for key, drawn in (
        ("marginals", fit_charts.marginals),
        ("pairs", fit_charts.pairs),
        ("traces", fit_charts.traces),
    ):
        if plots := list(drawn(study, tr)):
            yield Charts(tr(f"fit.{key}"), plots, tr(f"fit.about_{key}"), grid=key != "traces")
    written = study_assumptions(study.scenario, study.target.settings, tr)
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
        (tr("fit.walkers"), tr.amount(chains.points.shape[1])),
        (tr("fit.steps"), tr.amount(chains.steps)),
        (tr("fit.acceptance"), tr.percent(chains.diagnostics.acceptance.mean())),
        (tr("ensemble.runs"), tr.amount(target.tally.runs)),
        (tr("ensemble.seed"), str(target.settings.seed)),
    ]
    return Listing(tr("fit.method"), overview.header, rows, open=True)
