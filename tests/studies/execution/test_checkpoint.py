import errno
import json
import zipfile
from collections import Counter
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import zancudo
from zancudo.studies.execution import Checkpoint, Threads, checkpoint, run_all, run_inputs, stream
from zancudo.studies.execution.checkpoint import unpack


class Counting(Threads):
    submitted = 0

    def submit(self, *arguments):
        self.submitted += 1
        return super().submit(*arguments)


def begun(study, folder):
    saved = Checkpoint(folder)
    saved.begin(run_inputs(*study.arguments[:3]))
    return saved


def interrupt(study, folder, after=3):
    with pytest.raises(KeyboardInterrupt), begun(study, folder) as saved:
        list(islice(stream(*study.arguments, checkpoint=saved), after))
        raise KeyboardInterrupt
    return sorted(folder.iterdir())


def resume(study, folder):
    """How many chunks were taken from the folder."""
    workers = Counting()
    with begun(study, folder) as saved:
        chunks = list(stream(*study.arguments, checkpoint=saved, workers=workers))
    study.assert_gave(chunks)
    return len(chunks) - workers.submitted


def test_finished_chunks_are_not_computed_again(each_study, tmp_path):
    interrupt(each_study, tmp_path / "saved")
    assert resume(each_study, tmp_path / "saved") == 3
    assert not (tmp_path / "saved").exists()


def test_runs_kept_in_memory_resume_too(study, tmp_path):
    interrupt(study, tmp_path)
    workers = Counting()
    study.assert_gave(
        [run_all(*study.arguments, workers=workers, checkpoint=begun(study, tmp_path))]
    )
    assert workers.submitted == len(list(stream(*study.arguments))) - 3


def test_one_stream_never_takes_the_chunks_of_another(study, tmp_path):
    interrupt(study, tmp_path)
    study.recorded = ("H_R", "H_I")
    assert resume(study, tmp_path) == 0


def test_damaged_and_misplaced_chunks_are_ignored_and_other_files_are_left(study, tmp_path):
    cut, flipped, misplaced, sound = interrupt(study, tmp_path, after=4)
    cut.write_bytes(cut.read_bytes()[:500])
    data = bytearray(flipped.read_bytes())
    data[len(data) // 2] ^= 1
    flipped.write_bytes(data)
    misplaced.write_bytes(sound.read_bytes())
    (tmp_path / "notes.txt").write_text("mine", encoding="utf-8")
    assert resume(study, tmp_path) == 1
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]


@pytest.mark.parametrize("what", ["scenario", "seed", "runs", "version"])
def test_changed_inputs_are_refused_and_nothing_is_lost(study, tmp_path, monkeypatch, what):
    files = interrupt(study, tmp_path)
    if what == "scenario":
        study.scenario = replace(study.scenario, overrides={"beta": 1e-4})
    elif what == "seed":
        study.settings = replace(study.settings, seed=8)
    elif what == "runs":
        study.variants.draws["alpha"][-1] += 1e-12
    else:
        monkeypatch.setattr(checkpoint, "__version__", "0.0.1")
    with pytest.raises(zancudo.InputError, match=f"after a change in [^.]*{what}"):
        resume(study, tmp_path)
    assert sorted(tmp_path.iterdir()) == files


def test_short_work_never_touches_the_disk(study, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "QUIET_SECONDS", 1e9)
    list(stream(*study.arguments, checkpoint=Checkpoint(tmp_path / "saved")))
    assert not (tmp_path / "saved").exists()


def test_a_full_disk_warns_once_and_the_work_goes_on(study, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(checkpoint, "QUIET_SECONDS", 0)
    monkeypatch.setattr(zipfile.ZipFile, "writestr", full)
    with pytest.warns(zancudo.ZancudoWarning, match="no space left") as warned:
        chunks = list(stream(*study.arguments, checkpoint=Checkpoint(tmp_path)))
    assert len(warned) == 1
    assert not list(tmp_path.iterdir())
    study.assert_gave(chunks)


def test_any_study_can_keep_its_state(tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoint, "QUIET_SECONDS", 0)
    plain = {"generator": np.random.default_rng(1).bit_generator.state, 3: (Counter(a=2), None)}
    chain = np.arange(24, dtype=np.float32).reshape(2, 3, 4).T
    first, second = Checkpoint(tmp_path), Checkpoint(tmp_path)
    first.begin({"the cases": np.arange(3)})
    first.save("chain", "an earlier state")
    first.save("chain", [plain, chain, np.empty((0, 2))])
    second.begin({"the cases": np.arange(3)})
    assert second.load("chain")[0] == plain
    np.testing.assert_array_equal(second.load("chain")[1], chain, strict=True)
    assert second.load("other") is None
    with zipfile.ZipFile(next(tmp_path.iterdir())) as archive:
        assert json.loads(archive.read("header.json"))["format"] == 1


@pytest.mark.parametrize("name", [("builtins", "dict"), ("zancudo.errors", "shorten")])
def test_a_file_can_name_only_a_dataclass_of_the_package(name):
    with pytest.raises(ValueError, match="not a packed value"):
        unpack(["dataclass", *name, ["dict"]], [])
