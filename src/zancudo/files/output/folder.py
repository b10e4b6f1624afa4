"""The folder that a command writes: its files appear whole or not at all."""

from __future__ import annotations

import glob
import itertools
import os
import shutil
import sys
import time
import uuid
import zlib
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from zancudo.errors import ComputationError, InputError, Problem, shorten
from zancudo.files.tables.cells import os_reason
from zancudo.messages import EMPTY, Message, Option, sentences, warn

# The folders of a workspace. Once all earlier results are aside, theirs is renamed: from then on
# an interrupted replacement is finished rather than undone.
_DRAFT, _ASIDE, _REPLACED = "new", "earlier", "replaced"
_LOCK = "lock"
_SECONDS_TO_FINISH = 1.0


@contextmanager
def output_folder(folder: Path, names: Collection[str], *, force: bool) -> Iterator[Path]:
    """A draft folder to write in, whose files move to `folder` when the block ends well.

    Enter it before computing, as it refuses at once a folder that cannot be used. `names` are
    the relative paths, or glob patterns, of all the files that the command can write. Files of
    those names are earlier results, which only `force` replaces. Other files are never touched.
    A finished draft that cannot be moved into place is kept beside it, as FOLDER-new.
    """
    try:
        target = Path(os.path.realpath(folder))
        _recover(target)
        _check_movable(folder, _earlier_results(folder, names, force))
        workspace = _make_workspace(target)
        _remove_abandoned(workspace.parent)
    except OSError as error:
        message = Message("output_folder.unwritable", reason=os_reason(error))
        raise _refusal(folder, message) from None
    draft, aside, replaced = (workspace / name for name in (_DRAFT, _ASIDE, _REPLACED))
    finished = False
    try:
        with _owning(workspace):
            draft.mkdir()
            yield draft
            written = _flush(draft)
            finished = True
            _publish(folder, workspace, names, written, force)
    except OSError as error:
        locked = isinstance(error, PermissionError)
        advice = sentences(
            Message("output_folder.open_elsewhere") if locked else EMPTY,
            _rescue(workspace, target) if finished else EMPTY,
        )
        reason = os_reason(error)
        message = Message("output_folder.not_written", folder=folder, reason=reason, advice=advice)
        raise ComputationError(message) from None
    except InputError as error:
        if not finished:
            raise
        raise InputError(sentences(error, _rescue(workspace, target))) from None
    finally:
        # Earlier results that could not be put back stay in the workspace.
        if not _files_in(aside) and not (_files_in(replaced) and _files_in(draft)):
            shutil.rmtree(workspace, ignore_errors=True)


def _publish(
    folder: Path, workspace: Path, names: Collection[str], written: list[str], force: bool
) -> None:
    """Move a finished draft into place, with earlier results set aside until it is all there."""
    target = Path(os.path.realpath(folder))
    draft, aside, replaced = (workspace / name for name in (_DRAFT, _ASIDE, _REPLACED))
    if not target.exists():
        _move_all([(draft, target)])
        return
    earlier = _earlier_results(folder, {*names, *map(glob.escape, written)}, force)
    aside.mkdir()
    _move_all(
        [(target / name, aside / name) for name in earlier]
        + [(aside, replaced)]
        + [(draft / name, target / name) for name in written]
    )
    for subfolder in {(target / name).parent for name in earlier} - {target}:
        with suppress(OSError):  # It goes only if it is now empty.
            subfolder.rmdir()
    shutil.rmtree(replaced, ignore_errors=True)


def _check_movable(folder: Path, names: list[str]) -> None:
    """Windows will not rename a file that Excel has open, even to its own name."""
    for name in names:
        try:
            os.replace(folder / name, folder / name)  # noqa: PTH105
        except PermissionError:
            message = Message("output_folder.in_use", name=name, out=Option("out"))
            raise _refusal(folder, message) from None


def _rescue(workspace: Path, target: Path) -> Message:
    """Keep a finished draft that could not be moved into place, in a folder of its own."""
    if (workspace / _REPLACED).is_dir():
        return EMPTY  # Part of it is in place, and the next command will move the rest.
    endings = itertools.chain(["new"], (f"new-{number}" for number in itertools.count(2)))
    paths = (workspace.parent / f"{target.name}-{ending}" for ending in endings)
    kept = next(path for path in paths if not os.path.lexists(path))
    try:
        (workspace / _DRAFT).rename(kept)
    except OSError:
        return EMPTY
    return Message("output_folder.kept", folder=kept)


