"""A page of sections, rendered as one HTML file that needs no network."""

from __future__ import annotations

import gzip
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template
from markupsafe import Markup

from zancudo.messages import EMPTY, Message
from zancudo.report.language.translator import Translator
from zancudo.report.maps import scales
from zancudo.report.toolkit.charts import Charts
from zancudo.report.toolkit.frames import Frames, Packer
from zancudo.report.toolkit.sections import Curves, Findings, Section
from zancudo.scenario.scenario import Scenario

HERE = Path(__file__).parent
PLOTLY = HERE / "assets" / "vendor" / "plotly-basic.min.js.gz"
SCRIPTS = (
    "page", "map_painter", "map_gestures", "map", "plotting", "curves", "charts", "table", "start",
)  # fmt: skip


@dataclass(frozen=True)
class Page:
    """One HTML report. Its sections share its `places` (names), `frames` and `chosen` places."""

    title: str
    kicker: str
    subtitle: str
    sections: Sequence[Section]
    places: Sequence[str] = ()
    chosen: Sequence[int] = ()
    frames: Frames | None = None
    alert: Message = EMPTY

    @classmethod
    def about(
        cls,
        scenario: Scenario,
        kicker: str,
        sections: Sequence[Section],
        places: Sequence[str] = (),
        chosen: Sequence[int] = (),
        frames: Frames | None = None,
    ) -> Page:
        """A page headed by the scenario's name and description."""
        subtitle = scenario.about or scenario.model.about
        return cls(
            scenario.name, kicker, subtitle, sections, places, chosen, frames, scenario.inadequacy
        )

    def render(self, tr: Translator) -> str:
        has_chart = any(isinstance(section, Curves | Charts) for section in self.sections)
        alert = tr.message(self.alert)
        # The findings open with it too, for the terminal's sake.
        sections = [
            replace(s, sentences=[each for each in s.sentences if each != alert])
            if isinstance(s, Findings)
            else s
            for s in self.sections
        ]
        return _template().render(
            page=replace(self, sections=sections),
            alert=alert,
            tr=tr,
            style=_trusted(HERE / "assets" / "page.css"),
            data=_script_json(self._data(tr)),
            plotly=_plotly() if has_chart else "",
            scripts=[_trusted(HERE / "assets" / f"{name}.js") for name in SCRIPTS],
        )

    def _data(self, tr: Translator) -> dict[str, Any]:
        packer = Packer()
        data = {
            "language": tr.language,
            "messages": tr.for_scripts(),
            "colours": {"lines": scales.LINES, "ink": scales.INK, "map": scales.MAP},
            "places": self.places,
            "chosen": self.chosen,
            "sections": [packer.pack(s) if s.scripted else None for s in self.sections],
            "series": packer.series,
        }
        if frames := self.frames:
            data["frames"] = {
                "times": packer.pack(frames.times),
                "axis": packer.pack(frames.clock.axis(frames.times)),
                "unit": frames.clock.unit,
                "title": frames.clock.axis_title,
                "labels": frames.labels(),
            }
        return data


@cache
def _template() -> Template:
    return Environment(
        loader=FileSystemLoader(HERE / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template("page.html")


def _trusted(path: Path) -> Markup:
    return Markup(path.read_bytes().decode("utf-8"))


@cache
def _plotly() -> Markup:
    return Markup(gzip.decompress(PLOTLY.read_bytes()).decode("utf-8"))


def _script_json(data: dict[str, Any]) -> Markup:
    """JSON in which no text can close the script element."""
    text = json.dumps(data, ensure_ascii=False, allow_nan=False, separators=(",", ":"))
    return Markup(text.replace("<", "\\u003c"))
