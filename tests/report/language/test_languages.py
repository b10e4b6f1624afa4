import re
import tomllib
from pathlib import Path

import pytest

import zancudo
from zancudo.messages import Message
from zancudo.report.language.translator import PHRASES, Translator, read_phrases

SOURCE = Path(zancudo.__file__).parent
translated = pytest.mark.parametrize("language", ["es", "pt"])


def read(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


@pytest.mark.parametrize("path", sorted(PHRASES.glob("*.toml")), ids=lambda path: path.stem)
def test_a_phrase_has_both_languages(path):
    for translations in read(path).values():
        assert set(translations) == {"es", "pt"}


@translated
def test_the_catalogue_is_translated(language):
    texts = set()
    for folder in ("models", "scenarios"):
        for keys in map(read, (SOURCE / "catalog" / folder).glob("*.toml")):
            described = [keys, *keys.get("parameters", {}).values()]
            texts |= {d["about"] for d in described if isinstance(d, dict) and "about" in d}
            texts |= set(keys.get("notes", []))
    assert texts - read_phrases(language).keys() == set()


def test_formats():
    es, pt = Translator("es"), Translator("pt")
    assert (es.exact(1234.5), pt.exact(1234.5), pt.percent(0.025)) == ("1,234.5", "1.234,5", "2,5%")
    assert (es.date(2024, 12, 3), pt.date(2024, 12, 3)) == ("3 dic 2024", "3 dez 2024")
    assert es.listing(["Piura", "Iquitos"]) == "Piura e Iquitos"
    assert es.listing(["Iquitos", "Piura"]) == "Iquitos y Piura"
    assert pt.unit("1/(human*day)") == "1/(humano*dia)"


def test_messages_nest_and_keep_names():
    pt, claim = Translator("pt"), Message("claim.never_negative", rate="0.5*{day}")
    assert (
        pt.message(Message("claim.false", claim=claim))
        == 'É falso que "0.5*{day}" nunca é negativo.'
    )
    assert pt.text("Lima never grows") == "Lima never grows"


@translated
def test_a_saved_run_is_translated_and_its_tables_are_not(tmp_path, language):
    result = zancudo.load("ayacucho").run()
    for lang in ("en", language):
        zancudo.save_results(result, tmp_path / lang, lang=lang)
    assert len({path.read_bytes() for path in tmp_path.glob("*/summary.csv")}) == 1
    html = (tmp_path / language / "report.html").read_text(encoding="utf-8")
    assert f'<html lang="{language}">' in html
    shown = re.sub(r"<(script|style).*?</\1>|<.*?>", " ", html, flags=re.DOTALL)
    assert "model-labelled" in shown
    assert re.findall(r"\b(?:the|of|is|with|day|human)\b", shown) == []
