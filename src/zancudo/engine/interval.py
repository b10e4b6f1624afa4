"""What an integrator is asked to do, whichever one it is."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from zancudo._types import Floats, Indices
from zancudo.engine.job import Status, Summary
from zancudo.model.evaluate import Evaluator, Forcing, Graph, Value
from zancudo.model.model import Model


@dataclass(frozen=True)
class Accuracy:
    """A solver's tolerances.

    `max_step` is also the step of a fixed-step method.
    """

    rtol: float
    atol: float
    max_step: float


@dataclass(frozen=True, eq=False)
class Interval:
    """A span in which no parameter jumps.

    `output` is (variable, run, time, place), with a row for each of `times`, all inside the span.
    """

    start: float
    end: float
    at_places: Mapping[str, Value]
    on_links: Mapping[str, Value]
    forcings: Mapping[str, Forcing]
    times: Floats
    output: Floats

    def evaluator(
        self, model: Model, graph: Graph, run: int, counts: Floats, t: float
    ) -> Evaluator:
        """The values of expressions at a state.

        For one run, whose `counts` are (variable, place).
        """
        at_places, on_links = (
            {name: of_run(value, run) for name, value in values.items()}
            for values in (self.at_places, self.on_links)
        )
        at_places.update({name: of_run(f.at(t), run) for name, f in self.forcings.items()})
        at_places.update(zip(model.compartments, counts, strict=False))
        return Evaluator(model, graph, at_places, on_links, t)


def of_run(value: Value, run: int) -> Value:
    if isinstance(value, np.ndarray) and value.ndim == 2:
        row: Floats = value[min(run, len(value) - 1)]
        return row
    return value


class Monitor:
    """Lets other threads follow and cancel an integration. Compiled code shares `buffer`."""

    def __init__(self) -> None:
        self.buffer = np.zeros(2)

    @property
    def cancelled(self) -> bool:
        return bool(self.buffer[0])

    def cancel(self) -> None:
        self.buffer[0] = 1.0

    @property
    def time(self) -> float:
        """The simulated time reached."""
        return float(self.buffer[1])

    @time.setter
    def time(self, time: float) -> None:
        self.buffer[1] = time


@dataclass(eq=False)
class Runs:
    """Runs in progress.

    `state` is (row, run, place): the model's variables, then the rows of Summary. `recorded` lists
    the variables that go to the output.
    """

    state: Floats
    recorded: Indices
    arrival_threshold: float
    monitor: Monitor
    status: Indices = field(init=False)
    time: Floats = field(init=False)
    steps: Counter[str] = field(default_factory=Counter)
    coarse_leap: float | None = None  # the length of leaps that were too long for some rate

    def __post_init__(self) -> None:
        self.status = np.full(len(self), Status.RUNNING, np.int64)
        self.time = np.zeros(len(self))

    def __len__(self) -> int:
        return int(self.state.shape[1])

    def summary(self, row: Summary) -> Floats:
        values: Floats = self.state[row - len(Summary)]
        return values
