import pandas as pd
import pytest

from zancudo.files.network.columns import read_costs
from zancudo.files.network.network_tables import read_network
from zancudo.files.scenario.scenario_file import find_model
from zancudo.files.series.weather import read_weather


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("fecha,mm\n2024-01-01,3\n2024-01-02,0.5\n", ["mm"]),
        ("day,mm\n0,3\n1,0.5\n", ["mm"]),
        ("ano,semana,mm\n2024,1,3\n2024,2,0.5\n", ["mm"]),
        ("ano,mes,mm\n2024,1,3\n2024,2,0.5\n", ["mm"]),
        ("YYYY,MM,DD,rain\n2024,1,1,3\n2024,1,2,0.5\n", ["rain"]),
        ("yyyy,mm,rain\n2024,1,3\n2024,2,0.5\n", ["rain"]),
    ],
)
def test_mm_is_a_month_only_where_one_is_needed(tmp_path, text, columns):
    (tmp_path / "w.csv").write_text(text)
    values = read_weather({"file": "w.csv"}, folder=tmp_path).values
    assert list(values) == columns
    assert values[columns[0]].ravel().tolist() == [3, 0.5]


def costs(folder, **keys):
    return read_costs(read_network(find_model("sir"), keys, None, False, folder).places, "costo")


@pytest.mark.parametrize(
    ("cell", "decimal", "cost"),
    [("1.500", ",", 1500), ("1.500", ".", 1.5), ("1,500", ",", 1.5), ("1,500", ".", 1500)],
)
def test_costs_follow_the_decimal_setting(tmp_path, cell, decimal, cost):
    (tmp_path / "p.csv").write_text(f"id;population;costo\nA;10;{cell}\nB;10;200\n")
    assert costs(tmp_path, file="p.csv", decimal=decimal).tolist() == [cost, 200]


def test_a_cost_stored_as_a_number_is_used_as_it_is(tmp_path):
    table = pd.DataFrame({"id": ["A", "B"], "population": 10, "costo": [1.234, 200]})
    table.to_excel(tmp_path / "p.xlsx", index=False)
    assert costs(tmp_path, file="p.xlsx").tolist() == [1.234, 200]
