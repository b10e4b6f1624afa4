"""Reads the sheets of xlsx, ods and xls workbooks.

Calamine allocates the whole rectangle that a sheet spans, so the extent must be known first. It
also gives an error cell such as #DIV/0! as an empty one, which would read as "not given".
"""

from __future__ import annotations

import io
import posixpath
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any
from xml.parsers import expat
from zipfile import ZipFile

from zancudo.errors import InputError, Problem
from zancudo.files.tables import limits
from zancudo.files.tables.cells import Grid, Row, cell_of, quoted, some, words
from zancudo.messages import Message, did_you_mean

Attributes = dict[str, str]
UNCALCULATED = "#FORMULA (open and save the workbook to calculate it)"

ZIP_MARK = b"PK\x03\x04"
XLS_MARK = b"\xd0\xcf\x11\xe0"

_Book = tuple[dict[str, bool], Callable[[str], list[Row]]]
"""Each sheet's name with whether it is visible, and the function that reads a sheet."""


@dataclass
class Survey:
    """One sheet. Rows and columns count from 0; a merge is (first row, last row, column)."""

    height: int = 0
    width: int = 0
    errors: dict[tuple[int, int], str] = field(default_factory=dict)
    merges: list[tuple[int, int, int]] = field(default_factory=list)

    def reach(self, row: int, column: int) -> None:
        if row >= self.height:
            self.height = row + 1
        if column >= self.width:
            self.width = column + 1


def survey_xlsx(archive: ZipFile, sheet: str) -> Survey:
    """Survey one sheet of an xlsx workbook."""
    links = _elements(archive, "xl/_rels/workbook.xml.rels", "Relationship")
    targets = {link["Id"]: link["Target"] for link in links}
    [entry] = (s for s in _elements(archive, "xl/workbook.xml", "sheet") if s["name"] == sheet)
    target = targets[next(value for name, value in entry.items() if _local(name) == "id")]
    walker = _XlsxWalker()
    part = posixpath.normpath(posixpath.join("xl", target)).lstrip("/")
    _walk(archive, part, walker.start, walker.end, walker.text)
    return walker.survey


def survey_ods(archive: ZipFile, file: str) -> dict[str, Survey]:
    """Survey every sheet of an ods workbook, since calamine loads them all at once."""
    walker = _OdsWalker()
    _walk(archive, "content.xml", walker.start, walker.end)
    cells = sum(survey.height * survey.width for survey in walker.all_sheets)
    limits.check_limit(file, cells, limits.MAX_CELLS, Message("read_file.cells_in_each_sheet"))
    return walker.by_name


class _XlsxWalker:
    def __init__(self) -> None:
        self.survey = Survey()
        self.row = self.column = -1
        self.kind = ""
        self.has_formula = self.has_value = self.in_value = False

    def start(self, tag: str, attributes: Attributes) -> None:
        tag = _local(tag)
        if tag == "c":
            self.column += 1
            if "r" in attributes:
                self.row, self.column = _position(attributes["r"])
            self.kind = attributes.get("t", "")
            self.has_formula = self.has_value = False
        elif tag in ("v", "is", "f"):
            self.survey.reach(self.row, self.column)
            self.has_formula |= tag == "f"
            self.in_value = tag != "f"
        elif tag == "row":
            self.row, self.column = int(attributes.get("r", self.row + 2)) - 1, -1
        elif tag == "mergeCell":
            first, _, last = attributes["ref"].partition(":")
            top, column = _position(first)
            self.survey.merges.append((top, _position(last or first)[0], column))

    def text(self, text: str) -> None:
        if self.in_value:
            self.has_value = True
            if self.kind == "e":
                self.survey.errors[self.row, self.column] = text

    def end(self, tag: str) -> None:
        self.in_value = False
        if self.has_formula and not self.has_value and self.kind != "str" and _local(tag) == "c":
            self.survey.errors[self.row, self.column] = UNCALCULATED


