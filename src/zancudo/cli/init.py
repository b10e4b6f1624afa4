"""zancudo init"""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from zancudo.cli.console import echo, note
from zancudo.cli.study import note_readings
from zancudo.errors import InputError, ZancudoWarning, shorten

_CASES = "cases."


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder to write the scenario in.")],
    places: Annotated[
        str | None, Option(metavar="FILE", help="Your table of places, which is copied as it is.")
    ] = None,
    cases: Annotated[
        str | None,
        Option(metavar="FILE", help="Your cases, to be ready to fit, forecast and plan."),
    ] = None,
    model: Annotated[
        str, Option(metavar="NAME", help="A catalogue name or a model file.")
    ] = "dengue-visits",
    settings: Annotated[
        list[str] | None,
        Option(
            "--read",
            metavar="KEY=VALUE",
            help="A setting of that table, such as columns.population=gente, only.state=SP, "
            "computed.population=area*density or skip_missing=population; or of the cases, as "
            "cases.year=2024. May be repeated.",
        ),
    ] = None,
) -> None:
    """Write a commented scenario that runs, from your own table of places or an example."""
    from zancudo.api.check import check
    from zancudo.api.init import CONTROL, write_starter
    from zancudo.api.setup import read_setup
    from zancudo.cli.observed import read_tables, table_sources

    of_cases = [each for each in settings or () if each.startswith(_CASES)]
    of_places = [each for each in settings or () if each not in of_cases]
    counts = table_sources(of_cases, cases=cases).get("cases")
    if of_places and places is None:
        raise InputError("--read is for the table that --places names.")
    table = None if places is None else {**_table_settings(of_places), "file": places}
    try:
        with warnings.catch_warnings():
            # The check below gives them again, about the copy.
            warnings.simplefilter("ignore", ZancudoWarning)
            path = write_starter(folder, table, model, counts, _as_case_option)
    except InputError as error:
        if not any("setting" in str(p) and "--read" not in str(p) for p in error.problems):
            raise
        hint = 'nothing was written. Give a setting such as a = { b = "c" } as --read a.b=c.'
        raise InputError(*error.problems, hint) from None
    checked = check(path)
    note_readings(checked.readings)
    for message in checked.warnings:
        note(f"warning: {message}")
    echo(f"Wrote {path}")
    if checked.errors:
        raise InputError(*checked.errors)
    if cases is None:
        echo(f"Next: zancudo run {_typed(path)}")
        echo("With a table of cases, init --cases FILE also prepares a fit, a forecast and a plan.")
        return
    read_tables(read_setup(path).scenario, of_cases, cases=cases)
    data = " --read ".join(map(_typed, (cases, *of_cases)))
    echo("Next, each with --lang es or --lang pt if you wish:")
    for command in _steps(path, f"--cases {data}", path.with_name(CONTROL)):
        echo(f"  zancudo {command}")


def _steps(path: Path, data: str, control: Path) -> Iterator[str]:
    scenario, fit = _typed(path), _typed(path.with_name("fit"))
    yield f"origin {scenario} {data}"
    yield f"fit {scenario} {data} --out {fit}"
    yield f"forecast {scenario} {data} --posterior {fit}"
    if control.exists():
        yield f"plan {_typed(control)} --intervention control --budget 5 --posterior {fit}"
        yield f"compare {scenario} {_typed(control)} --posterior {fit}"


def _typed(argument: str | Path) -> str:
    return f'"{argument}"' if any(c in str(argument) for c in " '&();,") else str(argument)


def _as_case_option(key: str, name: str, value: str) -> str:
    from zancudo.files.series.advice import as_option

    return as_option(_CASES + key, name, value)


def _table_settings(assignments: list[str]) -> dict[str, Any]:
    """A dotted key is in a table, and a repeated one is a list."""
    settings: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        outer, _, inner = key.strip().partition(".")
        table = settings.setdefault(outer, {}) if inner else settings
        if not (outer and equals and isinstance(table, dict)):
            raise InputError(f"--read {shorten(assignment)}: write KEY=VALUE or KEY.NAME=VALUE.")
        name = inner or outer
        value = int(text) if key == "header_row" and text.isdecimal() else text
        earlier = table.get(name, [])
        values = [*(earlier if isinstance(earlier, list) else [earlier]), value]
        table[name] = values if len(values) > 1 else value
    return settings
