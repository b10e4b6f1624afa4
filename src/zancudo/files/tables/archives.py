"""Finds the files that a path names, and opens them as streams, through ZIP and gzip.

Nothing is unpacked to disk, since a list of patients must leave no copy behind.
"""

from __future__ import annotations

import glob
import gzip
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, Any
from zipfile import ZipFile

from zancudo._types import Progress
from zancudo.errors import Cancelled, InputError, Problem
from zancudo.files.tables import limits
from zancudo.files.tables.cells import os_reason, quoted, some
from zancudo.messages import EMPTY, Message, did_you_mean

ZIP_MARK = b"PK\x03\x04"
WORKBOOKS = (".xlsx", ".xlsm", ".ods")


_GZIP_MARK = b"\x1f\x8b"
_WITH_PART = re.compile(r"(.*?\.(?:xls[xm]?|ods|gpkg|zip))#(.*)", re.IGNORECASE)
# In an archive, the first of these kinds that is present is the data. The rest are its notes.
_KINDS = (
    (".shp", ".gpkg", ".geojson"),
    (".csv", ".tsv", ".dbf", ".dbc", ".parquet", ".gz", ".zip"),
    (".xls", *WORKBOOKS),
    (".txt", ".json"),
)
_MAX_NESTING = 2


@dataclass(frozen=True)
class DataFile:
    """A file on disk or in an archive.

    `name` is for messages. `part` is the sheet or layer that was asked for. `beside` finds the
    file of the same name with another suffix, as a shapefile needs. `path` is None in an archive.
    """

    name: str
    opener: Callable[[ExitStack, Progress | None], IO[bytes]]
    beside: Callable[[str], DataFile | None] = lambda _: None
    part: str = ""
    path: Path | None = None

    @contextmanager
    def open(self, progress: Progress | None = None) -> Iterator[IO[bytes]]:
        with ExitStack() as stack:
            yield self.opener(stack, progress)

    @cached_property
    def start(self) -> bytes:
        """The first bytes, which tell the format."""
        with self.open() as stream:
            return stream.read(512)

    @property
    def suffix(self) -> str:
        return PurePosixPath(self.name.lower().removesuffix(".gz")).suffix

    def read(self, limit: int | None = None) -> bytes:
        limit = limit or limits.MAX_FILE_BYTES
        with self.open() as stream:
            data = b"".join(_blocks(stream, limit))
        if len(data) > limit:
            reason = Message("read_file.past_megabytes", limit=limit / 1e6)
            raise InputError(
                Problem(Message("read_file.unreadable", reason=reason), file=self.name)
            )
        return data

    def fault(self, message: Message) -> InputError:
        return InputError(Problem(message, file=self.name))


def split_part(file: str) -> tuple[str, str]:
    """The path, and the sheet, layer or member that follows its "#"."""
    found = _WITH_PART.fullmatch(file)
    return (found[1], found[2]) if found else (file, "")


def find_files(names: Sequence[str], role: str, folder: Path) -> list[DataFile]:
    """The files of one table. A name may be a pattern, or an archive of several files."""
    files: dict[tuple[Path, str], DataFile] = {}
    for given in names:
        name, part = split_part(given)
        # A scenario written on Windows must also run elsewhere.
        portable = name.replace("\\", "/")
        matches = []
        with suppress(OSError, ValueError):
            if not (folder / portable).exists():
                matches = sorted(glob.glob(portable, root_dir=folder))  # noqa: PTH207
        for match in matches or [name]:
            path = folder / match.replace("\\", "/")
            file = replace(_on_disk(path, match, role), part=part)
            files.setdefault((path.resolve(), part), file)
    found = [inner for file in files.values() for inner in _unpacked(file, _MAX_NESTING)]
    limits.check_limit(names[0], len(found), limits.MAX_FILES, Message("read_unit.files"))
    return found


def _on_disk(path: Path, name: str, role: str) -> DataFile:
    def opener(stack: ExitStack, progress: Progress | None) -> IO[bytes]:
        return _watched(stack.enter_context(path.open("rb")), name, size, progress)

    def beside(suffix: str) -> DataFile | None:
        paths = (path.with_suffix(spelt) for spelt in (suffix, suffix.upper()))
        return next((_on_disk(p, p.name, role) for p in paths if p.is_file()), None)

    advice = EMPTY
    try:
        size = path.stat().st_size
        if path.is_file():
            path.open("rb").close()
            return DataFile(name, opener, beside, path=path)
        reason = Message("read_file.not_a_file")
    except FileNotFoundError:
        reason = Message("read_file.no_such_file", folder=path.parent.absolute())
        with suppress(OSError):
            advice = did_you_mean(path.name, (other.name for other in path.parent.iterdir()))
    except (OSError, ValueError) as error:
        reason = os_reason(error)
    shown = quoted(name, 200)
    message = Message("read_file.named_unreadable", file=shown, reason=reason, advice=advice)
    raise InputError(Problem(message, (role,)))


