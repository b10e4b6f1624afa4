"""Reads a region's uploads into its scenario files, and tells how each was understood.

It runs in the region's folder, so that every path is one that the scenario files can keep.
"""

from __future__ import annotations

import json
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd
import tomlkit

import zancudo
from zancudo._types import Progress
from zancudo.errors import InputError
from zancudo.files.tables.layout import find_header
from zancudo.files.tables.settings import TableSettings
from zancudo.files.tables.sources import open_sources
from zancudo.messages import EMPTY, Message, Setting, collect_warnings, current_wording
from zancudo.web.questions import choices
from zancudo.web.workspace import CONTROL, READING, SCENARIO, Region, new_folder, write_whole

_DRAFT = Path(".draft")
_MODEL, _MODEL_WITH_WEATHER = "dengue-visits", "dengue-climate"
_FOLLOWED = ("temperature", "rain")
_ROWS_SHOWN, _DAYS_AHEAD = 6, 365


def read_region(region: Region, progress: Progress) -> None:
    """The scenario files change only if every table can be read."""
    reader = _Reader(region, progress)
    shutil.rmtree(_DRAFT, ignore_errors=True)
    try:
        with suppress(_Stopped):
            reader.read()
    finally:
        shutil.rmtree(_DRAFT, ignore_errors=True)
    write_whole(Path(READING), json.dumps(reader.found, ensure_ascii=False))


class _Stopped(Exception):
    """A table could not be read, and the reason has been noted."""


class _Reader:
    def __init__(self, region: Region, progress: Progress) -> None:
        self.region, self.setup, self.progress = region, region.setup, progress
        self.found: dict[str, Any] = {"setup": self.setup, "ready": False, "notes": []}
        self.found |= {"readings": [], "headers": {}, "places": []}

    def read(self) -> None:
        places, cases, weather = map(self._keys, ("places", "cases", "weather"))
        boundaries = next(iter(self.setup["files"].get("boundaries", ())), None)
        if not places:
            return
        with self._noting("places"):
            path = zancudo.init(_DRAFT / "places", places, boundaries=boundaries)
            self.found["readings"] += zancudo.check(path).readings
            table = zancudo.load_scenario(path).places
        self.found["places"] = table[["id", "name"]].to_numpy().tolist()
        if not cases:
            return
        # Once it has a bulletin, a scenario keeps any edits for as long as its places stay.
        basis, folder = [places, boundaries, weather], Path()
        if not (Path("bulletins").is_dir() and self._basis() == basis):
            with self._noting("cases"):
                model = _MODEL_WITH_WEATHER if weather else _MODEL
                folder = _DRAFT / "new" / self.region.folder.resolve().name
                zancudo.init(folder, places, model, cases=cases, boundaries=boundaries)
        with collect_warnings():
            scenario = zancudo.load_scenario(folder / SCENARIO).replace(cases=None)
        with self._noting("cases"):
            settings = {
                key.replace("from", "from_"): v for key, v in cases.items() if key != "file"
            }
            counts = zancudo.read_cases(cases["file"], scenario, progress=self.progress, **settings)
        if weather:
            self._ask_for_columns(weather)
            with self._noting("weather"):
                scenario.replace(weather=weather)
                self.found["readings"] += zancudo.check(weather=_plain(weather)).readings
        tables = {"cases": cases, "weather": {} if folder == Path() else weather}
        self._publish(folder, tables, int(counts["end"].max()))
        write_whole(Path(".basis.json"), json.dumps(basis))
        self.found["readings"].append(_as_uploaded(counts.attrs["reading"]))
        self.found |= {"ready": True, "preview": _preview(scenario, counts)}

    def _keys(self, table: str) -> dict[str, Any]:
        files = self.setup["files"]
        names = (
            [*files.get("history", ()), *files.get(table, ())]
            if table == "cases"
            else files.get(table)
        )
        own = self.setup["settings"].get(table, {})
        return {"file": names[0] if len(names) == 1 else names, **own} if names else {}

    def _ask_for_columns(self, weather: dict[str, Any]) -> None:
        """Offer the weather's columns for each parameter that follows none yet."""
        self.found["headers"]["weather"] = headers = _headers(weather)
        named = [*weather.get("parameters", ()), *headers]
        offered = [Setting("parameters", EMPTY, name) for name in _FOLLOWED if name not in named]
        if offered:
            text = current_wording().message(Message("web.weather_columns"))
            found = choices("weather", Message("text.list", parts=offered))
            self.found["notes"].append(
                {"table": "weather", "text": text, "error": False, "choices": found}
            )

    def _basis(self) -> object:
        with suppress(OSError, ValueError):
            return (
                json.loads(Path(".basis.json").read_bytes()) if Path(SCENARIO).is_file() else None
            )
        return None

    @contextmanager
    def _noting(self, table: str) -> Iterator[None]:
        """Keep the block's warnings and errors, each with the choices that it offers."""
        errors: list[Message] = []
        with collect_warnings() as warnings:
            try:
                yield
            except InputError as error:
                errors = [problem.as_message() for problem in error.problems]
        for message in [*errors, *warnings]:
            # Settings are worded alike, whichever call met them.
            text = _as_uploaded(current_wording().message(message.with_settings("")))
            if all(text != note["text"] for note in self.found["notes"]):
                note = {"table": table, "text": text, "error": message in errors}
                self.found["notes"].append(note | {"choices": choices(table, message)})
        if errors or warnings:
            self.found["headers"][table] = _headers(self._keys(table))
        if errors:
            raise _Stopped

    def _publish(self, folder: Path, tables: dict[str, dict[str, Any]], last_day: int) -> None:
        texts = {}
        for name in (SCENARIO, CONTROL):
            document: Any = tomlkit.parse((folder / name).read_text("utf-8"))
            document.update({key: keys for key, keys in tables.items() if keys})
            document["days"] = max(document["days"], last_day + _DAYS_AHEAD)
            for action in document.get("interventions", ()):
                if name == CONTROL and action["name"] == "control" and "end" not in action:
                    start = document.get("start_date")
                    action["start"] = (
                        (pd.Timestamp(start) + pd.Timedelta(days=last_day)).date()
                        if start
                        else last_day
                    )
            texts[name] = tomlkit.dumps(document)
        if folder != Path():
            if earlier := [file.name for file in folder.iterdir() if Path(file.name).exists()]:
                kept = new_folder(Path("earlier"))
                for name in earlier:
                    shutil.copyfile(name, kept / name)
            for file in folder.iterdir():
                if file.name not in texts:
                    file.replace(file.name)
        for name, text in texts.items():
            write_whole(Path(name), text)


