"""The pages, and the calls that their scripts make. A subject is a region or a catalogue entry."""

from __future__ import annotations

import datetime
import math
from pathlib import Path
from typing import Any, Literal

import numpy as np
from flask import Blueprint, Response, abort, current_app, g, render_template, request, send_file
from flask.helpers import url_for
from pydantic import BaseModel, Field

from zancudo.files import catalog
from zancudo.files.documents import Source
from zancudo.files.stored.bulletin_file import past_weeks
from zancudo.messages import languages, templates
from zancudo.report.maps.geography import locate
from zancudo.report.places import place_names
from zancudo.report.toolkit.page import PLOTLY
from zancudo.web import questions
from zancudo.web.guards import REPORT_POLICY
from zancudo.web.jobs import Jobs
from zancudo.web.what_if import Choice, Subject, coloured, load_subject, what_if
from zancudo.web.workspace import CONTROL, MAX_UPLOAD_BYTES, Region, Workspace, result_file

pages = Blueprint("pages", __name__)

_SUBJECT = "/<any(regions, catalogue):shelf>/<name>"
_MAX_SLIDERS = 60


class _Named(BaseModel):
    name: str


class _Files(BaseModel):
    role: str
    uploads: list[str]


class _Answer(BaseModel):
    table: str
    key: str
    entry: str = ""
    value: str = ""


class _Task(BaseModel):
    kind: Literal["read", "bulletin", "fit", "plan", "comparison"]
    again: bool = False
    choice: Choice = Field(default_factory=Choice)


def _workspace() -> Workspace:
    workspace: Workspace = current_app.config["WORKSPACE"]
    return workspace


def _jobs() -> Jobs:
    jobs: Jobs = current_app.config["JOBS"]
    return jobs


def _region(name: str) -> Region:
    """Only a name that is listed leads to a folder."""
    return _workspace().regions().get(name) or abort(404)


def _folder(shelf: str, name: str) -> Path:
    if shelf == "regions":
        return _region(name).folder
    return _workspace().of_catalogue(name) if name in catalog.entries("scenario") else abort(404)


def _subject(shelf: str, name: str) -> Subject:
    folder = _folder(shelf, name)
    if shelf == "catalogue":
        return load_subject(catalog.entries("scenario")[name], None, None)
    if not (folder / CONTROL).is_file():
        abort(404)
    fit = folder / "fit" if _region(name).has_fit else None
    return load_subject(folder / CONTROL, fit, (folder / CONTROL).stat().st_mtime_ns)


def _page(template: str, **values: object) -> str:
    return render_template(template, tr=g.tr, languages=languages(), **values)


@pages.get("/")
def home() -> str:
    entries = catalog.entries("scenario").items()
    examples = {name: Source.read(path).document["about"] for name, path in entries}
    return _page("home.html", regions=list(_workspace().regions()), examples=examples)


@pages.post("/regions")
def create() -> dict[str, str]:
    region = _workspace().create(_Named.model_validate(request.json).name)
    return {"go": url_for(".region", name=region.folder.name)}


@pages.get("/regions/<name>")
def region(name: str) -> str:
    found = _region(name)
    setup, reading, drawing = found.setup, found.reading, None
    if reading and reading["ready"]:
        totals = np.array(reading["preview"]["totals"], float)
        drawing = _map(_subject("regions", name)) | reading["preview"]
        drawing |= coloured(totals, totals.max(), g.tr)
    return _page(
        "region.html",
        shelf="regions",
        name=name,
        files=setup["files"],
        answers=list(questions.answers(setup["settings"])),
        keys=questions.KEYS,
        worded=templates(g.tr.language, "web"),
        reading=reading,
        drawing=drawing,
        weeks=past_weeks(found.folder / "bulletins")[::-1],
        limit=MAX_UPLOAD_BYTES // 10**9,
    )


@pages.put("/regions/<name>/uploads")
def upload(name: str) -> dict[str, str]:
    request.max_content_length = MAX_UPLOAD_BYTES
    return {"upload": _region(name).store(request.args.get("name", ""), request.stream)}


@pages.post("/regions/<name>/files")
def use_files(name: str) -> dict[str, Any]:
    given, found = _Files.model_validate(request.json), _region(name)
    _jobs().require_idle(found.folder)
    found.use(given.role, given.uploads)
    return _start("regions", name, _Task(kind="read"))


@pages.post("/regions/<name>/answers")
def answer(name: str) -> dict[str, Any]:
    given, found = _Answer.model_validate(request.json), _region(name)
    _jobs().require_idle(found.folder)
    setup = found.setup
    questions.answer(setup["settings"], given.table, given.key, given.entry, given.value)
    found.save(setup)
    return _start("regions", name, _Task(kind="read"))


