import numpy as np
import pytest

import zancudo
from zancudo.analysis.network.batched_r0 import r0_of_runs
from zancudo.analysis.network.reproduction import Snapshot, network_reproduction
from zancudo.scenario.parameters import base_values


def reproduction_of(scenario, day=0.0):
    return network_reproduction(Snapshot.of(scenario, day))


@pytest.mark.parametrize("name", ["ayacucho", "sao-paulo-control", "five-hub", "aquatic-2"])
def test_a_batch_agrees_with_one_at_a_time(name):
    front = zancudo.load(name)
    scenario, rng = front._setup.scenario, np.random.default_rng(0)
    usual = base_values(scenario).at_places
    draws = {
        parameter: np.max(usual[parameter]) * rng.uniform(0.7, 1, (3, 1))
        for parameter in scenario.model.parameters
    }
    each = [
        reproduction_of(front.with_values({n: v[run, 0] for n, v in draws.items()})._setup.scenario)
        for run in range(3)
    ]
    values, last = base_values(scenario, draws), len(each[0].alone) - 1
    for place, expected in ((None, [e.r0 for e in each]), (last, [e.alone[last] for e in each])):
        ((_, found, _),) = r0_of_runs(values, 3, place)
        assert found == pytest.approx(expected, rel=1e-8)
