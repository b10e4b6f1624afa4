"""The folder that is served: a folder for each region, with its uploads, answers and results."""

from __future__ import annotations

import json
import os
import re
import shutil
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import IO, Any

from zancudo.errors import InputError, shorten
from zancudo.files.documents import check_format
from zancudo.messages import Message

FORMAT = 1
SETUP, READING, SCENARIO, CONTROL = "region.json", "reading.json", "scenario.toml", "control.toml"
ROLES = ("places", "cases", "history", "boundaries", "weather")
RESULTS = ("bulletins", "fit", "plans", "comparisons")
MAX_UPLOAD_BYTES = 8 * 10**9

_SEVERAL = ("cases", "history", "weather")
_SUFFIXES = (
    *(".csv", ".tsv", ".txt", ".xls", ".xlsx", ".xlsm", ".ods", ".dbf", ".dbc", ".parquet"),
    *(".zip", ".gz", ".json", ".geojson", ".gpkg"),
)
_REGION_NAME = re.compile(r"[^\W_](?:[\w -]{0,58}\w)?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\..*)?", re.IGNORECASE)


@dataclass(frozen=True)
class Workspace:
    root: Path

    def regions(self) -> dict[str, Region]:
        folders = (path.parent for path in sorted(self.root.glob(f"*/{SETUP}")))
        return {folder.name: Region(folder) for folder in folders if not folder.is_symlink()}

    def create(self, name: str) -> Region:
        name = unicodedata.normalize("NFC", name.strip())
        if not _REGION_NAME.fullmatch(name) or _WINDOWS_DEVICE.fullmatch(name):
            raise InputError(Message("web.bad_name"))
        try:
            (self.root / name).mkdir()
        except FileExistsError:
            raise InputError(Message("web.name_taken", name=name)) from None
        region = Region(self.root / name)
        region.save({"format": FORMAT, "files": {}, "settings": {}})
        return region

    def of_catalogue(self, name: str) -> Path:
        """Where a catalogue scenario's results go. No region's name starts so."""
        return self.root / "_catalogue" / name


@dataclass(frozen=True)
class Region:
    """Its `setup` has the `files` in use by role, and each table's `settings`."""

    folder: Path

    @property
    def setup(self) -> dict[str, Any]:
        document: dict[str, Any] = json.loads((self.folder / SETUP).read_bytes())
        check_format(document["format"], FORMAT)
        return document

    @property
    def reading(self) -> dict[str, Any] | None:
        """How the files were understood, unless they or their settings have changed since."""
        try:
            found: dict[str, Any] = json.loads((self.folder / READING).read_bytes())
        except (OSError, ValueError):
            return None
        return found if found.get("setup") == self.setup else None

    @property
    def has_fit(self) -> bool:
        """Whether there is a fit, made since the scenario last changed."""
        fit, scenario = self.folder / "fit" / "posterior.json", self.folder / SCENARIO
        return fit.is_file() and fit.stat().st_mtime >= scenario.stat().st_mtime

    def save(self, setup: dict[str, Any]) -> None:
        write_whole(self.folder / SETUP, json.dumps(setup, ensure_ascii=False, indent=2))

    def store(self, name: str, stream: IO[bytes]) -> str:
        """Stream an upload into a folder of its own, so that none replaces another."""
        name = safe_name(name)
        folder = new_folder(self.folder / "uploads")
        try:
            with (folder / name).open("xb") as file:
                shutil.copyfileobj(stream, file, 1 << 20)
        except BaseException:
            shutil.rmtree(folder, ignore_errors=True)
            raise
        return f"uploads/{folder.name}/{name}"

    def use(self, role: str, uploads: Iterable[str]) -> None:
        """Give a role its files. Those that it had stay on disk."""
        kept = {
            path.relative_to(self.folder).as_posix() for path in self.folder.glob("uploads/*/*")
        }
        setup, files = self.setup, list(uploads)
        if role not in ROLES or not kept.issuperset(files):
            raise InputError(Message("web.bad_request"))
        if len(files) > 1 and role not in _SEVERAL:
            raise InputError(Message("web.one_file"))
        setup["files"][role] = files
        self.save(setup)


def safe_name(given: str) -> str:
    """An upload's name, without folders or anything that a path or a pattern gives a meaning."""
    name = unicodedata.normalize("NFC", re.split(r"[/\\]", given)[-1])
    name = re.sub(r"[^\w .()-]", "_", name)[-100:].strip(" .")
    if not name.lower().endswith(_SUFFIXES):
        raise InputError(Message("web.bad_kind", name=shorten(name), kinds=_SUFFIXES))
    return f"_{name}" if _WINDOWS_DEVICE.fullmatch(name) else name


def new_folder(parent: Path) -> Path:
    """The next of the numbered folders in `parent`."""
    parent.mkdir(parents=True, exist_ok=True)
    for number in count(1 + sum(1 for _ in parent.iterdir())):
        try:
            (folder := parent / f"{number:03}").mkdir()
        except FileExistsError:
            continue
        return folder
    raise AssertionError


def result_file(folder: Path, path: str) -> Path | None:
    """A file among a folder's results. Uploads are never among them, nor what a link leads to."""
    parts = path.split("/")
    if parts[0] not in RESULTS or not all(re.fullmatch(r"\w[\w.-]*", part) for part in parts):
        return None
    file = Path(os.path.realpath(folder), *parts)
    return file if Path(os.path.realpath(file)) == file and os.path.isfile(file) else None  # noqa: PTH113


def write_whole(path: Path, text: str) -> None:
    """Replace a file in one step, so that a killed job leaves the old one."""
    draft = path.with_name(f".{path.name}.new")
    draft.write_text(text, "utf-8")
    draft.replace(path)
