"""How the commands that study a scenario begin and end."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from zancudo.cli import options
from zancudo.cli.console import echo, note

if TYPE_CHECKING:
    from zancudo.api.setup import Setup
    from zancudo.report.language.translator import Translator


def chosen_setup(scenario: str, values: list[str] | None, seed: int | None = None) -> Setup:
    """The scenario with --set and --seed, after saying how its tables were understood."""
    from zancudo.api.setup import read_setup

    numbers = options.set_values(values)
    setup = read_setup(scenario).with_values(numbers).with_solver(seed=seed)
    note_readings(setup.scenario.network.readings)
    return setup


def note_readings(readings: Iterable[object]) -> None:
    for reading in readings:
        note(f"Read {reading}")


def conclude(words: Translator, folder: Path, *paragraphs: Iterable[str]) -> None:
    """Print the paragraphs that have any lines, and where the report is."""
    for lines in paragraphs:
        if text := "\n".join(lines):
            echo(text + "\n")
    echo(words("terminal.report", path=folder / "report.html"))
