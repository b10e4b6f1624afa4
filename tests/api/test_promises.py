"""promised.txt lists what users may rely on. Lines may be added to it, and never taken away.

`python tests/api/test_promises.py` prints the lines that it does not have yet.
"""

import inspect
from pathlib import Path

import zancudo
from zancudo.api.analysis import Analysis
from zancudo.api.check import Checked
from zancudo.api.forecast import Forecast
from zancudo.cli import COMMANDS
from zancudo.cli.usage import parser_of

PROMISED = set(Path(__file__).with_name("promised.txt").read_text("utf-8").splitlines())


def call_lines(name, function):
    """What a call needs, and each argument by name and by position."""
    arguments = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    named = [p for p in arguments if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    yield f"{name}({', '.join(p.name for p in named if p.default is p.empty)})"
    for position, p in enumerate(arguments, 1):
        if p not in named:
            yield f"{name}: {p.kind.description}"
        else:
            at = "" if p.kind is p.KEYWORD_ONLY else f" at {position}"
            yield f"{name}: {p.name}{'' if p.default is p.empty else f'={p.default!r}'}{at}"


def member_lines(kind):
    for base in kind.__mro__[:3]:
        annotated = vars(base).get("__annotations__", ())
        yield from (f"{kind.__name__}.{name}" for name in annotated if not name.startswith("_"))
    for name, member in vars(kind).items():
        if name.startswith("_"):
            continue
        if isinstance(member, property):
            yield f"{kind.__name__}.{name}"
        elif inspect.isfunction(member):
            yield from call_lines(f"{kind.__name__}.{name}", member)


def python_lines():
    for name in zancudo.__all__:
        exported = getattr(zancudo, name)
        if inspect.isfunction(exported) or exported in (zancudo.Model, zancudo.Scenario):
            yield from call_lines(name, exported)
        else:
            yield name
    for kind in (zancudo.Model, zancudo.Scenario, Analysis, Checked, Forecast, zancudo.Bulletin):
        yield from member_lines(kind)


def command_lines():
    for name, function in COMMANDS.items():
        given = parser_of(name, function).params
        flags = [p for p in given if p.param_type_name == "option"]
        needed = [p.opts[0] if p in flags else "ARGUMENT" for p in given if p.required]
        yield " ".join(["zancudo", name, *needed])
        yield f"zancudo {name}: --lang VALUE"  # tests/cli/test_main.py tries it on each.
        yield from (f"zancudo {name}: {p.opts[0]}{'' if p.is_flag else ' VALUE'}" for p in flags)


def test_nothing_that_was_promised_is_gone():
    assert len(PROMISED) > 300
    assert sorted(PROMISED - {*python_lines(), *command_lines()}) == []


def test_the_manual_names_every_export():
    page = (Path(__file__).parents[2] / "docs" / "python.md").read_text("utf-8")
    assert [name for name in zancudo.__all__ if f"`{name}" not in page] == []


if __name__ == "__main__":
    for line in (*python_lines(), *command_lines()):
        if line not in PROMISED:
            print(line)
