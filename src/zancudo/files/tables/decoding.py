"""Turns the bytes of a text file into text."""

from __future__ import annotations

import codecs
import re

from zancudo.errors import InputError, Problem
from zancudo.files.tables.cells import clean, quoted
from zancudo.messages import Message, Setting

_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
_ACCENT_IN_UTF8 = re.compile(rb"\xc3[\x80-\x9c\xa1-\xbc]")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
# Every byte is some letter in Windows-1252, so another code page shows only as odd text: a long
# run of accents, or the signs that DOS and old Mac accents turn into, within a word.
_OTHER_CODE_PAGE = re.compile(
    rb"[\xa1-\xff]{4}|[A-Za-z][\x82\x87\x88\x8b\x8d\x8e\x90\x9c\xa1\xa2\xa4\xa5][A-Za-z]"
    rb"|[a-z][\x96\x97\xc6][a-z]"
)
_REMEDY = Message("read_file.name_encoding", setting=Setting("encoding", "cp850"))


def decode(data: bytes, file: str, encoding: str = "") -> tuple[str, str | Message]:
    """The text, and the name of its encoding."""
    encoding = encoding or wide_encoding(data)
    try:
        return (data.decode(encoding), encoding) if encoding else _decode_narrow(data, file)
    except UnicodeError as error:
        where = _line_at(data, getattr(error, "start", 0))
        tried = encoding or Message("read_file.usual_encodings")
        message = Message("read_file.wrong_encoding", encoding=tried, remedy=_REMEDY)
        raise InputError(Problem(message, file=file, line=where)) from None


def decode_cell(data: bytes, encoding: str = "") -> str:
    """One cell's text, without padding. It never fails, since one odd byte must not stop a list."""
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError:
        text = data.decode("cp1252", "replace")
    return clean(text).strip()


def wide_encoding(data: bytes) -> str:
    """UTF-16 or UTF-32, if the data is either."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:400]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "UTF-16-BE" if even > odd else "UTF-16-LE"
    return ""


def _decode_narrow(data: bytes, file: str) -> tuple[str, str | Message]:
    try:
        return data.decode("utf-8"), "UTF-8"
    except UnicodeDecodeError:
        pass
    if len(re.findall(rb"[\x01-\x08\x0e-\x19]", data[:2000])) > 5:
        message = Message("read_file.not_a_table")
        raise InputError(Problem(message, file=file))
    if data.startswith(codecs.BOM_UTF8) or _ACCENT_IN_UTF8.search(data):
        text = data.decode("utf-8", "surrogateescape")
        text = _STRAY_BYTE.sub(lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252"), text)
        return text, Message("read_file.mixed_encodings")
    if odd := _OTHER_CODE_PAGE.search(data):
        sample = data[max(odd.start() - 8, 0) : odd.end() + 8].decode("cp1252", "replace")
        message = Message("read_file.other_code_page", sample=quoted(sample), remedy=_REMEDY)
        raise InputError(Problem(message, file=file, line=_line_at(data, odd.start())))
    return data.decode("cp1252"), "Windows-1252"


def _line_at(data: bytes, position: int) -> int:
    return data.count(b"\n", 0, position) + 1
