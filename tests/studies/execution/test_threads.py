import threading
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.tiny_models import alone, flow

import zancudo
from zancudo.simulate.chunk import Variants
from zancudo.simulate.settings import Settings
from zancudo.studies.execution import Threads, run_all, stream, workers_for
from zancudo.studies.execution.schedule import cut
from zancudo.studies.execution.workers import Work

PERU = zancudo.load("peru")._setup.scenario


def test_any_number_of_threads_gives_the_same_runs_and_the_same_cuts(each_study):
    cuts = []
    for threads in (1, 3):
        each_study.assert_gave([run_all(*each_study.arguments, workers=Threads(threads))])
        chunks = list(stream(*each_study.arguments, workers=Threads(threads)))
        each_study.assert_gave(chunks)
        cuts.append([chunk.runs for chunk in chunks])
    assert cuts[0] == cuts[1]
    assert len(cuts[0]) > 6


@given(st.integers(1, 50_000), st.integers(1, 64), st.integers(1, 40_000), st.booleans())
def test_chunks_hold_each_run_once_and_fit_in_memory(runs, shares, rows, stochastic):
    work = Work(PERU, Settings(stochastic=stochastic), ("H_I", "H_R"), np.linspace(0, 270, rows))
    parts = cut(work, runs, shares)
    assert [part.start for part in parts] + [runs] == [0] + [part.stop for part in parts]
    sizes = [part.stop - part.start for part in parts]
    assert min(sizes) > 0
    assert max(sizes) * 2 * rows * 66 * 8 <= 128e6


def test_runs_that_begin_late_are_cut_by_their_length_alone():
    def parts(begin):
        scenario = replace(PERU, timeline=PERU.timeline.covering(begin, begin + 84))
        return cut(Work(scenario, Settings(), (), np.array([begin + 84.0])), 5000, 16)

    assert parts(7000) == parts(0)


def test_a_stream_does_not_run_far_ahead_of_its_reader(study):
    computed = []
    chunks = stream(*study.arguments, reduce=lambda c: computed.append(c.runs), workers=Threads(1))
    next(chunks)
    run_all(*study.arguments, workers=Threads(1))  # Queued behind all that the stream asked for.
    assert len(computed) == 3 < 1 + len(list(chunks))


def test_progress_rises_to_one(study):
    shares = []
    list(stream(*study.arguments, progress=shares.append))
    assert shares == sorted(shares)
    assert 0 <= shares[0] < shares[-1] == 1


def test_an_interruption_frees_the_threads(study):
    def interrupt(_):
        raise KeyboardInterrupt

    hours = Settings(solver="rk4", step=1e-5)
    with pytest.raises(KeyboardInterrupt):
        run_all(PERU, hours, Variants(range(32)), (), workers=Threads(1), progress=interrupt)
    study.assert_gave([run_all(*study.arguments, workers=Threads(1))])


def test_reducing_is_done_on_the_workers_and_its_errors_come_back(study):
    threads = set(stream(*study.arguments, reduce=lambda _: threading.current_thread()))
    assert threading.current_thread() not in threads
    with pytest.raises(ZeroDivisionError):
        list(stream(*study.arguments, reduce=lambda _: 1 / 0))


def test_failed_runs_keep_their_numbers():
    doses = alone("S I", [flow("S", "I", "doses")], {"S": 50}, 10, parameters={"doses": 1})
    rates = np.ones(60_000)
    rates[[3, 59_990]] = 100
    variants = Variants(range(len(rates)), {"doses": rates})
    result = run_all(doses._setup.scenario, Settings(), variants, (), workers=Threads(2))
    assert list(result.failures) == [3, 59_990]


@pytest.mark.parametrize(
    "choice", [{"threads": 0}, {"threads": 1.5}, {"threads": True}, {"threads": 2, "client": 1}]
)
def test_bad_choices_of_workers(choice):
    with pytest.raises(zancudo.InputError, match="threads"), workers_for(**choice):
        pass
