"""compare and plan count a named flow, in a model whose totals are known."""

import math

import pandas as pd
import pytest

import zancudo

SHARE = 1 - math.exp(-1)


def towns(**keys):
    """Infection comes at a steady risk. Most of it is in A, but most hospital cases are in B."""
    infection = {"each": "a in age", "from": "S[a]", "to": "I[a]", "infection": True}
    model = zancudo.Model(
        strata={"age": ["young", "old"]},
        populations={"human": ["S[age]", "I[age]", "H"]},
        infected=["I"],
        parameters={"risk": 0.1, "severe": {"by": ["age"], "value": [0.01, 0.2]}},
        flows=[
            {**infection, "rate": "risk * S[a]"},
            {"each": "a in age", "to": "H", "rate": "severe[a] * risk * S[a]", "name": "ward[a]"},
        ],
    )
    return zancudo.Scenario(
        model,
        places=pd.DataFrame({"id": ["A", "B"], "population": [5000, 1000]}),
        days=10,
        initial={"at": {"A": {"S[young]": 5000}, "B": {"S[old]": 1000}}},
        **keys,
    )


def test_a_plan_averts_the_flow_that_it_is_asked_to():
    scenario = towns(interventions=[{"name": "nets", "scale": {"risk": 0}}])
    assert list(scenario.plan("nets", 1).index) == ["A"]
    plan = scenario.plan("nets", 1, flow="ward")
    assert plan["contribution"].to_dict() == pytest.approx({"B": 200 * SHARE}, rel=1e-5)
    assert 'averts 126 of the flow "ward"' in " ".join(plan.findings)
    with pytest.raises(zancudo.InputError, match="one aim"):
        scenario.plan("nets", 1, flow="ward", delay="B")


@pytest.mark.parametrize("runs", [None, 3])
def test_a_comparison_counts_a_flow_or_one_stratum_of_it(runs, tmp_path):
    a = towns(uncertain={"initial": {"H": {"uniform": [0, 1]}}})
    b = a.with_values({"severe[old]": 0.05})
    found = zancudo.compare(a, b, flow="ward", runs=runs, out=tmp_path / "out")
    assert found["flow_averted"].tolist() == pytest.approx([0, 150 * SHARE], abs=1e-3)
    young = zancudo.compare(a, b, flow="ward[young]", runs=runs)
    assert young["flow_a"].tolist() == pytest.approx([50 * SHARE, 0], abs=1e-3)
    with pytest.raises(zancudo.InputError, match='Did you mean "ward"'):
        zancudo.compare(a, b, flow="wards")
