"""Messages write a setting as TOML does. This respells it for the command line or Python."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from zancudo.errors import InputError, Problem, describe_key
from zancudo.files.series.settings import CaseSettings, WeatherSettings

Spelling = Callable[[str, str, str], str]
"""Writes a setting from its key, the name within it (if it is a table) and its TOML value."""

_KEYS = "|".join(CaseSettings.model_fields | WeatherSettings.model_fields)
_TEXT = r'"[^"]*"'
# Quoted text comes first, so that a cell that looks like a setting stays as it is.
_SETTING = re.compile(rf"{_TEXT}|\b({_KEYS}) = (?:\{{ (\w+|{_TEXT}) = ({_TEXT}) \}}|({_TEXT}|\d+))")


def as_option(key: str, name: str, value: str) -> str:
    text = ".".join(filter(None, (key, name.strip('"')))) + "=" + value.strip('"')
    return f"--read {text}" if re.fullmatch(r"[\w.=-]+", text) else f'--read "{text}"'


def as_argument(key: str, name: str, value: str) -> str:
    name = name.strip('"')
    return f'{key}={{"{name}": {value}}}' if name else f"{key}={value}"


@contextmanager
def spelling_settings(spell: Spelling, role: str) -> Iterator[None]:
    """Respell the errors and warnings of reading the table of `role`."""

    def respell(text: str) -> str:
        return _SETTING.sub(lambda m: spell(m[1], m[2] or "", m[3] or m[4]) if m[1] else m[0], text)

    def relocate(problem: Problem) -> Problem:
        key = problem.key
        if spell is as_option and key[:1] == (role,):
            setting = describe_key(key[1:])
            key = (f"--{role}" if setting in ("", "file") else f"--read {setting}",)
        return replace(problem, message=respell(str(problem.message)), key=key)

    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield
    except InputError as error:
        raise InputError(*map(relocate, error.problems)) from None
    finally:
        for warning in caught:
            warnings.warn(respell(str(warning.message)), warning.category, stacklevel=4)
