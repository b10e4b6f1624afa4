"""Every word and number format of a report. A language is a file in `locales/`.

Each further report keeps its files in a `locales/` folder of its own.
"""

from __future__ import annotations

import math
import re
import tomllib
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from zancudo.errors import InputError
from zancudo.report.language.phrases import read_phrases, translate_message

LOCALES = Path(__file__).with_name("locales")
REPORTS = Path(__file__).parents[1]
SMALLEST_SHOWN = 0.01
_SOUND_OF_I = re.compile("h?[ií](?![aeou])", re.IGNORECASE)


class Translator:
    """Call it with a message's key. What a language's file lacks stays in English."""

    def __init__(self, language: str = "en") -> None:
        known = sorted(path.stem for path in LOCALES.glob("*.toml"))
        if language not in known:
            raise InputError(f'unknown language "{language}". Choose from: {", ".join(known)}.')
        self.language = language
        self._messages = {**_read(REPORTS, "en"), **_read(REPORTS, language)}
        marks = {".": self._messages["format.decimal"], ",": self._messages["format.thousands"]}
        self._marks = str.maketrans({**marks, "-": "−"})

    def __call__(self, key: str, /, count: int | None = None, **values: object) -> str:
        """A message. `count` fills `{count}`, and chooses between the forms `one` and `other`."""
        message = self._messages[key]
        if isinstance(message, dict):
            message = message["one" if count == 1 else "other"]
        if count is not None:
            values["count"] = self.amount(count)
        return str(message).format_map(values)

    def text(self, text: str) -> str:
        """Text from a model or scenario: translated if it is the catalogue's, or else as typed."""
        return read_phrases(self.language).get(text, text)

    def message(self, english: str) -> str:
        """A warning, reason or note that a lower layer wrote."""
        return translate_message(english, self.language, self.numeral)

    def unit(self, unit: str) -> str:
        return re.sub(r"[^\W\d]+", lambda word: self.text(word[0]), unit)

    def numeral(self, english: str) -> str:
        """A number that is already written out, with this language's marks."""
        return english.translate(self._marks)

    def notice(self) -> list[str]:
        """That the translation is model-labelled. English has none."""
        return [] if self.language == "en" else [self("page.translation")]

    def for_scripts(self) -> dict[str, Any]:
        """The messages and formats that the page's JavaScript needs."""
        return {k: v for k, v in self._messages.items() if k.startswith(("format.", "page."))}

    def exact(self, value: float) -> str:
        """A value that the user gave, with all its digits."""
        return f"{value:,.12g}".replace("e-0", "e-").translate(self._marks)

    def amount(self, value: float) -> str:
        """A computed value: whole from 10 up, and to two digits below."""
        if not math.isfinite(value):
            return self("format.missing")
        if 0 < abs(value) < SMALLEST_SHOWN:
            return self("format.negligible", limit=self.exact(SMALLEST_SHOWN))
        text = f"{value:,.0f}" if abs(value) >= 10 else f"{value + 0.0:.2g}"
        return text.translate(self._marks)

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
        name = self._messages["format.months"][month - 1]
        return self("format.date", year=year, month=name, day=day)

    def join(self, items: Iterable[str]) -> str:
        return self("format.separator").join(items)

    def listing(self, items: Sequence[str], limit: int = 3) -> str:
        """Items as in a sentence: "a, b and c", or "a, b, c and 4 others"."""
        if len(items) > limit + 1:
            items = [*items[:limit], self("format.others", len(items) - limit)]
        if len(items) < 2:
            return "".join(items)
        key = "format.and_before_i" if _SOUND_OF_I.match(items[-1]) else "format.and"
        return self(key, first=self.join(items[:-1]), last=items[-1])


@cache
def _read(folder: Path, language: str) -> dict[str, Any]:
    return {
        f"{name}.{key}": text
        for path in sorted(folder.rglob(f"{language}.toml"))
        for name, group in tomllib.loads(path.read_text(encoding="utf-8")).items()
        for key, text in group.items()
    }
