"""Compiles IR into code that this processor can call, and caches it on disk."""

from __future__ import annotations

import ctypes
import hashlib
import os
import threading
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import platformdirs

from zancudo.engine.codegen.function import ENTRY_POINT, Function
from zancudo.errors import InputError
from zancudo.messages import Message

_DIGEST_BYTES = 32

_WIDTHS = ("2", "4", "8")
_lock = threading.Lock()


def folder() -> Path:
    chosen = os.environ.get("ZANCUDO_CACHE")
    return Path(chosen) if chosen else platformdirs.user_cache_path("zancudo", appauthor=False)


def _seal(key: str, code: bytes) -> bytes:
    # The key is sealed in, so a file that was renamed or copied over another is refused too.
    return hashlib.sha256(key.encode() + code).digest()


def _read_cached(key: str) -> bytes | None:
    try:
        stored = (folder() / f"{key}.kernel").read_bytes()
    except OSError:
        return None
    code = stored[_DIGEST_BYTES:]
    return code if stored[:_DIGEST_BYTES] == _seal(key, code) else None


def _write_cached(key: str, code: bytes) -> None:
    partial = folder() / f"{key}.{uuid.uuid4().hex}.partial"
    with suppress(OSError):
        partial.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        try:
            partial.write_bytes(_seal(key, code) + code)
            partial.replace(folder() / f"{key}.kernel")
        finally:
            partial.unlink(missing_ok=True)


@dataclass(frozen=True)
class Processor:
    """The target that LLVM compiles for."""

    triple: str
    cpu: str
    features: str


@dataclass(frozen=True)
class Kernel:
    """A compiled function. Its code lives as long as `owner`."""

    address: int
    owner: Any

    def __call__(self, *addresses: int) -> None:
        # ctypes releases the interpreter lock, so kernels on several threads run at once.
        signature = ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(addresses))
        signature(self.address)(*addresses)


_loaded: dict[tuple[str, Processor], Kernel] = {}


@cache
def host() -> Processor:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # Some ARM systems cannot list them; the processor's name implies them.
        features = ""
    return Processor(llvm.get_process_triple(), llvm.get_host_cpu_name(), features)


def vector_width() -> int:
    """How many floats one instruction works on."""
    if chosen := os.environ.get("ZANCUDO_LANES"):
        if chosen not in _WIDTHS:
            raise InputError(Message("simulate.lanes", value=chosen))
        return int(chosen)
    # With NEON or SSE, two registers to a vector hide the latency of each.
    return 8 if "+avx512f" in host().features.split(",") else 4


def load(identity: str, write: Callable[[], Function]) -> Kernel:
    """The kernel that `write` describes. `identity` must hold all that `write` depends on."""
    with _lock:
        target = host()
        if (identity, target) not in _loaded:
            described = repr((identity, target, llvm.llvm_version_info, _generator_digest()))
            key = hashlib.sha256(described.encode()).hexdigest()
            code = _read_cached(key)
            if code is None:
                code = _compile(write().module(), target)
                _write_cached(key, code)
            _loaded[identity, target] = _link(code, target)
        return _loaded[identity, target]


@cache
def _generator_digest() -> str:
    """A hash of the code that writes kernels, so that an edit never runs stale code."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def _machine(target: Processor) -> Any:
    return llvm.Target.from_triple(target.triple).create_target_machine(
        cpu=target.cpu, features=target.features, opt=2, jit=True
    )


def _module(ir: str, machine: Any) -> Any:
    module = llvm.parse_assembly(ir)
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    return module


def _compile(ir: str, target: Processor) -> bytes:
    machine = _machine(target)
    return bytes(machine.emit_object(_optimised(ir, machine)))


def _optimised(ir: str, machine: Any) -> Any:
    module = _module(ir, machine)
    module.verify()
    # The code is already vectorised and free of repeats, so a few passes do the work of -O3.
    passes = llvm.create_new_module_pass_manager()
    passes.add_sroa_pass()
    passes.add_sccp_pass()
    passes.add_simplify_cfg_pass()
    passes.add_loop_rotate_pass()
    passes.add_aggressive_dce_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    return module


def _link(code: bytes, target: Processor) -> Kernel:
    machine = _machine(target)
    engine = llvm.create_mcjit_compiler(_module("", machine), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return Kernel(engine.get_function_address(ENTRY_POINT), engine)
