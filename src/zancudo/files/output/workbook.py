"""Tables as the sheets of one xlsx workbook, whose cells keep their types in any locale."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from xlsxwriter import Workbook

_NARROWEST, _WIDEST, _ROWS_MEASURED = 11, 40, 5000


def write_workbook(path: Path, sheets: Mapping[str, Mapping[str, Sequence[Any]]]) -> None:
    """Text stays text: an id keeps its leading zeros, and no name runs as a formula."""
    with Workbook(str(path), {"in_memory": True}) as book:
        bold, date = book.add_format({"bold": True}), book.add_format({"num_format": "yyyy-mm-dd"})
        for title, columns in sheets.items():
            sheet = book.add_worksheet(title)
            for column, (header, values) in enumerate(columns.items()):
                texts = [
                    header,
                    *(each for each in values[:_ROWS_MEASURED] if isinstance(each, str)),
                ]
                width = min(max(max(map(len, texts)) + 3, _NARROWEST), _WIDEST)
                sheet.set_column(column, column, width)
                sheet.write_string(0, column, header, bold)
                for row, value in enumerate(values, 1):
                    if isinstance(value, str):
                        sheet.write_string(row, column, value)
                    elif isinstance(value, datetime.date):
                        sheet.write_datetime(row, column, value, date)
                    elif value is not None and math.isfinite(value):
                        sheet.write_number(row, column, value)
            sheet.freeze_panes(1, 2)
            sheet.autofilter(0, 0, len(next(iter(columns.values()))), len(columns) - 1)
