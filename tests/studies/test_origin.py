import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logit

import zancudo
from zancudo.scenario.observed import Arrivals
from zancudo.studies.origin import study
from zancudo.studies.origin.likelihood import fit
from zancudo.studies.origin.observations import observations_of

pytestmark = pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")

IQUITOS, INAPARI, SAN_FRANCISCO = "C4", "C59", "C66"
VISITED = "beta * S * (I + incoming(w, I)) / population"


def model(rate=VISITED, **keys):
    flows = [
        {"from": "S", "to": "I", "rate": rate, "infection": True},
        {"from": "I", "to": "R", "rate": "0.1 * I"},
    ]
    return zancudo.Model(
        populations={"people": ["S", "I", "R"]},
        infected=["I"],
        parameters={"beta": 0.3},
        links={"w": "0.001 * traffic"},
        flows=flows,
        **keys,
    )


def on_links(links, *seeds, disease=None, **keys):
    links = pd.DataFrame(links, columns=["from", "to", "traffic"])
    ids = list(dict.fromkeys([*links["from"], *links["to"]]))
    initial = {"S": "population - I", "at": {seed: {"I": 5} for seed in seeds}}
    places = pd.DataFrame({"id": ids, "population": 1e4})
    keys = {"days": 600, "two_way": True, **keys}
    return zancudo.Scenario(disease or model(), places=places, links=links, initial=initial, **keys)


def road(*seeds, **keys):
    return on_links([(f"p{n}", f"p{n + 1}", 1 + n % 3) for n in range(19)], *seeds, **keys)


def arrivals(scenario):
    return scenario.run()["arrival_time"].to_series()


def table(days):
    return days.rename_axis("place").rename("day").reset_index()


def infect(place, at):
    return {"at": at, "places": [place], "set": {"I": "I + 5", "S": "S - 5"}}


@pytest.mark.parametrize("searched", ["peru", "peru-south"])
@pytest.mark.parametrize(("truth", "source"), [("peru", IQUITOS), ("peru-south", INAPARI)])
def test_it_tells_inapari_from_iquitos(searched, truth, source):
    # Five seasons show the way from Iquitos; San Francisco is reached from Iñapari in the seventh.
    days = arrivals(zancudo.load(truth).with_values(seasons=5 if source == IQUITOS else 8))
    found = zancudo.load(searched).with_values(seasons=5).origin(table(days.round() + 40))
    assert found.index[0] == source
    assert found["probability"].iloc[0] > 0.9
    routes = pd.DataFrame(found.attrs["routes"])
    main = routes.drop_duplicates("to").set_index("to")["from"]
    if source == INAPARI:
        place = SAN_FRANCISCO
        for _ in main:
            place = main.get(place, place)
        assert place == INAPARI
    else:
        assert SAN_FRANCISCO not in main


@pytest.mark.parametrize(("shift", "pace"), [(0, 1), (-300, 0.8), (5000, 1.25)])
def test_an_unobserved_origin_is_found_with_its_start_and_pace(shift, pace):
    found = road("p0").origin(table(shift + pace * arrivals(road("p7")).drop("p7")))
    assert found.index[0] == "p7"
    assert found["start_day"].iloc[0] == pytest.approx(shift, abs=0.1)
    assert found["pace"].iloc[0] == pytest.approx(pace, abs=0.001)
    assert found["probability"].sum() == pytest.approx(1)
    assert found["introduction"].count() == 1


def test_weeks_and_wild_days_neither_mislead_nor_add_an_introduction():
    days = 7 * (arrivals(road("p7")) / 7).round()
    days[["p7", "p15", "p2"]] = 0, -40, 9000
    found = road("p0").origin(table(days))
    assert found.index[0] == "p7"
    assert found["introduction"].count() == 1


def test_arrivals_after_the_scenario_ends_are_still_explained():
    found = road("p0", days=30).origin(table(arrivals(road("p12"))))
    assert found.index[0] == "p12"
    assert found["error_days"].iloc[0] < 0.01


def test_arrivals_within_hours_of_each_other_are_told_apart():
    scenario = zancudo.load("sao-paulo")
    assert scenario.origin(table(arrivals(scenario))).index[0] == "santos"


