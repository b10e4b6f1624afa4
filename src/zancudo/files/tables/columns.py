"""Dictionary-encoded columns, in which millions of rows take little memory."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from zancudo.files.tables import limits
from zancudo.messages import Message


@dataclass(frozen=True)
class Column:
    """A column's distinct cells, and for each row the position of its own among them."""

    codes: NDArray[np.int32]
    cells: Sequence[str]

    @classmethod
    def of(cls, cells: Iterable[str]) -> Column:
        seen: dict[str, int] = {}
        codes = np.array([seen.setdefault(cell, len(seen)) for cell in cells], np.int32)
        return cls(codes, list(seen))

    @classmethod
    def of_arrow(cls, array: Any, read: Callable[[Any], str]) -> Column:
        encoded = array.dictionary_encode(null_encoding="encode")
        return cls(encoded.indices.to_numpy(), [*map(read, encoded.dictionary.to_pylist())])

    @classmethod
    def of_bytes(cls, rows: NDArray[np.uint8], read: Callable[[bytes], str]) -> Column:
        """From a matrix with a row of bytes for each cell."""
        import pyarrow as pa

        buffers = [None, pa.py_buffer(rows.tobytes())]
        return cls.of_arrow(
            pa.Array.from_buffers(pa.binary(rows.shape[1]), len(rows), buffers), read
        )

    def map(self, read: Callable[[str], Any], dtype: DTypeLike) -> NDArray[Any]:
        """`read` of each row's cell. It is called once for each distinct cell."""
        return np.array([*map(read, self.cells)], dtype)[self.codes]

    def expanded(self) -> list[str]:
        cells: list[str] = np.array(self.cells, object)[self.codes].tolist()
        return cells


def joined(batches: Iterable[list[Column]], width: int, file: str) -> list[Column]:
    """Whole columns, from batches of rows."""
    seen: list[dict[str, int]] = [{} for _ in range(width)]
    pieces = [[np.zeros(0, np.int32)] for _ in range(width)]
    rows = 0
    for batch in batches:
        rows += len(batch[0].codes)
        limits.check_limit(file, rows, limits.MAX_PATIENTS, Message("read_unit.rows"))
        for column, known, codes in zip(batch, seen, pieces, strict=True):
            renumbered = [known.setdefault(cell, len(known)) for cell in column.cells]
            codes.append(np.array(renumbered, np.int32)[column.codes])
            limits.check_limit(file, len(known), limits.MAX_DISTINCT, Message("read_unit.distinct"))
    return [Column(np.concatenate(c), list(known)) for c, known in zip(pieces, seen, strict=True)]


def distinct_rows(columns: Sequence[Column]) -> tuple[NDArray[np.intp], list[tuple[str, ...]]]:
    """The distinct combinations of the columns' cells, and first each row's position among them."""
    import pandas as pd

    codes = np.zeros(len(columns[0].codes), np.intp)
    for column in columns:
        codes, _ = pd.factorize(codes * len(column.cells) + column.codes)
    example = np.zeros(codes.max(initial=-1) + 1, np.intp)
    example[codes] = np.arange(len(codes))
    cells = ([column.cells[code] for code in column.codes[example].tolist()] for column in columns)
    return codes, list(zip(*cells, strict=True))
