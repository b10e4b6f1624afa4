"""The arguments and options that commands share."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from zancudo.errors import InputError, Problem, Problems, shorten
from zancudo.messages import EMPTY, Message

if TYPE_CHECKING:
    from zancudo._types import Floats


ScenarioArgument = Annotated[
    str,
    Argument(metavar="SCENARIO", help="help.scenario"),
]
SetOption = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="NAME=VALUE",
        help="help.set",
    ),
]
OutOption = Annotated[
    Path | None,
    Option("--out", metavar="DIR", help="help.out"),
]
ForceOption = Annotated[bool, Option("--force", help="help.force")]
SolverOption = Annotated[
    str | None,
    Option(
        "--solver",
        metavar="NAME",
        help="help.solver",
    ),
]
RtolOption = Annotated[float | None, Option("--rtol", metavar="X", help="help.rtol")]
AtolOption = Annotated[float | None, Option("--atol", metavar="X", help="help.atol")]
StepOption = Annotated[
    float | None,
    Option("--step", metavar="DAYS", help="help.step"),
]
SeedOption = Annotated[int | None, Option("--seed", metavar="K", help="help.seed")]
ThreadsOption = Annotated[int | None, Option("--threads", metavar="N", help="help.threads")]
SchedulerOption = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="help.scheduler")
]
ResumeOption = Annotated[bool, Option("--resume", help="help.resume")]
PosteriorOption = Annotated[
    Path | None,
    Option("--posterior", metavar="DIR", help="help.posterior"),
]
CasesOption = Annotated[str | None, Option("--cases", metavar="FILE", help="help.cases")]
ArrivalsOption = Annotated[str | None, Option("--arrivals", metavar="FILE", help="help.arrivals")]
WeatherOption = Annotated[str | None, Option("--weather", metavar="FILE", help="help.weather")]
SnapshotOption = Annotated[
    list[str] | None, Option("--snapshot", metavar="FILE", help="help.forecast_snapshot")
]
NoNowcastOption = Annotated[bool, Option("--no-nowcast", help="help.forecast_no_nowcast")]
ReadOption = Annotated[
    list[str] | None,
    Option(
        "--read",
        metavar="KEY=VALUE",
        help="help.read",
    ),
]

RunsOption = Annotated[
    int | None,
    Option("--runs", metavar="N", help="help.runs"),
]
SamplingOption = Annotated[
    str | None,
    Option("--sampling", metavar="sobol|lhs", help="help.sampling"),
]
SweepOption = Annotated[
    list[str] | None,
    Option(
        "--sweep",
        metavar="NAME=VALUES",
        help="help.sweep",
    ),
]
StochasticOption = Annotated[bool, Option("--stochastic", help="help.stochastic")]


def set_values(assignments: list[str] | None) -> dict[str, float]:
    """The values given with --set. The last one for a name counts."""
    problems = Problems()
    values = {}
    for assignment in assignments or ():
        name, equals, text = (part.strip() for part in assignment.partition("="))
        where = f"--set {shorten(assignment)}"
        if not name or not equals:
            problems.add(Message("cli.write_assignment"), where)
        elif math.isfinite(value := _number(text)):
            values[name] = value
        else:
            advice = Message("cli.decimal_point") if "," in text else EMPTY
            problems.add(Message("cli.not_finite", text=shorten(text), advice=advice), where)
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


def sweep_axes(assignments: list[str] | None) -> dict[str, Floats]:
    """The axes of the grid given with --sweep."""
    axes = {}
    for assignment in assignments or ():
        name, _, text = (part.strip() for part in assignment.rpartition("="))
        where = (f"--sweep {shorten(assignment)}",)
        if name in axes:
            raise InputError(Problem(Message("cli.swept_twice", name=name), where))
        if not name or (values := _axis(text)) is None:
            advice = Message("cli.write_sweep")
            raise InputError(Problem(advice, where))
        axes[name] = values
    return axes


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
