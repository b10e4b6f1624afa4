"""The command `zancudo check`."""

from __future__ import annotations

import sys
from typing import Annotated

from typer import Argument

from zancudo.cli.console import echo, note
from zancudo.cli.options import (
    ArrivalsOption,
    CasesOption,
    ReadOption,
    SetOption,
    WeatherOption,
    set_values,
)
from zancudo.errors import InputError
from zancudo.messages import Message


def check(
    subject: Annotated[
        str | None,
        Argument(metavar="SCENARIO", help="help.check_subject"),
    ] = None,
    values: SetOption = None,
    cases: CasesOption = None,
    arrivals: ArrivalsOption = None,
    weather: WeatherOption = None,
    read: ReadOption = None,
) -> None:
    from zancudo import check
    from zancudo.cli.observed import table_sources

    tables = table_sources(read, cases=cases, arrivals=arrivals, weather=weather)
    if subject is None and not tables:
        raise InputError(Message("cli.nothing_to_check"))
    checked = check(subject, set_values(values), **tables)
    for reading in checked.readings:
        echo(Message("api.read", reading=reading))
    for code, texts in (("cli.error", checked.errors), ("cli.warning", checked.warnings)):
        for text in texts:
            note(Message(code, message=text))
    name = subject or [table["file"] for table in tables.values()]
    errors = Message("cli.errors", count=len(checked.errors))
    warnings = Message("cli.warnings", count=len(checked.warnings))
    echo(Message("cli.checked", name=name, errors=errors, warnings=warnings))
    if checked.errors:
        sys.exit(2)
