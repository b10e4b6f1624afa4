"""Absurd input is refused in plain words, before it can exhaust the machine."""

from pathlib import Path

import h5py
import pytest

MODEL = """
infected = ["I"]
populations = { human = ["S", "I"] }
parameters = { beta = 0.5 }
flows = [{ from = "S", to = "I", rate = "beta * S * I / 100", infection = true }]
[derived]
"""
SCENARIO = """
model = "model.toml"
places = "places.csv"
days = 5
initial = { S = 99, I = 1 }
"""


def write(scenario="", derived=""):
    Path("model.toml").write_text(MODEL + derived, encoding="utf-8")
    Path("places.csv").write_text("id,population\na,100\n", encoding="utf-8")
    Path("scenario.toml").write_text(SCENARIO + scenario, encoding="utf-8")


BAD_KEYS = {
    "long key": ("a" + ".a" * 100_000 + " = 1", "30 levels"),
    "deep tables": ("a = " + "{ a.a.a.a.a = " * 250 + "1" + "}" * 250, "30 levels"),
    "deep outline": ('outline = "deep.json"', "is not a GeoJSON object"),
    "windows path": (r'links = "data\traffic.csv"', 'with "/" in place of'),
    "pasted space": ("every =\xa01", "non-breaking space"),
    "vast output": ("every = 1e-6\nseasons = 10000", "the limit is 4 GB"),
    "no time": ("events = [{ at = nan, set = { I = 1 } }]", "nan is not a finite number"),
    "negative factor": ('interventions = [{ name = "a", scale = { beta = -0.3 } }]', "by 0.7"),
    "negative traffic": ('interventions = [{ name = "a", set = { traffic = -1 } }]', "negative"),
}


@pytest.mark.parametrize(("keys", "complaint"), BAD_KEYS.values(), ids=BAD_KEYS)
def test_bad_keys_exit_2(zancudo, keys, complaint):
    write(keys)
    Path("deep.json").write_text("[" * 1020 + "]" * 1020, encoding="utf-8")
    code, _, err = zancudo("run", "scenario.toml")
    assert code == 2
    assert complaint in err


def test_a_parameter_that_turns_negative_warns(zancudo):
    write()
    code, _, err = zancudo("run", "scenario.toml", "--set", "beta=-0.1")
    assert code == 0
    assert "beta: -0.1 is negative" in err


@pytest.mark.parametrize(("step", "levels"), [("sin({0}) + cos({0})", 60), ("sqrt({0})", 500)])
def test_definitions_too_large_to_write_out_get_no_algebra(zancudo, step, levels):
    chain = [f'd{level + 1} = "{step.format(f"d{level}")}"' for level in range(levels)]
    write(derived="\n".join(['d0 = "I"', *chain]))
    code, out, _ = zancudo("analyze", "scenario.toml")
    assert code == 0
    assert "written out in full" in " ".join(out.split())


def test_a_results_file_cannot_claim_a_vast_size(zancudo):
    with h5py.File("results.nc", "w") as file:
        file.create_dataset("time", (10**12,), "f8", chunks=(1000,))
    code, _, err = zancudo("run", "results.nc")
    assert code == 2
    assert "results.nc: the file is damaged: it claims" in err
