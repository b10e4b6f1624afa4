import tomllib

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.strata import TEXT, age_model

from zancudo.errors import InputError
from zancudo.files.model_file import build_model, model_document, read_model
from zancudo.model.parser import parse
from zancudo.model.strata import Strata


def test_a_flow_that_would_run_off_the_end_is_left_out():
    model = age_model()
    steps = [(flow.source, flow.target) for flow in model.flows if flow.written == 1]
    assert steps == [
        (f"E[{age},{s}]", f"E[{age},{s + 1}]") for age in ("child", "adult") for s in (1, 2)
    ]
    assert len(model.infected) == 8
    assert model.counters == ("S_to_E[child]", "S_to_E[adult]", "onset[child]", "onset[adult]")


def test_a_matrix_is_read_row_by_row():
    model = age_model()
    assert model.parameters["contacts[child,adult]"].value == 3
    written = (
        "q * (contacts[adult,child] * I[child] / N[child]"
        " + contacts[adult,adult] * I[adult] / N[adult])"
    )
    assert model.derived["force[adult]"].tree == parse(written).tree


def test_a_model_is_stored_as_it_was_written():
    model = age_model()
    document = model_document(model)
    assert len(document["flows"]) == 4
    assert build_model(document).equations == model.equations


@given(st.integers(1, 6), st.sampled_from(["<", "<=", ">", ">=", "==", "!="]), st.integers(-2, 2))
def test_a_condition_compares_positions(size, op, offset):
    strata = Strata({"type": tuple("fedcba"[:size])})
    found = strata.bind(f"i in type, j in type if i {op} j {offset:+} or i == last and j == first")
    expected = [
        (i, j)
        for i in range(size)
        for j in range(size)
        if eval(f"{i} {op} {j + offset}") or (i, j) == (size - 1, 0)
    ]
    assert [(each["i"].number, each["j"].number) for each in found] == expected


def test_labels_may_be_ranges_of_age():
    text = TEXT.replace('"child", "adult"', '"0-14", "15+"').replace(
        "0.2 * I[a]", "I[a] * I[15+] * I[0 - 14]"
    )
    assert age_model(text).flows[-1].rate.tree == parse("I[15+] * I[15+] * I[0-14]").tree


def test_names_that_strata_use_keep_their_meaning_in_a_plain_model():
    names = ("first", "last", "sum", "each", "in", "if", "for")
    flows = [{"from": "S", "rate": "S * (first + last + sum + each + in + if + for)"}]
    keys = {"populations": {"human": ["S"]}, "parameters": dict.fromkeys(names, 1), "flows": flows}
    assert build_model(keys).inputs(build_model(keys).equations["S"]) == {"S", *names}


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("0.2 * I[a]", "0.2 * I", "sum(I[i] for i in age)"),
        ("0.2 * I[a]", "0.2 * I[b]", '"b" is neither a label of age nor bound'),
        ("0.2 * I[a]", "0.2 * I[adlut]", 'Did you mean "adult"'),
        ("0.2 * I[a]", "0.2 * J[a]", 'nothing called "J" has strata'),
        ("0.2 * I[a]", "g * I[a]", 'unknown name "g" in "g * I[a]"'),
        ("0.2 * I[a]", "a * I[a]", "is an index"),
        ("0.2 * I[a]", "0.2 * I[a + 1]", "runs off the end of age"),
        ("0.2 * I[a]", "0.2 * E[a]", "needs 2 indices"),
        ("0.2 * I[a]", "sum(I[a] for a in age)", "bound already"),
        ("0.2 * I[a]", "sum(I[a], 2)", 'has no "for"'),
        ("0.2 * I[a]", "sum(I[b] for b in age if q > 1)", "must compare an index"),
        ("0.6 * E[a, s]", "0.6 * E[s, a]", "runs over stage, where age is wanted"),
        ('"a in age, s in stage"', '"a in age, s in stages"', 'Did you mean "stage"'),
        ('"a in age, s in stage"', '"a, s"', "must name each index once"),
        ('"a in age, s in stage"', '"a in age, s in stage if s > last"', "no labels satisfy"),
        ("[0.3, 0.7]", "[0.3, 0.3, 0.4]", "with 2 entries"),
        ("[[8, 3], [2, 7]]", "[8, 3]", "with 2 × 2 entries"),
        ("q = 0.04", "q = [1, 2]", 'needs "by"'),
        ('"child", "adult"', '"child", "child"', "each once"),
        ('"child", "adult"', '"child", "old age"', "cannot be a label"),
        ("stage = 3", "stage = 0", "a list of labels"),
        ('"R[age]"', '"R[ages]"', 'unknown stratum "ages"'),
        ('"onset[a]"', '"age"', "already names a stratum"),
        ("S[a] + sum", "Q + sum", 'unknown name "Q"'),
    ],
)
def test_a_fault_is_told_once_at_the_line_as_written(tmp_path, old, new, complaint):
    path = tmp_path / "model.toml"
    path.write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError) as caught:
        read_model(path)
    (problem,) = caught.value.problems
    assert complaint in str(problem.message)
    assert new in problem.quote


def test_vast_strata_are_refused_before_they_are_written_out():
    document = tomllib.loads(TEXT)
    document["strata"]["stage"] = 1000
    document["derived"]["x"] = "sum(1 for i in stage, j in stage, k in stage)"
    with pytest.raises(InputError, match="past the limit"):
        build_model(document)
