"""What the source imports is what pyproject.toml declares."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
# xarray loads it.
USED_WITHOUT_IMPORT = {"h5netcdf"}


def names(requirements):
    return {re.match(r"[\w-]+", text)[0].lower().replace("_", "-") for text in requirements}


def imported_modules():
    for path in (ROOT / "src").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield node.module


def test_every_import_is_declared_and_every_dependency_used():
    modules = {name.partition(".")[0] for name in imported_modules()}
    modules -= {"zancudo", *sys.stdlib_module_names}
    providers = packages_distributions()
    used = names(name for module in modules for name in providers[module])
    # dask[distributed] installs a package of that name.
    optional = names([*PROJECT["optional-dependencies"]["cluster"], "distributed"])
    assert (used - optional) | USED_WITHOUT_IMPORT == names(PROJECT["dependencies"])


def test_every_file_s_name_is_one_that_windows_allows():
    names = (
        path.name for folder in ("src", "tests", "docs") for path in (ROOT / folder).rglob("*")
    )
    assert not [name for name in names if re.search(r'[<>:"|?*\\\x00-\x1f]|[. ]$', name)]
