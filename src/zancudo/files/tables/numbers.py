"""The ways that numbers are spelt, and which of them a column uses."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from zancudo.files.tables.cells import StoredNumber, quoted
from zancudo.messages import EMPTY, Message, Setting

POINT, COMMA = ".", ","
OTHER_MARK = {POINT: COMMA, COMMA: POINT}

DASHES = frozenset("-–—−")
_MISSING = re.compile(r"n[./]?[ad]\.?|s[./][id]\.?|null|\.{2,3}|…", re.IGNORECASE)
_MAX_NUMBER_LENGTH = 60


def _pattern(decimal: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<gap>[{OTHER_MARK[decimal]} '’])\d{{3}}(?:(?P=gap)\d{{3}})*"
    digits = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?\d+)?", re.ASCII)


_PATTERNS = {mark: _pattern(mark) for mark in (POINT, COMMA)}
_TO_PYTHON = {m: str.maketrans(m, POINT, OTHER_MARK[m] + " '’") for m in (POINT, COMMA)}
_ANGLE = re.compile(
    r"(?P<sign>[-+NSEWOL]?) ?(?P<degrees>\d+(?:[.,]\d+)?) ?[°º]? ?"
    r"(?:(?<=[°º ])(?P<minutes>[0-5]?\d(?:[.,]\d+)?) ?['′’´] ?"
    r"(?:(?P<seconds>[0-5]?\d(?:[.,]\d+)?) ?(?:[\"″”]|['′’´]{2})? ?)?)?(?P<side>[NSEWOL]?)",
    re.ASCII,
)


def _plain(cell: str) -> str:
    """Other spaces, minus signs and wide digits as the usual ones. Superscripts mark footnotes."""
    if cell.isascii():
        return cell
    kinds = ("<wide>", "<noBreak>", "<compat> 0020")
    letters = (
        unicodedata.normalize("NFKC", c) if unicodedata.decomposition(c).startswith(kinds) else c
        for c in cell
    )
    return "".join("-" if letter in DASHES else letter for letter in letters)


def read_number(cell: str, decimal: str) -> float | None:
    """The value of a cell if `decimal` is the decimal mark, and None if it then is no number."""
    if cell.isascii() and cell.isdigit():
        return float(cell)
    cell = _plain(cell)
    if len(cell) > _MAX_NUMBER_LENGTH or not _PATTERNS[decimal].fullmatch(cell):
        return None
    return float(cell.translate(_TO_PYTHON[decimal]))


def is_number(cell: str) -> bool:
    return any(read_number(cell, mark) is not None for mark in _PATTERNS)


def is_missing(cell: str) -> bool:
    """Whether a cell says that there is no value, as NA and S.I. do."""
    return not cell or cell in DASHES or bool(_MISSING.fullmatch(cell))


def read_angle(cell: str, positive: str, negative: str) -> float | None:
    """Degrees from -12,28 or 12°16'48"S, given the letters of the two hemispheres.

    An angle is below 1000, so its one mark is the decimal mark.
    """
    value = read_number(cell, COMMA if COMMA in cell else POINT)
    if value is not None or not (parts := _ANGLE.fullmatch(_plain(cell).upper())):
        return value
    side = parts["sign"] + parts["side"]
    if side not in ("", "+", "-", *positive, *negative):
        return None
    amounts = (parts[unit] or "0" for unit in ("degrees", "minutes", "seconds"))
    degrees = sum(float(text.replace(COMMA, POINT)) / 60**i for i, text in enumerate(amounts))
    return -degrees if side in ("-", *negative) else degrees


@dataclass
class NumberSpelling:
    """What the different cells of a column say about its decimal mark.

    `values` has the numbers under each mark. `proof` has, for a mark, a cell that only it can
    read. `ambiguous` cells, such as 1.063, have a different value under each. `has_text` tells of
    cells that are neither numbers nor missing.
    """

    values: dict[str, dict[str, float]] = field(default_factory=lambda: {POINT: {}, COMMA: {}})
    proof: dict[str, str] = field(default_factory=dict)
    ambiguous: list[str] = field(default_factory=list)
    has_text: bool = False

    @classmethod
    def of(cls, cells: Iterable[str]) -> NumberSpelling:
        """The spelling of these cells."""
        found = cls()
        for cell in dict.fromkeys([cell for cell in cells if type(cell) is not StoredNumber]):
            point, comma = read_number(cell, POINT), read_number(cell, COMMA)
            for mark, value, other in ((POINT, point, comma), (COMMA, comma, point)):
                if value is not None:
                    found.values[mark][cell] = value
                    if other is None:
                        found.proof.setdefault(mark, cell)
            if point is None and comma is None:
                found.has_text |= not is_missing(cell)
            elif point is not None and comma is not None and point != comma:
                found.ambiguous.append(cell)
        return found

    def whole_under(self, mark: str) -> bool:
        return all(value.is_integer() for value in self.values[mark].values())

    def clear_values(self, mark: str) -> list[float]:
        ambiguous = set(self.ambiguous)
        return [value for cell, value in self.values[mark].items() if cell not in ambiguous]


@dataclass(frozen=True)
class MarkChoice:
    """The mark to read with. A `fault` or a `doubt` is a message about `cell`."""

    mark: str
    cell: str = ""
    fault: Message = EMPTY
    doubt: Message = EMPTY


def choose_mark(
    spelling: NumberSpelling, counts: bool, elsewhere: Callable[[], set[str]], plain_csv: bool
) -> MarkChoice:
    """Choose a column's decimal mark.

    `elsewhere` gives the marks that the other columns prove.

    In `plain_csv`, a point with nothing against it is a decimal point.
    """
    if len(spelling.proof) > 1:
        (first, earlier), (_, later) = spelling.proof.items()
        mixed = Message("read_table.mixed_marks", later=quoted(later), earlier=quoted(earlier))
        return MarkChoice(first, later, fault=mixed)
    if not spelling.ambiguous:
        return MarkChoice(next(iter(spelling.proof), POINT))
    cell = spelling.ambiguous[0]
    if spelling.proof:
        [mark] = spelling.proof
        # 12.0 beside 1.063 is what a program leaves after it took a thousands dot for a point.
        whole = all(value.is_integer() for value in spelling.clear_values(mark))
        if not (counts and whole) or spelling.whole_under(mark):
            return MarkChoice(mark)
    elif counts:
        if marks := [mark for mark in (POINT, COMMA) if spelling.whole_under(mark)]:
            # 2.000 is whole either way. As a count it is two thousand.
            return MarkChoice(max(marks, key=lambda mark: abs(spelling.values[mark][cell])))
    elif len(proven := elsewhere()) == 1:
        return MarkChoice(proven.pop())
    elif not proven and plain_csv and not any(COMMA in other for other in spelling.ambiguous):
        return _point_by_default(spelling, cell)
    return MarkChoice(
        POINT,
        cell,
        fault=Message(
            "read_table.which_mark",
            doubt=_either(spelling, cell),
            setting=Setting("decimal", "."),
            other=Setting("decimal", ","),
        ),
    )


def _point_by_default(spelling: NumberSpelling, cell: str) -> MarkChoice:
    if max(spelling.clear_values(POINT), default=0) < 100:
        return MarkChoice(POINT)
    return MarkChoice(
        POINT,
        cell,
        doubt=Message(
            "read_table.point_assumed",
            doubt=_either(spelling, cell),
            setting=Setting("decimal", "."),
            other=Setting("decimal", ","),
        ),
    )


def _either(spelling: NumberSpelling, cell: str) -> Message:
    low, high = sorted((values[cell] for values in spelling.values.values()), key=abs)
    return Message("read_table.two_values", cell=quoted(cell), low=low, high=high)
