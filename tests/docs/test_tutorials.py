"""Follows each tutorial as a reader would, in an empty folder.

A fenced block is, in this order:

- a file to write, if the line above it ends with its name, as in `places.csv`:
- Python, if it is marked `python`. A page's blocks share their names.
- commands, if it is marked `sh`. Lines that start with `zancudo` or `cd` run, and must succeed.
  The others install things, and are left out.
- output, if it is marked `text`. The block before must have printed each of its lines, where
  `...` stands for any text.
"""

import io
import os
import re
import shlex
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "docs/python.md", *sorted(ROOT.glob("docs/tutorial-*.md"))]
PAGES += sorted(ROOT.glob("docs/inicio-rapido*.md"))
BLOCK = re.compile(
    r"(?:`(?P<file>[\w./-]+\.\w+)`:\n+)?^```(?P<kind>\w*)\n(?P<body>.*?)^```$", re.M | re.S
)


def run_commands(body):
    printed = []
    for line in body.replace("\\\n", " ").splitlines():
        match shlex.split(line, comments=True):
            case ["cd", folder]:
                if Path(folder).is_dir():  # A clone is one of the things left out.
                    os.chdir(folder)
            case ["zancudo", *arguments]:
                done = subprocess.run(
                    [sys.executable, "-X", "utf8", "-m", "zancudo", *arguments],
                    capture_output=True,
                    encoding="utf-8",
                )
                assert done.returncode == 0, f"{line}\n{done.stderr}"
                printed += [done.stderr, done.stdout]
    return "\n".join(printed)


def run_python(body, names):
    with redirect_stdout(io.StringIO()) as printed:
        exec(body, names)
    return printed.getvalue()


def check_output(body, printed):
    for line in body.splitlines():
        parts = (re.escape(" ".join(part.split())) for part in line.split("..."))
        found = re.search(".*".join(parts), " ".join(printed.split()))
        assert found, f"{line!r} was not printed:\n{printed}"


def follow(page):
    """Do what the page says in the current folder, and give all that was printed."""
    names, printed = {}, []
    for block in BLOCK.finditer(page):
        file, kind, body = block.groups()
        if file:
            Path(file).parent.mkdir(parents=True, exist_ok=True)
            Path(file).write_text(body, encoding="utf-8")
        elif kind == "python":
            printed.append(run_python(body, names))
        elif kind == "sh":
            printed.append(run_commands(body))
        elif kind == "text":
            check_output(body, printed[-1])
    return printed


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_a_reader_can_follow_the_page(page):
    assert follow(page.read_text(encoding="utf-8")), "the page has nothing to run"


@pytest.mark.parametrize(
    "page",
    ["```sh\nzancudo run nowhere\n```", "```python\nprint(1 + 1)\n```\n\n```text\n3\n```"],
    ids=["command", "output"],
)
def test_a_wrong_page_fails(page):
    with pytest.raises(AssertionError):
        follow(page)