@pages.post(f"{_SUBJECT}/job")
def start_job(shelf: str, name: str) -> dict[str, Any]:
    task = _Task.model_validate(request.json)
    if shelf == "catalogue" and task.kind not in ("plan", "comparison"):
        abort(400)
    # After an export that could not be read, the scenario still names the one before.
    if task.kind == "bulletin" and not (_region(name).reading or {}).get("ready"):
        abort(400)
    return _start(shelf, name, task)


def _start(shelf: str, name: str, task: _Task) -> dict[str, Any]:
    folder = _folder(shelf, name)
    entry = str(catalog.entries("scenario")[name]) if shelf == "catalogue" else None
    given = task.model_dump(mode="json") | {"lang": g.tr.language, "catalogue": entry}
    return _jobs().start(folder, given).status


@pages.get(f"{_SUBJECT}/job")
def job_status(shelf: str, name: str) -> dict[str, Any]:
    job = _jobs().latest.get(_folder(shelf, name))
    return job.status if job else {"state": "none"}


@pages.delete(f"{_SUBJECT}/job")
def cancel_job(shelf: str, name: str) -> dict[str, Any]:
    if (job := _jobs().latest.get(_folder(shelf, name))) and job.running:
        job.cancel()
    return job_status(shelf, name)


@pages.get(f"{_SUBJECT}/results/<path:path>")
def result(shelf: str, name: str, path: str) -> Response:
    response = send_file(result_file(_folder(shelf, name), path) or abort(404))
    response.headers["Content-Security-Policy"] = REPORT_POLICY
    return response


@pages.get(f"{_SUBJECT}/what-if")
def what_if_page(shelf: str, name: str) -> str:
    subject, folder = _subject(shelf, name), _folder(shelf, name)
    model, start = subject.core.model, subject.core.timeline.start_date

    def moment(day: float | None) -> str:
        if day is None or not 0 <= day < math.inf:
            return ""
        return str(start + datetime.timedelta(day)) if start else f"{day:g}"

    actions = [
        {"name": g.tr.text(each["name"]), "places": each.get("places") or []}
        | {key: moment(each.get(key)) for key in ("start", "end")}
        for each in subject.interventions
    ]
    values = {} if shelf == "regions" else subject.scenario.parameters
    sliders = [(n, value, g.tr.text(model.parameters[n].about)) for n, value in values.items()]
    reports = sorted(
        folder.glob("[pc]*s/[0-9]*/report.html"), key=lambda file: -file.stat().st_mtime
    )
    return _page(
        "what_if.html",
        shelf=shelf,
        name=name,
        ready=bool(subject.fit) or shelf == "catalogue",
        dated=bool(start),
        drawing=_map(subject) | {"actions": actions},
        sliders=[each for each in sliders if each[0] not in subject.core.weather][:_MAX_SLIDERS],
        reports=[file.relative_to(folder).parts[:2] for file in reports],
    )


@pages.post(f"{_SUBJECT}/what-if")
def run_what_if(shelf: str, name: str) -> dict[str, Any]:
    subject = _subject(shelf, name)
    if shelf == "regions" and not subject.fit:
        abort(400)
    return what_if(subject, Choice.model_validate(request.json), g.tr)


@pages.get("/plotly.js")
def plotly() -> Response:
    return Response(PLOTLY.read_bytes(), 200, {"Content-Encoding": "gzip"}, "text/javascript")


def _map(subject: Subject) -> dict[str, Any]:
    """Each place as an SVG path, if it has a polygon, and as a point. The y axis points down."""
    found, flip = locate(subject.core, g.tr), np.array([1, -1])
    left, bottom, right, top = found.view
    digits = max(0, 4 - math.ceil(math.log10(max(right - left, top - bottom))))

    def path(ring: np.ndarray) -> str:
        return "M" + " ".join(map(str, (ring * flip).round(digits).ravel().tolist()))

    outlines = [""] * len(found.points)
    for place, ring in zip(
        found.areas.place, np.split(found.areas.points, found.areas.ends), strict=False
    ):
        outlines[place] += path(ring) + "Z"
    return {
        "ids": subject.core.network.places.ids,
        "names": place_names(subject.core),
        "points": (found.points * flip).tolist(),
        "radii": found.radius.tolist(),
        "outlines": outlines,
        "land": "".join(map(path, found.shapes)),
        "view": [left, -top, right - left, top - bottom],
    }