def test_places_never_reached_count_and_absent_ones_do_not():
    fork = [("a", "hub", 1), ("b", "hub", 1), ("hub", "c", 1), ("c", "d", 1)]
    seen = arrivals(on_links(fork, "a"))[["hub", "c", "d"]]
    unknown = on_links(fork, "d").origin(table(seen))
    assert unknown["probability"]["a"] == pytest.approx(unknown["probability"]["b"])
    assert any("cannot tell it apart" in line for line in unknown.attrs["findings"])
    seen["b"] = np.nan
    known = on_links(fork, "d", two_way=False).origin(table(seen))
    assert known["probability"]["a"] > 10 * known["probability"]["b"]


@pytest.mark.parametrize("later", [{"p16": 25}, {"p10": 15, "p18": 35}])
def test_several_introductions_are_found_with_their_times(later):
    truth = road("p2", events=[infect(place, at) for place, at in later.items()])
    found = road("p0").origin(table(arrivals(truth))).dropna(subset="introduction")
    assert found["start_day"].to_dict() == pytest.approx({"p2": 0, **later}, abs=2)
    assert list(found.index) == ["p2", *later]


def test_a_start_late_in_the_year_is_simulated_there():
    seasonal = model(f"(1 + 0.6 * sin(2 * pi * t / 365)) * {VISITED}")
    truth = road(disease=seasonal, events=[infect("p5", 200)], days=900)
    found = road("p0", disease=seasonal).origin(table(arrivals(truth)))
    assert found.index[0] == "p5"
    assert found["start_day"].iloc[0] == pytest.approx(200, abs=15)


def test_a_seeding_event_is_moved_when_there_is_no_block():
    found = road(events=[infect("p0", 50)]).origin(table(arrivals(road("p11"))))
    assert found.index[0] == "p11"
    assert found["error_days"].iloc[0] < 0.01


def test_a_shortlist_finds_what_the_full_search_finds(monkeypatch):
    monkeypatch.setattr(study, "SIMULATE_ALL_UP_TO", 0)
    monkeypatch.setattr(study, "_BATCH", 2)
    found = road("p0").origin(table(arrivals(road("p13")).drop(["p12", "p13", "p14"])))
    assert found.index[0] == "p13"
    assert found["start_day"].isna().any()


@pytest.mark.parametrize(
    ("rate", "keys", "backwards"),
    [
        (VISITED, {}, False),
        (VISITED.replace("incoming", "outgoing"), {}, True),
        ("beta * S * I / (S + I + R)", {"moves": [{"compartments": ["I"], "along": "w"}]}, False),
    ],
)
def test_twin_sources_share_a_place_as_their_traffic_does(rate, keys, backwards):
    links = [("a", "b", 1), ("a", "c", 1), ("b", "d", 0.03), ("c", "d", 0.01)]
    links = [(b, a, traffic) if backwards else (a, b, traffic) for a, b, traffic in links]
    scenario = on_links(links, "a", disease=model(rate, **keys), two_way=False)
    routes = scenario.origin(table(arrivals(scenario))).attrs["routes"]
    shares = {route["from"] + route["to"]: route["share"] for route in routes}
    assert shares == pytest.approx({"ab": 1, "ac": 1, "bd": 0.75, "cd": 0.25}, abs=0.001)


def test_a_nested_sum_routes_past_the_meeting_place():
    meeting = model("beta * S * (I + outgoing(w, incoming(w, I))) / population")
    links = [("a", "market", 30), ("b", "market", 30)]
    scenario = on_links(links, "a", disease=meeting, two_way=False)
    [route] = scenario.origin(table(arrivals(scenario))).attrs["routes"]
    assert (route["from"], route["to"], route["share"]) == ("a", "b", 1)


@pytest.mark.parametrize(("seeds", "message"), [((), "has none"), (("p1", "p2"), "2: p1, p2")])
def test_it_needs_exactly_one_block(seeds, message):
    with pytest.raises(zancudo.InputError, match=message):
        road(*seeds).origin(table(pd.Series({"p1": 3, "p2": 9})))


def weekly(scenario, weeks=60, share=0.1):
    """Reported cases, with a column for each place."""
    result = scenario.with_values(days=7 * weeks, every=7).run()
    falls = -result["S"].diff("time").to_pandas()
    return pd.DataFrame(
        np.random.default_rng(0).poisson(share * falls.clip(lower=0)), falls.index, falls.columns
    )


def rows(cases):
    return cases.rename_axis(index="day", columns="place").stack().rename("cases").reset_index()


