"""A scenario's [cases], and the line lists that it may name."""

from pathlib import Path

import pytest

import zancudo as library

LIST = """\
N°;Apellidos y nombres;DNI;Edad;Distrito;Inicio de síntomas;Clasificación
1;Quispe Zzyzx;41234567;30;Pto Grande;14/01/2024;Confirmado
2;Mamani Zzyzx;41234568;8;Santa Rosa;15/01/2024;Probable
3;Huamán Zzyzx;41234569;41;Santa Rosa;22/01/2024;Descartado
4;Rojas Zzyzx;41234570;22;El Cruce;29/01/2024;Confirmado
5;Flores Zzyzx;41234571;60;Pto Grande;30/01/2024;Confirmado
"""


@pytest.fixture
def region(zancudo):
    Path("list.csv").write_text(LIST, "utf-8")
    alias = "cases.aliases.Pto Grande=01"
    made = zancudo("init", "region", "--cases", "list.csv", "--read", alias)
    assert made.code == 0, made.err
    return "region/scenario.toml"


def test_commands_read_the_scenarios_cases(zancudo, region):
    assert "4 cases in 6 places" in "".join(zancudo("check", region)[1:])
    found = zancudo("origin", region, "--out", "origin")
    assert (found.code, "4 cases in 6 places" in found.err) == (0, True)
    cut = zancudo("check", region, "--read", "until=2024-01-27")
    assert "2 cases in 6 places" in cut.out + cut.err


def test_its_settings_serve_a_file_that_is_given(zancudo, region):
    Path("newer.csv").write_text(LIST + "6;A;1;5;Pto Grande;31/01/2024;Probable\n", "utf-8")
    checked = zancudo("check", region, "--cases", "newer.csv")
    assert "newer.csv: 5 cases" in checked.out + checked.err
    frame = library.read_cases("newer.csv", library.load(region), from_="2024-01-28")
    assert frame.groupby("place")["cases"].sum().loc[["01", "05"]].tolist() == [2, 1]


def test_no_personal_field_is_written_or_shown(zancudo, region, tmp_path):
    said = zancudo("origin", region, "--out", "origin")
    Path("list.csv").unlink()
    written = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    for secret in ("Zzyzx", "41234567"):
        assert secret not in said.out + said.err
        assert secret.encode() not in written


def test_without_cases_the_command_says_where_to_name_them(zancudo):
    zancudo("init", "region")
    refused = zancudo("forecast", "region/scenario.toml")
    assert (refused.code, "--cases FILE" in refused.err, "[cases]" in refused.err) == (
        2,
        True,
        True,
    )


def test_a_faulty_setting_is_located(zancudo, region):
    text = Path(region).read_text("utf-8").replace("[cases]", '[cases]\nabsnet = "zero"\n#')
    Path(region).write_text(text, "utf-8")
    checked = zancudo("check", region)
    assert 'cases.absnet: unknown key "absnet". Did you mean "absent"?' in checked.out + checked.err
