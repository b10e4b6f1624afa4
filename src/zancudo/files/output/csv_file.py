"""Writes tables as CSV that spreadsheets and programs read alike."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from zancudo._types import Floats

DIGITS = 12

_FORMULA = re.compile(r"(?![-+][0-9.]*\Z)\s*[-+=@]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')


def write_csv(path: Path, columns: Mapping[str, Iterable[Any]]) -> None:
    """Write columns of text and numbers. None and NaN are empty cells."""
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(line(columns) + "\n")
        file.writelines(line(row) + "\n" for row in zip(*columns.values(), strict=True))


def line(values: Iterable[Any]) -> str:
    return ",".join(map(_cell, values))


def _cell(value: Any) -> str:
    if not isinstance(value, str):
        return "" if value is None or math.isnan(value) else f"{value + 0:.{DIGITS}g}"
    # The apostrophe keeps a spreadsheet from running the text as a formula.
    text = f"'{value}" if _FORMULA.match(value) else value
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def number_lines(rows: Floats) -> list[bytes]:
    """Each row of a matrix as cells. Many times quicker than `line` or pandas."""
    text = orjson.dumps(np.ascontiguousarray(_rounded(rows)), option=orjson.OPT_SERIALIZE_NUMPY)
    return text[2:-2].replace(b"null", b"").split(b"],[")


def _rounded(values: Floats) -> Floats:
    """To DIGITS significant digits, so that the shortest exact spelling is short."""
    with np.errstate(all="ignore"):
        scale = 10.0 ** (DIGITS - 1 - np.floor(np.log10(np.abs(values))))
        rounded = np.rint(values * scale) / scale
    return np.where(np.isfinite(rounded), rounded, values) + 0.0
