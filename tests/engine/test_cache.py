from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from zancudo.engine.codegen import native
from zancudo.engine.codegen.function import Function


@pytest.fixture
def compiles(tmp_path, monkeypatch):
    """A function that loads a kernel as a new process would, and says if it had to compile."""
    monkeypatch.setenv("ZANCUDO_CACHE", str(tmp_path / "cache"))

    def load(number=7):
        monkeypatch.setattr(native, "_loaded", {})
        written = []

        def write():
            written.append(Function(1, 2))
            written[0].scalars(written[0].arguments[0])[0] = number
            return written[0]

        out = np.zeros(1)
        native.load(f"store {number}", write)(out.ctypes.data)
        assert out[0] == number
        return bool(written)

    return load


def test_code_is_kept_by_content(compiles):
    assert [compiles(1), compiles(1), compiles(2), compiles(1)] == [True, False, True, False]


@pytest.mark.parametrize(
    "damage", [lambda b: b"", lambda b: b[:100], lambda b: b[:-9] + b"\xff" + b[-8:]]
)
def test_a_damaged_file_costs_one_recompile(compiles, damage):
    compiles()
    (path,) = native.folder().iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [compiles(), compiles()] == [True, False]


def test_one_kernel_copied_over_another_is_refused(compiles):
    compiles(1)
    (first,) = native.folder().iterdir()
    compiles(2)
    (second,) = set(native.folder().iterdir()) - {first}
    second.write_bytes(first.read_bytes())
    assert compiles(2)


def test_a_folder_that_cannot_be_written_costs_a_recompile(compiles):
    native.folder().write_text("a file stands where the folder should", encoding="utf-8")
    assert [compiles(), compiles()] == [True, True]


def test_code_for_another_processor_is_not_loaded(compiles, monkeypatch):
    compiles()
    other = replace(native.host(), cpu="generic", features="")
    monkeypatch.setattr(native, "host", lambda: other)
    assert compiles()


def test_readers_never_see_half_of_a_concurrent_write(compiles):
    codes = [bytes([number]) * 300_000 for number in range(4)]

    def write_and_read(code):
        native._write_cached("key", code)
        return native._read_cached("key")

    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(write_and_read, codes * 10)) <= {*codes, None}
    assert [path.name for path in native.folder().iterdir()] == ["key.kernel"]
