"""Starts, follows and cancels long jobs. Each folder has one at a time."""

from __future__ import annotations

import json
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path
from typing import Any

from zancudo.errors import InputError
from zancudo.messages import Message

_SECONDS_TO_STOP = 5.0


class Job:
    """`status` has its `kind`, `state` and `progress`, and then its `error` or what it gave."""

    def __init__(self, folder: Path, task: dict[str, Any]) -> None:
        self.status: dict[str, Any] = {"kind": task["kind"], "state": "running", "progress": 0.0}
        self._cancelled = False
        # -P keeps the folder, which holds uploads, off the path of imports.
        command = [sys.executable, "-P", "-m", "zancudo.web.worker"]
        pipe = subprocess.PIPE
        self.process = subprocess.Popen(command, stdin=pipe, stdout=pipe, cwd=folder, bufsize=0)
        assert self.process.stdin
        self.process.stdin.write(json.dumps(task).encode() + b"\n")
        threading.Thread(target=self._follow, daemon=True).start()

    @property
    def running(self) -> bool:
        return bool(self.status["state"] == "running")

    def cancel(self) -> None:
        """Ask it to stop, and kill it if it does not."""
        assert self.process.stdin
        self._cancelled = True
        self.process.stdin.close()
        timer = threading.Timer(_SECONDS_TO_STOP, self.process.kill)
        timer.daemon = True
        timer.start()

    def _follow(self) -> None:
        assert self.process.stdin and self.process.stdout
        with self.process.stdout as lines:
            for line in lines:
                with suppress(ValueError):
                    self.status = self.status | json.loads(line)
        self.process.wait()
        self.process.stdin.close()
        if self.running:
            self.status = self.status | {"state": "cancelled" if self._cancelled else "killed"}


class Jobs:
    def __init__(self) -> None:
        self.latest: dict[Path, Job] = {}
        self._lock = threading.Lock()

    def start(self, folder: Path, task: dict[str, Any]) -> Job:
        with self._lock:
            self.require_idle(folder)
            folder.mkdir(parents=True, exist_ok=True)
            self.latest[folder] = Job(folder, task)
            return self.latest[folder]

    def require_idle(self, folder: Path) -> None:
        if folder in self.latest and self.latest[folder].running:
            raise InputError(Message("web.busy"))
