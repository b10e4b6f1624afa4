"""Forecasts of real counts from `init`'s defaults, beside a pooled seasonal autoregression.

python -m benchmarks.scores.forecasts [weekly] [season] [links] [weather] [speed]
    [--kept-aside] [--statistical] [--stride=WEEKS]
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import zancudo
from benchmarks.scores import surveillance as data
from benchmarks.scores.surveillance import Series, print_table
from zancudo.studies.forecast.baselines import seasonal_ar, seasonal_average
from zancudo.studies.forecast.scores import covered, weighted_interval_score

RIVAL = "seasonal_ar"
MEMBERS = data.MEMBERS or ("mechanistic", "autoregression", "endemic_epidemic")
SPANS = ([1, 2, 3, 4], [8])
SEASON_HORIZON, SEASON = 68, slice(15, 67)
SEASON_YEARS = range(2018, 2021) if data.KEPT_ASIDE else range(2013, 2018)


def every_series() -> Iterator[Series]:
    yield from map(data.sentinel, ("iquitos", "san-juan"))
    yield from map(data.peru, ("departments", "provinces"))
    yield from (data.states(), data.minas_gerais())


def backtest(series: Series, scenario: zancudo.Scenario | None = None) -> zancudo.Forecast:
    # No stride divides 52, so the origins move through the year.
    usual = 5 if data.KEPT_ASIDE else 11 if len(series.places) < 100 else 23
    stride = next((int(word[9:]) for word in sys.argv if word.startswith("--stride=")), usual)
    keys = {
        "backtest": True,
        "since": series.scored_from,
        "stride": stride,
        "members": data.MEMBERS,
    }
    if scenario:
        return scenario.forecast(series.cases.reset_index(), **keys)
    with series.scenario() as own:
        return own.forecast(**keys)


def ratios(scores: pd.DataFrame, name: str = "model") -> list[float]:
    """A forecaster's weighted interval score over the rival's, for each of `SPANS`."""
    wis = scores.pivot(index="horizon", columns="forecaster", values="wis")
    return [wis.loc[span, name].sum() / wis.loc[span, RIVAL].sum() for span in SPANS]


def pair(values: list[float]) -> str:
    return " / ".join(f"{value:.2f}" for value in values)


def coverage(scores: pd.DataFrame) -> str:
    return f"{scores.loc[scores['forecaster'] == 'model', 'coverage_90'].mean():.0%}"


def weekly() -> None:
    """Each cell is at 1 to 4 weeks, then at 8."""

    def rows() -> Iterator[list[str]]:
        found = []
        for series in every_series():
            made = backtest(series)
            found.append([ratios(made.scores, name) for name in ("model", *MEMBERS, "last_value")])
            totals = made.total_scores.query("target == 'all_places'")
            yield [
                series.name,
                *map(pair, found[-1]),
                coverage(made.scores),
                pair(ratios(totals)),
                coverage(totals),
            ]
        yield ["Geometric mean", *map(pair, np.exp(np.log(found).mean(axis=0))), "", "", ""]

    header = ["Series", "Forecast", *MEMBERS, "Last value", "90% cover", "Total", "Its 90% cover"]
    print_table(header, rows())


def season() -> None:
    """From week 25, weeks 41 to 40 of Brazil's states, as in the InfoDengue-Mosqlimate task."""
    series, scores, inside = data.states(), [], []
    counts, days = series.cases.to_numpy(float), (series.cases.index - series.cases.index[0]).days
    for year in SEASON_YEARS:
        # Week 1 is the first to end on or after 4 January.
        seen = series.cases.index.searchsorted(f"{year}-01-04") + 25
        with series.between(None, series.cases.index[seen - 1]).scenario() as scenario:
            made = scenario.forecast(horizon=SEASON_HORIZON, nowcast=False, members=data.MEMBERS)
        ours = made.quantiles["value"].to_numpy().reshape(len(series.places), SEASON_HORIZON, -1).T
        ends = days[seen - 1] + 7.0 * np.arange(1, SEASON_HORIZON + 1)
        rival = seasonal_ar(counts[:seen], SEASON_HORIZON)
        usual = seasonal_average(counts[:seen], days[:seen].to_numpy(float), ends)
        means = (rival + usual) / 2, np.expm1((np.log1p(rival) + np.log1p(usual)) / 2)
        later = counts[seen : seen + SEASON_HORIZON]
        scores.append(
            [
                weighted_interval_score(q[:, SEASON], later[SEASON]).mean()
                for q in (ours, *means, rival, usual)
            ]
        )
        whole, states = later[SEASON.start :], made.season[:-1]
        peak = series.cases.index[seen + SEASON.start + whole.argmax(axis=0)].strftime("%Y-%m-%d")
        inside.append(
            [
                covered(ours[:, SEASON], later[SEASON], 0.9).mean(),
                (
                    (states["total.low"] <= whole.sum(0)) & (whole.sum(0) <= states["total.high"])
                ).mean(),
                ((states["peak_week.low"] <= peak) & (peak <= states["peak_week.high"])).mean(),
            ]
        )
    names = [*(f"{year}/{year + 1}" for year in SEASON_YEARS), "All"]
    scores, inside = ([*each, np.mean(each, axis=0)] for each in (scores, inside))
    header = [
        "Season",
        "Forecast",
        "Mean of the two",
        "Mean of their logs",
        "Autoregression",
        "Seasonal average",
    ]
    print_table(
        [*header, "90% cover: weeks", "Totals", "Peak weeks"],
        (
            [name, *(f"{wis:.0f}" for wis in row), *(f"{share:.0%}" for share in shares)]
            for name, row, shares in zip(names, scores, inside, strict=True)
        ),
    )


def links() -> None:
    """The same forecasts from places without coordinates, and so without links."""
    rows = (
        [
            series.name,
            *(pair(ratios(backtest(each).scores)) for each in (series, series.without_links())),
        ]
        for series in (data.peru("provinces"), data.states(), data.minas_gerais())
    )
    print_table(["Series", "With links", "Without"], rows)


def weather() -> None:
    """The scenarios beside this file, whose model follows temperature and rain."""
    if data.MEMBERS:
        return  # Only the mechanistic member reads the weather.

    def row(city: str) -> list[str]:
        series, scenario = data.sentinel(city), Path(__file__).with_name(f"sentinel-{city}.toml")
        found = [backtest(series, each).scores for each in (None, zancudo.load(scenario))]
        return [
            series.name,
            *(pair(ratios(each, name)) for name in ("model", MEMBERS[0]) for each in found),
        ]

    header = ["Series", "Forecast", "With weather", "Its model alone", "With weather"]
    print_table(header, map(row, ("iquitos", "san-juan")))


def speed() -> None:
    """One forecast with its files. With --kept-aside, the series have their full length."""

    def row(series: Series) -> list[str]:
        with series.scenario() as scenario, tempfile.TemporaryDirectory() as out:
            wall, cpu = time.perf_counter(), time.process_time()
            scenario.forecast(out=out, members=data.MEMBERS)
            times = time.perf_counter() - wall, time.process_time() - cpu
        return [series.name, str(len(series.cases)), *(f"{seconds:.0f} s" for seconds in times)]

    print_table(
        ["Series", "Weeks", "Time", "Processor time"],
        map(row, (data.states(), data.minas_gerais())),
    )


def main() -> None:
    data.run({part.__name__: part for part in (weekly, season, links, weather, speed)})


if __name__ == "__main__":
    main()