def test_a_place_s_own_zeros_count_against_it():
    cases = weekly(road("p7")).assign(p7=0)
    unwatched = road("p0").origin(cases=rows(cases.drop(columns="p7")))["probability"]
    found = road("p0").origin(cases=rows(cases))
    assert unwatched.idxmax() == "p7"
    assert logit(found["probability"]["p7"]) < logit(unwatched["p7"]) - np.log(100)
    # Nothing else explains these exact arrivals, so it is still named, with a warning.
    assert found.index[0] == "p7" and any("went unreported" in line for line in found.caveats)


def test_the_first_cases_decide_where_the_model_cannot():
    # The model would reach every place in turn, but the outbreak stayed in three.
    cases = weekly(road("p7"), 40) * 0
    for place, week in (("p7", 3), ("p9", 6), ("p5", 6), ("p8", 9)):
        cases.loc[7 * week :, place] = 6
    found = road("p0").origin(cases=rows(cases))
    assert found.index[0] == "p7"
    assert found["probability"].drop(["p5", "p7", "p8", "p9"]).sum() < 0.05
    assert any("spreads further" in line for line in found.caveats)


def test_a_model_that_explains_little_does_not_overrule_the_first_cases():
    # These arrivals jump about, as no run along the road does.
    cases = weekly(road("p7"), 14) * 0
    for place, week in (
        ("p6", 1),
        ("p0", 4),
        ("p7", 4),
        ("p3", 5),
        ("p1", 9),
        ("p5", 12),
        ("p2", 13),
    ):
        cases.loc[7 * week :, place] = 8
    found = road("p0").origin(cases=rows(cases))
    assert found.index[0] == "p6" and found["introduction"].count() == 1
    assert any("rests mostly on where the first cases were" in line for line in found.caveats)


def test_stray_cases_change_nothing():
    cases = weekly(road("p7")).shift(8, fill_value=0)
    plain = road("p0").origin(cases=rows(cases))
    cases.loc[7, "p15"] = cases.loc[21, "p1"] = 1
    found = road("p0").origin(cases=rows(cases))
    assert found.index[0] == "p7"
    np.testing.assert_allclose(found["probability"], plain["probability"])


def test_an_endemic_disease_is_given_no_origin(tmp_path):
    rng = np.random.default_rng(0)
    mean = np.outer(1.2 + np.sin(np.arange(200) / 8.3), rng.gamma(0.5, 4, 20))
    cases = pd.DataFrame(rng.poisson(mean), 7 * np.arange(1, 201), [f"p{n}" for n in range(20)])
    found = road("p0").origin(cases=rows(cases), out=tmp_path / "o")
    assert found.endemic and "is endemic here" in found.findings[0]
    assert "likeliest" not in found.summary() + (tmp_path / "o" / "report.html").read_text("utf-8")
    part = road("p0").origin(cases=rows(cases[:30]))
    assert not part.endemic and "origin is earlier than these data" in part.findings[0]


def test_an_invasion_that_persists_still_has_an_origin():
    outbreak = weekly(road("p7"), 160, share=0.02)
    found = road("p0").origin(cases=rows(outbreak + 8 * (outbreak.cumsum() > 30)))
    assert not found.endemic and found.index[0] == "p7"


def test_infection_everywhere_at_the_start_is_cleared():
    links = pd.DataFrame(
        [(f"p{n}", f"p{n + 1}", 1 + n % 3) for n in range(19)], columns=["from", "to", "traffic"]
    )
    scenario = zancudo.Scenario(
        model(),
        places=pd.DataFrame({"id": [f"p{n}" for n in range(20)], "population": 1e4}),
        links=links,
        two_way=True,
        initial={"S": "population - I", "I": 3},
        days=600,
    )
    assert scenario.origin(table(arrivals(road("p11")))).index[0] == "p11"


@given(st.integers(0, 1000), st.integers(-10_000, 10_000))
def test_shifting_every_day_moves_only_the_start(seed, shift):
    rng, scenario = np.random.default_rng(seed), zancudo.load("ayacucho")._setup.scenario
    lags, days = rng.uniform(0, 200, (3, 9)), np.append(rng.integers(0, 200, 8), np.inf)
    plain, shifted = (
        fit(lags, observations_of(Arrivals((), np.arange(9), time, False, "", ""), scenario))
        for time in (days, days + shift)
    )
    assert shifted.evidence == pytest.approx(plain.evidence)
    assert shifted.start == pytest.approx(plain.start + shift, abs=1e-4)
