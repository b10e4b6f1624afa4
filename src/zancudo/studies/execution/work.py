"""What a worker is asked to do, and what it takes to be one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

from zancudo._types import Floats
from zancudo.engine.interval import Monitor
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.chunk import Chunk, Variants, run_chunk
from zancudo.simulate.settings import Settings


@dataclass(frozen=True, eq=False)
class Work:
    """All that the chunks of one study have in common."""

    scenario: Scenario
    settings: Settings
    recorded: tuple[str, ...]
    times: Floats
    reduce: Callable[[Chunk], Any] | None = None

    def do(self, variants: Variants, monitor: Monitor, output: Floats | None = None) -> Any:
        chunk = run_chunk(
            self.scenario,
            self.settings,
            variants,
            self.recorded,
            times=self.times,
            output=output,
            monitor=monitor,
        )
        abandoned = monitor.cancelled
        return self.reduce(chunk) if self.reduce and not abandoned else chunk


def placed(value: Any, output: Floats | None) -> Any:
    """A chunk that was computed elsewhere, with its output moved to `output` if that is given."""
    if output is None:
        return value
    output[:] = value.output
    return replace(value, output=output)


class Pending(Protocol):
    """A chunk that has been handed to the workers."""

    def wait(self, seconds: float) -> bool:
        """Whether it has ended, well or badly, within that time."""

    def result(self) -> Any: ...

    def cancel(self) -> None: ...

    def time_reached(self) -> float:
        """The simulated day of the runs now in hand, or 0 if that is not known."""


class Workers(Protocol):
    def count(self) -> int:
        """How many chunks can be computed at once."""

    def submit(self, work: Work, variants: Variants, output: Floats | None) -> Pending:
        """`output`, if given, holds the chunk's output once its result has been taken."""
