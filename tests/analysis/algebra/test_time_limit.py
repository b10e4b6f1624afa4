import contextlib
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from zancudo.analysis.algebra.time_limit import Budget


def forever():
    while True:
        with contextlib.suppress(Exception):
            sum(range(100))


def test_endless_work_is_stopped_on_any_thread():
    assert Budget(0.02).attempt(forever) is None
    with ThreadPoolExecutor() as pool:
        assert pool.submit(Budget(0.02).attempt, forever).result() is None


def test_parts_spend_the_whole():
    whole = Budget(0.02)
    whole.part(1.0).attempt(forever)
    assert (whole.remaining, whole.ran_out) == (0, True)
    assert whole.attempt(lambda: 1) is None


def test_limits_nest():
    assert Budget(60).attempt(lambda: (Budget(0.02).attempt(forever), 1)) == (None, 1)
    assert Budget(0.02).attempt(lambda: (Budget(60).attempt(forever), 1)) is None


def test_errors_pass_through():
    with pytest.raises(ZeroDivisionError):
        Budget().attempt(lambda: 1 / 0)


def test_many_short_limits_within_one_that_expires_start_no_thread():
    """A thread that was just starting could be handed the exception, and its parent then hung."""
    threads = []

    def work():
        while True:
            Budget(1e-3).attempt(lambda: threads.append(threading.active_count()))

    before = threading.active_count()
    assert Budget(0.1).attempt(work) is None
    assert max(threads) <= before + 1
