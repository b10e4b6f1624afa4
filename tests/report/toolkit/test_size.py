import base64

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from support.made_up import outcome

from zancudo.report.language.clock import Clock
from zancudo.report.language.translator import Translator
from zancudo.report.run.page import render_run_report
from zancudo.report.toolkit.frames import Frames, choose_rows, quantise
from zancudo.scenario.timeline import Timeline


@given(st.integers(1, 400), st.integers(1, 60), st.integers(2, 300))
def test_rows_keep_within_the_limit_and_keep_both_ends(days, seasons, limit):
    times = Timeline(days, seasons).output_times()
    rows = choose_rows(times, limit)
    assert len(rows) <= limit
    assert (rows[0], rows[-1]) == (0, len(times) - 1)
    assert (np.diff(rows) > 0).all()


@given(st.integers(1, 999))
def test_a_peak_of_one_day_survives_thinning(day):
    timeline = Timeline(1000)
    times = timeline.output_times()
    frames = Frames(Clock(timeline, Translator()), times, choose_rows(times, 11))
    kept = frames.counts(np.where(times == day, 7.0, 1.0)[:, None]).values[:, 0]
    assert sorted(kept) == [1] * 10 + [7]
    assert abs(frames.times[kept.argmax()] - day) <= 50


@given(st.lists(st.floats(1e-8, 1e7) | st.floats(-1e7, -1e-8) | st.just(0.0), min_size=1))
def test_small_values_are_stored_as_precisely_as_large_ones(values):
    stored = quantise(np.array([values]))
    codes = np.frombuffer(base64.b64decode(stored["codes"]["base64"]), "<i2")
    read = np.sign(codes) * 10 ** (stored["floor"] + np.abs(codes) / stored["steps"])
    np.testing.assert_allclose(read, values, rtol=6e-4)


def test_a_country_of_towns_for_years_stays_under_15_mb():
    random, size = np.random.default_rng(1), 5570
    ids = np.arange(1_000_000, 1_000_000 + size).astype(str)
    places = pd.DataFrame({"id": ids, "name": [f"São José do Rio {i}" for i in range(size)]})
    places = places.assign(population=40_000, lat=random.uniform(-33, 5, size))
    places = places.assign(lon=random.uniform(-73, -35, size))
    links = pd.concat(pd.DataFrame({"from": ids[k:], "to": ids[:-k]}) for k in range(1, 13))
    totals, arrival = random.uniform(0, 4e4, size), random.uniform(0, 730, size)
    run = outcome(totals, arrival, places=places, links=links, days=365, seasons=2, initial={})
    assert len(render_run_report(run.scenario, run.result).encode()) < 15e6


def test_a_small_report_can_be_sent_by_mail():
    run = outcome()
    assert len(render_run_report(run.scenario, run.result).encode()) < 1.5e6
