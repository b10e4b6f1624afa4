"""A long table's middle is parsed by Arrow. It must read just as it does row by row."""

import numpy as np
import pytest

from zancudo.errors import InputError
from zancudo.files.network.links import MEANINGS
from zancudo.files.tables import delimited
from zancudo.files.tables.table import read_table

ODD_ROWS = [
    "",
    ",,",
    "from,to,traffic",
    "Total,,900",
    "A,Subtotal,4",
    "Sumaré,Sumbe,4",
    "# a comment,,",
    "Fuente: censo,,",
    "..A,B,1",
    "A,B",
    "A,B,1,2",
    " A , B ,3",
    '"A","B, C",3',
    'A, "B",3',
    'A,"B,3',
    'A,"B\nC",3',
    'A,"say ""B""",3',
    "A,B,-",
]


def outcome(folder):
    try:
        table = read_table("links.csv", "links", MEANINGS, folder)
    except InputError as error:
        return str(error), False
    faults = ""
    try:
        table.require("from", "to")
        table.findings.raise_any()
    except InputError as error:
        faults = str(error)
    found = table.header, table.columns, table.row_numbers, table.grid.parse_notes, faults
    return found, table.grid.bulk is not None


@pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")
@pytest.mark.parametrize("odd", [None, *ODD_ROWS])
def test_an_odd_row_anywhere_reads_the_same(odd, tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    monkeypatch.setattr(delimited, "_EDGE_ROWS", 150)
    for position in (3, 148, 149, 150, 200, 251, 252, 253, 254, 400):
        rows = [f"p{a},p{b},{c}" for a, b, c in rng.integers(50, size=(400, 3))]
        rows[position:position] = [] if odd is None else [odd]
        text = "\n".join(["Roads", "from,to,traffic", *rows]) + "\n" * (position % 2)
        (tmp_path / "links.csv").write_text(text, encoding="utf-8")
        monkeypatch.setattr(delimited, "_LONG", 10**9)
        by_row, _ = outcome(tmp_path)
        monkeypatch.setattr(delimited, "_LONG", 350)
        found, in_bulk = outcome(tmp_path)
        assert found == by_row
        assert in_bulk or odd is not None
