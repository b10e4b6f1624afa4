"""Values by stratum, from tables."""

import pandas as pd
import pytest
from support.strata import TEXT, age_scenario

from zancudo.errors import InputError
from zancudo.files.model_file import build_model, model_document, read_model
from zancudo.files.strata_values import match_label
from zancudo.scenario.parameters import base_values


def read(tmp_path, name, text, **settings):
    (tmp_path / "values.csv").write_text(text, encoding="utf-8")
    table = {"file": tmp_path / "values.csv", **settings}
    return base_values(age_scenario(parameters={name: table})).at_places


@pytest.mark.parametrize(
    "text",
    [
        ",child,adult\nchild,1,2.5\nadult,3,4\n",
        "Edad;Adult;Child\nAdult;4;3\nChild;2,5;1\n",
        "age,age_2,contacts\nadult,adult,4\nchild,child,1\nchild,adult,2.5\nadult,child,3\n",
    ],
)
def test_a_contact_matrix_goes_by_its_labels(tmp_path, text):
    values = read(tmp_path, "contacts", text)
    assert (values["contacts[child,adult]"], values["contacts[adult,child]"]) == (2.5, 3)


@pytest.mark.parametrize(
    "text",
    [
        "id,child,adult,Total\nB,10,30,40\nZ,1,1,2\nA,20,80,100\n",
        "ubigeo,age,people\nA,child,20\nA,adult,80\nB,adult,30\nB,child,10\n",
    ],
)
def test_an_age_pyramid_by_place_becomes_shares(tmp_path, text):
    assert read(tmp_path, "share", text, shares=True)["share[child]"].tolist() == [0.2, 0.25]


def test_a_column_of_the_places_table_may_name_one_value():
    places = pd.DataFrame({"id": ["A", "B"], "population": 100, "share[child]": [0.1, 0.4]})
    assert base_values(age_scenario(places=places)).at_places["share[child]"].tolist() == [0.1, 0.4]


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("age,value\nchild,1\n", "no value for adult"),
        ("age,value\nchild,1\nadult,\n", "Every stratum needs a value"),
        ("age,value\nchild,1\nadult,2\nold,3\n", '"old" is not a label of age'),
        ("age,value\nchild,1\nadult,2\nchild,3\n", "an earlier row gives the same"),
        ("id,child,adult\nA,1,2\n", 'no value for child in place "B"'),
    ],
)
def test_a_table_must_give_each_value_once(tmp_path, text, complaint):
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, "share", text)


def test_a_model_may_name_a_table_but_a_stored_one_reads_no_file(tmp_path):
    (tmp_path / "m.toml").write_text(TEXT.replace("[[8, 3], [2, 7]]", '"c.csv"'), encoding="utf-8")
    (tmp_path / "c.csv").write_text(",child,adult\nchild,1,2\nadult,3,4\n", encoding="utf-8")
    document = model_document(read_model(tmp_path / "m.toml"))
    assert document["parameters"]["contacts"]["value"] == [[1, 2], [3, 4]]
    document["parameters"]["contacts"]["value"] = str(tmp_path / "c.csv")
    with pytest.raises(InputError, match="lists of numbers"):
        build_model(document, folder=None)


@pytest.mark.parametrize(
    ("cell", "position"),
    [
        ("0 a 4 años", 0),
        ("05-09", 1),
        ("60 y más", 2),
        ("60 anos e mais", 2),
        ("60", -1),
        ("0-9", -1),
    ],
)
def test_age_groups_match_however_they_are_spelt(cell, position):
    assert match_label(cell, ("0-4", "5-9", "60+")) == position