def _as_uploaded(text: str) -> str:
    """With files under their own names."""
    return re.sub(rf"({re.escape(str(Path.cwd()))}.)?uploads[/\\]\d+[/\\]", "", text)


def _plain(weather: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in weather.items() if key not in ("parameters", "zone")}


def _headers(keys: dict[str, Any]) -> list[str]:
    """The columns to choose among. There are none if the file is unreadable."""
    with suppress(InputError, ValueError, LookupError):
        settings = TableSettings(**{k: keys[k] for k in TableSettings.model_fields if k in keys})
        head = open_sources(settings, "cases", Path(), lambda _: 0)[-1].head()
        return [
            cell for cell in head.rows[find_header(head, settings.header_row, lambda _: 0)] if cell
        ]
    return []


def _preview(scenario: zancudo.Scenario, counts: pd.DataFrame) -> dict[str, Any]:
    """Only counts by place and period, so nothing of a patient."""
    places, start = scenario.places.set_index("id"), scenario.to_dict()["start_date"]
    ends = pd.Timestamp(start) + pd.to_timedelta(counts["end"] - 1, "D") if start else counts["end"]
    counts = counts.assign(
        end=ends.astype(str) if start else ends, name=counts["place"].map(places["name"])
    )
    curve = counts.groupby("end")["cases"].sum()
    latest = counts.sort_values(["end", "cases"], ascending=False)[:_ROWS_SHOWN]
    return {
        "times": curve.index.tolist(),
        "curve": curve.tolist(),
        "totals": counts.groupby("place")["cases"]
        .sum()
        .reindex(places.index, fill_value=0)
        .tolist(),
        "rows": latest[["name", "end", "cases"]].to_numpy().tolist(),
    }
