import csv
import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

MODEL = """
infected = ["I"]
populations = { human = ["S", "I"] }
parameters = { v = 0.1 }
flows = [{ name = "caught", from = "S", to = "I", rate = "v * S", infection = true }]
"""
SCENARIO = """
model = "exposure.toml"
places = "towns.csv"
start_date = 2024-02-27
days = 10
seasons = 2
every = 2.5
arrival_threshold = 30
initial = { S = "population" }
"""
FILES = ["report.html", "results.nc", "summary.csv", "trajectories.csv"]


@pytest.fixture(autouse=True)
def inputs(tmp_path):
    towns = 'id,name,population\n010101,"[/b]Jaén, β",100\n10101,Empty,0\n'
    for name, text in {"exposure.toml": MODEL, "valley.toml": SCENARIO, "towns.csv": towns}.items():
        (tmp_path / name).write_text(text, encoding="utf-8")


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_files_hold_the_closed_form_solution(zancudo):
    outcome = zancudo("run", "valley.toml")
    assert outcome.code == 0
    assert "report.html" in outcome.out
    assert sorted(path.name for path in Path("valley-results").iterdir()) == FILES

    town, empty = rows("valley-results/summary.csv")
    numbers = ["population", "arrival", "infections", "attack_rate", "peak", "peak_time"]
    assert list(town) == ["place", "name", *numbers, "arrival_date", "peak_date"]
    share = 1 - math.exp(-2)
    expected = [100, -10 * math.log(0.7), 100 * share, share, 100 * share, 20]
    assert [float(town[name]) for name in numbers] == pytest.approx(expected, rel=1e-4)
    assert (town["place"], town["name"]) == ("010101", "[/b]Jaén, β")
    assert town["arrival_date"] == "2024-03-01"
    assert (empty["place"], empty["arrival"], empty["arrival_date"]) == ("10101", "", "")

    course = rows("valley-results/trajectories.csv")
    assert list(course[0]) == ["season", "day", "place", "S", "I", "caught", "date"]
    assert [row["place"] for row in course] == ["010101", "10101"] * 10
    assert [row["day"] for row in course[::2]] == ["0", "2.5", "5", "7.5", "10"] * 2
    assert course[-1]["date"] == "2024-03-18"
    for row in course[::2]:
        t = 10 * (int(row["season"]) - 1) + float(row["day"])
        assert float(row["S"]) == pytest.approx(100 * math.exp(-0.1 * t), rel=1e-4)


def test_earlier_results_need_force_and_can_be_run_again(zancudo):
    options = ["--set", "v=0.2", "--set", "seasons=1", "--solver", "rk4", "--step", "0.1"]
    assert zancudo("run", "valley.toml", *options, "--out", "out").code == 0
    first = rows("out/summary.csv")
    assert float(first[0]["attack_rate"]) == pytest.approx(1 - math.exp(-2))
    refused = zancudo("run", "valley.toml", "--out", "out")
    assert (refused.code, refused.out) == (2, "")
    assert "--force" in refused.err
    assert zancudo("run", "out/results.nc", "--out", "out", "--force").code == 0
    assert rows("out/summary.csv") == first


def test_figures_and_long_trajectories_are_written_on_request(zancudo, monkeypatch):
    monkeypatch.setattr("zancudo.api.results.MAX_ROWS_UNASKED", 19)
    out = Path("valley-results")
    assert zancudo("run", "valley.toml", "--trajectories", "--figures", "svg").code == 0
    assert (out / "trajectories.csv").exists()
    assert list(out.rglob("*.svg"))
    assert "--trajectories" in zancudo("run", "valley.toml", "--force").err
    assert sorted(path.name for path in out.iterdir()) == FILES[:3]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["valey.toml"], 'Did you mean "valley.toml"?'),
        (["exposure.toml"], "is a model"),
        (["towns.csv"], "not valid TOML"),
        (["valley.toml", "--set", "v"], "NAME=VALUE"),
        (["valley.toml", "--set", "v=0,5"], "with a point"),
        (["valley.toml", "--set", "v=nan"], "not a finite number"),
        (["valley.toml", "--set", "[/b]\x1b=1"], '"[/b]\\x1b"'),
        (["valley.toml", "--figures", "gif"], "png, pdf or svg"),
        (["valley.toml", "--solver", "rk4"], "step"),
        (["valley.toml", "--out", "towns.csv", "--force"], "this is a file"),
        (["valley.toml", "--colour"], "--colour"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(zancudo, arguments, complaint):
    outcome = zancudo("run", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert complaint in outcome.err
    assert len(list(Path().iterdir())) == 3


def test_a_failed_computation_exits_1_and_writes_nothing(zancudo):
    Path("exposure.toml").write_text(MODEL.replace("v * S", "sqrt(5 - t)"), encoding="utf-8")
    outcome = zancudo("run", "valley.toml")
    assert outcome.code == 1
    assert "unexpectedly" not in outcome.err
    assert len(list(Path().iterdir())) == 3


def test_a_warning_is_one_plain_message(zancudo):
    Path("valley.toml").write_text(
        SCENARIO + "events = [{ at = 99, set = { I = 1 } }]", encoding="utf-8"
    )
    outcome = zancudo("run", "valley.toml", "--set", "v=0.2")
    assert outcome.code == 0
    assert outcome.err.count("after the end") == 1
    assert outcome.err.startswith("warning: valley.toml, line 10")


def test_a_console_that_cannot_show_a_name_is_no_failure(tmp_path):
    done = subprocess.run(
        [sys.executable, "-m", "zancudo", "run", "valley.toml", "--out", "β"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONIOENCODING": "cp1252"},
        capture_output=True,
        check=True,
    )
    assert b"Report: beta" in done.stdout
