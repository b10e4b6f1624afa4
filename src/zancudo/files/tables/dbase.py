"""Reads dBase and FoxPro tables (DBF), and DATASUS's compressed form of them (DBC)."""

from __future__ import annotations

import datetime
import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

import numpy as np

from zancudo._types import Progress
from zancudo.files.tables import limits
from zancudo.files.tables.archives import DataFile
from zancudo.files.tables.cells import Row, StoredNumber, cell_of
from zancudo.files.tables.columns import Column
from zancudo.files.tables.decoding import decode_cell
from zancudo.files.tables.explode import explode
from zancudo.messages import Message

_VERSIONS = b"\x02\x03\x30\x31\x32\x43\x63\x83\x8b\xcb\xf5\xfb"
_TYPES = b"CNFDLIBTYMGV0"
_DOS_CODE_PAGES = {0x01: "cp437", 0x02: "cp850", 0x24: "cp860", 0x14: "cp850", 0x25: "cp850"}
_DELETED = ord("*")
_CHECKSUM_BYTES = 4
_BATCH_BYTES = 1 << 24
_JULIAN_DAY_OF_YEAR_1 = 1_721_425


def is_dbase(start: bytes) -> bool:
    return len(start) >= 64 and start[0] in _VERSIONS and start[42] == 0 and start[43] in _TYPES


@dataclass(frozen=True)
class _Field:
    name: str
    kind: str
    start: int
    size: int


class DbaseFile:
    """A DBF or DBC file, whose records are read in batches.

    `keep_deleted` keeps the records that are marked as deleted, so that the rest stay in step with
    a shapefile's shapes. They read as empty rows.
    """

    def __init__(self, file: DataFile, encoding: str, keep_deleted: bool = False) -> None:
        self._file, self._keep_deleted = file, keep_deleted
        self._records, self._header_size, self._record_size = struct.unpack_from(
            "<IHH", file.start.ljust(12), 4
        )
        with file.open() as stream:
            header = stream.read(self._header_size)
            after = stream.read(_CHECKSUM_BYTES + 2)
        # A DBC has a checksum and two bytes of PKWare's where a DBF has its first record.
        imploded = after[-2:] in (b"\0\4", b"\0\5", b"\0\6", b"\1\4", b"\1\5", b"\1\6")
        self.compressed = imploded and (file.suffix == ".dbc" or after[:1] not in b" *")
        self._fields = list(_fields(header))
        if not self._fields or sum(field.size for field in self._fields) >= self._record_size:
            raise file.fault(Message("read_file.damaged_dbase"))
        self._encoding = encoding or _declared_encoding(file) or _DOS_CODE_PAGES.get(header[29], "")
        self.header: Row = [field.name for field in self._fields]
        self.format = "DBC" if self.compressed else "DBF"

    def batches(self, columns: Sequence[int], progress: Progress | None) -> Iterator[list[Column]]:
        unit = Message("read_file.unpacked_bytes")
        left, size = self._records, self._record_size
        limits.check_limit(self._file.name, left * size, limits.MAX_STREAM_BYTES, unit)
        pending = bytearray()
        with self._file.open(progress) as stream:
            for piece in self._pieces(stream) if left else ():
                pending += piece
                count = min(len(pending) // size, left)
                if count == left or len(pending) >= _BATCH_BYTES:
                    records = np.frombuffer(bytes(pending[: count * size]), np.uint8)
                    del pending[: count * size]
                    yield self._columns(records.reshape(count, size), columns)
                    if not (left := left - count):
                        return
        if left:
            raise self._file.fault(Message("read_file.cut_short", count=self._records))

    def _pieces(self, stream: IO[bytes]) -> Iterator[bytes]:
        stream.read(self._header_size + _CHECKSUM_BYTES * self.compressed)
        if not self.compressed:
            yield from iter(lambda: stream.read(_BATCH_BYTES), b"")
            return
        try:
            yield from explode(stream)
        except ValueError as error:
            if type(error) is not ValueError:
                raise
            raise self._file.fault(Message("read_file.damaged_dbase")) from None

    def _columns(self, records: np.ndarray, columns: Sequence[int]) -> list[Column]:
        deleted = records[:, 0] == _DELETED
        if deleted.any():
            blanked = np.where(deleted[:, None], np.uint8(ord(" ")), records)
            records = blanked if self._keep_deleted else records[~deleted]
        fields = (self._fields[column] for column in columns)
        return [
            Column.of_bytes(records[:, f.start : f.start + f.size], self._reader(f)) for f in fields
        ]

    def _reader(self, field: _Field) -> Callable[[bytes], str]:
        def read(raw: bytes) -> str:
            if field.kind in "MG0" or not raw.strip(b" "):
                return ""
            if binary := _BINARY.get((field.kind, field.size)):
                return cell_of(binary(raw))
            text = decode_cell(raw.partition(b"\0")[0], self._encoding)
            if field.kind == "D" and len(text) == 8:
                return f"{text[:4]}-{text[4:6]}-{text[6:]}" if text.strip("0") else ""
            return _number(text) if field.kind in "NF" else text

        return read


def _fields(header: bytes) -> Iterator[_Field]:
    start = 1
    for at in range(32, len(header) - 31, 32):
        if header[at] in b"\r\0" or not header[at + 16]:
            return
        name = decode_cell(header[at : at + 11].partition(b"\0")[0])
        yield _Field(name, chr(header[at + 11]), start, header[at + 16])
        start += header[at + 16]


def _declared_encoding(file: DataFile) -> str:
    """A shapefile's .cpg, if it says UTF-8 or names a DOS code page. Others need no telling."""
    declared = file.beside(".cpg")
    text = declared.start.upper() if declared else b""
    return "utf-8" if b"UTF" in text else "cp850" if b"850" in text else ""


def _number(text: str) -> str:
    with suppress(ValueError):
        return cell_of(int(text)) if text.isdigit() else StoredNumber(cell_of(float(text)))
    return text.strip("*")


def _foxpro_date(raw: bytes) -> datetime.date | None:
    day = int.from_bytes(raw[:4], "little") - _JULIAN_DAY_OF_YEAR_1
    return datetime.date.fromordinal(day) if 0 < day <= datetime.date.max.toordinal() else None


_BINARY: dict[tuple[str, int], Callable[[bytes], object]] = {
    ("I", 4): lambda raw: struct.unpack("<i", raw)[0],
    ("B", 8): lambda raw: struct.unpack("<d", raw)[0],
    ("Y", 8): lambda raw: struct.unpack("<q", raw)[0] / 10_000,
    ("T", 8): _foxpro_date,
}
