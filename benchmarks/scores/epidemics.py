"""The analyst's route on real epidemics: `init`, `fit`, `plan` and `forecast`, with no edit.

python -m benchmarks.scores.epidemics [--kept-aside] [--season-only] [NAME ...]

The epidemics are Peru's department-years of 5,000 cases with a peak week of 400, and the six
years in which Minas Gerais peaked highest. By falling size, they go in turn to the half on which
settings were chosen and to the half that is kept aside. The table has every earlier week, or with
`--season-only` the last 16.
"""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import SHARED_DATA
from benchmarks.scores import surveillance as data
from zancudo.studies.forecast.baselines import last_value
from zancudo.studies.forecast.scores import weighted_interval_score

CODES = {"La Libertad": "13", "Loreto": "16", "Piura": "20", "Tumbes": "24", "Ucayali": "25"}
TUNING = [
    *(("Piura", year) for year in (2017, 2015, 2016)),
    ("Ucayali", 2012),
    ("La Libertad", 2017),
    *(("Minas Gerais", year) for year in (2019, 2010, 2008)),
]
KEPT_ASIDE = [
    ("Loreto", 2011),
    *(("Piura", year) for year in (2001, 2010)),
    ("Tumbes", 2015),
    ("La Libertad", 2001),
    *(("Minas Gerais", year) for year in (2016, 2013, 2015)),
]
WEEKS_BEFORE_PEAK, SEASON_WEEKS, BUDGET = (6, 1), 16, 5


@dataclass(frozen=True)
class Score:
    """`fitted`, `planned` and `recent` are ratios, and the others are over the last value's."""

    fitted: float
    planned: float
    recent: float
    wis: float
    error: float
    adequate: bool
    converged: bool
    seconds: tuple[float, float]


@cache
def region(name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Its places, and its counts with a row for the last day of each week."""
    series = whole_series("Minas Gerais" if name not in CODES else "Peru")
    places = series.places[series.places["id"].str.startswith(CODES.get(name, ""))]
    return places[["id", "population", "lat", "lon"]], series.cases[places["id"]]


@cache
def whole_series(name: str) -> data.Series:
    # Here whole epidemics are kept aside, and not years.
    chosen, data.KEPT_ASIDE = data.KEPT_ASIDE, True
    try:
        return data.peru("districts") if name == "Peru" else data.minas_gerais()
    finally:
        data.KEPT_ASIDE = chosen


def zancudo(folder: Path, *arguments: object) -> float:
    """Runs a command, and returns its seconds."""
    start = time.perf_counter()
    command = [sys.executable, "-m", "zancudo", *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
    if done.returncode:
        raise RuntimeError(f"{arguments[0]} failed: {done.stderr[-500:]}")
    return time.perf_counter() - start


def start(folder: Path, places: pd.DataFrame, cases: pd.DataFrame) -> None:
    places.to_csv(folder / "places.csv", index=False)
    cases.stack().rename_axis(["date", "place"]).rename("cases").to_csv(folder / "cases.csv")
    zancudo(folder, "init", "r", "--places", "places.csv", "--cases", "cases.csv")


def score(folder: Path, places: pd.DataFrame, known: pd.DataFrame, later: pd.DataFrame) -> Score:
    start(folder, places, known)
    fitting = zancudo(folder, "fit", "r/scenario.toml", "--out", "fit")
    control = ("r/control.toml", "--intervention", "control", "--budget", BUDGET)
    planning = zancudo(folder, "plan", *control, "--posterior", "fit", "--out", "plan")
    zancudo(
        folder, "forecast", "r/scenario.toml", "--posterior", "fit", "--horizon", 4, "--out", "f"
    )

    def table(path: str) -> pd.DataFrame:
        return pd.read_csv(folder / path, dtype={"place": str, "location": str})

    fit, by_place = (
        json.loads((folder / "fit/fit.json").read_text("utf-8")),
        table("fit/fitted.csv"),
    )
    coming = later.sum()
    best, recent = coming.nlargest(BUDGET).sum(), known[-4:].sum().nlargest(BUDGET).index
    ours = table("f/forecast.csv").set_index("location")
    ours = ours.loc[known.columns, "value"]
    ours, seen = ours.to_numpy().reshape(len(places), 4, -1).T, later[:4].to_numpy(float)
    rival = last_value(known[-SEASON_WEEKS:].to_numpy(float), 4)
    wis = [weighted_interval_score(each, seen).sum() for each in (ours, rival)]
    errors = [np.abs(each[len(each) // 2] - seen).sum() for each in (ours, rival)]
    return Score(
        by_place["fitted"].sum() / by_place["observed"].sum(),
        coming[table("plan/plan.csv")["place"]].sum() / best,
        coming[recent].sum() / best,
        wis[0] / wis[1],
        errors[0] / errors[1],
        fit["adequate"],
        fit["converged"],
        (fitting, planning),
    )


def rows() -> Iterator[list[str]]:
    scores, named = [], [name for name in (*CODES, "Minas Gerais") if name in sys.argv]
    for name, year in KEPT_ASIDE if data.KEPT_ASIDE else TUNING:
        if named and name not in named:
            continue
        places, cases = region(name)
        peak = cases.sum(axis=1).rolling(3, center=True).mean()[str(year)].idxmax()
        for before in WEEKS_BEFORE_PEAK:
            cut = cases.index.get_loc(peak) - before + 1
            known = cases[cut - SEASON_WEEKS if "--season-only" in sys.argv else 0 : cut]
            with tempfile.TemporaryDirectory() as folder:
                scores.append(found := score(Path(folder), places, known, cases[cut : cut + 8]))
            yield [
                f"{name} {year}",
                str(before),
                f"{found.fitted:.2f}",
                f"{found.planned:.0%} ({found.recent:.0%})",
                f"{found.wis:.2f}",
                f"{found.error:.2f}",
                " / ".join("yes" if flag else "no" for flag in (found.adequate, found.converged)),
                "{:.0f} / {:.0f}".format(*found.seconds),
            ]
    fitted, planned, recent, wis, error = (
        np.exp(np.mean([np.log(getattr(each, name)) for each in scores]))
        for name in ("fitted", "planned", "recent", "wis", "error")
    )
    shares = f"{planned:.0%} ({recent:.0%})"
    yield ["Geometric mean", "", f"{fitted:.2f}", shares, f"{wis:.2f}", f"{error:.2f}", "", ""]


def main() -> None:
    if not SHARED_DATA.is_dir():
        print(f"Skipped: {SHARED_DATA} is absent.")
        return
    header = ["Epidemic", "Weeks before the peak", "Fitted / reported"]
    header += ["Planned places' cases (most cases of late)", "WIS", "Absolute error"]
    data.print_table([*header, "Adequate / converged", "Seconds to fit / plan"], rows())


if __name__ == "__main__":
    main()
