"""The words and number formats of reports."""

from __future__ import annotations

import math
import re
import tomllib
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

from zancudo.errors import InputError
from zancudo.messages import Message, Wording, current_wording, languages, templates

REPORTS = Path(__file__).parents[1]
PHRASES = Path(__file__).with_name("locales") / "phrases"
SMALLEST_SHOWN = 0.01


class Translator(Wording):
    """A `Wording` with the number formats of reports. Call it with a code and its values."""

    def __init__(self, language: str = "en") -> None:
        if language not in languages():
            raise InputError(
                Message("problem.unknown_language", language=language, known=languages())
            )
        super().__init__(language, current_wording().command_line)

    def __call__(self, code: str, /, count: int | None = None, **values: object) -> str:
        """A template, filled in. `count` also chooses between the forms `one` and `other`."""
        if count is not None:
            values["count"] = self.amount(count)
        return self.fill(code, values, singular=count == 1)

    def text(self, text: str) -> str:
        """Text from a model or scenario: translated if it is the catalogue's, or else as typed."""
        return read_phrases(self.language).get(text, text)

    def unit(self, unit: str) -> str:
        return re.sub(r"[^\W\d]+", lambda word: self.text(word[0]), unit)

    def numeral(self, english: str) -> str:
        """A number that is already written out, with this language's marks and a true minus."""
        return super().numeral(english).replace("-", "−")

    def notice(self) -> list[str]:
        """The notice that a translation is model-labelled. English has none."""
        return [] if self.language == "en" else [self("page.translation")]

    def for_scripts(self) -> dict[str, Any]:
        """The messages and formats that the page's JavaScript needs."""
        return {
            f"{topic}.{key}": text
            for topic in ("format", "page")
            for key, text in templates(self.language, topic).items()
        }

    def exact(self, value: float) -> str:
        """A value that the user gave, with all its digits."""
        return self.numeral(f"{value:,.12g}".replace("e-0", "e-"))

    def amount(self, value: float) -> str:
        """A computed value: whole from 10 up, and to two digits below."""
        if not math.isfinite(value):
            return self("format.missing")
        if 0 < abs(value) < SMALLEST_SHOWN:
            return self("format.negligible", limit=self.exact(SMALLEST_SHOWN))
        text = f"{value:,.0f}" if abs(value) >= 10 else f"{value + 0.0:.2g}"
        return self.numeral(text)

    def precise(self, value: float) -> str:
        """A computed value, to six digits."""
        if math.isnan(value):
            return self("format.missing")
        return self.exact(float(f"{value + 0.0:.6g}")).replace("inf", "∞")

    def percent(self, share: float, exact: bool = False) -> str:
        if not math.isfinite(share):
            return self("format.missing")
        value = 100 * share
        # 99.7% is not everyone.
        if 99 < value < 99.95 and not exact:
            value, exact = round(value, 1), True
        return self("format.percent", value=self.exact(value) if exact else self.amount(value))

    def date(self, year: int, month: int, day: int) -> str:
        name = self.template("format.months")[month - 1]
        return self("format.date", year=year, month=name, day=day)

    def listing(self, items: Sequence[str], limit: int = 3) -> str:
        """Items as in a sentence: "a, b and c", or "a, b, c and 4 others"."""
        if len(items) > limit + 1:
            items = [*items[:limit], self("format.others", len(items) - limit)]
        return self.conjoin(items)


@cache
def read_phrases(language: str) -> dict[str, str]:
    """Translations of the texts in the catalogue's models and scenarios, keyed by the English."""
    if language == "en":
        return {}
    return {
        english: translations[language]
        for path in sorted(PHRASES.glob("*.toml"))
        for english, translations in tomllib.loads(path.read_text(encoding="utf-8")).items()
    }
