"""The totals are those that come with the files."""

from pathlib import Path

import numpy as np
import pytest

from zancudo.files.series.cases import read_cases
from zancudo.files.series.weather import read_weather

DATA = Path(__file__).parents[4] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the published data files are absent")


@pytest.mark.filterwarnings("ignore:.*2009 has 52 weeks")
@pytest.mark.parametrize(
    ("file", "total"),
    [
        ("peru/cases-2000-2017.csv", 325_314),
        ("sentinel/iquitos-cases.csv", 3_638),
        ("sentinel/san-juan-cases.csv", 33_028),
        ("sentinel/yap-cases.csv", 978),
        ("exports/tabnet-santa-catarina.csv", 33_478),
        ("exports/tabnet-minas-gerais-2019.csv", 617_372),
        ("exports/sao-paulo-2023.csv", 321_289),
        ("exports/infodengue-fortaleza.csv", 271_916),
    ],
)
def test_totals(file, total):
    assert read_cases(DATA / file).counts.sum() == total


@pytest.mark.parametrize(
    ("file", "column", "last", "days"),
    [
        ("sentinel/iquitos-weather.csv", "TMAX", 32.6, 1),
        ("sentinel/san-juan-weather.csv", "TMIN", 22.8, 1),
        ("exports/infodengue-fortaleza.csv", "umidmed", 77.3304, 7),
    ],
)
def test_weather(file, column, last, days):
    weather = read_weather(DATA / file)
    assert weather.values[column][-1, 0] == last
    assert set(weather.periods.end - weather.periods.start) == {days}


@pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")
@pytest.mark.parametrize(
    ("file", "settings", "total"),
    [
        ("sinan-rio-2023.csv", {}, 24_235),
        # Of 66,747 rows, 1 has no onset and 14 have no place of residence.
        ("sivigila-tolima.csv", {}, 66_747 - 15),
        ("sivigila-tolima.csv", {"columns": {"place": "cod_mun_o"}}, 66_747 - 1),
        ("mexico-dge-2023.csv", {}, 10_204 + 2_998),
        ("peru-line-list-2016.csv", {}, 25_160),
        ("argentina-2018.xlsx", {"disease": "dengue"}, 1_164),
        ("argentina-2018.xlsx", {"disease": "zika"}, 37),
        ("tabnet-minas-gerais-2013.csv", {}, 504_160),
        ("tabnet-minas-gerais-2015.csv", {}, 258_304),
        ("opendengue-three-countries.csv", {}, 2_176_433),
        ("opendengue-three-countries.csv", {"only": {"T_res": "Month"}}, 7_317),
        ("opendengue-three-countries.csv", {"only": {"T_res": "Year"}}, 2_536_228),
        ("paho-plisa-2022-week-20.csv", {}, 1_614_759),
    ],
)
def test_surveillance_totals(file, settings, total):
    assert read_cases({"file": DATA / "surveillance" / file, **settings}).counts.sum() == total


@pytest.mark.parametrize(
    ("file", "periods", "means"),
    [
        ("inmet-hourly-2023.csv", 365, {0: 1743.6 / 365, 5: 21.19}),
        ("inmet-monthly.csv", 160, {}),
        ("senamhi-puno.txt", 17_867, {0: 2.01, 1: 15.08, 2: 2.73}),
        ("nasa-power-daily.csv", 1_462, {0: 23.35}),
    ],
)
def test_weather_services(file, periods, means):
    weather = read_weather(DATA / "surveillance" / file)
    found = [np.nanmean(values) for values in weather.values.values()]
    if "hourly" in file:
        found[0] = np.nansum(next(iter(weather.values.values()))) / 365
    assert len(weather.periods) == periods
    # A mean of daily means weighs the hours of an incomplete day more.
    tolerance = 0.05 if "hourly" in file else 0.005
    assert {at: found[at] for at in means} == pytest.approx(means, abs=tolerance)


@pytest.mark.parametrize(
    ("file", "places", "people"),
    [
        ("ibge-estimativa-2021.xls", 5_570, 213_317_639),
        ("inei-districts-2025.csv", 1_891, 34_350_244),
    ],
)
def test_census_totals(read, file, places, people):
    found = read(DATA / "surveillance" / file).places
    assert (len(found), found.population.sum()) == (places, people)
