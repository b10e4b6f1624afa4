import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import i0e
from support.tiny_models import SOLVERS, alone, flow, model, towns

import zancudo
from zancudo.scenario.parameters import base_values
from zancudo.simulate.pulses import pulse_times

GAUSSIAN = "400 * exp(-((t - c) / w)^2)"


def added(rate, centre=5.03, width=0.01, days=10, **options):
    scenario = alone(
        "S", [flow(None, "S", rate)], {"S": 1000}, days, parameters={"c": centre, "w": width}
    )
    return float(scenario.run(**options)["S"][-1, 0]) - 1000


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_pulse_of_a_quarter_of_an_hour_adds_its_integral(solver):
    assert added(GAUSSIAN, solver=solver) == pytest.approx(4 * np.sqrt(np.pi), rel=2e-3)


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("exp(-((t - c) / w)^2) / w", np.sqrt(np.pi)),
        ("exp(-abs(t - c) / w) / w", 2),
        ("(tanh((t - c) / w) - tanh((t - c - 9 * w) / w)) / w", 18),
        ("(t > c) * (t - c) * exp(-abs(t - c) / w) / w^2", 1),
    ],
)
@settings(max_examples=10, deadline=None, derandomize=True)
@given(centre=st.floats(4, 6), power=st.floats(-4, -1))
def test_pulses_of_any_shape_place_and_width(rate, area, centre, power):
    assert added(f"100 * {rate}", centre, 10**power) == pytest.approx(100 * area, rel=1e-3)


@pytest.mark.parametrize(
    ("rate", "area"),
    [
        ("exp(-((mod(t, 7) - c) / w)^2)", 0.01 * np.sqrt(np.pi)),
        ("exp((cos(2 * pi * (t - c) / 7) - 1) / w^2)", 7 * i0e(1e4)),
    ],
)
def test_weekly_pulses(rate, area):
    assert added(f"1e4 * {rate}", days=70) == pytest.approx(1e5 * area, rel=1e-4)


def test_each_place_has_its_own_pulse():
    built = model("S", [flow(None, "S", GAUSSIAN)], parameters={"c": 1, "w": 0.01})
    scenario = zancudo.Scenario(built, places=towns(9, 9, c=[3.3, 7.7]), initial={"S": 9}, days=10)
    assert scenario.run()["S"][-1].values == pytest.approx(9 + 4 * np.sqrt(np.pi), rel=1e-4)


@pytest.mark.parametrize("rate", [GAUSSIAN, "exp(cos(2 * pi * t / 7))", "((t - c) / w)^2"])
def test_gentle_seasons_add_no_stop(rate):
    scenario = alone("S", [flow(None, "S", rate)], {}, 99, parameters={"c": 40, "w": 3})
    assert not len(pulse_times(base_values(scenario._setup.scenario), 0, 99))
