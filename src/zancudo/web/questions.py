"""What a reader asks, as choices on the page, and the answers as a table's settings."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from zancudo.errors import InputError
from zancudo.messages import Message, Setting

_SHARED = ("columns", "decimal", "separator", "encoding", "header_row", "only", "exclude", "year")
_OF_SERIES = (
    "date_order",
    "aliases",
    "other_places",
    "state",
    "place",
    "weeks",
    "week_53",
    "period",
)
_OF_CASES = ("absent", "duplicates", "rows", "cumulative", "disease", "from", "until")
KEYS = {
    "places": (*_SHARED, "computed", "skip_missing"),
    "cases": (*_SHARED, *_OF_SERIES, *_OF_CASES),
    "weather": (*_SHARED, *_OF_SERIES, "parameters", "zone"),
}
"""The settings that the page may give each table. None of them names a file."""

_TABLES = ("columns", "aliases", "only", "exclude", "computed", "parameters")
_NUMBERS = ("header_row", "year", "period")
# What a message offers for these is only an example.
_OPEN = (*_TABLES, "year", "header_row", "disease", "state", "place", "zone")


def choices(table: str, message: Message) -> list[dict[str, Any]]:
    """The settings that a message offers. An `open` one has a value to choose or to type."""
    found = []
    for setting in dict.fromkeys(_settings(message)):
        key, value = setting.key, setting.value
        if key in KEYS[table] and value is not None and bool(setting.entry) == (key in _TABLES):
            blank = isinstance(value, Message)
            text = "" if blank else str(value).lower() if isinstance(value, bool) else str(value)
            found.append(
                {"key": key, "entry": setting.entry, "value": text, "open": blank or key in _OPEN}
            )
    return found


def answer(settings: dict[str, Any], table: str, key: str, entry: str, text: str) -> None:
    """Put an answer among a table's settings. An empty one takes it back."""
    if key not in KEYS.get(table, ()) or bool(entry) != (key in _TABLES):
        raise InputError(Message("web.bad_request"))
    own = settings.setdefault(table, {})
    holder, name = (own.setdefault(key, {}), entry) if entry else (own, key)
    holder[name] = int(text) if key in _NUMBERS and text.isdecimal() else text
    if key == "cumulative":
        holder[name] = text == "true"
    if not text:
        del holder[name]
    if entry and not holder:
        del own[key]


def answers(settings: dict[str, Any]) -> Iterator[tuple[str, str, str, str]]:
    """Each answer so far, as its table, key, entry and value."""
    for table, own in settings.items():
        for key, given in own.items():
            for entry, value in given.items() if isinstance(given, dict) else [("", given)]:
                yield table, key, entry, str(value)


def _settings(value: object) -> Iterator[Setting]:
    if isinstance(value, Setting):
        yield value
    elif isinstance(value, Message | tuple):
        for each in value.arguments if isinstance(value, Message) else value:
            yield from _settings(each)
