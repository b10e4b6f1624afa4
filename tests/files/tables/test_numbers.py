import pytest


def table(separator, **columns):
    count = len(next(iter(columns.values())))
    columns = {"id": "ABCD"[:count], "population": ["1"] * count, **columns}
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(separator.join(f'"{cell}"' for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["1.063", "12"], [1063, 12]),
        (["2,000", "1,234,567"], [2000, 1234567]),
        (["2.000", "3.000"], [2000, 3000]),
        (["500.000", "2500.000"], [500, 2500]),
        (["1.125", "0.5"], [1.125, 0.5]),
        (["1 063", "1'234'567"], [1063, 1234567]),
        (["1.234,5", "2.000"], [1234.5, 2000]),
        (["1e5", "１２"], [100000, 12]),
    ],
)
def test_counts(read, separator, cells, values):
    assert read(table(separator, population=cells)).places.population.tolist() == values


@pytest.mark.parametrize(
    ("content", "value"),
    [
        (table(",", beta=["1.250"]), 1.25),
        (table(";", beta=["0.250"]), 0.25),
        (table(";", beta=["1.250", "0,5"]), 1250),
        (table(";", beta=["1.250"], k=["0,5"]), 1250),
        (table(";", beta=["1.250"], k=["0.5"]), 1.25),
        (table(",", beta=["1,250"], k=["0.5"]), 1250),
        ({"file": table(";", beta=["1.250"]), "decimal": ","}, 1250),
        ({"file": table(";", beta=["1.250"]), "decimal": "."}, 1.25),
    ],
)
def test_other_numbers_follow_the_column_then_the_file(read, content, value):
    assert read(content).places.parameters["beta"][0] == value


@pytest.mark.parametrize(
    "content",
    [
        table(";", beta=["1.250"]),
        table(",", beta=["1,250"]),
        table(";", beta=["1.250"], k=["0,5"], K=["0.5"]),
        table(",", population=["1.250", "12.0"]),
        table(",", population=["1.250", "2,125"]),
    ],
)
def test_true_ambiguity_names_the_setting(refusal, content):
    assert 'could be 1.25 or 1250. Say which with the setting decimal = "."' in refusal(content)


def test_a_point_among_hundreds_is_a_decimal_with_a_warning(read):
    network = read(table(",", beta=["1.063", "394"]), warns="could be 1.063 or 1063")
    assert network.places.parameters["beta"].tolist() == [1.063, 394]


def test_a_column_cannot_mix_marks(refusal):
    assert "use different decimal marks" in refusal(table(";", beta=["0.5", "0,5"]))


@pytest.mark.parametrize("cell", ["3.2k", "1_000", "1.2.3", "12 34", "5%", "0x10", "#REF!"])
def test_text_is_not_a_number(refusal, cell):
    expected = f'places.csv, row 2, column "population": "{cell}" is not a number.'
    assert refusal(table(",", population=[cell])) == expected


@pytest.mark.parametrize("cell", ["nan", "-inf", "Infinity", "1e999"])
def test_numbers_are_finite(refusal, cell):
    assert refusal(table(",", beta=[cell])).endswith(f'"{cell}" is not a finite number.')
