"""Workers that take a chunk from a checkpoint if it is there, and add it if not."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from zancudo._types import Floats
from zancudo.files.stored.inputs import dump_inputs
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.chunk import Variants
from zancudo.simulate.settings import Settings
from zancudo.studies.execution.checkpoint import Checkpoint
from zancudo.studies.execution.packing import digest
from zancudo.studies.execution.work import Pending, Work, Workers, placed


def run_inputs(scenario: Scenario, settings: Settings, variants: Variants) -> dict[str, Any]:
    """What `Checkpoint.begin` needs to know of a study's runs."""
    return {
        "the scenario": dump_inputs(scenario),
        "the solver's settings or the seed": settings,
        "the runs": variants,
    }


class Resuming:
    def __init__(
        self, workers: Workers, checkpoint: Checkpoint, work: Work, variants: Variants
    ) -> None:
        self._workers, self._checkpoint = workers, checkpoint
        inputs = run_inputs(work.scenario, work.settings, variants)
        # A study may keep several streams in one checkpoint.
        self._stream = digest((inputs, work.recorded, work.times))[:16]

    def count(self) -> int:
        return self._workers.count()

    def submit(self, work: Work, variants: Variants, output: Floats | None) -> Pending:
        name = f"runs-{variants.runs.start}-{variants.runs.stop}-{self._stream}"
        if (saved := self._checkpoint.load(name)) is not None:
            return _Saved(placed(saved, output))
        return _Saving(self._workers.submit(work, variants, output), self._checkpoint, name)


@dataclass(frozen=True, eq=False)
class _Saved:
    value: Any

    def wait(self, seconds: float) -> bool:
        return True

    def result(self) -> Any:
        return self.value

    def cancel(self) -> None:
        """Nothing is running."""

    def time_reached(self) -> float:
        return 0.0


class _Saving:
    def __init__(self, pending: Pending, checkpoint: Checkpoint, name: str) -> None:
        self._pending, self._checkpoint, self._name = pending, checkpoint, name

    def wait(self, seconds: float) -> bool:
        return self._pending.wait(seconds)

    def result(self) -> Any:
        value = self._pending.result()
        self._checkpoint.save(self._name, value)
        return value

    def cancel(self) -> None:
        self._pending.cancel()

    def time_reached(self) -> float:
        return self._pending.time_reached()
