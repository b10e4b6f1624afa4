"""The options that turn a run into an ensemble."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated

from typer import Option

from zancudo.errors import InputError, Problem, shorten

if TYPE_CHECKING:
    from zancudo._types import Floats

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


def sweep_points(assignments: list[str] | None) -> dict[str, Floats] | None:
    """The grid given with --sweep."""
    if not assignments:
        return None
    from zancudo.studies.ensemble.points import grid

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

    from zancudo.studies.ensemble.points import MAX_POINTS

    try:
        if ":" not in text:
            return np.array([float(value) for value in text.split(",")])
        low, high, count = map(float, text.split(":"))
    except ValueError:
        return None
    sound = math.isfinite(high - low) and count.is_integer() and 2 <= count <= MAX_POINTS
    return np.linspace(low, high, int(count)) if sound else None