def _unpacked(file: DataFile, depth: int) -> list[DataFile]:
    def gunzip(stack: ExitStack, progress: Progress | None) -> IO[bytes]:
        stream = gzip.GzipFile(fileobj=file.opener(stack, progress))
        return _watched(stack.enter_context(stream), file.name)

    if file.start.startswith(_GZIP_MARK):
        inner = [DataFile(file.name, gunzip, part=file.part)]
    elif file.start.startswith(ZIP_MARK) and file.suffix not in WORKBOOKS:
        inner = _members(file)
    else:
        inner = []
    if inner and not depth:
        raise file.fault(Message("read_file.nested_archives"))
    return [each for member in inner for each in _unpacked(member, depth - 1)] or [file]


def _members(file: DataFile) -> list[DataFile]:
    """The tables in a ZIP archive. A workbook, which is one too, has none."""
    with file.open() as stream, _refusing_damage(file.name), ZipFile(stream) as archive:
        sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
    if sizes.keys() & {"xl/workbook.xml", "content.xml"}:
        return []
    unit = Message("read_file.unpacked_bytes")
    limits.check_limit(file.name, sum(sizes.values()), limits.MAX_STREAM_BYTES, unit)
    names = {n.lower(): n for n in sorted(sizes) if not re.search(r"(^|/)(\.|__MACOSX)|/$", n)}

    def opener(name: str, stack: ExitStack, progress: Progress | None) -> IO[bytes]:
        with _refusing_damage(file.name):
            archive = stack.enter_context(ZipFile(file.opener(stack, None)))
            stream = stack.enter_context(archive.open(name))
        return _watched(stream, file.name, sizes[name], progress)

    def member(name: str, part: str = "") -> DataFile:
        def beside(suffix: str) -> DataFile | None:
            other = names.get(str(PurePosixPath(name.lower()).with_suffix(suffix)))
            return member(other) if other else None

        return DataFile(
            f"{file.name}#{quoted(name, 200)[1:-1]}", partial(opener, name), beside, part
        )

    wanted, part = split_part(file.part)
    if wanted:
        groups = [[n for key, n in names.items() if PurePosixPath(key).match(wanted.lower())]]
    else:
        groups = [[n for key, n in names.items() if key.endswith(kind)] for kind in _KINDS]
    if chosen := next(filter(None, groups), None):
        return [member(name, part) for name in chosen]
    listed = some([quoted(name) for name in names.values()])
    raise file.fault(Message("read_file.no_member", names=listed))


def _blocks(stream: IO[bytes], limit: int) -> Iterator[bytes]:
    """The stream, until it ends or has just passed `limit`."""
    while limit >= 0 and (block := stream.read(min(limit + 1, 1 << 24))):
        limit -= len(block)
        yield block


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, Cancelled):
        raise
    # Each kind of compression fails in its own way.
    except Exception:
        raise InputError(Problem(Message("read_file.damaged_archive"), file=name)) from None


def _watched(stream: Any, name: str, size: int = 0, progress: Progress | None = None) -> IO[bytes]:
    return io.BufferedReader(_Watched(stream, name, size, progress))


class _Watched(io.RawIOBase):
    """A stream that reports its progress, stops at the size limit, and words its failures."""

    def __init__(self, stream: IO[bytes], name: str, size: int, progress: Progress | None) -> None:
        self._stream, self._name, self._size, self._progress = stream, name, size, progress

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        return self._stream.seek(offset, whence)

    def tell(self) -> int:
        return self._stream.tell()

    def readinto(self, buffer: Any) -> int:
        with _refusing_damage(self._name):
            data = self._stream.read(len(buffer))
        buffer[: len(data)] = data
        done = self._stream.tell()
        limits.check_limit(self._name, done, limits.MAX_STREAM_BYTES, Message("read_unit.bytes"))
        if self._progress and self._size:
            self._progress(done / self._size)
        return len(data)
