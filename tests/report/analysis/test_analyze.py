import json

import pandas as pd
import pytest
import sympy as sp

import zancudo
from zancudo.cli import main
from zancudo.studies import analysis as study

SIR = {
    "populations": {"human": ["S", "I", "R"]},
    "infected": ["I"],
    "parameters": {"β": 0.6, "gamma": 0.2, "mu": 0.1},
    "flows": [
        {"from": "S", "to": "I", "rate": "β*S*I/population", "infection": True},
        {"from": "I", "to": "R", "rate": "gamma*I"},
        {"to": "S", "rate": "mu*population"},
        *({"from": name, "rate": f"mu*{name}"} for name in "SIR"),
    ],
}
HOSTILE = "50%_\\x </script>"


@pytest.fixture
def analyze(capsys):
    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["analyze", *map(str, arguments)])
        return stop.value.code, *capsys.readouterr()

    return call


def strict(text):
    return json.loads(text, parse_constant=pytest.fail)


def two_towns():
    return zancudo.Scenario(
        zancudo.Model(**SIR),
        name=HOSTILE,
        places=pd.DataFrame(
            {"id": ["01", "02"], "name": [HOSTILE, "=1+1"], "population": [10, 20], "β": [0.6, 0.9]}
        ),
        days=50,
        initial={"S": "population"},
        interventions=[{"name": "masks", "start": 10, "scale": {"β": 0.5}}],
    )


def test_python_gives_formulas_and_numbers():
    found = zancudo.Model(**SIR).analyze({"population": 100})
    beta, gamma, mu = sp.symbols("β gamma mu")
    assert found.r0 == pytest.approx(2)
    assert sp.simplify(found.reproduction.r0_formula - beta / (gamma + mu)) == 0
    (stable,) = (point for point in found.equilibria if point.stability == "stable")
    assert stable.state[sp.Symbol("S")] == pytest.approx(50)
    assert [point.value for point in found.bifurcation(("β", 0.1, 1)).points] == pytest.approx(
        [0.3]
    )
    assert "<mfrac>" in found._repr_html_()
    with pytest.raises(zancudo.ComputationError, match="two compartments"):
        _ = found.prevalence


def test_r0_is_taken_on_the_day_and_at_the_place_asked():
    found = two_towns().analyze(time=20, place="01")
    assert (found.r0, found.reproduction.r0) == pytest.approx((1.5, 1))
    assert found.places["r0_alone"].to_dict() == pytest.approx({"01": 1, "02": 1.5})
    assert all(words in str(found) for words in ("day 20", "masks", HOSTILE))


def test_with_no_time_for_formulas_the_numbers_are_given_and_marked():
    found = zancudo.Model(**SIR).analyze(time_limit=0)
    assert found.to_dict()["r0"] == pytest.approx(2)
    assert found.to_dict()["r0_formula"] is None
    assert "numeric only" in str(found)


def test_a_part_that_fails_loses_no_other(monkeypatch):
    monkeypatch.delenv("ZANCUDO_TRACEBACK", raising=False)
    monkeypatch.setattr(study, "reproduction", lambda *_: 1 / 0)
    found = zancudo.Model(**SIR).analyze()
    data = found.to_dict()
    assert (data["r0"], data["reproduction"]) == (pytest.approx(2), None)
    assert "ZeroDivisionError" in data["missing"]["reproduction"]
    assert len(data["equilibria"]) == 2
    assert "Not available" in str(found)


def test_the_folder_compiles_and_shows_names_as_typed(tmp_path, show, pdflatex):
    two_towns().analyze().save(tmp_path / "out")
    page = show((tmp_path / "out" / "report.html").read_text(encoding="utf-8"))
    assert HOSTILE in page.inner_text("section.table")
    assert page.locator("section.article img").count() == 2
    rows = (tmp_path / "out" / "r0.csv").read_text(encoding="utf-8").splitlines()
    assert rows[0] == "place,name,population,r0_alone,share"
    assert rows[2] == "02,'=1+1,20,3,1"
    pdflatex(tmp_path / "out" / "report.tex")
    with pytest.raises(zancudo.InputError, match="earlier results"):
        two_towns().analyze().save(tmp_path / "out")


def test_json_of_a_network(analyze):
    code, out, _ = analyze("ayacucho", "--json", "--bifurcation", "beta", "--plane", "beta,k=0:1")
    data = strict(out)
    assert code == 0
    assert (data["r0"], data["spectral_radius"] ** 2) == pytest.approx((6.93203,) * 2, rel=1e-6)
    assert max(p["r0_alone"] for p in data["places"]) == pytest.approx(6.18126, rel=1e-6)
    assert [p["kind"] for p in data["equilibria"] if p["stability"] == "stable"] == ["endemic"]
    assert data["bifurcation"]["points"][0]["value"] == pytest.approx(2e-4 / 6.18126, rel=1e-4)
    assert data["plane"]["y"]["high"] == 1


def test_without_a_disease_free_state_there_is_no_number(analyze):
    data = strict(analyze("chagas-sis", "--json")[1])
    assert (data["r0"], data["spectral_radius"]) == (None, None)
    assert "no disease-free state" in data["reason"]
    assert data["prevalence"]["equilibrium"] == pytest.approx(0.626968, abs=1e-6)
    assert "R0 = 2.53125" in analyze("chagas-sis", "--set", "v=0")[1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("sir --set bta=1", '"beta"'),
        ("sir --place A", "has no places"),
        ("ayacucho --place Sivya", "Sivia"),
        ("sir --time -1", "day 0"),
        ("sir --time-limit nan", "time limit"),
        ("sir --scale t", "NAME=FORMULA"),
        ("sir --scale t=beta", "day"),
        ("sir --plane beta,beta", "two different"),
        ("sir --bifurcation beta=1", "LOW:HIGH"),
        ("sir --bifurcation bta", '"beta"'),
    ],
)
def test_bad_options_are_refused(analyze, arguments, words):
    code, out, err = analyze(*arguments.split())
    assert (code, out) == (2, "")
    assert words in err


def test_floor_mod_and_tanh_are_analysed_and_typeset(tmp_path, pdflatex):
    season = "(1 + (mod(t, year) < rains))"
    flows = [
        {
            "from": "S",
            "to": "I",
            "rate": f"b * {season} * tanh(I/population) * S",
            "infection": True,
        },
        {"from": "I", "to": "S", "rate": "g * (I + floor(I / 100))"},
    ]
    days = {"year": {"value": 365, "unit": "day"}, "rains": {"value": 73, "unit": "day"}}
    model = zancudo.Model(
        populations={"human": ["S", "I"]},
        infected=["I"],
        parameters={"b": 0.3, "g": 0.1, **days},
        flows=flows,
    )
    found = model.analyze(period=365, out=tmp_path / "out")
    assert (found.r0, found.periodic_r0) == pytest.approx((6, 3.6), rel=1e-6)
    assert found.reproduction.symbolic
    assert found.dimensionless.units.consistent
    assert "It failed" not in str(found)
    pdflatex(tmp_path / "out" / "report.tex")
