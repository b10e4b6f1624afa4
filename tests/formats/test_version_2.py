"""The files in v2/ must always open. Never write them again.

They are a posterior at format 2, with its scenario; and a bulletin and a region at format 1.
"""

import datetime
import shutil
from pathlib import Path

import numpy as np
import pytest

import zancudo
from zancudo.files.stored.bulletin_file import read_previous
from zancudo.web.workspace import Region

V2 = Path(__file__).with_name("v2")


@pytest.mark.filterwarnings("ignore::zancudo.ZancudoWarning")
def test_runs_start_from_the_stored_present():
    result = zancudo.load(V2 / "scenario.toml").ensemble(posterior=V2 / "fit", runs=8)
    assert result["date"][0] == np.datetime64("2024-02-25")
    with np.load(V2 / "fit/present.npz") as stored:
        np.testing.assert_allclose(result["S_h"][:, 0], stored["state"][0], rtol=1e-6)


def test_a_posterior_without_its_present_is_refused(tmp_path):
    shutil.copy(V2 / "fit/posterior.json", tmp_path)
    with pytest.raises(zancudo.InputError, match=r"present\.npz"):
        zancudo.load(V2 / "scenario.toml").ensemble(posterior=tmp_path, runs=8)


def test_a_bulletin_opens():
    issued = read_previous(V2, "2025-W10")
    assert (issued.date, issued.alerts["01"]) == (datetime.date(2025, 3, 1), 3)
    assert issued.forecast[0] == (409, 529, 682)


def test_a_region_opens():
    assert Region(V2).setup["settings"] == {"cases": {"absent": "zero"}}
