import pytest

from zancudo.files.tables import limits

CLEAN = "id,name,population,lat,lon\n01,Cañete,1063,-13.08,-76.39\n02,São Luís,25000,-2.53,-44.3\n"
SAVED = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "mixed encodings": CLEAN.encode().replace("ñ".encode(), b"\xf1"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "separate accents": CLEAN.replace("ñ", "n\u0303"),
    "padded": CLEAN.replace(",", " , "),
    "declared": "sep=|\n" + CLEAN.replace(",", "|"),
    "blank edges": "\n,,,,,,\n" + "".join(f",{line},\n\n" for line in CLEAN.splitlines()),
    "repeated header": CLEAN.replace("\n02", "\nid,name,population,lat,lon\n02"),
    "comment": "# towns\n" + CLEAN.replace("\n02", "\n# the north\n02"),
    "spanish": (
        "Cuadro 1, población\nFuente:;INEI\n\nUBIGEO;Distrito;Población 2017;Latitud;Longitud\n"
        "01;Cañete;1.063;-13,08;-76,39\n02;São Luís;25.000;-2,53;-44,3\n;Total;26.063;;\n"
        "1/ Sin omisión\nElaboración: OGEI, 2020\n"
    ),
    "portuguese": (
        "Código do Município,MUNICÍPIO,População estimada,lat,lng\n"
        '01,Cañete,"1,063",−13.08,-76.39\n'
        "02,São Luís,25\u202f000,2°31'48\"S,44°18'W\n\nDados sujeitos a revisão\n"
    ),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_ordinary_files_read_as_the_clean_one(read, content):
    places = read(content).places
    assert (places.ids, places.names) == (("01", "02"), ("Cañete", "São Luís"))
    assert places.population.tolist() == [1063, 25000]
    assert [*places.lat, *places.lon] == pytest.approx([-13.08, -2.53, -76.39, -44.3], abs=1e-12)
    assert not places.labels


def test_the_account_tells_what_was_decided(read):
    [parse_notes] = [*map(str, read(SAVED["spanish"].encode("cp1252")).readings)]
    assert parse_notes.startswith("places.csv: 2 places; Windows-1252 text with semicolons")
    for phrase in ("header in row 4", "totals: row 7", "notes: rows 8, 9", '"1.063" read as 1063'):
        assert phrase in parse_notes


def test_another_code_page_is_refused_until_named(read, refusal):
    content = CLEAN.encode("cp850")
    assert "encoding =" in refusal(content)
    assert read({"file": content, "encoding": "cp850"}).places.names == ("Cañete", "São Luís")


@pytest.mark.parametrize(
    "last", ["Lima", "Lima,", "San Juan de Lurigancho,", "\nSan Juan de Lurigancho", "Fonte Boa,"]
)
def test_a_last_place_without_a_population_is_not_taken_for_a_note(refusal, last):
    assert "Every place needs a population" in refusal(f"name,population\nIca,5\n{last}\n")


def test_total_is_a_label_outside_the_columns_that_name_places(read):
    assert read("sex,id,population\nTotal,Totora,1\nTotal,Sumaré,2\n").places.ids == (
        "Totora",
        "Sumaré",
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,population\nA,1,413\n", "row 2: it has more cells than the header's 2"),
        ('id,population,name\nA,1,"x\nB,2,y\n', "row 2: a quotation mark is not closed"),
        ('id,population,name\nA,1,"x\nB,2,y"\n', "row 2: a quotation mark is not closed"),
        ("\n \n", "the table is empty"),
        ("id,population\n", "there are no places"),
        ("<html><table>\n", "a web page"),
        (bytes(range(256)), "this is not a table"),
        ("id,Población (miles)\nA,3\n", 'columns = { population = "its header" }'),
        ("id,Población 2017,Población 2020\nA,1,2\n", 'population = "Población 2017"'),
        ("id,population,population\nA,1,2\n", '2 columns are called "population"'),
        ("place.csv", 'Did you mean "places.csv"?'),
    ],
)
def test_what_cannot_be_read_safely_is_refused(read, refusal, content, message):
    read(CLEAN)
    assert message in refusal(content)


def test_a_line_break_in_a_quoted_cell_is_kept(read):
    assert read('id,population,name\nA,1,"x,\ny"\n').places.names == ("x,\ny",)


def test_settings_choose_columns_separator_and_header(read):
    settings = {"columns": {"id": "k", "population": "GENTE", "beta": "tasa"}, "separator": ":"}
    content = "id:population:name:lat\nk:Gente:tasa\nA:5:0.5\n"
    places = read({"file": content, "header_row": 2, **settings}).places
    assert (places.ids, places.population[0]) == (("A",), 5)
    assert {name: list(values) for name, values in places.parameters.items()} == {"beta": [0.5]}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"decimals": ","}, 'places.decimals: unknown key "decimals". Did you mean "decimal"?'),
        ({"decimal": ";"}, "is not a decimal mark"),
        ({"encoding": "rot13"}, "is not an encoding"),
        ({"separator": "ab"}, "is not a separator"),
        ({"header_row": 0}, "is not a row number"),
        ({"header_row": 9}, "header_row = 9 is an empty row"),
        ({"columns": {"popul": "x"}}, 'Did you mean "population"?'),
        ({"columns": {"zone": "nam"}}, 'no column "nam" to read as "zone". Did you mean "name"?'),
    ],
)
def test_bad_settings_are_named(refusal, settings, message):
    assert message in refusal({"file": CLEAN, **settings})


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_ROWS", "MAX_COLUMNS", "MAX_CELLS"])
def test_limits(refusal, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 2)
    assert "past the limit of 2" in refusal(CLEAN)


def test_ragged_rows_count_as_their_rectangle(refusal):
    assert "past the limit" in refusal("id,population" + "," * 10_000 + "\nA,1" * 10_000)
