"""The tables given with --cases, --arrivals and --weather, and their settings from --read."""

from __future__ import annotations

import re
from typing import Any

from zancudo.errors import Problems, shorten
from zancudo.files.series.settings import ArrivalSettings, CaseSettings, WeatherSettings
from zancudo.messages import Message, did_you_mean

_SETTINGS: dict[str, type[ArrivalSettings]] = {
    "cases": CaseSettings,
    "arrivals": ArrivalSettings,
    "weather": WeatherSettings,
}
_NUMBERS = ("header_row", "year", "period", "missing", "from", "until")
_FILTERS = ("only", "exclude")
_MAPPINGS = ("columns", "aliases", *_FILTERS)


def table_sources(assignments: list[str] | None, **files: str | None) -> dict[str, Any]:
    """Each file that is given, with its settings.

    A setting goes to every table that takes it, or to one if written as `cases.year=2023`.
    With no file at all, the settings are for the scenario's own cases.
    """
    sources: dict[str, dict[str, Any]] = {
        role: {"file": file} for role, file in files.items() if file is not None
    }
    if assignments and not sources:
        sources = {"cases": {}}
    problems = Problems()
    for assignment in assignments or ():
        path, equals, text = assignment.partition("=")
        first, _, rest = path.strip().partition(".")
        roles, path = ([first], rest) if first in sources else (list(sources), path.strip())
        key, _, name = path.partition(".")
        known = {
            role: {k.rstrip("_") for k in _SETTINGS[role].model_fields} - {"file"} for role in roles
        }
        takers = [sources[role] for role in roles if key in known[role]]
        where = f"--read {shorten(assignment)}"
        if not takers:
            keys = sorted(set().union(*known.values()))
            advice = did_you_mean(key, keys) or Message("cli.there_are", names=keys)
            problems.add(Message("cli.no_setting", name=shorten(key), advice=advice), where)
        elif not equals or bool(name) != (key in _MAPPINGS):
            code = "cli.write_named_setting" if key in _MAPPINGS else "cli.write_setting"
            problems.add(Message(code, key=key), where)
        else:
            for source in takers:
                if key in _FILTERS:
                    source.setdefault(key, {}).setdefault(name, []).append(text)
                else:
                    source[key] = source.get(key, {}) | {name: text} if name else _value(key, text)
    problems.raise_any()
    return sources


def _value(key: str, text: str) -> object:
    if key in _NUMBERS and re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]+)?", text):
        return float(text) if "." in text else int(text)
    if key == "cumulative" and text.lower() in ("true", "false"):
        return text.lower() == "true"
    return "\t" if key == "separator" and text in ("\\t", "tab") else text
