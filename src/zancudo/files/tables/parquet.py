"""Reads Parquet files, in batches of rows."""

from __future__ import annotations

import io
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from zancudo._types import Progress
from zancudo.errors import InputError
from zancudo.files.tables import limits
from zancudo.files.tables.archives import DataFile
from zancudo.files.tables.cells import Row, cell_of
from zancudo.files.tables.columns import Column
from zancudo.files.tables.decoding import decode_cell
from zancudo.messages import Message

PARQUET_MARK = b"PAR1"
_BATCH_ROWS = 100_000


class ParquetFile:
    """A Parquet file. Columns of lists and structures are not read."""

    format = "Parquet"

    def __init__(self, file: DataFile) -> None:
        import pyarrow as pa

        self._file = file
        with self._opened() as table:
            self.header: Row = [
                field.name
                for field in table.schema_arrow
                if not pa.types.is_nested(field.type) and not field.name.startswith("__index_")
            ]

    def batches(self, columns: Sequence[int], progress: Progress | None) -> Iterator[list[Column]]:
        names, done = [self.header[column] for column in columns], 0
        with self._opened() as table:
            for batch in table.iter_batches(_BATCH_ROWS, columns=names, use_threads=False):
                yield [_column(batch.column(name)) for name in names]
                done += batch.num_rows
                if progress:
                    progress(done / table.metadata.num_rows)

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        import pyarrow as pa
        import pyarrow.parquet as pq

        file = self._file
        try:
            # Parquet is read from its end, which an archive's stream cannot do quickly.
            source = file.path or io.BytesIO(file.read(limits.MAX_UNPACKED_BYTES))
            with pq.ParquetFile(source) as table:
                groups = map(table.metadata.row_group, range(table.num_row_groups))
                size = sum(group.total_byte_size for group in groups)
                unit = Message("read_file.unpacked_bytes")
                limits.check_limit(file.name, size, limits.MAX_STREAM_BYTES, unit)
                yield table
        except InputError:
            raise
        except (pa.ArrowException, OSError, ValueError, KeyError):
            raise file.fault(Message("read_file.damaged_parquet")) from None


def _column(array: Any) -> Column:
    import pyarrow as pa

    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    if pa.types.is_temporal(array.type) or pa.types.is_null(array.type):
        array = array.cast(pa.string())
    elif pa.types.is_decimal(array.type):
        array = array.cast(pa.float64())
    return Column.of_arrow(array, _cell)


def _cell(value: object) -> str:
    if isinstance(value, bytes):
        return decode_cell(value)
    return "" if isinstance(value, float) and math.isnan(value) else cell_of(value)
