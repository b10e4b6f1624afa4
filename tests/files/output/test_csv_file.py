import csv

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from zancudo.files.output.tables import number_lines, write_csv


def test_text_stays_text(tmp_path):
    kept = ["010101", "Jaén", 'a "b", c', "two\nlines", "-1", "a-b"]
    formulas = ["=1+1", "+A1", "-A1", "@SUM(A1)"]
    write_csv(tmp_path / "t.csv", {"place": kept + formulas, "n": [1.0, np.nan] * 5})
    with (tmp_path / "t.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["place"] for row in rows] == kept + [f"'{text}" for text in formulas]
    assert [row["n"] for row in rows] == ["1", ""] * 5


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1))
def test_numbers_keep_eleven_digits(values):
    rows = np.array([values, values[::-1]])
    written = [[float(cell) for cell in line.split(b",")] for line in number_lines(rows)]
    np.testing.assert_allclose(written, rows, rtol=1e-11)
