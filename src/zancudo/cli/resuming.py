"""What --resume means, for any command that keeps a checkpoint."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from zancudo.cli.console import note
from zancudo.errors import InputError, Problem

if TYPE_CHECKING:
    from zancudo.studies.execution import Checkpoint


@contextmanager
def resumable(results: Path, *, resume: bool, force: bool) -> Iterator[Checkpoint]:
    """A checkpoint by the folder of results. Compute and write them inside the block."""
    from zancudo.studies.execution import Checkpoint

    target = Path(os.path.realpath(results))
    folder = Path(f"{target}.unfinished")
    if target.is_dir() and not folder.exists():
        folder = target / "unfinished"  # Its parent may not be the user's to write in.
    again = "To start again, give --force without --resume."
    checkpoint = Checkpoint(folder)
    if resume:
        found = checkpoint.has_work()
        note(f"Resuming from {folder}" if found else "Nothing to resume; starting afresh.")
    elif force:
        checkpoint.clear()
    elif checkpoint.has_work():
        message = f"it holds interrupted work. Add --resume to go on with it. {again}"
        raise InputError(Problem(message, file=str(folder)))
    try:
        with checkpoint:
            yield checkpoint
    except BaseException as error:
        if checkpoint.has_work() and not isinstance(error, InputError):
            note(f"Finished work is kept in {folder}. To go on, repeat the command with --resume.")
        raise
