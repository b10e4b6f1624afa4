"""Every public call documents its parameters and its return, and has an example that works."""

import doctest
import inspect
import re
from pathlib import Path

import pandas as pd
import pytest

import zancudo


def public_calls():
    for name in zancudo.__all__:
        exported = getattr(zancudo, name)
        if inspect.isfunction(exported) or name in ("Model", "Scenario"):
            yield exported
        for base in getattr(exported, "__mro__", ()):
            if base.__module__.startswith("zancudo.api"):
                members = (m for key, m in vars(base).items() if not key.startswith("_"))
                yield from filter(inspect.isfunction, members)


each_call = pytest.mark.parametrize(
    "call", list(dict.fromkeys(public_calls())), ids=lambda call: call.__qualname__
)


def section(call, title):
    found = re.search(rf"(?ms)^{title}\n-+\n(.*?)(?=^\w+\n---|\Z)", inspect.getdoc(call))
    return found[1] if found else ""


@each_call
def test_each_parameter_and_the_return_are_documented(call):
    signature = inspect.signature(call)
    entries = re.findall(r"(?m)^(\S.*?)(?: : .*)?$", section(call, "Parameters"))
    documented = {name.lstrip("*") for entry in entries for name in entry.split(", ")}
    assert documented == signature.parameters.keys() - {"self"}
    assert bool(section(call, "Returns")) == (signature.return_annotation != "None")


@each_call
@pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")
def test_the_example_works(call, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"zancudo": zancudo, "pd": pd, "Path": Path}
    test = doctest.DocTestParser().get_doctest(section(call, "Examples"), names, "", None, 0)
    assert test.examples
    assert doctest.DocTestRunner().run(test).failed == 0
