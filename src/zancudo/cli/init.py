"""The command `zancudo init`."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from zancudo.cli.console import echo, language, note
from zancudo.errors import InputError, Problem, shorten
from zancudo.messages import Message, collect_warnings, verbatim

_CASES = "cases."


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="help.init_folder")],
    places: Annotated[str | None, Option(metavar="FILE", help="help.init_places")] = None,
    cases: Annotated[
        str | None,
        Option(metavar="FILE", help="help.init_cases"),
    ] = None,
    boundaries: Annotated[str | None, Option(metavar="FILE", help="help.init_boundaries")] = None,
    model: Annotated[str, Option(metavar="NAME", help="help.init_model")] = "dengue-visits",
    settings: Annotated[
        list[str] | None,
        Option(
            "--read",
            metavar="KEY=VALUE",
            help="help.init_read",
        ),
    ] = None,
) -> None:
    from zancudo import check, init
    from zancudo.api.init import CONTROL
    from zancudo.api.observed import note_readings
    from zancudo.cli.observed import table_sources

    of_cases = [each for each in settings or () if each.startswith(_CASES)]
    of_places = [each for each in settings or () if each not in of_cases]
    counts = table_sources(of_cases, cases=cases).get("cases")
    if of_cases and cases is None:
        raise InputError(Message("cli.read_needs_table", role="cases"))
    if of_places and places is None:
        raise InputError(Message("cli.read_needs_places"))
    table = None if places is None else {**_table_settings(of_places), "file": places}
    with collect_warnings():  # The check below gives them again, about the copy.
        path = init(folder, table, model, cases=counts, boundaries=boundaries)
    checked = check(path)
    note_readings(checked.readings)
    for text in checked.warnings:
        note(Message("cli.warning", message=text))
    echo(Message("cli.wrote", path=path))
    if checked.errors:
        raise InputError(*map(verbatim, checked.errors))
    if cases is None:
        echo(Message("cli.next_run", path=_typed(path)))
        echo(Message("cli.init_with_cases"))
        return
    english = language() == "en"
    echo(Message("cli.next_steps"))
    for command in _steps(path, path.with_name(CONTROL)):
        echo(f"  zancudo {command}" + ("" if english else f" --lang {language()}"))


def _steps(path: Path, control: Path) -> Iterator[str]:
    scenario, fit = _typed(path), _typed(path.with_name("fit"))
    yield f"bulletin {_typed(control) if control.exists() else scenario}"
    yield f"origin {scenario}"
    yield f"fit {scenario} --out {fit}"
    yield f"forecast {scenario} --posterior {fit}"
    if control.exists():
        yield f"plan {_typed(control)} --intervention control --budget 5 --posterior {fit}"
        yield f"compare {scenario} {_typed(control)} --posterior {fit}"


def _typed(argument: str | Path) -> str:
    return f'"{argument}"' if any(c in str(argument) for c in " '&();,") else str(argument)


def _table_settings(assignments: list[str]) -> dict[str, Any]:
    """The settings given with --read. A dotted key is in a table, and a repeated one is a list."""
    settings: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        outer, _, inner = key.strip().partition(".")
        table = settings.setdefault(outer, {}) if inner else settings
        if not (outer and equals and isinstance(table, dict)):
            raise InputError(Problem(Message("cli.write_key"), (f"--read {shorten(assignment)}",)))
        name = inner or outer
        value = int(text) if key in ("header_row", "year") and text.isdecimal() else text
        earlier = table.get(name, [])
        values = [*(earlier if isinstance(earlier, list) else [earlier]), value]
        table[name] = values if len(values) > 1 else value
    return settings
