"""zancudo analyze"""

from __future__ import annotations

import shutil
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from zancudo.cli import options
from zancudo.cli.console import echo, note
from zancudo.cli.study import note_readings
from zancudo.errors import InputError, Problem, shorten

_RANGE = "Write NAME=LOW:HIGH to choose a range."


def analyze(
    subject: Annotated[
        str, Argument(metavar="MODEL_OR_SCENARIO", help="A file, or a catalogue name.")
    ],
    json: Annotated[bool, Option("--json", help="Print JSON in place of text.")] = False,
    values: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="NAME=VALUE",
            help="Set a parameter everywhere, or a model's population. May be repeated.",
        ),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Also write HTML, LaTeX and JSON in this folder.")
    ] = None,
    force: options.ForceOption = False,
    lang: options.LangOption = "en",
    place: Annotated[
        str | None, Option(metavar="ID", help="The place whose equations are analysed.")
    ] = None,
    time: Annotated[
        float, Option(metavar="DAY", help="The day whose rates and interventions are used.")
    ] = 0.0,
    scale: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=FORMULA",
            help="The scale of t, a species or a compartment, as in t=1/mu. May be repeated.",
        ),
    ] = None,
    plane: Annotated[
        str | None, Option(metavar="X,Y", help=f"Map R0 and stability in two parameters. {_RANGE}")
    ] = None,
    bifurcation: Annotated[
        str | None, Option(metavar="NAME", help=f"Follow the equilibria along one. {_RANGE}")
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For all symbolic work. By default, 10.")
    ] = None,
) -> None:
    """Derive R0, equilibria, stability and the dimensionless form."""
    from zancudo.api.analysis import analysis_folder, as_json, as_text, study_of
    from zancudo.api.setup import read_any
    from zancudo.report.analysis.write_up import Sweeps
    from zancudo.report.language.translator import Translator

    words = Translator(lang)
    ranges = _ranges("--plane", plane), _ranges("--bifurcation", bifurcation)
    given = options.set_values(values)
    study = study_of(read_any(subject), given, place, time, _scales(scale), time_limit)
    note_readings(study.scenario.network.readings if study.scenario else ())
    with analysis_folder(out, force, words) if out else nullcontext() as write:
        sweeps = Sweeps.of(study, *ranges)
        if write:
            write(study, sweeps)
    columns = min(shutil.get_terminal_size((100, 0)).columns, 120)
    echo(
        as_json(study, sweeps, escaped=True)
        if json
        else as_text(study, sweeps, words, max(columns, 40))
    )
    if out:
        (note if json else echo)("\n" + words("terminal.report", path=out / "report.html"))


def _scales(assignments: list[str] | None) -> dict[str, str]:
    scales = {}
    for assignment in assignments or ():
        name, _, formula = (part.strip() for part in assignment.partition("="))
        if not name or not formula:
            raise InputError(Problem("write NAME=FORMULA.", (f"--scale {shorten(assignment)}",)))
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
            advice = "write NAME or NAME=LOW:HIGH, with decimal points."
            raise InputError(Problem(advice, (f"{flag} {shorten(item)}",))) from None
    return ranges
