"""The finished parts of a long computation, kept in a folder so that it can be resumed."""

from __future__ import annotations

import json
import time
import uuid
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from zancudo import __version__
from zancudo.errors import InputError, Problem, ZancudoWarning
from zancudo.studies.execution.packing import digest, pack, unpack

FORMAT = 1
# Work that ends within this time never touches the disk.
QUIET_SECONDS = 1.0
_MAX_HELD_BYTES = 32e6
_SUFFIX = ".zancudo-part"
# Damage can surface as nearly any error of zipfile, its codecs, json or NumPy.
_UNLESS_DAMAGED = suppress(Exception)


class Checkpoint:
    """Values by name, for one set of inputs. Call `begin`, then `load` and `save`.

    As a context manager, it keeps its files if the block fails and removes them if it ends well,
    so results are written inside the block. It touches no other file in the folder.
    """

    def __init__(self, folder: Path, *, advice: str = "Delete it to start again.") -> None:
        if folder.exists() and not folder.is_dir():
            raise InputError(
                Problem("this is a file. A checkpoint needs a folder.", file=str(folder))
            )
        self.folder, self._advice = folder, advice
        self._inputs: dict[str, str] = {}
        self._held: dict[str, tuple[Any, list[np.ndarray]]] = {}
        self._began = time.monotonic()
        self._warned = False

    def __enter__(self) -> Checkpoint:
        return self

    def __exit__(self, _: object, error: BaseException | None, __: object) -> None:
        if error is None:
            self.clear()
        elif not isinstance(error, InputError):
            self._write_held()

    def has_work(self) -> bool:
        return any(self._files())

    def begin(self, inputs: Mapping[str, Any]) -> None:
        """Refuses work that was saved for other inputs, which are named as a message would."""
        inputs = {"the version of zancudo": (__version__, FORMAT), **inputs}
        self._inputs = {name: digest(value) for name, value in inputs.items()}
        self._began = time.monotonic()
        earlier = next(filter(None, map(_saved_inputs, self._files())), self._inputs)
        if changed := [name for name, value in self._inputs.items() if earlier.get(name) != value]:
            message = f"this work cannot be resumed after a change in {' and '.join(changed)}."
            raise InputError(Problem(f"{message} {self._advice}", file=str(self.folder)))

    def load(self, name: str) -> Any:
        """None if nothing sound is saved under that name."""
        with _UNLESS_DAMAGED, zipfile.ZipFile(self.folder / f"{name}{_SUFFIX}") as archive:
            header = json.loads(archive.read("header.json"))
            if header["inputs"] == self._inputs and header["name"] == name:
                arrays = [
                    np.frombuffer(bytearray(archive.read(str(index))), dtype).reshape(shape)
                    for index, (dtype, shape) in enumerate(header["arrays"])
                ]
                return unpack(header["value"], arrays)
        return None

    def save(self, name: str, value: Any) -> None:
        """`value` is whatever `packing.pack` takes. A failure to write it only warns."""
        arrays: list[np.ndarray] = []
        outline = pack(value, arrays)
        if time.monotonic() - self._began >= QUIET_SECONDS:
            self._held[name] = outline, arrays
            self._write_held()
            return
        held = [array for _, others in self._held.values() for array in others]
        # What does not fit took less than the quiet time to compute, so is not worth a write.
        if sum(array.nbytes for array in held + arrays) <= _MAX_HELD_BYTES:
            self._held[name] = outline, [array.copy() for array in arrays]

    def clear(self) -> None:
        self._held.clear()
        with suppress(OSError):
            for path in [*self._files(), *self.folder.glob(f"*{_SUFFIX}-draft")]:
                path.unlink()
            self.folder.rmdir()

    def _files(self) -> Iterator[Path]:
        return self.folder.glob(f"*{_SUFFIX}")

    def _write_held(self) -> None:
        for name in list(self._held):
            partial = self.folder / f"{uuid.uuid4().hex}{_SUFFIX}-draft"
            try:
                self.folder.mkdir(parents=True, exist_ok=True)
                with partial.open("wb") as file:
                    self._write(file, name)
                partial.replace(self.folder / f"{name}{_SUFFIX}")
            except OSError as error:
                if not self._warned:
                    self._warned = True
                    reason = (error.strerror or str(error)).lower()
                    message = f"{self.folder}: finished work could not be saved: {reason}."
                    warnings.warn(message, ZancudoWarning, stacklevel=2)
            finally:
                with suppress(OSError):
                    partial.unlink()
            del self._held[name]

    def _write(self, file: BinaryIO, name: str) -> None:
        """Not synced to the disk: the archive's checksums reveal what a power cut spoils."""
        outline, arrays = self._held[name]
        header = {
            "format": FORMAT,
            "name": name,
            "inputs": self._inputs,
            "value": outline,
            "arrays": [(array.dtype.str, array.shape) for array in arrays],
        }
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("header.json", json.dumps(header))
            for index, array in enumerate(arrays):
                archive.writestr(str(index), array.tobytes())


def _saved_inputs(path: Path) -> dict[str, str] | None:
    with _UNLESS_DAMAGED, zipfile.ZipFile(path) as archive:
        return dict(json.loads(archive.read("header.json"))["inputs"])
    return None
