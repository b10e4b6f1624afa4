import io
import re
import sys
import time
from importlib.metadata import version
from pathlib import Path

import pytest

from zancudo.cli import COMMANDS, main
from zancudo.cli.console import progress
from zancudo.cli.options import default_folder
from zancudo.messages import verbatim


def test_version(zancudo):
    assert zancudo("--version") == (0, f"zancudo {version('zancudo')}\n", "")


def test_list_shows_scenarios_then_models(zancudo):
    scenarios, models = zancudo("list").out.split("Models:")
    assert "  peru " in scenarios
    assert "  dengue-visits " in models


def test_only_long_work_shows_progress(monkeypatch, capsys):
    times = iter([0, 1, 3, 4])
    with monkeypatch.context() as patch:
        patch.setattr(time, "monotonic", lambda: next(times))
        with progress(verbatim("Working")) as show:
            for share in (0.1, 0.3, 0.4):
                show(share)
    assert capsys.readouterr() == ("", "Working: 30% after 3 s\n")


def test_a_scenario_s_name_cannot_steer_its_folder():
    assert default_folder("../Perú: 2024/a") == Path("Perú-2024-a-results")


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_every_command_has_its_help_in_each_language(zancudo, command):
    for language, heading in (("en", "Options:"), ("es", "Opciones:"), ("pt", "Opções:")):
        code, out, err = zancudo(*command.split(), "--help", "--lang", language)
        assert (code, err, heading in out) == (0, "", True)
        assert bool(re.search(r"\bthe\b", out, re.IGNORECASE)) == (language == "en")


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("rum peru", 'no existe el comando "rum". ¿Quiso decir "run"?'),
        ("run", "falta SCENARIO."),
        ("run peru --sead 3", 'no existe la opción --sead. ¿Quiso decir "--seed"?'),
        ("run peru --seed", "--seed necesita un valor."),
        ("run peru --force=1", "--force no lleva valor."),
        ("run peru --seed 1,000", "--seed necesita un número entero"),
        ("run peru --step 0,5", "Los decimales se escriben con punto."),
        ("run mis datos.toml", 'sobra "datos.toml".'),
        ("plan peru --budget 1", "falta --intervention NAME."),
        ("run ayacucho --set sigma_h=1", 'no se puede fijar "sigma_h"'),
    ],
)
def test_mistakes_are_explained_in_the_language_of_the_environment(
    zancudo, monkeypatch, line, expected
):
    monkeypatch.setenv("ZANCUDO_LANG", "es")
    code, out, err = zancudo(*line.split())
    assert (code, out, expected in err) == (2, "", True)


def test_the_option_outranks_the_environment(zancudo, monkeypatch):
    monkeypatch.setenv("ZANCUDO_LANG", "es")
    assert zancudo("--lang=pt", "check", "sir").out == "sir: 0 erros, 0 avisos.\n"
    assert "en, es, pt" in zancudo("list", "--lang", "fr").err


def test_a_console_without_greek_is_given_words(monkeypatch):
    console = io.TextIOWrapper(io.BytesIO(), "cp850")
    monkeypatch.setattr(sys, "stderr", console)
    with pytest.raises(SystemExit):
        main(["ρ≤Λ₀ñ"])
    console.seek(0)
    assert '"rho<=Lambda0ñ"' in console.read()
