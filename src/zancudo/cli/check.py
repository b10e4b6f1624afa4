"""zancudo check"""

from __future__ import annotations

from typing import Annotated

from typer import Argument, Exit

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


def check(
    subject: Annotated[
        str | None,
        Argument(metavar="SCENARIO", help="A scenario or model: a file or a catalogue name."),
    ] = None,
    values: SetOption = None,
    cases: CasesOption = None,
    arrivals: ArrivalsOption = None,
    weather: WeatherOption = None,
    read: ReadOption = None,
) -> None:
    """List all that is wrong or doubtful in a scenario, a model or a table, without running it."""
    from zancudo.api.check import examine
    from zancudo.cli.observed import table_sources
    from zancudo.files.series.advice import as_option
    from zancudo.wording import counted

    sources = table_sources(read, cases=cases, arrivals=arrivals, weather=weather)
    if subject is None and not sources:
        raise InputError("name a scenario, or a table with --cases, --arrivals or --weather.")
    checked = examine(subject, set_values(values), sources, as_option)
    for reading in checked.readings:
        echo(f"Read {reading}")
    for kind, messages in (("error", checked.errors), ("warning", checked.warnings)):
        for message in messages:
            note(f"{kind}: {message}")
    errors, input_warnings = (
        counted(len(checked.errors), "error"),
        counted(len(checked.warnings), "warning"),
    )
    named = subject or ", ".join(source["file"] for source in sources.values())
    echo(f"{named}: {errors}, {input_warnings}.")
    if checked.errors:
        raise Exit(2)
