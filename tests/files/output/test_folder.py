import errno
import os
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


def assert_untouched(earlier, *others):
    assert contents(earlier) == dict.fromkeys(NAMES, "old")
    assert sorted(earlier.parent.iterdir()) == [earlier, *others]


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
    assert_untouched(tmp_path / "out", tmp_path / "out-new")
    assert contents(tmp_path / "out-new") == {"a.csv": "new"}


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
    with pytest.raises(ComputationError, match=r"open in another program.*out-new"):
        write(earlier, "new", force=True)
    assert_untouched(earlier, earlier.with_name("out-new"))
    assert contents(earlier.with_name("out-new")) == dict.fromkeys(NAMES, "new")


def test_a_file_that_windows_holds_open_is_found_before_any_work(earlier, monkeypatch):
    def as_on_windows(path, _):
        if path.name == "b.csv":
            raise PermissionError(errno.EACCES, "Sharing violation")

    monkeypatch.setattr(os, "replace", as_on_windows)
    with (
        pytest.raises(InputError, match=r"b.csv. is open"),
        output_folder(earlier, NAMES, force=True),
    ):
        pytest.fail("the block must not start")
    assert_untouched(earlier)


def test_a_draft_in_use_is_left_alone(tmp_path):
    with output_folder(tmp_path / "slow", NAMES, force=False) as draft:
        (draft / "a.csv").write_text("slow", encoding="utf-8")
        write(tmp_path / "quick", "quick")
    assert contents(tmp_path / "slow") == {"a.csv": "slow"}


def test_sudden_death_while_writing_leaves_a_draft_that_the_next_command_removes(
    earlier,
):
    program = """
import os, pathlib, sys
from zancudo.files.output.folder import output_folder
with output_folder(pathlib.Path(sys.argv[1]), ["a.csv"], force=True) as draft:
    (draft / "a.csv").write_text("half")
    os._exit(9)
"""
    assert subprocess.run([sys.executable, "-c", program, earlier]).returncode == 9
    assert len(list(earlier.parent.iterdir())) == 2
    write(earlier.with_name("unrelated"), "other")
    assert_untouched(earlier, earlier.with_name("unrelated"))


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
