"""Real series of dengue for scoring forecasts, and the years of each that are kept aside.

Settings are chosen on the weeks before `kept_aside`. The weeks from then on are scored only with
`--kept-aside`, once the method is final. Without that switch they are cut off as the data is read.

| Series | Settings chosen on | Kept aside |
|---|---|---|
| Iquitos and San Juan | To season 2008/09 | 2009/10 to 2012/13 |
| Peru's departments, provinces and districts | To 2014 | 2015 to 2017 |
| Brazil's states | To 2018 | 2019 to 2021 |
| Minas Gerais | To 2016 | 2017 to 2019 |
| São Paulo | Nothing | 2023 |
| Rio de Janeiro's line list | To June 2023 | From July 2023 |
| Tolima's line list | To 2015 | From 2018 |
"""

import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

import zancudo
from benchmarks.measure import SHARED_DATA

KEPT_ASIDE = "--kept-aside" in sys.argv
MEMBERS = ("autoregression", "endemic_epidemic") if "--statistical" in sys.argv else None
"""`--statistical` leaves out the mechanistic member, which takes nearly all of the time."""
_CITIES = {
    "iquitos": ("Iquitos", 420_000, "2003-09-01", "2009-07-01"),
    "san-juan": ("San Juan", 2_400_000, "1996-01-01", "2009-04-30"),
}
_LEVELS = {"departments": 2, "provinces": 4, "districts": 6}
_SAO_PAULO_ALIASES = {
    "Brodósqui": "3507803",
    "Embu": "3515004",
    "Florínia": "3516101",
    "Ipauçu": "3520905",
    "Moji das Cruzes": "3530607",
    "Moji-Guaçu": "3530706",
    "Moji-Mirim": "3530805",
    "São Luís do Paraitinga": "3550001",
}


@dataclass(frozen=True)
class Series:
    """`cases` has a column for each of the `places`, and a row for the last day of each week."""

    name: str
    places: pd.DataFrame
    cases: pd.DataFrame
    tuned_from: str
    kept_aside: str

    def __post_init__(self) -> None:
        cases = (
            self.cases[self.places["id"]].astype(int).rename_axis("date").rename_axis(columns=None)
        )
        object.__setattr__(
            self, "cases", cases if KEPT_ASIDE else cases[cases.index < self.kept_aside]
        )

    @property
    def scored_from(self) -> str:
        return self.kept_aside if KEPT_ASIDE else self.tuned_from

    def between(self, first: str | None, last: str) -> "Series":
        return replace(self, cases=self.cases[first:last])

    def without_links(self) -> "Series":
        """`init` builds links from coordinates."""
        return replace(self, places=self.places.drop(columns=["lat", "lon"]))

    @contextmanager
    def scenario(self) -> Iterator[zancudo.Scenario]:
        """What `init --cases` writes for these files, unedited. It names its cases."""
        with tempfile.TemporaryDirectory() as folder:
            places, cases = Path(folder, "places.csv"), Path(folder, "cases.csv")
            self.places.to_csv(places, index=False)
            self.cases.stack().rename_axis(["date", "place"]).rename("cases").to_csv(cases)
            yield zancudo.load(zancudo.init(Path(folder, "region"), places, cases=cases))


def sentinel(city: str) -> Series:
    name, population, *dates = _CITIES[city]
    table = pd.read_csv(SHARED_DATA / "sentinel" / f"{city}-cases-to-2013.csv")
    ends = pd.to_datetime(table["week_start_date"]) + pd.Timedelta(days=6)
    # The year's last week is a day or two longer, so a week ends when the next begins.
    ends[:-1] = pd.to_datetime(table["week_start_date"][1:]).to_numpy() - pd.Timedelta(days=1)
    cases = pd.DataFrame({city: table["total_cases"].to_numpy()}, ends)
    return Series(name, pd.DataFrame({"id": [city], "population": population}), cases, *dates)


def peru(level: str) -> Series:
    """Districts are added up by the first digits of their codes."""
    digits, folder = _LEVELS[level], SHARED_DATA / "peru"
    districts = pd.read_csv(folder / "districts.csv", dtype={"inei": str}, na_values="S.I.")
    districts["population"] = (districts["superficie"] * districts["pob_densidad_2020"]).round()
    districts = districts.rename(columns={"latitude": "lat", "longitude": "lon"})
    districts = districts.dropna(subset=["inei", "population", "lat"])
    group, residents = districts["inei"].str[:digits].rename("id"), districts["population"]
    places = districts[["lat", "lon", "altitude"]].mul(residents, axis=0).groupby(group).sum()
    population = residents.groupby(group).sum()
    places = places.div(population, axis=0).round(4).assign(population=population).reset_index()
    rows = zancudo.read_cases(folder / "cases-2000-2017.csv")
    cases = rows.groupby(["end", rows["place"].str[:digits]])["cases"].sum().unstack()
    weeks = pd.date_range(cases.index[0], cases.index[-1], freq="7D")
    cases = cases.reindex(index=weeks, columns=places["id"]).fillna(0)
    return Series(f"Peru's {level}", places, cases, "2007-01-01", "2015-01-01")


def states() -> Series:
    folder = SHARED_DATA / "brazil"
    rows = pd.read_csv(folder / "states-cases-2010-2021.csv", parse_dates=["date"])
    cases = rows.pivot(index="date", columns="place", values="cases")
    return Series(
        "Brazil's states", pd.read_csv(folder / "states.csv"), cases, "2013-03-01", "2019-01-01"
    )


def municipalities(state: str) -> pd.DataFrame:
    places = pd.read_csv(SHARED_DATA / "brazil" / "places.csv", dtype={"id": str})
    return places[places["state"] == state].reset_index(drop=True)


def minas_gerais() -> Series:
    path = SHARED_DATA / "brazil" / "minas-gerais-2007-2019.csv"
    cases = pd.read_csv(path, parse_dates=["date"], index_col="date")
    return Series("Minas Gerais", municipalities("MG"), cases, "2011-01-01", "2017-01-01")


def sao_paulo() -> Series:
    places = municipalities("SP")
    scenario = zancudo.Scenario("sir", places=places, start_date="2023-01-01", days=365)
    export = SHARED_DATA / "exports" / "sao-paulo-2023.csv"
    rows = zancudo.read_cases(export, scenario, aliases=_SAO_PAULO_ALIASES, absent="zero")
    cases = rows.pivot(index="end", columns="place", values="cases")
    cases.index = pd.Timestamp("2022-12-31") + pd.to_timedelta(cases.index, "D")
    return Series("São Paulo", places, cases, "2023-01-01", "2023-01-01")


def print_table(header: list[str], rows: Iterator[list[str]]) -> None:
    print(f"\n| {' | '.join(header)} |\n" + "|---" * len(header) + "|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def run(parts: dict[str, Callable[[], None]]) -> None:
    """Run the parts that the command line names, or all, if the data is there."""
    if not SHARED_DATA.is_dir():
        print(f"Skipped: {SHARED_DATA} is absent.")
        return
    warnings.simplefilter("ignore", zancudo.ZancudoWarning)
    print("The years kept aside." if KEPT_ASIDE else "The years on which settings were chosen.")
    if MEMBERS:
        print("The statistical members alone.")
    for name in [name for name in parts if name in sys.argv] or parts:
        parts[name]()
