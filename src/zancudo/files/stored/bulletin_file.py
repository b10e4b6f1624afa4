"""bulletin.json, which keeps what a bulletin said, for the next to compare itself with."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

import orjson

from zancudo.errors import InputError
from zancudo.files.documents import Source, check_format
from zancudo.messages import Message, warn

FORMAT = 1
NAME, PAST = "bulletin.json", "past"
WEEK_FOLDER = "[0-9][0-9][0-9][0-9]-W[0-9][0-9]"


@dataclass(frozen=True)
class Issued:
    """The `week` that ended on `date`, with each place's alert level from 0 to 3.

    `forecast` has the region's low, median and high count for each coming week. Any may be NaN.
    `warm_start` has the standardised medians of its fit, if that was adequate and converged.
    """

    week: str
    date: datetime.date
    alerts: Mapping[str, float]
    forecast: Sequence[Sequence[float]]
    warm_start: Mapping[str, float]


def write_issued(folder: Path, issued: Issued) -> None:
    (folder / NAME).write_bytes(orjson.dumps({"format": FORMAT, **asdict(issued)}))


def past_weeks(folder: Path) -> list[str]:
    """The weeks whose bulletins a folder keeps, in order."""
    return sorted(path.parent.name for path in folder.glob(f"{PAST}/{WEEK_FOLDER}/{NAME}"))


def read_previous(folder: Path, week: str) -> Issued | None:
    """The latest bulletin before that week. A damaged one is passed over, with a warning."""
    for earlier in reversed([each for each in past_weeks(folder) if each < week]):
        path = folder / PAST / earlier / NAME
        try:
            with Source(str(path)).locating():
                return _parsed(path.read_bytes())
        except InputError:
            raise
        except (OSError, ValueError, TypeError, LookupError, AttributeError):
            warn(Message("stored_file.not_a_bulletin", file=path))
    return None


def _parsed(content: bytes) -> Issued:
    def number(value: float | None) -> float:
        return math.nan if value is None else float(value)

    document = orjson.loads(content)
    check_format(document["format"], FORMAT)
    return Issued(
        str(document["week"]),
        datetime.date.fromisoformat(document["date"]),
        {place: number(level) for place, level in document["alerts"].items()},
        [(number(low), number(median), number(high)) for low, median, high in document["forecast"]],
        {name: float(value) for name, value in document.get("warm_start", {}).items()},
    )
