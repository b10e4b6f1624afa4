"""What all long calls share: folders, progress, cancellation and the members of their results."""

import pickle
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import zancudo
from zancudo.api.study import Driver
from zancudo.simulate.chunk import Variants
from zancudo.simulate.settings import Settings
from zancudo.studies.execution import run_all

PLACES = pd.DataFrame({"id": ["A", "B", "C"], "population": [5000, 8000, 3000]})
SIR = {
    "populations": {"human": ["S", "I", "R"]},
    "infected": ["I"],
    "parameters": {"beta": 0.5, "gamma": 0.25, "m": 0.001},
    "flows": [
        {"from": "S", "to": "I", "rate": "beta * S * I / population", "infection": True},
        {"from": "I", "to": "R", "rate": "gamma * I"},
    ],
    "moves": [{"compartments": ["S", "I", "R"], "along": "m * traffic"}],
}
CALLS = {
    "run": lambda s, **options: s.run(**options),
    "ensemble": lambda s, **options: s.ensemble(runs=8, **options),
    "compare": lambda s, **options: zancudo.compare(s, s.with_values(beta=0.4), **options),
    "sensitivity": lambda s, **options: s.sensitivity(method="prcc", runs=40, **options),
    "plan": lambda s, **options: s.plan("spray", 1, **options),
}
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
pytestmark = pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")


@pytest.fixture(scope="module")
def scenario():
    return zancudo.Scenario(
        zancudo.Model(**SIR),
        places=PLACES,
        links=pd.DataFrame({"from": ["A", "B"], "to": ["B", "C"]}),
        two_way=True,
        days=100,
        initial={"S": "population - I", "at": {"A": {"I": 10}}},
        uncertain={"beta": {"uniform": [0.4, 0.6]}, "gamma": {"uniform": [0.2, 0.3]}},
        interventions=[{"name": "spray", "start": 10, "scale": {"beta": 0.5}}],
    )


@each_call
def test_a_result_saves_what_out_writes(scenario, call, tmp_path):
    shares = []
    result = call(scenario, out=tmp_path / "out", lang="es", progress=shares.append)
    assert (shares[0], shares[-1], shares == sorted(shares)) == (0, 1, True)
    result.save(tmp_path / "saved", lang="es")
    written, saved = ({p.name: p for p in (tmp_path / d).iterdir()} for d in ("out", "saved"))
    assert written.keys() == saved.keys() > {"report.html"}
    for name in written.keys() - {"results.nc"}:
        assert written[name].read_bytes() == saved[name].read_bytes()
    assert "modelo de linguagem" in result.summary("pt")
    copy = pickle.loads(pickle.dumps(result))
    assert (copy.findings, copy.caveats) == (result.findings, result.caveats)
    assert type(result) is getattr(zancudo, type(result).__name__)


@each_call
def test_a_cancelled_call_writes_nothing(scenario, call, tmp_path):
    cancel = threading.Event()
    with pytest.raises(zancudo.Cancelled):
        call(scenario, out=tmp_path / "out", cancel=cancel, progress=lambda _: cancel.set())
    assert list(tmp_path.iterdir()) == []


def test_a_run_is_cancelled_from_another_thread(scenario):
    endless, cancel = scenario.with_values(days=1e5, every=1e4), threading.Event()
    threading.Timer(0.3, cancel.set).start()
    with pytest.raises(zancudo.Cancelled):
        endless.run(solver="rk4", step=1e-3, cancel=cancel)


def test_runs_that_report_no_progress_are_cancelled_too(scenario):
    cancel = threading.Event()
    with pytest.raises(zancudo.Cancelled), Driver(cancel=cancel).begin([]) as job:
        cancel.set()
        run_all(scenario._setup.scenario, Settings(), Variants(range(4)), (), workers=job.workers)


def test_a_sweep_is_a_grid(scenario):
    result = scenario.ensemble(sweep={"beta": [0.3, 0.4], "gamma": [0.1, 0.2, 0.25]})
    assert result["draws"].sel(quantity="beta").values.tolist() == [0.3] * 3 + [0.4] * 3


def test_python_is_not_told_of_flags(scenario, tmp_path):
    scenario.run(out=tmp_path)
    for call in (
        scenario.fit,
        lambda: scenario.run(solver="rk4"),
        lambda: scenario.run(out=tmp_path),
    ):
        with pytest.raises(zancudo.InputError) as raised:
            call()
        assert "--" not in str(raised.value)


def test_checks_on_several_threads_keep_their_own_warnings():
    subjects = ["peru", "sir"] * 4
    alone = {name: zancudo.check(name).warnings for name in set(subjects)}
    assert alone["peru"] and not alone["sir"]
    with warnings.catch_warnings(action="error"), ThreadPoolExecutor(2) as pool:
        together = list(pool.map(zancudo.check, subjects))
    assert [each.warnings for each in together] == [alone[name] for name in subjects]


def test_numpy_numbers_and_the_literature_s_names_are_taken(scenario):
    given = scenario.run(solver="dop853", step=np.int64(1), seed=np.int8(2), stochastic=np.False_)
    assert given.identical(scenario.run(solver="explicit", step=1, seed=2))
    assert scenario.ensemble(runs=np.int32(2), threads=np.uint8(1)).sizes["run"] == 2


@pytest.mark.parametrize(
    "option",
    [{"rtol": "1e-6"}, {"stochastic": "no"}, {"progress": True}, {"cancel": 1}, {"out": 3}],
)
def test_an_argument_of_the_wrong_type_is_named(scenario, option):
    with pytest.raises(zancudo.InputError, match=next(iter(option))):
        scenario.run(**option)


def test_a_model_says_why_it_cannot_run():
    with pytest.raises(AttributeError, match="Put it in a scenario"):
        zancudo.load("sir").run()