@contextmanager
def _owning(workspace: Path) -> Iterator[None]:
    """Hold the workspace's lock, which the system lets go of if this process is killed."""
    with (workspace / _LOCK).open("wb", buffering=0) as file:
        if _lock(file):
            file.write(b"1")  # An empty file says nothing of its owner.
        yield


def _lock(file: BinaryIO) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


def _remove_abandoned(home: Path) -> None:
    """Delete the unfinished drafts of commands that were killed, whatever their target was."""
    for workspace in home.glob(".zancudo-????????-????????"):
        with suppress(OSError):
            with (workspace / _LOCK).open("r+b") as file:
                abandoned = os.fstat(file.fileno()).st_size and _lock(file)
            if abandoned and not _left_to_move(workspace):
                shutil.rmtree(workspace)


def _recover(target: Path) -> None:
    """Make whole the results of a process that was killed while it replaced them."""
    for home in (target, target.parent):
        for workspace in list(home.glob(f"{_workspace_prefix(target)}*")):
            if _left_to_move(workspace):
                time.sleep(_SECONDS_TO_FINISH)  # Its owner may be alive.
            if source := _left_to_move(workspace):
                _move_all(
                    [
                        (source / name, target / name)
                        for name in _files_in(source)
                        if not os.path.lexists(target / name)
                    ]
                )
                shutil.rmtree(workspace, ignore_errors=True)
                if source.name == _DRAFT:
                    warn(Message("output_folder.completed", folder=target))
                else:
                    warn(Message("output_folder.undone", folder=target))


def _left_to_move(workspace: Path) -> Path | None:
    """The folder whose files the results lack, if a replacement has begun."""
    if (workspace / _REPLACED).is_dir():
        return workspace / _DRAFT
    return workspace / _ASIDE if (workspace / _ASIDE).is_dir() else None


def _workspace_prefix(target: Path) -> str:
    return f".zancudo-{zlib.crc32(os.fsencode(target)):08x}-"


def _earlier_results(folder: Path, names: Collection[str], force: bool) -> list[str]:
    if folder.exists() and not folder.is_dir():
        raise _refusal(folder, Message("output_folder.is_a_file"))
    paths = {path for name in names for path in folder.glob(name)}
    found = sorted(path.relative_to(folder).as_posix() for path in paths)
    for name in found:
        if (folder / name).is_dir():
            raise _refusal(folder, Message("output_folder.in_the_way", name=name))
    if found and not force:
        listed = shorten(", ".join(sorted(found, key=len)), 80)
        raise _refusal(
            folder,
            Message(
                "output_folder.earlier_results",
                files=listed,
                force=Option("force", True),
                out=Option("out"),
            ),
        )
    return found


def _make_workspace(target: Path) -> Path:
    """A hidden folder from which files reach `target` by renaming."""
    # Not tempfile's, whose private permissions the results would inherit on Windows.
    home = next((path for path in (target, *target.parents) if path.exists()), target)
    workspace = home / f"{_workspace_prefix(target)}{uuid.uuid4().hex[:8]}"
    workspace.mkdir()
    if home == target:
        # Beside the results where possible, so that a kill leaves nothing among them.
        with suppress(OSError):
            return workspace.rename(target.parent / workspace.name)
    return workspace


def _files_in(folder: Path) -> list[str]:
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if not p.is_dir())


def _flush(folder: Path) -> list[str]:
    """Have the files on disk before any earlier one is given up, and return their names."""
    names = _files_in(folder)
    for name in names:
        with (folder / name).open("r+b") as file:
            os.fsync(file.fileno())
    return names


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make every move, or undo those that were made."""
    begun = []
    try:
        for origin, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            begun.append((origin, destination))
            origin.rename(destination)
    except BaseException:
        for origin, destination in reversed(begun):
            if not os.path.lexists(origin):
                destination.rename(origin)
        raise


def _refusal(folder: Path, message: Message) -> InputError:
    return InputError(Problem(message, file=str(folder)))
