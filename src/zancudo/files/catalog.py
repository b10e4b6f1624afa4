"""Finds the models and scenarios that ship with the package."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Literal

from zancudo.errors import InputError, Key, Problem, shorten
from zancudo.messages import Message, did_you_mean

EntryKind = Literal["model", "scenario", "paper"]

FOLDER = Path(__file__).parent.parent / "catalog"


def entries(kind: EntryKind) -> dict[str, Path]:
    """The file of each entry of one kind, by name."""
    return dict(sorted((path.stem, path) for path in (FOLDER / f"{kind}s").glob("*.toml")))


def find(reference: str | Path, *kinds: EntryKind, folder: Path = Path(), key: Key = ()) -> Path:
    """The file that a path or a catalogue name stands for. The user's own file comes first."""
    text = str(reference)
    path = folder / text
    if _is_file(path):
        return path
    known = {name: file for kind in kinds for name, file in entries(kind).items()}
    if text in known:
        return known[text]
    nearby = [str(Path(text).parent / name) for name in _neighbours(path)]
    advice = did_you_mean(text, [*known, *nearby]) or Message("read_file.see_catalogue")
    wanted = [Message(f"read_file.a_{kind}") for kind in kinds]
    message = Message("read_file.not_in_catalogue", name=shorten(text), kinds=wanted, advice=advice)
    raise InputError(Problem(message, key))


def _is_file(path: Path) -> bool:
    # Path.is_file raises for a name that is too long or a folder that is closed.
    return os.path.isfile(path)  # noqa: PTH113


def _neighbours(path: Path) -> list[str]:
    try:
        return [file.name for file in path.parent.glob("*.toml")]
    except (OSError, ValueError):
        return []
