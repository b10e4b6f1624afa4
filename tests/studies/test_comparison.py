import numpy as np
import pytest
from support.made_up import outcome, towns

from zancudo.errors import InputError
from zancudo.report.comparison.findings import comparison_findings, mismatches
from zancudo.studies.comparison import compare


def test_infections_averted_and_arrival_delayed():
    comparison = compare(outcome(name="a"), outcome([200, 0, 50], [25, np.nan, 60], name="b"))
    table = comparison.columns()
    np.testing.assert_allclose(table["infections_averted"], [600, 300, -50])
    np.testing.assert_allclose(table["share_averted"], [0.75, 1, np.nan])
    np.testing.assert_allclose(table["arrival_delay"], [20, np.nan, np.nan])
    assert table["reached"] == ["both", "a", "b"]
    assert not mismatches(comparison)
    assert comparison_findings(comparison) == [
        "B (b) averts 850 infections, or 77%: it has 250, against 1,100 in A (a).",
        "Infections fall in 2 places, most of all in Añí, by 600.",
        "Infections rise only in Cay, by 50.",
        "B spares one place that A reaches: Bree.",
        "B reaches one place that A does not: Cay.",
        "In B the disease arrives 20 days later in Añí.",
    ]


def test_places_are_matched_by_id_and_the_rest_named():
    b = outcome([100, 700], [50, 6], places=towns().iloc[[1, 0]], links=None)
    comparison = compare(outcome(name="a"), b)
    assert comparison.columns()["place"] == ["A", "B"]
    np.testing.assert_allclose(comparison.averted, [100, 200])
    assert mismatches(comparison) == ["One place is only in A (a), and is left out: C."]


def test_the_longer_run_is_cut_at_the_last_shared_output():
    comparison = compare(outcome(), outcome([420, 420, 420], [5, 95, 150], days=210, every=30))
    np.testing.assert_allclose(comparison.averted, [720 - 180, 270 - 180, -180])
    assert comparison.columns()["reached"] == ["both", "a", "neither"]
    assert "compared up to day 90" in mismatches(comparison)[0]


def test_runs_with_nothing_in_common_are_refused():
    elsewhere = outcome(places=towns(id=list("XYZ")), links=None, initial={})
    with pytest.raises(InputError, match="no place in common"):
        compare(outcome(), elsewhere)
    with pytest.raises(InputError, match="share no output time"):
        compare(outcome(), outcome(days=200, every=200))
