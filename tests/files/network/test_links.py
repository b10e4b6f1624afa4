import pandas as pd
import pytest

from zancudo.files.tables.matching import UNMATCHED, PlaceMatcher

PLACES = "id,name,population\nA,Áncash,1\nB,Belén,1\nC,Cusco,1\n"
ONE_WAY = [("A", "B", 1.5), ("A", "C", 2), ("C", "B", 3)]
TWO_WAY = sorted(ONE_WAY + [(end, start, traffic) for start, end, traffic in ONE_WAY])


def triples(network):
    ids, links = network.places.ids, network.links
    rows = zip(links.origin, links.destination, links.traffic, strict=True)
    return sorted((ids[start], ids[end], traffic) for start, end, traffic in rows)


@pytest.mark.parametrize(
    "links",
    [
        "from,to,traffic\nA,B,1.5\nA,C,2\nC,B,3\n",
        "Destino;Origen;Viajes\nBELEN;ancash;1,5\nc;Áncash;2\nB;Cusco;3\nTotal;;6,5\n",
        "origem,cod_origem,cod_destino,destino,fluxo\nx,A,B,x,1.5\nx,A,C,x,2\nx,C,B,x,3\n",
        "from,A,B,C\nA,0,1.5,2\nB,0,0,0\nC,0,3,0\n",
        "Flujos\n;Cusco;Belén;Áncash;Total\nA;2;1,5;x;3,5\nC;;3;-;3\nTotal;2;4,5;0;6,5\n",
        {"file": "destino,A,C\nB,1.5,3\nC,2,\n", "columns": {"to": "destino"}},
        pd.DataFrame([[0, 1.5, 2], [0, 0, 0], [0, 3, 0]], list("ABC"), list("ABC")),
    ],
)
def test_one_way_shapes(read, links):
    assert triples(read(PLACES, links)) == ONE_WAY


@pytest.mark.parametrize(
    "links",
    [
        "from,to,traffic\nA,B,1.5\nA,C,2\nC,B,3\n",
        ",A,B,C\nA,0,1.5,2\nB,1.5,0,3\nC,2,3,0\n",
        ",A,B,C\nA\nB,1.5\nC,2,3\n",
        ";A;B\nB;1,5;\nC;2;3\n",
        ",A,B,C\nA,0,0,0\nB,1.5,0,0\nC,2,3,0\n",
        ",B,C\nA,1.5,2\nB,,3\n",
    ],
)
def test_two_way_shapes(read, links):
    assert triples(read(PLACES, links, two_way=True)) == TWO_WAY


def test_both_directions_share_parameters_and_labels(read):
    links = read(PLACES, "from,to,beta,source\nA,B,2,map\n", two_way=True).links
    assert (links.traffic.tolist(), links.parameters["beta"].tolist()) == ([1, 1], [2, 2])
    assert links.labels == {"source": ("map", "map")}


@pytest.mark.parametrize(
    "links", ["from,to,traffic\n", pd.DataFrame(), pd.DataFrame({"from": [], "to": []})]
)
def test_an_empty_table_is_no_links(read, links):
    assert len(read(PLACES, links, two_way=True).links) == 0


@pytest.mark.parametrize(
    ("links", "two_way", "message"),
    [
        ("from,to\nA,Ancash\n", False, "A link joins two different places"),
        ("from,to\nA,Cuzco\nB,Cuzco\n", False, 'Did you mean "Cusco"? The same in 1 more row.'),
        ("from,to\nA,B\nC,\n", False, "must name a place"),
        ("from,to,traffic\nA,B,\n", False, "Write the link's traffic"),
        ("from,to,traffic\nA,B,-1\n", False, "is negative"),
        ("one,other\nA,B\n", False, 'no column is "from"'),
        ("A,B,1\nB,C,2\n", False, 'no column is "from"'),
        (",A,B\nB,1,\nC,2,3\n", False, "set two_way = true"),
        (",A,B\nA,0,1\nB,2,0\n", True, "2 differs from 1 in the other direction"),
        ("destino,A,B\nA,0,1\nB,2,0\n", False, "could describe the rows or the columns"),
        (",A,B,Z\nA,0,1,1\nB,2,0,1\n", False, 'column "Z": "Z" is not among the places'),
        (",A,B\nA,0,1\nAncash,0,1\n", True, "a place that an earlier row has"),
        (",A,B\nA,0,NA\nB,2,0\n", False, '"NA" gives no value'),
    ],
)
def test_refusals(refusal, links, two_way, message):
    assert message in refusal(PLACES, links, two_way=two_way)


@pytest.mark.parametrize(
    ("links", "two_way", "warning", "count"),
    [
        ("from,to\nA,B\nA,B\n", False, "also in row 2. Both are kept", 2),
        ("from,to\nA,B\nB,A\n", True, "two_way makes each row both directions", 4),
        (b"", False, "there are no links", 0),
        ("from,to,buses\nA,B,7\n", False, 'columns = { traffic = "buses" }', 1),
        (",A,B\nA,9,1\nB,2,0\n", False, "within a place is left out", 2),
    ],
)
def test_warnings(read, links, two_way, warning, count):
    assert len(read(PLACES, links, two_way, warns=warning).links) == count


NAMED = {
    "010101": "Chachapoyas",
    "10101": "Other",
    "020202": "Peña",
    "020203": "Pena",
    "1100015": "Alta Floresta d'Oeste",
    "420005": "Abdon Batista",
    "2201903": "Bom Jesus",
    "4302303": "Bom Jesus",
    "P1-1": "Posto",
}
MATCHER = PlaceMatcher(list(NAMED), list(NAMED.values()))


@pytest.mark.parametrize(
    ("cell", "place"),
    [
        ("010101", "010101"),
        ("10101", "10101"),
        ("110001", "1100015"),
        ("4200051", "420005"),
        ("430230 BOM JESUS", "4302303"),
        ("ALTA FLORESTA D OESTE", "1100015"),
        ("Peña", "020202"),
        ("p1-1", "P1-1"),
    ],
)
def test_matches(cell, place):
    assert MATCHER.ids[MATCHER.match(cell)] == place


@pytest.mark.parametrize(
    ("cell", "why"),
    [
        ("20202", 'Did you mean "020202" (Peña)? Leading zeros count.'),
        ("BOM JESUS", 'any of "2201903" (Bom Jesus), "4302303" (Bom Jesus)'),
        ("PENA", "could be any of"),
        ("420005 CHACHAPOYAS", "could be any of"),
        ("310001 ABDON BATISTA", "not among the places"),
        ("1100019", "not among the places"),
        ("-10101", "not among the places"),
        ("P11", "not among the places"),
    ],
)
def test_nothing_is_guessed(cell, why):
    assert MATCHER.match(cell) == UNMATCHED
    assert why in str(MATCHER.explain(cell))
