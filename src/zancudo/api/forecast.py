"""Probabilistic forecasts: the work behind `Scenario.forecast`, and its result."""

from __future__ import annotations

import datetime
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from zancudo.api.observed import ObservedInput, read_observed
from zancudo.api.setup import PosteriorInput, Setup, posterior_of
from zancudo.api.study import REPORT, Driver, StudyRecord, wrong_type
from zancudo.errors import InputError, shorten
from zancudo.files.output.tables import write_csv
from zancudo.messages import Message, Option
from zancudo.report.display import findings_html
from zancudo.report.forecast.findings import forecast_caveats, forecast_findings, score_lines
from zancudo.report.forecast.page import render_forecast_report
from zancudo.report.language.translator import Translator
from zancudo.scenario.variation import WEEK
from zancudo.studies.forecast import study as core
from zancudo.studies.forecast.ensemble import MEMBERS
from zancudo.studies.forecast.tables import NAMES, tables


class Forecast(StudyRecord[core.ForecastStudy]):
    """A probabilistic forecast of weekly cases.

    Attributes
    ----------
    quantiles : DataFrame
        Predictive quantiles for each place and week, as in `forecast.csv`.
    totals : DataFrame
        The same for all places together, from joint draws.
    season : DataFrame
        Each place's total and peak week over the horizon, or its last 53 weeks, with 90% intervals.
    arrivals : DataFrame
        The probability that the disease arrives where it has not been reported.
    nowcast : DataFrame or None
        The final counts to expect of any unfinished weeks, with 90% intervals.
    scores, total_scores, backtest : DataFrame or None
        A backtest's scores by place, those of totals and peaks, and its past forecasts.
    """

    quantiles: pd.DataFrame
    totals: pd.DataFrame
    season: pd.DataFrame
    arrivals: pd.DataFrame
    nowcast: pd.DataFrame | None
    scores: pd.DataFrame | None
    total_scores: pd.DataFrame | None
    backtest: pd.DataFrame | None

    _FILES = (REPORT, *(f"{name}.csv" for name in NAMES))

    @classmethod
    def _tabulate(cls, study: core.ForecastStudy, tr: Translator) -> Self:
        frames = {name: pd.DataFrame(columns) for name, columns in tables(study).items()}
        forecast = cls()
        for name in NAMES:
            setattr(forecast, "quantiles" if name == "forecast" else name, frames.get(name))
        return forecast

    def _findings(self, tr: Translator) -> list[str]:
        return list(forecast_findings(self._study, tr))

    def _details(self, tr: Translator) -> list[list[str]]:
        return [list(score_lines(self._study, tr))]

    def _caveats(self, tr: Translator) -> list[str]:
        return list(forecast_caveats(self._study, tr))

    def _write(self, folder: Path, tr: Translator) -> None:
        (folder / REPORT).write_bytes(render_forecast_report(self._study, tr).encode())
        for name, columns in tables(self._study).items():
            write_csv(folder / f"{name}.csv", {k: v.tolist() for k, v in columns.items()})

    def _repr_html_(self) -> str:
        shown = self.quantiles[self.quantiles["output_type_id"].isin([0.05, 0.5, 0.95])]
        weeks = shown.rename(columns={"output_type_id": "quantile"}).pivot_table(
            "value", ["location", "target_end_date"], "quantile", sort=False
        )
        return findings_html(self.findings, weeks.rename(columns="{:.0%}".format))

    def __repr__(self) -> str:
        return "\n".join(self.findings)


def question_of(
    setup: Setup, until: object, since: object, members: str | Iterable[str] | None, **others: Any
) -> core.ForecastQuestion:
    """The question that a call's keywords ask. Names of members may be joined by commas."""
    last = math.inf if until is None else day_ending(setup, until, Option("until"))
    first = None if since is None else day_ending(setup, since, Option("since"))
    named = (
        members.split(",") if isinstance(members, str) else MEMBERS if members is None else members
    )
    chosen = tuple(dict.fromkeys(str(name).strip().replace("-", "_") for name in named))
    return core.ForecastQuestion(until=last, since=first, members=chosen, **others)


def day_ending(setup: Setup, given: object, option: Option) -> float:
    """A simulated day, or the end of a date."""
    text, start = str(given).strip(), setup.scenario.timeline.start_date
    if re.fullmatch(r"[0-9]{1,6}(\.[0-9]+)?", text):
        return float(text)
    try:
        date = datetime.datetime.fromisoformat(text).date()
    except ValueError:
        message = Message("api.not_a_date", option=option, text=shorten(text))
        raise InputError(message) from None
    if start is None:
        raise InputError(Message("api.date_without_start", option=option))
    return (date - start).days + 1.0


def study_forecast(
    setup: Setup,
    cases: ObservedInput | None,
    snapshots: Sequence[ObservedInput],
    question: core.ForecastQuestion,
    fit: PosteriorInput | None,
    driver: Driver,
) -> Forecast:
    # Corrected states are not whole individuals, and process noise stands in for stochasticity.
    settings = setup.deterministic_settings
    counts = read_observed("cases", cases, setup.scenario)
    if not isinstance(snapshots, list | tuple):
        raise wrong_type("snapshots", snapshots, "list")
    earlier = [read_observed("cases", each, setup.scenario) for each in snapshots]
    posterior = None if fit is None else posterior_of(fit)
    scenario = setup.scenario
    if posterior:
        # A forecast covers days of its own, whatever those of the scenario.
        scenario = replace(posterior.joined(scenario, WEEK), timeline=scenario.timeline)
    return driver.conduct(
        Forecast,
        lambda job: core.forecast(
            scenario, settings, counts, question, posterior, earlier, job.workers, job.progress
        ),
    )
