"""A fit in sentences, for the terminal and the page."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from zancudo.messages import Option
from zancudo.report.language.translator import Translator
from zancudo.studies.fit.observations import CaseCounts
from zancudo.studies.fit.sampler import MAX_R_HAT, MIN_ESS
from zancudo.studies.fit.study import LEVELS, Fit
from zancudo.studies.fit.verdicts import FitWarning

_MAX_NAMED = 8
_MIN_DIGITS, _MAX_DIGITS = 3, 6


def fit_findings(study: Fit, tr: Translator) -> list[str]:
    """The estimates and their convergence, in sentences."""
    diagnostics, sentences = study.chains.diagnostics, []
    if diagnostics.converged:
        r_hat, ess = r_hat_words(diagnostics.r_hat.max(), tr), tr.amount(diagnostics.ess.min())
        sentences.append(tr("fit.converged", r_hat=r_hat, ess=ess))
    else:
        sentences.append(tr("fit.unreliable"))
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


def fit_caveats(study: Fit, tr: Translator) -> Iterator[str]:
    """The fit's warnings, and the data that it left out."""
    yield from (verdict_words(study, verdict, tr) for verdict in study.verdicts)
    for part in study.target.evidence:
        if count := len(part.left_out):
            if isinstance(part, CaseCounts):
                end, cases = tr.exact(study.scenario.timeline.end), tr.amount(part.left_out.sum())
                yield tr("fit.cases_left_out", count, cases=cases, end=end)
            else:
                yield tr("fit.arrivals_left_out", count)


def verdict_words(study: Fit, verdict: FitWarning, tr: Translator) -> str:
    write: dict[str, Callable[[float], str]] = {
        "share": tr.percent,
        "edge": tr.exact,
        "r_hat": lambda value: r_hat_words(value, tr),
        "correlation": lambda value: tr.numeral(f"{value:.2f}"),
    }
    figures = {key: write.get(key, tr.amount)(value) for key, value in verdict.figures.items()}
    return tr(
        f"fit.{verdict.kind}",
        None,
        option=Option("steps"),
        names=tr.listing(verdict.names, _MAX_NAMED),
        reason=tr.message(study.target.tally.reason),
        most_r_hat=tr.exact(MAX_R_HAT),
        least_ess=tr.exact(MIN_ESS),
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
