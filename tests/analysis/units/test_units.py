import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.tiny_models import flow

from zancudo.analysis.units.inference import check_units
from zancudo.analysis.units.text import Unit, read_unit
from zancudo.files import catalog
from zancudo.files.model_file import build_model, read_model

SPECIES = ["human", "mosquito"]


def checked(infection="beta * S * I", recovery="gamma * I", derived=None, **units):
    names = {"beta": "", "gamma": ""} | units
    document = {
        "populations": {"human": ["S", "I"], "mosquito": ["V"]},
        "infected": ["I"],
        "parameters": {name: {"value": 0.5, "unit": unit} for name, unit in names.items()},
        "derived": derived or {},
        "flows": [flow("S", "I", infection, infection=True), flow("I", "S", recovery)],
    }
    return check_units(build_model(document))


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("1/(human*day)", "1/(human*day)"),
        ("per person per day", "1/(human*day)"),
        ("1/person-days", "1/(human*day)"),
        ("Humans⁻¹ days⁻¹", "1/(human*day)"),
        ("mosquitoes/people", "mosquito/human"),
        ("bites/día", "1/day"),
        ("d^-1", "1/day"),
        ("dimensionless", "1"),
        ("1/years", "1/year"),
        ("km^2", "km^2"),
    ],
)
def test_spellings(text, meaning):
    assert str(read_unit(text, SPECIES)) == meaning


@settings(derandomize=True, max_examples=50)
@given(st.lists(st.fractions(-3, 3, max_denominator=3), min_size=3, max_size=3))
def test_a_written_unit_reads_back(powers):
    unit = Unit.product(Unit.base(b) ** p for b, p in zip([*SPECIES, "day"], powers, strict=True))
    assert read_unit(str(unit), SPECIES) == unit


@pytest.mark.parametrize("name", catalog.entries("model"))
def test_the_catalogue_is_consistent(name):
    units = check_units(read_model(catalog.entries("model")[name]))
    assert units.problems + units.notes == ()


def test_missing_units_are_inferred_through_derived_names():
    units = checked("force * S", derived={"force": "beta * V / (1 + a*I)"}, a="")
    assert {name: str(units.units[name]) for name in ("beta", "a", "force")} == {
        "beta": "1/(mosquito*day)",
        "a": "1/human",
        "force": "1/day",
    }
    assert set(units.origins.values()) == {"inferred"}


def test_a_product_of_unknowns_is_marked_as_assumed():
    assert checked(recovery="gamma * p * I", p="").origins["p"] == "assumed"


def test_the_offending_term_is_named():
    (problem,) = checked(recovery="gamma*I + beta*I/gamma", gamma="1/day").problems
    assert problem.key == ("flows", 1, "rate")
    assert '"beta * I / gamma" is in 1, where human/day is needed' in str(problem.message)


def test_the_argument_of_a_function_is_pure():
    assert not checked(recovery="gamma * I * exp(-gamma)", gamma="1/day").consistent
    assert checked(recovery="gamma * I * exp(-gamma*t)", gamma="1/day").consistent


def test_a_yearly_rate_must_be_converted():
    assert "divide by 365.25" in str(checked(gamma="1/year").problems[0])
    assert checked(recovery="gamma / 365 * I", gamma="1/year").consistent
    assert checked(recovery="I / (7*gamma)", gamma="weeks").consistent
    assert not checked(recovery="gamma/365*I + gamma*I", gamma="1/year").consistent
    assert not checked(recovery="gamma * 365 * I", gamma="1/year").consistent


def test_individuals_are_of_the_species_that_fits():
    units = checked("beta * S * V", beta="1/(individuals*day)")
    assert units.consistent
    assert str(units.units["beta"]) == "1/(mosquito*day)"
    assert not checked(gamma="individuals/day").consistent


def test_bare_numbers_and_unreadable_units_are_notes():
    units = checked(recovery="0.1 * I", beta="a + b")
    assert units.consistent
    assert [note.key[0] for note in units.notes] == ["parameters", "flows"]
