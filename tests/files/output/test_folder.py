import errno
import subprocess
import sys
from pathlib import Path

import pytest

from zancudo.errors import ComputationError, InputError
from zancudo.files.output.folder import output_folder
from zancudo.messages import ZancudoWarning

NAMES = ["a.csv", "b.csv", "figures/c.png"]


def write(folder, text, names=NAMES, force=False):
    with output_folder(folder, NAMES, force=force) as draft:
        for name in names:
            (draft / name).parent.mkdir(exist_ok=True)
            (draft / name).write_text(text, encoding="utf-8")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") for path in files}


@pytest.fixture
def earlier(tmp_path):
    write(tmp_path / "out", "old")
    return tmp_path / "out"


def assert_untouched(earlier):
    assert contents(earlier) == dict.fromkeys(NAMES, "old")
    assert list(earlier.parent.iterdir()) == [earlier]


@pytest.mark.parametrize("name", ["new/deep", "."])
def test_a_new_or_empty_folder_is_filled(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    write(Path(name), "new")
    assert contents(Path(name)) == dict.fromkeys(NAMES, "new")


def test_earlier_results_are_refused_before_any_work(earlier):
    with pytest.raises(InputError, match="force=True"), output_folder(earlier, NAMES, force=False):
        pytest.fail("the block must not start")
    assert_untouched(earlier)


def test_results_that_appear_meanwhile_are_not_replaced(tmp_path):
    with pytest.raises(InputError), output_folder(tmp_path / "out", NAMES, force=False) as draft:
        (draft / "a.csv").write_text("new", encoding="utf-8")
        write(tmp_path / "out", "old")
    assert_untouched(tmp_path / "out")


def test_force_replaces_every_earlier_result_and_nothing_else(earlier):
    (earlier / "figures/notes.txt").write_text("mine", encoding="utf-8")
    write(earlier, "new", ["a.csv"], force=True)
    assert contents(earlier.parent) == {"out/a.csv": "new", "out/figures/notes.txt": "mine"}


@pytest.mark.parametrize("name", ["a.csv", "a.csv/inside"])
def test_a_file_is_never_taken_for_the_folder(earlier, name):
    with pytest.raises(InputError):
        write(earlier / name, "new", force=True)
    assert_untouched(earlier)


@pytest.mark.parametrize("name", ["out", "fresh/deep"])
@pytest.mark.parametrize(
    ("fault", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "Full"), ComputationError)],
)
def test_a_failure_while_writing_leaves_no_trace(earlier, name, fault, seen):
    with pytest.raises(seen), output_folder(earlier.parent / name, NAMES, force=True) as draft:
        (draft / "a.csv").write_text("half", encoding="utf-8")
        raise fault
    assert_untouched(earlier)


@pytest.mark.parametrize("failing", range(2 * len(NAMES)))
def test_a_failure_at_any_move_puts_earlier_results_back(earlier, monkeypatch, failing):
    rename, calls = Path.rename, iter(range(100))

    def unreliable(path, destination):
        if path.is_file() and next(calls) == failing:
            raise PermissionError(errno.EACCES, "In use")
        return rename(path, destination)

    monkeypatch.setattr(Path, "rename", unreliable)
    with pytest.raises(ComputationError, match="open in another program"):
        write(earlier, "new", force=True)
    assert_untouched(earlier)


def test_sudden_death_while_writing_leaves_earlier_results(earlier):
    program = """
import os, pathlib, sys
from zancudo.files.output.folder import output_folder
with output_folder(pathlib.Path(sys.argv[1]), ["a.csv"], force=True) as draft:
    (draft / "a.csv").write_text("half")
    os._exit(9)
"""
    assert subprocess.run([sys.executable, "-c", program, earlier]).returncode == 9
    assert contents(earlier) == dict.fromkeys(NAMES, "old")


@pytest.mark.parametrize("renames", range(2 * len(NAMES) + 1))
def test_sudden_death_among_the_moves_is_mended_by_the_next_command(earlier, monkeypatch, renames):
    program = f"""
import os, pathlib, sys
from zancudo.files.output.folder import output_folder
rename, left = pathlib.Path.rename, iter(range({renames}, -1, -1))
with output_folder(pathlib.Path(sys.argv[1]), {NAMES}, force=True) as draft:
    for name in {NAMES}:
        (draft / name).parent.mkdir(exist_ok=True)
        (draft / name).write_text("new")
    pathlib.Path.rename = lambda *paths: rename(*paths) if next(left) else os._exit(9)
"""
    assert subprocess.run([sys.executable, "-c", program, earlier]).returncode == 9
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    with pytest.warns(ZancudoWarning, match="cut short"), pytest.raises(InputError, match="force"):
        write(earlier, "newer")
    assert contents(earlier) == dict.fromkeys(NAMES, "new" if renames > len(NAMES) else "old")
    assert list(earlier.parent.iterdir()) == [earlier]
