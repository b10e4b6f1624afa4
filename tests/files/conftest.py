"""Reads tables that a test writes, as text, bytes or the rows of a workbook."""

import warnings
from itertools import zip_longest

import pandas as pd
import pytest
import xlwt

from zancudo.errors import InputError
from zancudo.files.model_file import build_model
from zancudo.files.network.network_tables import read_network
from zancudo.messages import ZancudoWarning

MODEL = build_model(
    {
        "populations": {"people": ["S", "I"]},
        "infected": ["I"],
        "parameters": {"beta": 0.3, "k": 1, "K": 2, "shift": -1},
        "flows": [
            {"from": "S", "to": "I", "rate": "beta * k * S * I / (K + shift)", "infection": True}
        ],
    }
)


@pytest.fixture(scope="session")
def read(tmp_path_factory):
    """Text with a line end, or bytes, is a file's content. An unexpected warning fails the test."""
    folder = tmp_path_factory.mktemp("tables")

    def source(given, name):
        if isinstance(given, dict) and "file" in given:
            return {**given, "file": source(given["file"], name)}
        if isinstance(given, bytes) or (isinstance(given, str) and "\n" in given):
            (folder / name).write_bytes(given.encode() if isinstance(given, str) else given)
            return name
        return given

    def network(places, links=None, two_way=False, warns=None):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", ZancudoWarning)
            tables = source(places, "places.csv"), source(links, "links.csv")
            found = read_network(MODEL, *tables, two_way, folder)
        said = "\n".join(str(warning.message) for warning in caught)
        assert not said if warns is None else warns in said
        return found

    return network


@pytest.fixture(scope="session")
def refusal(read):
    def message(*tables, **options):
        with pytest.raises(InputError) as caught:
            read(*tables, **options)
        return str(caught.value)

    return message


@pytest.fixture
def workbook(tmp_path):
    def save(extension, **sheets):
        path = tmp_path / f"book.{extension}"
        if extension == "xls":
            book = xlwt.Workbook()
            for name, rows in sheets.items():
                sheet = book.add_sheet(name)
                for number, row in enumerate(rows):
                    for column, value in enumerate(row):
                        sheet.write(number, column, value)
            book.save(path)
        else:
            with pd.ExcelWriter(path, engine={"xlsx": "openpyxl", "ods": "odf"}[extension]) as book:
                for name, rows in sheets.items():
                    frame = pd.DataFrame(zip_longest(*rows), dtype=object).T
                    frame.to_excel(book, sheet_name=name, header=False, index=False)
        return path

    return save
