"""Reads the sheets of xlsx, ods and xls workbooks."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from zipfile import ZipFile

from zancudo.errors import InputError, Problem, did_you_mean
from zancudo.files.tables import limits
from zancudo.files.tables.cells import Grid, Row, cell_of, quoted, words
from zancudo.files.tables.survey import Survey, survey_ods, survey_xlsx
from zancudo.wording import some

ZIP_MARK = b"PK\x03\x04"
XLS_MARK = b"\xd0\xcf\x11\xe0"

_Book = tuple[dict[str, bool], Callable[[str], list[Row]]]
"""Each sheet's name with whether it is visible, and the function that reads a sheet."""


def read_workbook(data: bytes, file: str, sheet: str) -> list[Grid]:
    """The named sheet, or without a name every visible sheet that has something in it."""
    with _refusing_damage(file):
        visible, read = (_open_xls if data.startswith(XLS_MARK) else _open_zip)(data, file)
        names = [_find(sheet, list(visible), file)] if sheet else filter(visible.get, visible)
        grids, cells = [], 0
        for name in names:
            grids.append(Grid(f"{file}#{quoted(name)[1:-1]}", read(name), ["a workbook sheet"]))
            cells += sum(map(len, grids[-1].rows))
            limits.check_limit(file, cells, limits.MAX_CELLS, "cells in all its sheets")
    return [grid for grid in grids if any(map(any, grid.rows))] or [Grid(file, [])]


@contextmanager
def _refusing_damage(file: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, ImportError):
        raise
    # Damage surfaces as any exception at all, and a panic in calamine is not even an Exception.
    except BaseException as error:
        message = (
            "the workbook is damaged, has a password, or is not xlsx, xls or ods. "
            "Open it in a spreadsheet and save it again."
        )
        raise InputError(Problem(message, file=file)) from error


def _find(sheet: str, names: list[str], file: str) -> str:
    alike = [sheet] if sheet in names else [name for name in names if words(name) == words(sheet)]
    if len(alike) == 1:
        return alike[0]
    message = f"there is no sheet {quoted(sheet)}.{did_you_mean(sheet, names)}"
    raise InputError(Problem(f"{message} It has {some([*map(quoted, names)])}.", file=file))


def _open_zip(data: bytes, file: str) -> _Book:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = ZipFile(io.BytesIO(data))
    unpacked = sum(part.file_size for part in archive.infolist())
    limits.check_limit(file, unpacked, limits.MAX_UNPACKED_BYTES, "bytes, once unpacked,")
    # This also finds a part that is larger than it claims.
    if archive.testzip():
        raise ValueError("a checksum is wrong")
    surveys = survey_ods(archive, file) if "content.xml" in archive.namelist() else {}
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def read(name: str) -> list[Row]:
        survey = surveys.get(name) or survey_xlsx(archive, name)
        limits.check_extent(f"{file}#{name}", survey.height, survey.width)
        values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        return _completed([list(map(cell_of, row)) for row in values], survey)

    sheets = (sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet)
    return {sheet.name: sheet.visible == SheetVisibleEnum.Visible for sheet in sheets}, read


def _open_xls(data: bytes, file: str) -> _Book:
    """With xlrd, which keeps error cells. The format itself limits a sheet's extent."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
    )

    def value_of(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def read(name: str) -> list[Row]:
        sheet = book.sheet_by_name(name)
        limits.check_extent(f"{file}#{name}", sheet.nrows, sheet.ncols)
        rows = [[cell_of(value_of(cell)) for cell in row] for row in sheet.get_rows()]
        merges = [(top, end - 1, column) for top, end, column, _ in sheet.merged_cells]
        return _completed(rows, Survey(sheet.nrows, sheet.ncols, merges=merges))

    return {sheet.name: not sheet.visibility for sheet in book}, read


def _completed(rows: list[Row], survey: Survey) -> list[Row]:
    """The rows with their error cells, and a cell merged downwards repeated in each of its rows."""
    rows += ([] for _ in range(survey.height - len(rows)))
    for row in rows:
        row += [""] * (survey.width - len(row))
    for (number, column), text in survey.errors.items():
        rows[number][column] = text
    for top, bottom, column in survey.merges:
        for number in range(top + 1, min(bottom + 1, len(rows))):
            if column >= survey.width or rows[number][column] or not rows[top][column]:
                break
            if any(rows[number]):
                rows[number][column] = rows[top][column]
    return rows
