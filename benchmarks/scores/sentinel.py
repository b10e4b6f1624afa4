"""Iquitos and San Juan: weekly cases 4 and 8 weeks ahead, in the seasons 2005/06 to 2008/09."""

from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import SHARED_DATA
from zancudo.api.observed import read_observed
from zancudo.api.setup import read_setup
from zancudo.studies.forecast.study import ForecastQuestion, forecast

DATA = SHARED_DATA / "sentinel"
CITIES = {"iquitos": "Iquitos", "san-juan": "San Juan"}
SEASONS, HORIZONS = 4, (4, 8)


def score(city: str) -> None:
    setup, path = (
        read_setup(Path(__file__).with_name(f"sentinel-{city}.toml")),
        DATA / f"{city}-cases.csv",
    )
    cases = read_observed("cases", path, setup.scenario)
    seasons = pd.read_csv(path)["season"]
    first = cases.periods.start[np.argmax(seasons == seasons.unique()[-SEASONS])]
    # Origins start early enough for every week of those seasons to be a target at both horizons.
    question = ForecastQuestion(max(HORIZONS), backtest=True, since=first - 7 * max(HORIZONS))
    test = forecast(setup.scenario, setup.settings, cases, question).backtest
    scores = {name: test.scores(name, (test.ends > first)[..., None]) for name in test.quantiles}
    for horizon in HORIZONS:
        own, *rivals = (pd.DataFrame(found).iloc[horizon - 1] for found in scores.values())
        gain = 1 - own["wis"] / min(rival["wis"] for rival in rivals)
        cells = [f"{row['wis']:.2f} ({row['coverage_90']:.0%})" for row in (own, *rivals)]
        label = f"{CITIES[city]} | {horizon} | {own['forecasts']:.0f}"
        print(f"| {label} | {' | '.join(cells)} | {gain:.1%} |")


def main() -> None:
    if not DATA.is_dir():
        print(f"Skipped: {DATA} is absent.")
        return
    print("| City | Weeks ahead | Forecasts | Model | Last value | Seasonal average | Gain |")
    print("|---" * 7 + "|")
    for city in CITIES:
        score(city)
