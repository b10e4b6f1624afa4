import pytest
from support.examples import sir_model

from zancudo.errors import InputError
from zancudo.files.model_file import read_model

TEXT = """\
format = 1
about = "Infección"
infected = ["I"]

[populations]
human = ["S", "I"]

[parameters]
beta = { value = 2, unit = "1/day" }
gamma = 1

[[flows]]
from = "S"
to = "I"
rate = "beta * S * I / population"
infection = true

[[flows]]
from = "I"
rate = "gamma * I"
"""


def problems(folder, edits):
    text = TEXT
    for old, new in edits.items():
        text = text.replace(old, new)
    (folder / "si.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as caught:
        read_model(folder / "si.toml")
    return caught.value.problems


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_by_notepad_is_read(tmp_path, encoding):
    (tmp_path / "si.toml").write_text(TEXT, encoding=encoding, newline="\r\n")
    model = read_model(tmp_path / "si.toml")
    assert (model.name, model.about, model.compartments) == ("si", "Infección", ("S", "I"))
    assert (model.parameters["beta"].value, model.parameters["beta"].unit) == (2, "1/day")


def test_a_problem_names_the_file_and_quotes_the_line(tmp_path):
    (problem,) = problems(tmp_path, {"gamma * I": "gama * I"})
    assert str(problem) == (
        f'{tmp_path / "si.toml"}, line 20, flow 2, rate: unknown name "gama" in "gama * I". '
        'Did you mean "gamma"?\n    rate = "gama * I"'
    )


def test_faults_of_keys_grammar_and_meaning_come_together_in_file_order(tmp_path):
    edits = {"infection =": "infektion =", "beta * S": "beta S", 'from = "I"': 'from = "J"'}
    assert [problem.line for problem in problems(tmp_path, edits)] == [15, 16, 19]


@pytest.mark.parametrize(
    ("old", "new", "line", "complaint"),
    [
        ("[parameters]", "[paramters]", 8, 'Did you mean "parameters"?'),
        ("[populations]", "[population]", 5, 'Did you mean "populations"?'),
        ("unit =", "units =", 9, 'Did you mean "unit"?'),
        ('from = "I"', 'colour = 1\nfrom = "I"', 19, "The keys here are from, to, rate"),
        ("gamma = 1", "gamma = true", 10, "true is not a number"),
        ("gamma = 1", 'gamma = "1/7"', 10, "belongs in [derived]"),
        ("gamma = 1", "gamma = nan", 10, "not a finite number"),
        ("gamma = 1", "gamma = 0,5", 10, "Decimals are written with a point"),
        ("gamma = 1", "γ = 1", 10, "goes in quotes"),
        ("gamma = 1", "beta = 1", 10, "only once"),
        ("infection = true", "infection = 1", 16, "1 is not true or false"),
        ('"gamma * I"', "true", 20, "true is not a number or an expression"),
        ('rate = "gamma * I"', "", 18, 'the key "rate" is missing'),
        ('["I"]', '"I"', 3, "is not a list"),
        ("format = 1", "format = 2\nnovelty = 1", 1, "Upgrade zancudo"),
        ("format = 1", "format = true", 1, "not a format version"),
    ],
)
def test_one_fault_gives_one_located_problem(tmp_path, old, new, line, complaint):
    (problem,) = problems(tmp_path, {old: new})
    assert problem.line == line
    assert complaint in str(problem.message)


@pytest.mark.parametrize(
    "content",
    [b"PK\3\4\0\0", b"a = " + b"[" * 5000, b"a = " + b"9" * 5000, b"#" * 5_000_001],
    ids=["binary", "deep", "long number", "large"],
)
def test_what_is_no_model_file_is_refused(tmp_path, content):
    (tmp_path / "x.toml").write_bytes(content)
    with pytest.raises(InputError, match=r"x\.toml"):
        read_model(tmp_path / "x.toml")


def test_tuples_stand_for_lists_in_python():
    assert sir_model(infected=("I",)).infected == ("I",)
