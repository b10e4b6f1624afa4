from zancudo.files.tables.matching import UNMATCHED, PlaceMatcher


def test_a_shortened_name_suggests_the_full_ones_and_not_a_look_alike():
    places = PlaceMatcher(["1", "2", "3"], ["Pacaembu", "Embu das Artes", "Embu-Guaçu"])
    assert places.match("EMBU") == UNMATCHED
    assert str(places.explain("EMBU")).endswith('short for "2" (Embu das Artes), "3" (Embu-Guaçu)?')
    assert str(places.explain("Pacaenbu")).endswith('Did you mean "Pacaembu"?')
