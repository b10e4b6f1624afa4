"""The arguments and options that commands share."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from zancudo.errors import InputError, Problem, Problems, shorten

if TYPE_CHECKING:
    from zancudo._types import Floats


ScenarioArgument = Annotated[
    str,
    Argument(metavar="SCENARIO", help="A scenario file, a catalogue name, or a results.nc."),
]
SetOption = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="Set a parameter everywhere, or days, seasons, every or arrival_threshold. "
        "May be repeated.",
    ),
]
OutOption = Annotated[
    Path | None,
    Option(
        "--out", metavar="DIR", help="The folder to write. By default, named after the scenario."
    ),
]
ForceOption = Annotated[bool, Option("--force", help="Replace earlier results in that folder.")]
LangOption = Annotated[
    str, Option("--lang", metavar="en|es|pt", help="The language of the report and findings.")
]
SolverOption = Annotated[
    str | None,
    Option(
        "--solver",
        metavar="NAME",
        help="auto (the default), explicit, stiff, rk4 or scipy; if stochastic, exact or tau-leap.",
    ),
]
RtolOption = Annotated[float | None, Option("--rtol", metavar="X", help="Relative tolerance.")]
AtolOption = Annotated[
    float | None, Option("--atol", metavar="X", help="Absolute tolerance, in individuals.")
]
StepOption = Annotated[
    float | None,
    Option("--step", metavar="DAYS", help="The step of rk4, or the longest of another solver."),
]
SeedOption = Annotated[
    int | None, Option("--seed", metavar="K", help="Fixes draws and chance. By default, 0.")
]
ThreadsOption = Annotated[
    int | None, Option("--threads", metavar="N", help="The cores to use. By default, all.")
]
SchedulerOption = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Compute on this Dask cluster.")
]
ResumeOption = Annotated[
    bool, Option("--resume", help="Go on from where the same command was interrupted.")
]
PosteriorOption = Annotated[
    Path | None,
    Option("--posterior", metavar="DIR", help="Draw the fitted values from this fit's folder."),
]
CasesOption = Annotated[
    str | None, Option("--cases", metavar="FILE", help="A table of cases by place and period.")
]
ArrivalsOption = Annotated[
    str | None, Option("--arrivals", metavar="FILE", help="A table of when places were reached.")
]
WeatherOption = Annotated[
    str | None, Option("--weather", metavar="FILE", help="A table of weather over time.")
]
ReadOption = Annotated[
    list[str] | None,
    Option(
        "--read",
        metavar="KEY=VALUE",
        help="A setting for those tables, such as year=2023 or columns.cases=total. "
        "May be repeated.",
    ),
]

RunsOption = Annotated[
    int | None,
    Option("--runs", metavar="N", help="Run N times, drawing the uncertain values each time."),
]
SamplingOption = Annotated[
    str | None,
    Option("--sampling", metavar="sobol|lhs", help="How to draw: Sobol (the default) or Latin."),
]
SweepOption = Annotated[
    list[str] | None,
    Option(
        "--sweep",
        metavar="NAME=VALUES",
        help="Run at each of a,b,c or LOW:HIGH:COUNT. Repeat it for a grid.",
    ),
]
StochasticOption = Annotated[
    bool, Option("--stochastic", help="Follow whole individuals, with chance.")
]


def set_values(assignments: list[str] | None) -> dict[str, float]:
    """The values given with --set. The last one for a name counts."""
    problems = Problems()
    values = {}
    for assignment in assignments or ():
        name, equals, text = (part.strip() for part in assignment.partition("="))
        where = f"--set {shorten(assignment)}"
        if not name or not equals:
            problems.add("write NAME=VALUE, with no spaces.", where)
        elif math.isfinite(value := _number(text)):
            values[name] = value
        else:
            advice = " Decimals are written with a point." if "," in text else ""
            problems.add(f'"{shorten(text)}" is not a finite number.{advice}', where)
    problems.raise_any()
    return values


def default_folder(name: str) -> Path:
    """NAME-results in the working folder, with only characters that every system allows."""
    safe = re.sub(r"[^\w.-]+", "-", name)[:60].strip(".-")
    return Path(f"{safe or 'scenario'}-results")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def sweep_points(assignments: list[str] | None) -> dict[str, Floats] | None:
    """The grid given with --sweep."""
    if not assignments:
        return None
    from zancudo.studies.ensemble.design import grid

    axes = {}
    for assignment in assignments:
        name, _, text = (part.strip() for part in assignment.rpartition("="))
        where = (f"--sweep {shorten(assignment)}",)
        if name in axes:
            raise InputError(Problem(f'"{name}" is already swept.', where))
        if not name or (values := _axis(text)) is None:
            advice = "write NAME=0.1,0.2,0.4, or NAME=LOW:HIGH:COUNT for 2 or more even steps."
            raise InputError(Problem(advice, where))
        axes[name] = values
    return grid(axes)


def _axis(text: str) -> Floats | None:
    import numpy as np

    from zancudo.studies.ensemble.design import MAX_POINTS

    try:
        if ":" not in text:
            return np.array([float(value) for value in text.split(",")])
        low, high, count = map(float, text.split(":"))
    except ValueError:
        return None
    sound = math.isfinite(high - low) and count.is_integer() and 2 <= count <= MAX_POINTS
    return np.linspace(low, high, int(count)) if sound else None
