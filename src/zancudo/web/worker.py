"""One long job, in a process of its own, so that its failure cannot harm the server.

It reads its task as a line of JSON, and writes such lines. The end of its input cancels it, as
happens too if the server stops.
"""

from __future__ import annotations

import json
import os
import sys
import threading
from pathlib import Path
from typing import Any

import tomlkit

import zancudo
from zancudo.messages import Wording, collect_warnings, speaking
from zancudo.web.reading import read_region
from zancudo.web.what_if import RUNS, Choice, Subject
from zancudo.web.workspace import CONTROL, SCENARIO, Region, new_folder, write_whole


def _say(**news: object) -> None:
    print(json.dumps(news), flush=True)


def _work(task: dict[str, Any], cancel: threading.Event) -> dict[str, Any]:
    def progress(share: float) -> None:
        if cancel.is_set():
            raise zancudo.Cancelled
        _say(progress=share)

    kind, shared = task["kind"], {"lang": task["lang"], "progress": progress, "cancel": cancel}
    if kind == "read":
        read_region(Region(Path()), progress)
        return {}
    if kind == "bulletin":
        made = zancudo.load_scenario(CONTROL).bulletin(
            out="bulletins", force=task["again"], **shared
        )
        return {"report": f"bulletins/past/{made.week}/report.html"}
    if kind == "fit":
        zancudo.load_scenario(SCENARIO).fit(out="fit", force=True, **shared)
        return {}
    choice, fit = Choice(**task["choice"]), None if task["catalogue"] else Path("fit")
    subject = Subject(zancudo.load_scenario(task["catalogue"] or CONTROL), fit)
    treated, out = subject.treated(choice), new_folder(Path(f"{kind}s"))
    if fit:
        document: Any = tomlkit.parse(Path(CONTROL).read_text("utf-8"))
        document["interventions"][choice.intervention] = subject.action(choice)
        write_whole(Path(f"{kind}-{out.name}.toml"), tomlkit.dumps(document))
    shared |= {"posterior": fit, "out": out}
    report = {"report": f"{out.as_posix()}/report.html"}
    if kind == "plan":
        plan = treated.plan(subject.action(choice)["name"], choice.budget, **shared)
        withheld = subject.posterior and subject.posterior.failed_checks
        return report | {"places": [] if withheld else plan.index.tolist()}
    zancudo.compare(subject.without(choice), treated, runs=RUNS if fit else None, **shared)
    return report


def main() -> None:
    task, cancel = json.loads(sys.stdin.buffer.readline()), threading.Event()

    def wait_for_the_end() -> None:
        while os.read(sys.stdin.fileno(), 1):
            pass
        cancel.set()

    threading.Thread(target=wait_for_the_end, daemon=True).start()
    with speaking(Wording(task["lang"])), collect_warnings():
        try:
            _say(state="done", **_work(task, cancel))
        except zancudo.Cancelled:
            _say(state="cancelled")
        except (zancudo.InputError, zancudo.ComputationError, OSError) as error:
            _say(state="failed", error=str(error))


if __name__ == "__main__":
    main()
