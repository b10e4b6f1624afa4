import os
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from zancudo.errors import InputError
from zancudo.files.series.arrivals import read_arrivals
from zancudo.files.series.cases import read_cases
from zancudo.files.series.weather import read_weather

pytestmark = pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning", "error::RuntimeWarning")
SEEDED = settings(
    derandomize=True, deadline=None, max_examples=int(os.environ.get("ZANCUDO_FUZZ", 200))
)
TABLES = [
    "place,day,cases|A,7,1|A,14,2|B,7,0",
    "place,year,week,cases|A,2022,52,1|A,2023,1,2|B,2023,3,0",
    "place,SE 1 2023,SE 2 2023|A,1,2|B,3,4",
    "start,end,cases|2023-01-01,2023-01-07,1|2023-01-08,2023-01-14,1",
    "year,month,day,A,B|2023,1,1,4,5|2023,1,2,4,5",
    "place,date|A,31/01/2023|B,",
]
CELLS = (
    "|-|NA|0|-1|53|1.5|1e-300|1e300|²|99999999|2199|0001-01-01|2023-02-30|01/02/03|202353|SE 0"
    "|Total|Jan|day 3|2023|A|id|name|day|date|week|month|year|start|end|cases|state"
)
EDITS = st.lists(
    st.tuples(st.integers(0, 3), st.integers(0, 4), st.sampled_from(CELLS.split("|"))), max_size=4
)
OPTIONS = st.sampled_from(
    [{}, {"period": 7}, {"year": 2023}, {"absent": "zero"}, {"duplicates": "add"}]
)


@SEEDED
@given(st.sampled_from(TABLES), EDITS, OPTIONS)
def test_a_damaged_table_is_read_soundly_or_refused(text, edits, options):
    rows = [row.split(",") for row in text.split("|")]
    for row, column, cell in edits:
        rows[row % len(rows)][column % len(rows[0])] = cell
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    for read in (read_arrivals, read_weather):
        with suppress(InputError):
            assert read(frame).reading
    with suppress(InputError):
        cases = read_cases({"file": frame, **options})
        assert (cases.counts >= 0).all()
        assert (cases.periods.end > cases.periods.start).all()


@settings(SEEDED, max_examples=40)
@given(
    st.dictionaries(
        st.tuples(st.sampled_from("ABC"), st.integers(1, 52)), st.integers(0, 5000), min_size=1
    )
)
def test_long_and_wide_tables_agree(counts):
    long = pd.DataFrame(
        [(place, f"2023-W{week:02}", count) for (place, week), count in counts.items()],
        columns=["place", "week", "cases"],
    )
    for frame in (long, long.pivot(index="place", columns="week", values="cases")):
        cases = read_cases(frame).in_days(pd.Timestamp("2023-01-01").date())
        keys = zip((cases.ids[i] for i in cases.place), cases.periods.end / 7, strict=True)
        assert dict(zip(keys, cases.counts, strict=True)) == counts
