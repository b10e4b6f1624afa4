"""Processors and systems other than this one."""

import platform
import re

import llvmlite.binding as llvm
import numpy as np
import pytest

import zancudo
from zancudo.engine import compiled
from zancudo.engine.codegen import native
from zancudo.engine.program import program_for

pytestmark = pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")


@pytest.fixture
def new_process(tmp_path, monkeypatch):
    monkeypatch.setenv("ZANCUDO_CACHE", str(tmp_path))
    monkeypatch.setattr(native, "_loaded", {})
    program_for.cache_clear()
    yield
    program_for.cache_clear()


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="needs an x86 processor")
@pytest.mark.parametrize(("cpu", "needs"), [("x86-64", "+sse2"), ("haswell", "+avx2")])
def test_older_processors_give_the_same_answer(cpu, needs, new_process, monkeypatch):
    if needs not in native.host().features.split(","):
        pytest.skip(f"this processor cannot stand in for {cpu}")
    scenario = zancudo.load("peru").with_values(seasons=8, every=270)
    here = scenario.run().H_R
    older = native.Processor(native.host().triple, cpu, "")
    monkeypatch.setattr(native, "host", lambda: older)
    program_for.cache_clear()
    np.testing.assert_allclose(scenario.run().H_R, here, rtol=1e-4, atol=1e-4)


def test_kernels_for_windows_and_arm_call_no_library(new_process, monkeypatch):
    """Such a call would end the process where the name is not found."""
    modules, compile_here = [], native._compile
    monkeypatch.setenv("ZANCUDO_LANES", "4")
    monkeypatch.setattr(native, "_compile", lambda ir, t: modules.append(ir) or compile_here(ir, t))
    monkeypatch.setattr(compiled, "_VECTORS_FOR_A_THREAD", 1)
    for stochastic in (False, True):
        zancudo.load("seasons").with_values(days=5).run(stochastic=stochastic, threads=2)
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    for triple, cpu in (("arm64-apple-darwin", "apple-m1"), ("x86_64-pc-windows-msvc", "haswell")):
        machine = native._machine(native.Processor(triple, cpu, ""))
        for ir in modules:
            assembly = machine.emit_assembly(native._optimised(ir, machine))
            called = re.findall(
                r"\b_*(?:mem(?:set|cpy|move)|exp|log|pow|fma|floor|sqrt|atomic_\w+)\b",
                assembly,
            )
            assert "kernel" in assembly
            assert not called
