"""What scenario.forecast and the command of that name share."""

from __future__ import annotations

import datetime
import math
import re
from dataclasses import dataclass

import pandas as pd

from zancudo._types import Progress
from zancudo.api.output import Output, warned
from zancudo.api.setup import Setup, posterior_of
from zancudo.errors import InputError, shorten
from zancudo.files.output.tables import write_csv
from zancudo.report.display import findings_html
from zancudo.report.forecast.findings import forecast_caveats, forecast_findings
from zancudo.report.forecast.page import render_forecast_report
from zancudo.report.language.translator import Translator
from zancudo.scenario.observed import Cases
from zancudo.studies.execution import Workers
from zancudo.studies.forecast import study as core
from zancudo.studies.forecast.tables import NAMES, tables

_FILES = ("report.html", *(f"{name}.csv" for name in NAMES))


@dataclass(frozen=True, eq=False)
class Forecast:
    """The tables and findings of `zancudo forecast`. The last two tables need a backtest."""

    findings: list[str]
    quantiles: pd.DataFrame
    arrivals: pd.DataFrame
    scores: pd.DataFrame | None
    backtest: pd.DataFrame | None

    def _repr_html_(self) -> str:
        shown = self.quantiles[self.quantiles["output_type_id"].isin([0.05, 0.5, 0.95])]
        weeks = shown.rename(columns={"output_type_id": "quantile"}).pivot_table(
            "value", ["location", "target_end_date"], "quantile", sort=False
        )
        return findings_html(self.findings, weeks.rename(columns="{:.0%}".format))

    def __repr__(self) -> str:
        return "\n".join(self.findings)


def question_of(
    setup: Setup, horizon: int, until: object, backtest: bool, since: object
) -> core.ForecastQuestion:
    last = math.inf if until is None else _day_ending(setup, until, "--until")
    first = None if since is None else _day_ending(setup, since, "--since")
    return core.ForecastQuestion(horizon, last, backtest, first)


def _day_ending(setup: Setup, given: object, option: str) -> float:
    """A simulated day, or the end of a date."""
    text, start = str(given).strip(), setup.scenario.timeline.start_date
    if re.fullmatch(r"[0-9]{1,6}(\.[0-9]+)?", text):
        return float(text)
    try:
        date = datetime.datetime.fromisoformat(text).date()
    except ValueError:
        message = f'{option} is "{shorten(text)}". Give a date such as 2023-03-11, or a day.'
        raise InputError(message) from None
    if start is None:
        raise InputError(f"{option} is a date, but the scenario has no start_date. Give a day.")
    return (date - start).days + 1.0


def study_forecast(
    setup: Setup,
    cases: Cases,
    question: core.ForecastQuestion,
    fit: object,
    output: Output,
    workers: Workers,
    progress: Progress = lambda _: None,
) -> core.ForecastStudy:
    # Corrected states are not whole individuals, and the drift already stands for chance.
    settings = setup.deterministic_settings
    posterior = None if fit is None else posterior_of(fit)
    scenario = posterior.joined(setup.scenario) if posterior else setup.scenario
    with output.claim(_FILES) as draft:
        study = core.forecast(scenario, settings, cases, question, posterior, workers, progress)
        if draft:
            (draft / "report.html").write_bytes(render_forecast_report(study, output.tr).encode())
            for name, columns in tables(study).items():
                write_csv(draft / f"{name}.csv", {k: v.tolist() for k, v in columns.items()})
    return study


def as_result(study: core.ForecastStudy, tr: Translator) -> Forecast:
    warned(forecast_caveats(study, tr))
    frames = {name: pd.DataFrame(columns) for name, columns in tables(study).items()}
    return Forecast(
        forecast_findings(study, tr),
        frames["forecast"],
        frames["arrivals"],
        frames.get("scores"),
        frames.get("backtest"),
    )
