"""Imports point down only, and start-up loads nothing heavy."""

import ast
import subprocess
import sys
from pathlib import Path

import zancudo

LAYERS = [
    "__main__", "cli", "web", "__init__", "api", "report", "studies", "analysis",
    "simulate", "engine", "files", "scenario", "model",
    "geometry", "errors", "messages", "_types",
]  # fmt: skip
SOURCE = Path(zancudo.__file__).parent


def imported_layers(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        names = []
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        for name in names:
            package, layer, *_ = [*name.split("."), "__init__"]
            if package == "zancudo" and layer != "__version__":
                yield layer if layer in LAYERS else "__init__"


def test_imports_point_down():
    upward = [
        f"{path.relative_to(SOURCE)} imports {layer}"
        for path in SOURCE.rglob("*.py")
        for layer in imported_layers(path)
        if LAYERS.index(layer) < LAYERS.index(Path(path.relative_to(SOURCE).parts[0]).stem)
    ]
    assert not upward


def test_the_command_line_starts_without_heavy_libraries():
    program = "import sys, zancudo.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert {"numpy", "pandas", "pydantic", "xarray", "jinja2"}.isdisjoint(loaded)


def test_a_plain_run_leaves_no_trace_of_dask(tmp_path):
    program = (
        "import atexit, sys; from zancudo.__main__ import start; "
        "atexit.register(lambda: print('dask' in sys.modules)); start()"
    )
    command = [sys.executable, "-c", program, "run", "chagas"]
    assert subprocess.check_output(command, cwd=tmp_path).split()[-1] == b"False"
