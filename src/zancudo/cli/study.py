"""How the commands that study a scenario begin, resume and end."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zancudo.cli import options
from zancudo.cli.console import echo, language, note, progress
from zancudo.errors import InputError, Problem
from zancudo.messages import Message

if TYPE_CHECKING:
    from zancudo import Scenario
    from zancudo.studies.execution import Checkpoint


def chosen_scenario(reference: str, values: list[str] | None) -> Scenario:
    """The scenario that a command names, with the values of --set."""
    from zancudo import load_scenario

    numbers = options.set_values(values)
    return load_scenario(reference).with_values(numbers)


@contextmanager
def shared_keywords(task: Message, folder: Path, force: bool) -> Iterator[dict[str, Any]]:
    """The keywords that every long call takes. Progress shows until the block ends."""
    with progress(task) as show:
        yield {"out": folder, "force": force, "lang": language(), "progress": show}


def conclude(summary: str, folder: Path) -> None:
    """Print a result's summary, and where its report is."""
    if summary:
        echo(summary + "\n")
    echo(Message("terminal.report", path=folder / "report.html"))


def resumable(results: Path, *, resume: bool, force: bool) -> Any:
    """A `checkpoint=` by the folder of results. It does nothing until the work begins."""
    return _resuming(Path(os.path.realpath(results)), resume, force)


@contextmanager
def _resuming(results: Path, resume: bool, force: bool) -> Iterator[Checkpoint]:
    from zancudo.studies.execution import Checkpoint

    folder = Path(f"{results}.unfinished")
    if results.is_dir() and not folder.exists():
        folder = results / "unfinished"  # Its parent may not be the user's to write in.
    checkpoint = Checkpoint(folder)
    if resume:
        found = checkpoint.has_work()
        note(Message("cli.resuming", folder=folder) if found else Message("cli.nothing_to_resume"))
    elif force:
        checkpoint.clear()
    elif checkpoint.has_work():
        raise InputError(Problem(Message("cli.interrupted_work"), file=str(folder)))
    try:
        with checkpoint:
            yield checkpoint
    except BaseException as error:
        if checkpoint.has_work() and not isinstance(error, InputError):
            note(Message("cli.work_kept", folder=folder))
        raise
