"""A fit in sentences, for the terminal and the page."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from zancudo.messages import Option
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.scenario.calibration import inadequacy
from zancudo.scenario.posterior import LEVELS
from zancudo.scenario.variation import WEEK
from zancudo.studies.fit import adequacy
from zancudo.studies.fit.observations import CaseCounts
from zancudo.studies.fit.season import years_learnt_from
from zancudo.studies.fit.study import Fit
from zancudo.studies.fit.verdicts import FitWarning

_MAX_NAMED = 8
_MIN_DIGITS, _MAX_DIGITS = 3, 6


def fit_findings(study: Fit, tr: Translator) -> list[str]:
    """The estimates and their convergence, in sentences."""
    sentences = [*_adequacy(study, tr), _convergence(study, tr), *_scope(study, tr)]
    for name, estimate in study.estimates.items():
        if name not in study.noise_names:
            median, low, high = estimate_words(estimate, tr)
            sentences.append(tr("fit.estimate", name=name, median=median, low=low, high=high))
    for predictive in study.predictives:
        seen, (low, *_, high) = predictive.evidence.seen, predictive.bands
        share = tr.percent(((low <= seen) & (seen <= high)).mean())
        kind = "cases" if isinstance(predictive.evidence, CaseCounts) else "arrivals"
        sentences.append(tr(f"fit.holds_{kind}", len(seen), share=share))
    return sentences


def _adequacy(study: Fit, tr: Translator) -> Iterator[str]:
    if study.failed_checks:
        yield tr.message(inadequacy(study.failed_checks))
        return
    for predictive in study.predictives:
        if isinstance(predictive.evidence, CaseCounts):
            fitted, seen = map(tr.amount, (predictive.means.sum(), predictive.evidence.seen.sum()))
            yield tr("fit.adequate", fitted=fitted, reported=seen)


def _convergence(study: Fit, tr: Translator) -> str:
    chains = study.chains
    if not chains.converged:
        return tr("fit.rough" if chains.method == "langevin" else "fit.unreliable")
    r_hat = r_hat_words(chains.diagnostics.r_hat.max(), tr)
    if chains.method == "langevin":
        return tr("fit.agreed", r_hat=r_hat)
    return tr("fit.converged", r_hat=r_hat, ess=tr.amount(chains.diagnostics.ess.min()))


def _scope(study: Fit, tr: Translator) -> Iterator[str]:
    """Which sampler stood in, and which weeks served for what."""
    if study.fallback:
        yield tr("fit.fell_back", reason=tr.message(study.fallback))
    counts, clock = study.target.evidence[0], Clock(study.scenario.timeline, tr)
    if isinstance(counts, CaseCounts) and counts.begin and len(counts.earlier.seen):
        weeks = round((counts.last_day - counts.begin) / WEEK)
        first = clock.label(counts.begin, opening=True)
        yield tr("fit.window", weeks, first=first)
    if isinstance(counts, CaseCounts) and study.season_learnt:
        yield tr("fit.season_learnt", years=tr.amount(years_learnt_from(counts.earlier)))


def fit_caveats(study: Fit, tr: Translator) -> Iterator[str]:
    """The fit's warnings, and the data that it left out."""
    others = (verdict for verdict in study.verdicts if verdict.kind not in adequacy.KINDS)
    yield from (verdict_words(study, verdict, tr) for verdict in others)
    for part in study.target.evidence:
        if isinstance(part, CaseCounts) and (part.completeness < 1).any():
            share = tr.percent(float(part.completeness[part.end.argmax()]))
            yield f"{tr('fit.unfinished', share=share)} {tr('forecast.if_final')}"
        if count := len(part.left_out):
            if isinstance(part, CaseCounts):
                end, cases = tr.exact(study.scenario.timeline.end), tr.amount(part.left_out.sum())
                yield tr("fit.cases_left_out", count, cases=cases, end=end)
            else:
                yield tr("fit.arrivals_left_out", count)


def verdict_words(study: Fit, verdict: FitWarning, tr: Translator) -> str:
    if verdict.kind in adequacy.KINDS:
        return tr.message(adequacy.as_message(verdict))
    criteria, approximate = study.chains.diagnostics.criteria, study.chains.method == "langevin"
    write: dict[str, Callable[[float], str]] = {
        "share": tr.percent,
        "edge": tr.exact,
        "r_hat": lambda value: r_hat_words(value, tr),
        "correlation": lambda value: tr.numeral(f"{value:.2f}"),
    }
    figures = {key: write.get(key, tr.amount)(value) for key, value in verdict.figures.items()}
    return tr(
        "fit.disagree"
        if approximate and verdict.kind == "not_converged"
        else f"fit.{verdict.kind}",
        None,
        option=Option("steps"),
        names=tr.listing(verdict.names, _MAX_NAMED),
        reason=tr.message(study.target.tally.reason),
        most_r_hat=tr.exact(criteria.r_hat),
        least_ess=tr.exact(criteria.ess_bulk),
        **figures,
    )


def estimate_words(estimate: dict[str, float], tr: Translator) -> list[str]:
    """The median and its interval, with digits enough to tell them apart."""
    for digits in range(_MIN_DIGITS, _MAX_DIGITS + 1):
        rounded = [float(f"{estimate[level]:.{digits}g}") for level in LEVELS]
        if len(set(rounded)) == len(rounded):
            break
    return [tr.precise(value) for value in rounded]


def r_hat_words(value: float, tr: Translator) -> str:
    return tr.numeral(f"{value:.3f}").replace("inf", "∞")
