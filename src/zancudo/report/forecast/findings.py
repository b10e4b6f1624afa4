"""What a forecast says, in sentences, and its scores as a table."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from zancudo._types import Floats
from zancudo.messages import Setting
from zancudo.report.display import aligned
from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.places import largest, place_names
from zancudo.studies.forecast.backtest import MODEL, SEASONAL, Backtest
from zancudo.studies.forecast.ensemble_filter import PROCESS_NOISE_SCALES
from zancudo.studies.forecast.scores import at_level
from zancudo.studies.forecast.study import ForecastStudy

_MAX_NAMED = 3


def forecast_findings(study: ForecastStudy, tr: Translator) -> list[str]:
    names, weeks = place_names(study.scenario), len(study.ends)
    last, date = np.nansum(study.weeks.counts[-1]), week_label(study, study.weeks.edges[-1], tr)
    sentences = [tr("forecast.latest", date=date, cases=tr.amount(last))]
    for week in sorted({0, weeks - 1}):
        date, cases = week_label(study, study.ends[week], tr), interval(study.totals[:, week], tr)
        sentences.append(tr("forecast.ahead", week + 1, date=date, cases=cases))
    if len(names) > 1:
        most = [names[place] for place in largest(study.expected.sum(axis=0), _MAX_NAMED)]
        sentences.append(tr("forecast.most", names=tr.listing(most)))
    if len(order := study.unreached[:_MAX_NAMED]):
        likeliest = [f"{names[p]} ({tr.percent(study.arrival[-1, p])})" for p in order]
        sentences.append(tr("forecast.next", len(study.unreached), names=tr.listing(likeliest)))
    return [*sentences, *(_verdict(study.backtest, tr) if study.backtest else ())]


def forecast_caveats(study: ForecastStudy, tr: Translator) -> Iterator[str]:
    weeks, test = study.weeks, study.backtest
    if unseen := int((~weeks.shares.any(axis=0)).sum()):
        yield tr("forecast.unseen", unseen, setting=Setting("absent", "zero", prefix=""))
    if weeks.split[1:].any():
        yield tr("forecast.split")
    if len(crowded := study.overfull):
        names = place_names(study.scenario)
        yield tr("forecast.overfull", names=tr.listing([names[place] for place in crowded]))
    if study.process_noise_scale > PROCESS_NOISE_SCALES[-2:].mean():
        yield tr("forecast.loose")
    if study.failures:
        yield tr("forecast.failed", study.failures)
    if study.uses_future_data:
        yield tr("forecast.hindsight")
    if test and SEASONAL not in test.quantiles:
        yield tr("forecast.no_season")


def week_label(study: ForecastStudy, end: float, tr: Translator) -> str:
    """A week's last date, or the day that ends it."""
    timeline = study.scenario.timeline
    if timeline.start_date:
        return Clock(timeline, tr).label(float(np.ceil(end)) - 1)
    return tr("forecast.day", day=tr.exact(end))


def interval(quantiles: Floats, tr: Translator) -> str:
    median, low, high = (tr.amount(float(at_level(quantiles, at))) for at in (0.5, 0.05, 0.95))
    return tr("forecast.interval", median=median, low=low, high=high)


def score_table(test: Backtest, tr: Translator) -> list[list[str]]:
    scores = {name: test.scores(name) for name in test.quantiles}
    rows = [[tr("forecast.weeks_ahead"), *(tr(f"forecast.{name}") for name in scores)]]
    for week in np.flatnonzero(scores[MODEL]["forecasts"]).tolist():
        cells = [_cell(found, week, tr) for found in scores.values()]
        rows.append([tr.exact(week + 1), *cells])
    return rows


def score_lines(study: ForecastStudy, tr: Translator) -> list[str]:
    test = study.backtest
    return [tr("forecast.score_key"), *aligned(score_table(test, tr))] if test else []


def _cell(scores: dict[str, Floats], week: int, tr: Translator) -> str:
    score = tr.precise(float(f"{scores['wis'][week]:.3g}"))
    half, most = (tr.percent(scores[key][week]) for key in ("coverage_50", "coverage_90"))
    return f"{score} ({half}; {most})"


def _verdict(test: Backtest, tr: Translator) -> Iterator[str]:
    means = {}
    for name in test.quantiles:
        scores = test.scores(name)
        weights = scores["forecasts"] / max(scores["forecasts"].sum(), 1)
        means[name] = {key: float(np.nansum(values * weights)) for key, values in scores.items()}
    own = means.pop(MODEL)
    yield tr("forecast.coverage", len(test.origins), share=tr.percent(own["coverage_90"]))
    rival = min(means, key=lambda name: means[name]["wis"], default=None)
    if rival and means[rival]["wis"] > 0:
        gain = 1 - own["wis"] / means[rival]["wis"]
        key = "forecast.better" if gain > 0 else "forecast.worse"
        yield tr(key, share=tr.percent(abs(gain)), baseline=tr(f"forecast.{rival}").lower())