class _OdsWalker:
    def __init__(self) -> None:
        self.survey = Survey()
        self.all_sheets: list[Survey] = []
        self.by_name: dict[str, Survey] = {}
        self.row = self.column = 0
        self.repeats = 1

    def start(self, tag: str, attributes: Attributes) -> None:
        if tag == "table:table":
            self.survey = self.by_name[attributes.get("table:name", "")] = Survey()
            self.all_sheets.append(self.survey)
            self.row = 0
        elif tag == "table:table-row":
            self.column, self.repeats = 0, _count(attributes, "table:number-rows-repeated")
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            self.cell(attributes)

    def cell(self, attributes: Attributes) -> None:
        first = self.column
        self.column += _count(attributes, "table:number-columns-repeated")
        has_value = any(name.startswith("office:") for name in attributes)
        if not has_value and "table:formula" not in attributes:
            return
        self.survey.reach(self.row + self.repeats - 1, self.column - 1)
        if attributes.get("calcext:value-type") == "error" or not has_value:
            self.survey.errors[self.row, first] = "#ERROR" if has_value else UNCALCULATED
        if (span := _count(attributes, "table:number-rows-spanned")) > 1:
            self.survey.merges.append((self.row, self.row + span - 1, first))

    def end(self, tag: str) -> None:
        if tag == "table:table-row":
            self.row += self.repeats


def _count(attributes: Attributes, name: str) -> int:
    return max(int(attributes.get(name, 1)), 1)


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _position(reference: str) -> tuple[int, int]:
    """The row and column of a reference such as C14."""
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column_number(letters)


@lru_cache(limits.MAX_COLUMNS)
def _column_number(letters: str) -> int:
    if not (letters.isascii() and letters.isalpha() and len(letters) <= 3):
        raise ValueError(letters)
    return sum((ord(c) - 64) * 26**power for power, c in enumerate(letters.upper()[::-1])) - 1


def _elements(archive: ZipFile, part: str, wanted: str) -> list[Attributes]:
    found: list[Attributes] = []
    _walk(archive, part, lambda tag, given: found.append(given) if _local(tag) == wanted else None)
    return found


def _refuse_doctype(*_: object) -> None:
    # No spreadsheet writes one, and its entities could expand past the limit on unpacked size.
    raise ValueError("DOCTYPE")


def _walk(
    archive: ZipFile,
    part: str,
    start: Callable[[str, Attributes], None],
    end: Callable[[str], None] | None = None,
    text: Callable[[str], None] | None = None,
) -> None:
    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartDoctypeDeclHandler = _refuse_doctype
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = text
    with archive.open({name.lower(): name for name in archive.namelist()}[part.lower()]) as xml:
        while chunk := xml.read(1 << 20):
            parser.Parse(chunk)
    parser.Parse(b"", True)


def read_workbook(data: bytes, file: str, sheet: str) -> list[Grid]:
    """The named sheet, or without a name every visible sheet that has something in it."""
    with _refusing_damage(file):
        visible, read = (_open_xls if data.startswith(XLS_MARK) else _open_zip)(data, file)
        names = [_find(sheet, list(visible), file)] if sheet else filter(visible.get, visible)
        grids, cells = [], 0
        for name in names:
            grids.append(
                Grid(f"{file}#{quoted(name)[1:-1]}", read(name), [Message("read_file.sheet")])
            )
            cells += sum(map(len, grids[-1].rows))
            limits.check_limit(file, cells, limits.MAX_CELLS, Message("read_file.cells_in_sheets"))
    return [grid for grid in grids if any(map(any, grid.rows))] or [Grid(file, [])]


@contextmanager
def _refusing_damage(file: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, ImportError):
        raise
    # Damage surfaces as any exception at all, and a panic in calamine is not even an Exception.
    except BaseException as error:
        message = Message("read_file.damaged_workbook")
        raise InputError(Problem(message, file=file)) from error


def _find(sheet: str, names: list[str], file: str) -> str:
    alike = [sheet] if sheet in names else [name for name in names if words(name) == words(sheet)]
    if len(alike) == 1:
        return alike[0]
    message = Message(
        "read_file.no_sheet",
        sheet=quoted(sheet),
        advice=did_you_mean(sheet, names),
        names=some([*map(quoted, names)]),
    )
    raise InputError(Problem(message, file=file))


def _open_zip(data: bytes, file: str) -> _Book:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = ZipFile(io.BytesIO(data))
    unpacked = sum(part.file_size for part in archive.infolist())
    limits.check_limit(
        file, unpacked, limits.MAX_UNPACKED_BYTES, Message("read_file.unpacked_bytes")
    )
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
    """Open an xls workbook with xlrd, which keeps error cells. The format limits a sheet's size."""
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
