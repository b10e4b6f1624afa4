"""The command `zancudo analyze`."""

from __future__ import annotations

import shutil
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from zancudo.cli import options
from zancudo.cli.console import echo, language, note
from zancudo.errors import InputError, Problem, shorten
from zancudo.messages import Message


def analyze(
    subject: Annotated[str, Argument(metavar="MODEL_OR_SCENARIO", help="help.analyze_subject")],
    json: Annotated[bool, Option("--json", help="help.analyze_json")] = False,
    values: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help="help.analyze_set",
        ),
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="help.analyze_out")] = None,
    force: options.ForceOption = False,
    place: Annotated[str | None, Option(metavar="ID", help="help.analyze_place")] = None,
    time: Annotated[float, Option(metavar="DAY", help="help.analyze_time")] = 0.0,
    period: Annotated[float | None, Option(metavar="DAYS", help="help.analyze_period")] = None,
    scale: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=FORMULA",
            help="help.analyze_scale",
        ),
    ] = None,
    plane: Annotated[str | None, Option(metavar="X,Y", help="help.analyze_plane")] = None,
    bifurcation: Annotated[
        str | None, Option(metavar="NAME", help="help.analyze_bifurcation")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="help.analyze_time_limit")
    ] = None,
) -> None:
    from zancudo.api.analysis import analysis_folder, as_json, as_text, study_of
    from zancudo.api.observed import note_readings
    from zancudo.api.setup import read_any
    from zancudo.report.analysis.write_up import Sweeps
    from zancudo.report.language.translator import Translator

    tr = Translator(language())
    ranges = _ranges("--plane", plane), _ranges("--bifurcation", bifurcation)
    given = options.set_values(values)
    study = study_of(read_any(subject), given, place, time, _scales(scale), time_limit, period)
    note_readings(study.scenario.network.readings if study.scenario else ())
    with analysis_folder(out, force, tr) if out else nullcontext() as write:
        sweeps = Sweeps.of(study, *ranges)
        if write:
            write(study, sweeps)
    columns = min(shutil.get_terminal_size((100, 0)).columns, 120)
    echo(
        as_json(study, sweeps, escaped=True)
        if json
        else as_text(study, sweeps, tr, max(columns, 40))
    )
    if out:
        (note if json else echo)("\n" + tr("terminal.report", path=out / "report.html"))


def _scales(assignments: list[str] | None) -> dict[str, str]:
    scales = {}
    for assignment in assignments or ():
        name, _, formula = (part.strip() for part in assignment.partition("="))
        if not name or not formula:
            raise InputError(
                Problem(Message("cli.write_formula"), (f"--scale {shorten(assignment)}",))
            )
        scales[name] = formula
    return scales


def _ranges(flag: str, text: str | None) -> dict[str, tuple[float, float] | None]:
    ranges: dict[str, tuple[float, float] | None] = {}
    for item in [] if text is None else text.split(","):
        name, equals, span = (part.strip() for part in item.partition("="))
        low, _, high = span.partition(":")
        try:
            ranges[name] = (float(low), float(high)) if equals else None
        except ValueError:
            advice = Message("cli.write_range")
            raise InputError(Problem(advice, (f"{flag} {shorten(item)}",))) from None
    return ranges
