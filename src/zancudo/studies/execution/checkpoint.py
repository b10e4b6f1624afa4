"""The finished parts of a long computation, kept in a folder so that it can be resumed."""

from __future__ import annotations

import dataclasses
import hashlib
import json
import sys
import time
import uuid
import zipfile
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from zancudo import __version__
from zancudo._types import Floats
from zancudo.errors import InputError, Problem
from zancudo.files.stored.inputs import dump_inputs
from zancudo.messages import Message, restore_messages, store_messages, warn
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.chunk import Variants
from zancudo.simulate.settings import Settings
from zancudo.studies.execution.workers import Pending, Work, Workers, placed

_PACKAGE = "zancudo."


FORMAT = 1
# Work that ends within this time never touches the disk.
QUIET_SECONDS = 1.0
_MAX_HELD_BYTES = 32e6
_SUFFIX = ".zancudo-part"
# Damage can surface as nearly any error of zipfile, its codecs, json or NumPy.
_UNLESS_DAMAGED = suppress(Exception)


def pack(value: Any, arrays: list[np.ndarray]) -> Any:
    """The outline of `value`, whose arrays are added to `arrays`.

    It may hold numbers, text, messages, ranges, sequences, mappings and this package's dataclasses.
    """
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        arrays.append(value)
        return ["array", len(arrays) - 1]
    if isinstance(value, range):
        return ["range", value.start, value.stop, value.step]
    if isinstance(value, list | tuple):
        return ["list" if isinstance(value, list) else "tuple", *(pack(v, arrays) for v in value)]
    if isinstance(value, Mapping):
        kind = "counter" if isinstance(value, Counter) else "dict"
        return [kind, *(pack(item, arrays) for item in value.items())]
    if isinstance(value, Message):
        return ["message", store_messages([value])]
    if dataclasses.is_dataclass(value) and type(value).__module__.startswith(_PACKAGE):
        fields = {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
        return ["dataclass", type(value).__module__, type(value).__name__, pack(fields, arrays)]
    raise TypeError(f"a {type(value).__name__} cannot be stored")


def unpack(outline: Any, arrays: list[np.ndarray]) -> Any:
    """The inverse of `pack`."""
    match outline:
        case None | str() | int() | float():
            return outline
        case ["array", int(index)]:
            return arrays[index]
        case ["message", str(stored)]:
            return restore_messages(stored)[0]
        case ["range", *bounds]:
            return range(*bounds)
        case ["list" | "tuple" | "dict" | "counter" as kind, *items]:
            values = [unpack(item, arrays) for item in items]
            if kind in ("list", "tuple"):
                return values if kind == "list" else tuple(values)
            return dict(values) if kind == "dict" else Counter(dict(values))
        case ["dataclass", str(module), str(name), fields] if module.startswith(_PACKAGE):
            kind = getattr(sys.modules.get(module), name, None)
            if isinstance(kind, type) and dataclasses.is_dataclass(kind):
                return kind(**unpack(fields, arrays))
    raise ValueError("not a packed value")


def digest(value: Any) -> str:
    """A SHA-256 hash that is the same for equal values in any process."""
    arrays: list[np.ndarray] = []
    hashed = hashlib.sha256(json.dumps(pack(value, arrays)).encode())
    for array in arrays:
        hashed.update(f"{array.dtype.str}{array.shape}".encode() + array.tobytes())
    return hashed.hexdigest()


class Checkpoint:
    """Saved partial results by name, for one set of inputs. Call `begin`, then `load` and `save`.

    As a context manager, it keeps its files if the block fails and removes them if it ends well, so
    results are written inside the block. It touches no other file in the folder.
    """

    def __init__(self, folder: Path) -> None:
        if folder.exists() and not folder.is_dir():
            raise InputError(Problem(Message("checkpoint.is_file"), file=str(folder)))
        self.folder = folder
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
        """Refuse work that was saved for other inputs.

        Each name among `inputs` has a message, `checkpoint.input_NAME`.
        """
        inputs = {"version": (__version__, FORMAT), **inputs}
        self._inputs = {name: digest(value) for name, value in inputs.items()}
        self._began = time.monotonic()
        earlier = next(filter(None, map(_saved_inputs, self._files())), self._inputs)
        if changed := [name for name, value in self._inputs.items() if earlier.get(name) != value]:
            names = [Message(f"checkpoint.input_{name}") for name in changed]
            message = Message("checkpoint.changed", names=names)
            raise InputError(Problem(message, file=str(self.folder)))

    def load(self, name: str) -> Any:
        """The value saved under a name, or None if it is absent or damaged."""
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
        """Save whatever `pack` takes. A failure to write it only warns."""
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
                    warn(Message("checkpoint.not_saved", folder=self.folder, reason=reason))
            finally:
                with suppress(OSError):
                    partial.unlink()
            del self._held[name]

    def _write(self, file: BinaryIO, name: str) -> None:
        """Write one archive, without fsync: its checksums reveal what a power cut spoils."""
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


def run_inputs(scenario: Scenario, settings: Settings, variants: Variants) -> dict[str, Any]:
    """What `Checkpoint.begin` needs to know of a study's runs."""
    return {
        "scenario": dump_inputs(scenario),
        "settings": settings,
        "runs": variants,
    }


class Resuming:
    """Workers that take a chunk from a checkpoint if it is there, and add it if not."""

    def __init__(
        self, workers: Workers, checkpoint: Checkpoint, work: Work, variants: Variants
    ) -> None:
        self._workers, self._checkpoint = workers, checkpoint
        inputs = run_inputs(work.scenario, work.settings, variants)
        # A study may keep several streams in one checkpoint.
        self._stream = digest((inputs, work.recorded, work.times))[:16]

    def count(self) -> int:
        return self._workers.count()

    def submit(self, work: Work, variants: Variants, output: Floats | None) -> Pending:
        name = f"runs-{variants.runs.start}-{variants.runs.stop}-{self._stream}"
        if (saved := self._checkpoint.load(name)) is not None:
            return _Saved(placed(saved, output))
        return _Saving(self._workers.submit(work, variants, output), self._checkpoint, name)


@dataclass(frozen=True, eq=False)
class _Saved:
    value: Any

    def wait(self, seconds: float) -> bool:
        return True

    def result(self) -> Any:
        return self.value

    def cancel(self) -> None:
        """Nothing is running."""

    def time_reached(self) -> float:
        return 0.0


class _Saving:
    def __init__(self, pending: Pending, checkpoint: Checkpoint, name: str) -> None:
        self._pending, self._checkpoint, self._name = pending, checkpoint, name

    def wait(self, seconds: float) -> bool:
        return self._pending.wait(seconds)

    def result(self) -> Any:
        value = self._pending.result()
        self._checkpoint.save(self._name, value)
        return value

    def cancel(self) -> None:
        self._pending.cancel()

    def time_reached(self) -> float:
        return self._pending.time_reached()
