"""Which places are reached next: `forecast` from `init`'s defaults, beside logistic regression.

python -m benchmarks.scores.arrivals [--kept-aside] [--statistical]
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import mannwhitneyu
from sklearn.linear_model import LogisticRegression
from sklearn.metrics.pairwise import haversine_distances
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.scores import surveillance as data
from benchmarks.scores.surveillance import Series

EARTH_KM = 6371


@dataclass(frozen=True)
class Trial:
    """Which of the places under `threshold` cases after `seen` weeks pass it within `horizon`."""

    series: Series
    seen: int
    horizon: int
    threshold: int

    def reached(self, weeks: int) -> np.ndarray:
        return self.series.cases[:weeks].sum().to_numpy() >= self.threshold

    def features(self, weeks: int) -> np.ndarray:
        """Distance to the nearest place reached, population, cases so far, and any altitude."""
        places = self.series.places
        points = np.radians(places[["lat", "lon"]].to_numpy())
        km = EARTH_KM * haversine_distances(points, points[self.reached(weeks)]).min(axis=1)
        columns = [
            np.log1p(km),
            np.log(places["population"]),
            np.sqrt(self.series.cases[:weeks].sum()),
        ]
        if "altitude" in places:
            columns += [places["altitude"], places["altitude"] ** 2]
        return np.column_stack(columns)

    def logistic(self) -> np.ndarray:
        """Trained on the arrivals of the last `horizon` weeks."""
        before = self.seen - self.horizon
        at_risk = ~self.reached(before)
        regression = make_pipeline(StandardScaler(), LogisticRegression(C=10))
        regression.fit(self.features(before)[at_risk], self.reached(self.seen)[at_risk])
        return regression.predict_proba(self.features(self.seen))[:, 1]

    def forecast(self) -> np.ndarray:
        with self.series.between(
            None, self.series.cases.index[self.seen - 1]
        ).scenario() as scenario:
            chosen = scenario.with_values(arrival_threshold=self.threshold)
            table = chosen.forecast(
                horizon=self.horizon, nowcast=False, members=data.MEMBERS
            ).arrivals
        return table.set_index("place")["probability"].reindex(self.series.places["id"]).to_numpy()

    def row(self) -> list[str]:
        at_risk = ~self.reached(self.seen)
        came = self.reached(self.seen + self.horizon)[at_risk]
        both = [chances[at_risk] for chances in (self.forecast(), self.logistic())]
        pairs = came.sum() * (~came).sum()
        return [
            f"{self.series.name} to {self.series.cases.index[self.seen - 1]:%Y-%m-%d}",
            f"{came.sum()} of {len(came)}",
            " / ".join(f"{chances.sum():.0f}" for chances in both),
            " / ".join(f"{np.mean((chances - came) ** 2):.4f}" for chances in both),
            " / ".join(f"{mannwhitneyu(p[came], p[~came]).statistic / pairs:.2f}" for p in both),
        ]


def trials() -> Iterator[Trial]:
    """A first case in the 8 weeks after a year's first 10, and 10 cases in all within two years."""
    state, districts = data.minas_gerais(), data.peru("districts")
    for year in range(2017, 2020) if data.KEPT_ASIDE else range(2010, 2017):
        yield Trial(state.between(f"{year}-01-04", f"{year}-12-31"), 10, 8, 1)
    if data.KEPT_ASIDE:
        yield Trial(data.sao_paulo(), 10, 8, 1)
    for year in (2016,) if data.KEPT_ASIDE else (2007, 2009, 2011, 2013):
        seen = districts.cases.index.searchsorted(pd.Timestamp(year, 1, 1))
        yield Trial(districts, min(seen, len(districts.cases) - 104), 104, 10)


def arrivals() -> None:
    """Each pair is of `forecast`, then of the regression."""
    header = ["Counts", "Reached", "Expected", "Brier score", "AUC"]
    data.print_table(header, (trial.row() for trial in trials()))


def main() -> None:
    data.run({"arrivals": arrivals})


if __name__ == "__main__":
    main()
