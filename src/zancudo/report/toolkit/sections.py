"""The parts that a page is made of. All text in them is plain, and is shown as it is.

A section's `kind` names its macro in `templates/sections.html`, and its script in `assets/`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from markupsafe import Markup

from zancudo._types import Floats, Indices
from zancudo.report.maps.geography import Geography
from zancudo.report.maps.scales import Scale
from zancudo.report.toolkit.frames import Series

ValueFormat = Literal["number", "percent"]


@dataclass(frozen=True)
class Section:
    title: str

    kind: ClassVar[str]
    scripted: ClassVar[bool] = False


@dataclass(frozen=True)
class Headline:
    value: str
    label: str


@dataclass(frozen=True)
class Findings(Section):
    """If `narrow`, a wide screen shows the next section beside it."""

    sentences: Sequence[str]
    headlines: Sequence[Headline] = ()
    caveats: Sequence[str] = ()
    narrow: bool = False

    kind = "findings"


@dataclass(frozen=True)
class Panel:
    """One map of a layer: a Series, or a fixed value for each place with its wording in `texts`."""

    values: Series | Floats
    texts: Sequence[str] = ()
    label: str = ""


@dataclass(frozen=True)
class Routes:
    """Arrows between places, by position. A `strength` from 0 to 1 sets each one's weight."""

    origin: Indices
    destination: Indices
    strength: Floats


@dataclass(frozen=True)
class Layer:
    """A way to colour the map. With `unfolds`, its values are times, hidden until they come."""

    label: str
    about: str
    scale: Scale
    panels: Sequence[Panel]
    unit: ValueFormat = "number"
    unfolds: bool = False
    routes: Routes | None = None


@dataclass(frozen=True)
class Map(Section):
    """A map of the places. It names those in `labelled`, in order, or else the largest."""

    geography: Geography
    layers: Sequence[Layer]
    labelled: Sequence[int] = ()

    kind = "map"
    scripted = True

    @property
    def wide(self) -> bool:
        return any(len(layer.panels) > 1 for layer in self.layers)


@dataclass(frozen=True)
class Curve:
    values: Series
    label: str = ""


@dataclass(frozen=True)
class Measure:
    """A vertical axis. Each of its curves is drawn for each chosen place."""

    label: str
    curves: Sequence[Curve]
    unit: ValueFormat = "number"


@dataclass(frozen=True)
class Curves(Section):
    measures: Sequence[Measure]
    caption: str = ""

    kind = "curves"
    scripted = True


@dataclass(frozen=True)
class Column:
    """A table's column. It sorts by `values` if it has them, with NaN last, or else as text."""

    label: str
    texts: Sequence[str]
    values: Floats | None = None

    @classmethod
    def of(cls, label: str, values: Floats, write: Callable[[float], str]) -> Column:
        return cls(label, [write(value) for value in values.tolist()], values)


@dataclass(frozen=True)
class TableSection(Section):
    """A sortable, searchable table, sorted at first by the column labelled `descending_by`.

    The rows are the page's places, and a click chooses one.
    """

    columns: Sequence[Column]
    descending_by: str = ""
    caption: str = ""
    printed_rows: int = 200

    kind = "table"
    scripted = True


@dataclass(frozen=True)
class Listing:
    """A small fixed table. The columns at the positions in `code` hold names or expressions."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    code: Sequence[int] = ()
    open: bool = False


@dataclass(frozen=True)
class Listings(Section):
    """Listings that fold away. Those without rows are left out."""

    listings: Sequence[Listing]
    caption: str = ""

    kind = "listings"


@dataclass(frozen=True)
class Prose(Section):
    """Text, mathematics and figures, as markup that is already safe."""

    markup: Markup

    kind = "article"
