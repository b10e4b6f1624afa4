"""Gets the grid of a file or a DataFrame. A file's format is told by its content."""

from __future__ import annotations

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd

from zancudo.errors import InputError, Problem
from zancudo.files.tables import limits
from zancudo.files.tables.cells import Grid, Row, cell_of, os_reason, quoted, some
from zancudo.files.tables.delimited import read_delimited
from zancudo.files.tables.layout import HEADER_SEARCH_ROWS
from zancudo.files.tables.settings import TableSettings
from zancudo.files.tables.workbook import XLS_MARK, ZIP_MARK, read_workbook
from zancudo.messages import EMPTY, Message, did_you_mean


def read_grid(
    settings: TableSettings, role: str, folder: Path, known: Callable[[Row], int]
) -> Grid:
    """Read a file or a DataFrame into a grid.

    `known` counts the headers that are recognised in a row.
    """
    if isinstance(settings.file, pd.DataFrame):
        return _frame_grid(settings.file, f"{role} DataFrame")
    with_sheet = re.fullmatch(r"(.*?\.(?:xls[xm]?|ods))#(.*)", settings.file, re.IGNORECASE)
    file, sheet = with_sheet.groups() if with_sheet else (settings.file, "")
    # A scenario written on Windows must also run elsewhere.
    data = _read_bytes(folder / file.replace("\\", "/"), file, role)
    zipped = file.lower().endswith((".xlsx", ".xlsm", ".ods"))
    if not (zipped or sheet or data.startswith((ZIP_MARK, XLS_MARK))):
        return read_delimited(data, file, settings, known)
    sheets = read_workbook(data, file, sheet)
    fitting = [s for s in sheets if any(known(row) > 1 for row in s.rows[:HEADER_SEARCH_ROWS])]
    choices = fitting or sheets
    if len(choices) > 1:
        names = some([quoted(grid.file, 200) for grid in choices])
        message = Message("read_file.which_sheet", role=role, names=names)
        raise InputError(Problem(message, file=file))
    return choices[0]


def _read_bytes(path: Path, file: str, role: str) -> bytes:
    advice = EMPTY
    try:
        limits.check_limit(
            file, path.stat().st_size, limits.MAX_FILE_BYTES, Message("read_unit.bytes")
        )
        if path.is_file():
            return path.read_bytes()
        reason = Message("read_file.not_a_file")
    except InputError:
        raise
    except FileNotFoundError:
        reason = Message("read_file.no_such_file", folder=path.parent.absolute())
        with suppress(OSError):
            advice = did_you_mean(path.name, (other.name for other in path.parent.iterdir()))
    except (OSError, ValueError) as error:
        reason = os_reason(error)
    raise InputError(
        Problem(
            Message(
                "read_file.named_unreadable", file=quoted(file, 200), reason=reason, advice=advice
            ),
            (role,),
        )
    )


def _frame_grid(frame: pd.DataFrame, file: str) -> Grid:
    """The grid of a DataFrame.

    Rows are numbered by position, from 0. An index that says something is a column.
    """
    limits.check_extent(file, *frame.shape)
    index = frame.index
    telling = any(index.names) or index.dtype.kind not in "iu" or set(index) == set(frame.columns)
    if telling and len(index):
        names = [name or "" for name in index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    values = np.where(frame.isna(), "", frame.astype(object)).tolist()
    rows = [list(map(cell_of, row)) for row in (frame.columns, *values)]
    return Grid(file, rows, first_row=-1, is_frame=True)
