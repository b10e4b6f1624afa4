"""The message catalogues agree with each other, and with the source that uses them."""

import ast
import re
from collections import Counter
from string import Formatter

import pytest

from zancudo.messages import PACKAGE, catalogue_files, read_catalogue


def entries(language):
    return [
        (f"{topic}.{key}", template)
        for path in catalogue_files(language)
        for topic, table in read_catalogue(path).items()
        for key, template in table.items()
    ]


def forms(template, front=None):
    """Each string of a template, with the front end that it is for."""
    if isinstance(template, dict):
        assert set(template) in ({"one", "other"}, {"python", "cli"})
        for name, inner in template.items():
            yield from forms(inner, name if name in ("python", "cli") else front)
    elif isinstance(template, str):
        yield front, template


def placeholders(template):
    return {n for _, text in forms(template) for _, n, _, _ in Formatter().parse(text) if n}


ENGLISH = dict(entries("en"))


@pytest.fixture(scope="module")
def nodes():
    return [
        (path.relative_to(PACKAGE).as_posix(), node)
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call | ast.Constant | ast.JoinedStr)
    ]


@pytest.fixture(scope="module")
def scripts():
    files = [path for path in PACKAGE.rglob("*") if path.suffix in (".js", ".html")]
    return "".join(path.read_text(encoding="utf-8") for path in files)


@pytest.mark.parametrize("language", ["en", "es", "pt"])
def test_a_language_has_each_code_once_with_the_same_placeholders(language):
    found = entries(language)
    assert [code for code, times in Counter(code for code, _ in found).items() if times > 1] == []
    assert sorted(dict(found).keys() ^ ENGLISH.keys()) == []
    assert [code for code, text in found if placeholders(text) != placeholders(ENGLISH[code])] == []


def test_each_call_names_a_code_and_fills_its_template(nodes, scripts):
    faults, calls = [], 0
    for file, node in nodes:
        if not (isinstance(node, ast.Call) and node.args):
            continue
        name = getattr(node.func, "id", None) or getattr(node.func, "attr", None)
        code = getattr(node.args[0], "value", None)
        if name not in ("Message", "tr", "say") or not re.fullmatch(r"\w+\.[\w-]+", str(code)):
            continue
        calls += 1
        given = {keyword.arg for keyword in node.keywords} | ({"count"} if node.args[1:] else set())
        if code not in ENGLISH:
            faults.append(f"{file}: there is no {code}")
        elif None not in given and (missing := placeholders(ENGLISH[code]) - given):
            faults.append(f"{file}: {code} lacks {missing}")
    assert calls > 300
    assert faults == []
    assert set(re.findall(r'\b(?:say|tr)\(\s*"(\w+\.\w*[^\W_])"', scripts)) <= ENGLISH.keys()


def test_no_code_is_unused(nodes, scripts):
    literals = {node.value for _, node in nodes if isinstance(node, ast.Constant)}
    literals |= set(re.findall(r"\w+\.\w+", scripts))
    built = [
        "".join(
            re.escape(v.value) if isinstance(v, ast.Constant) else r"[\w-]*" for v in node.values
        )
        for _, node in nodes
        if isinstance(node, ast.JoinedStr)
    ]
    # A template builds a code with ~, from a start that ends in _.
    built += [re.escape(start) + r"\w+" for start in re.findall(r"(\w+\.\w+_)[\"'] ~", scripts)]
    literals |= {f"page.{word}" for word in re.findall(r'"(\w+)"', scripts)}
    pattern = re.compile("|".join(text for text in built if re.search(r"\w\\\.|\\\.\w", text)))
    assert [code for code in ENGLISH if code not in literals and not pattern.fullmatch(code)] == []


@pytest.mark.parametrize("language", ["en", "es", "pt"])
def test_only_the_command_line_is_told_of_flags(language):
    told = {
        code
        for code, template in entries(language)
        for front, text in forms(template)
        if front != "cli" and re.search(r"(?<![\w-])--[a-z]", text)
    }
    assert sorted(code for code in told if not code.startswith(("cli.", "help."))) == []
