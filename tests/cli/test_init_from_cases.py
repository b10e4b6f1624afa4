import datetime
import tomllib
from pathlib import Path

import pytest

import zancudo as library
from zancudo.files import catalog
from zancudo.report.language.translator import Translator

CASES = """\
Distrito;SE 01;SE 02;SE 03;SE 04
Puerto Grande;0;0;9;40
Santa Rosa;0;1;2;3
El Cruce;0;1;4;9
"""


def read(path):
    return tomllib.loads(Path(path).read_text("utf-8"))


@pytest.fixture
def cases(tmp_path):
    (tmp_path / "dengue 2024.csv").write_text(CASES)
    return tmp_path / "dengue 2024.csv"


def test_it_starts_when_the_cases_do(tmp_path, cases):
    plain = read(library.init(tmp_path, cases=cases))
    control = read(tmp_path / "control.toml")
    # Week 2 of 2024 starts on 7 January, and week 4 ends on the 27th.
    assert plain["start_date"] == datetime.date(2024, 1, 7) - datetime.timedelta(weeks=4)
    assert {"k", "infected", "imports", "exposure"} <= plain["variation"].keys()
    [spraying] = control.pop("interventions")
    assert spraying["start"] == datetime.date(2024, 1, 28)
    assert (spraying["places"], spraying["scale"]) == (["01", "05", "02"], {"k": 0.5})
    assert control | {"name": ""} == plain | {"name": ""}


@pytest.mark.parametrize("model", catalog.entries("model"))
def test_every_model_gets_sound_files(tmp_path, cases, model):
    library.init(tmp_path, model=model, cases=cases)
    for path in tmp_path.glob("*.toml"):
        checked = library.check(path)
        assert not checked.errors
        assert all("R0 is" in warning for warning in checked.warnings)


def test_a_column_is_scaled_and_days_need_no_date(tmp_path):
    (tmp_path / "p.csv").write_text("id,population,k\nSan José,900,1\nB,5000,3\n", "utf-8")
    (tmp_path / "c.csv").write_text("place,day,cases\nSan José,7,1\nSan José,14,3\n", "utf-8")
    path = library.init(tmp_path, tmp_path / "p.csv", cases=tmp_path / "c.csv")
    assert not library.check(path).errors
    assert "k" in read(path)["uncertain"]["scale"]
    assert read(tmp_path / "control.toml")["interventions"][0]["start"] == 14


def test_a_setting_of_the_cases_is_advised_and_carried_on(zancudo):
    Path("c.csv").write_text(CASES)
    refused = zancudo("init", "new", "--cases", "c.csv")
    assert (refused.code, "--read cases.year=" in refused.err) == (2, True)
    made = zancudo("init", "new", "--cases", "c.csv", "--read", "cases.year=2024")
    assert made.code == 0
    assert read("new/scenario.toml")["cases"] == {"file": "../c.csv", "year": 2024}


def test_no_cases_at_all_are_refused(zancudo):
    Path("c.csv").write_text("place,day,cases\n01,7,0\n01,14,0\n")
    assert "every count is 0" in zancudo("init", "new", "--cases", "c.csv").err
    assert not Path("new/scenario.toml").exists()


@pytest.mark.parametrize("language", ["es", "pt"])
def test_the_notes_are_translated(tmp_path, language):
    notes = read(library.init(tmp_path))["notes"]
    assert len(notes) == 4
    assert not set(notes) & set(map(Translator(language).text, notes))
