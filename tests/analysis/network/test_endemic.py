import numpy as np
import pytest
from support.tiny_models import SIR_FLOWS, flow, model, roads, towns

import zancudo
from zancudo.analysis.network.equilibria import endemic_equilibrium
from zancudo.analysis.network.jansen_lloyd import jansen_lloyd
from zancudo.analysis.network.reproduction import Snapshot
from zancudo.model.jacobian import jacobian
from zancudo.scenario.parameters import base_values

pytestmark = pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")


def endemic_of(scenario):
    return endemic_equilibrium(Snapshot.of(scenario))


def modes_of(scenario):
    return jansen_lloyd(Snapshot.of(scenario))


def core(name):
    return zancudo.load(name)._setup.scenario


def closed_sis(beta):
    built = model(
        "S I",
        [SIR_FLOWS[0], flow("I", "S", "0.25 * I")],
        parameters={"beta": beta},
        moves=[{"compartments": ["S", "I"], "along": "traffic"}],
    )
    keys = {"links": roads(("A", "B", 0.1)), "two_way": True, "initial": {"S": "population"}}
    return zancudo.Scenario(built, places=towns(100, 100, 40), days=1, **keys)._setup.scenario


def test_conserved_totals_do_not_hide_stability():
    found = endemic_of(closed_sis(1.0))
    assert found.state["I"] == pytest.approx([75, 75, 30])
    assert (found.stability.verdict, found.stability.conserved) == ("stable", 2)
    assert found.stability.eigenvalues == pytest.approx([-0.2, -0.75, -0.75, -0.95])


def test_none_below_the_threshold():
    found = endemic_of(closed_sis(0.2))
    assert found.state is None
    assert "No endemic equilibrium" in str(found.reason)


@pytest.mark.parametrize("name", ["ayacucho", "aquatic-5", "peru"])
def test_the_equilibrium_is_at_rest_with_infection(name):
    state = endemic_of(scenario := core(name)).state
    evaluate = base_values(scenario).evaluator(state)
    for compartment in scenario.model.compartments:
        assert np.abs(evaluate(scenario.model.equations[compartment])).max() < 1e-5
    assert sum(state[name].sum() for name in scenario.model.host_infected) > 1


@pytest.mark.parametrize(
    ("name", "spectrum"),
    [
        ("five-hub", [0, -1 / 4, -5 / 4, -7 / 4, -7 / 4]),
        ("five-ring", [0, *[-5 / 4 + 5**0.5 / 4] * 2, *[-5 / 4 - 5**0.5 / 4] * 2]),
    ],
)
def test_modes_give_the_whole_spectrum(name, spectrum):
    scenario = core(name)
    names, (free, endemic) = scenario.model.compartments, modes_of(scenario).modes
    assert free.eigenvalues.real.max() > 0 > endemic.eigenvalues.real.max()
    for modes in (free, endemic):
        assert modes.coupling_eigenvalues == pytest.approx(spectrum)
        evaluate = base_values(scenario).evaluator(dict(zip(names, modes.state, strict=True)))
        whole = jacobian(evaluate, [scenario.model.equations[n] for n in names], names).toarray()
        expected = np.sort(np.linalg.eigvals(whole).real)
        assert np.sort(modes.eigenvalues.real.ravel()) == pytest.approx(expected, abs=1e-8)


def test_unequal_places_do_not_split():
    assert '"population" differs' in str(modes_of(core("ayacucho")).reason)
