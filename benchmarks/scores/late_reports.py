"""Forecasts from unfinished counts: line lists cut as they stood on past days.

python -m benchmarks.scores.late_reports [lists] [false_alarms] [--kept-aside] [--statistical]
"""

import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import zancudo
from benchmarks.measure import SHARED_DATA
from benchmarks.scores import surveillance as data
from benchmarks.scores.forecasts import every_series
from zancudo.files.series.cases import read_cases
from zancudo.studies.forecast.scores import covered, weighted_interval_score
from zancudo.studies.nowcast import nowcast

HORIZON, SNAPSHOTS = 4, 3
WEEK = pd.Timedelta(days=7)


@dataclass(frozen=True)
class LineList:
    """`patients` have their place and the dates of `onset` and `entry`. `cuts` are Saturdays."""

    name: str
    population: int
    patients: pd.DataFrame
    cuts: pd.DatetimeIndex

    def known(self, day: pd.Timestamp) -> pd.DataFrame:
        return self.patients[self.patients[["onset", "entry"]].max(axis=1) <= day]

    def table(self, last: pd.Timestamp, day: pd.Timestamp = pd.Timestamp.max) -> pd.DataFrame:
        """Weekly counts by onset to the Saturday `last`, as they stood on `day`."""
        weekly = self.known(day).resample("W-SAT", on="onset").size()
        weekly = weekly.reindex(pd.date_range(weekly.index[0], last, freq="7D"), fill_value=0)
        return weekly.rename_axis("date").reset_index(name="cases")


def line_list(
    name: str,
    population: int,
    file: str,
    onset: str,
    entry: str,
    first: str,
    cuts: pd.DatetimeIndex,
) -> LineList:
    rows = pd.read_csv(SHARED_DATA / "surveillance" / file, parse_dates=[onset, entry])
    patients = pd.DataFrame({"onset": rows[onset], "entry": rows[entry]}).dropna()
    return LineList(name, population, patients[patients["onset"] >= first], cuts)


def line_lists() -> Iterator[LineList]:
    # Rio's list ends in January 2024, so later cuts would be scored against unfinished counts.
    rio = ("2023-07-01", "2023-11-11") if data.KEPT_ASIDE else ("2023-03-04", "2023-06-03")
    cuts = pd.date_range(*rio, freq="W-SAT")
    yield line_list(
        "Rio de Janeiro",
        6_775_000,
        "sinan-rio-2023.csv",
        "DT_SIN_PRI",
        "DT_DIGITA",
        "2023-01-01",
        cuts,
    )
    # Tolima's list lacks the year 2016.
    first = "2017-01-01" if data.KEPT_ASIDE else "2012-01-01"
    tolima = ("2018-01-01", "2021-06-30") if data.KEPT_ASIDE else ("2013-01-01", "2015-10-31")
    cuts = pd.date_range(*tolima, freq="9W-SAT")
    yield line_list("Tolima", 1_340_000, "sivigila-tolima.csv", "ini_sin", "fec_not", first, cuts)


def forecasts_at(patients: LineList, cut: pd.Timestamp) -> dict[str, zancudo.Forecast]:
    table = patients.table(cut, cut)
    earlier = [
        patients.table(day, day) for day in (cut - WEEK * n for n in range(1, SNAPSHOTS + 1))
    ]
    columns = {"onset": "DT_SIN_PRI", "entry": "DT_DIGITA"}
    with tempfile.TemporaryDirectory() as folder:
        places, cases, rows = (Path(folder, f"{name}.csv") for name in ("places", "cases", "rows"))
        places.write_text(f"id,population\n330455,{patients.population}\n", "utf-8")
        table.to_csv(cases, index=False)
        listed = patients.known(cut).rename(columns=columns).assign(ID_MN_RESI=330455)
        listed.assign(DT_NOTIFIC=listed["DT_DIGITA"]).to_csv(rows, index=False)
        scenario = zancudo.load(zancudo.init(Path(folder, "region"), places, cases=cases))
        forecast = partial(scenario.forecast, horizon=HORIZON, members=data.MEMBERS)
        return {
            "Taken as final": forecast(nowcast=False),
            "One table": forecast(),
            "With three snapshots": forecast(snapshots=earlier),
            # If nobody was entered on the Saturday, the list's last whole week is the one before.
            "The line list": forecast(rows, horizon=HORIZON + 1),
            "Had the counts been final": forecast(patients.table(cut), nowcast=False),
        }


def lists() -> None:
    def rows(patients: LineList) -> Iterator[list[str]]:
        found = []
        for cut in patients.cuts:
            final = patients.table(cut + HORIZON * WEEK).set_index("date")["cases"]
            dates = final.index[-HORIZON:].strftime("%Y-%m-%d")
            for name, made in forecasts_at(patients, cut).items():
                table = made.quantiles.pivot(
                    index="output_type_id", columns="target_end_date", values="value"
                )
                quantiles, observed = table[dates].to_numpy(), final[-HORIZON:].to_numpy(float)
                last = None if made.nowcast is None else made.nowcast.iloc[-1]
                held = (
                    np.nan
                    if last is None
                    else last["nowcast.low"] <= final[last["date"]] <= last["nowcast.high"]
                )
                scores = (
                    weighted_interval_score(quantiles, observed),
                    covered(quantiles, observed, 0.9),
                )
                found.append(
                    (name, *(each.mean() for each in scores), last is not None, float(held))
                )
        for name, (wis, *shares) in pd.DataFrame(found).groupby(0, sort=False).mean().iterrows():
            yield [
                patients.name,
                name,
                f"{wis:.1f}",
                *("" if np.isnan(s) else f"{s:.0%}" for s in shares),
            ]

    header = ["List", "Given", "WIS, 1 to 4 weeks", "90% cover", "Corrected", "Nowcast's 90% cover"]
    data.print_table(header, (row for patients in line_lists() for row in rows(patients)))


def false_alarms() -> None:
    """How often final counts are taken for unfinished ones."""

    def row(series: data.Series) -> list[str]:
        totals = series.cases.sum(axis=1).reset_index(name="cases")
        ends = range(series.cases.index.searchsorted(series.scored_from), len(totals), 3)
        found = np.array(
            [
                nowcast(
                    read_cases({"file": totals[:end]}).in_days(totals["date"][0].date())
                ).probability
                for end in ends
            ]
        )
        return [series.name, f"{(found > 0).mean():.0%}", f"{(found > 0.5).mean():.0%}"]

    data.print_table(["Series", "Doubt carried", "Called likely"], map(row, every_series()))


def main() -> None:
    data.run({part.__name__: part for part in (lists, false_alarms)})


if __name__ == "__main__":
    main()
