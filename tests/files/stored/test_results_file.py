"""results.nc as other programs see it, and files that must not be read."""

import errno
import io
import os

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import zancudo
from zancudo.files.stored.results_file import write_results


@pytest.fixture(scope="module")
def result():
    return zancudo.load("ayacucho").with_values(seasons=1).run()


@pytest.fixture
def path(result, tmp_path):
    write_results(result, tmp_path / "results.nc")
    return tmp_path / "results.nc"


def test_the_file_follows_the_cf_conventions(result, path):
    with xr.open_dataset(path) as stored:
        assert stored.attrs["Conventions"].startswith("CF-")
        numeric = [name for name, each in stored.variables.items() if each.dtype.kind in "fi"]
        assert [name for name in numeric if "units" not in stored[name].attrs] == []
        assert (stored["lat"].units, stored["peak_time"].units) == ("degrees_north", "day")
        np.testing.assert_array_equal(stored["arrival_time"], result["arrival_time"])
    assert zancudo.open_results(path).identical(result)
    assert result["H_I"].attrs == {}


def test_whole_numbers_are_compressed_and_come_back_the_same(tmp_path):
    result = zancudo.load("ayacucho").run(stochastic=True)
    write_results(result, tmp_path / "results.nc")
    assert (tmp_path / "results.nc").stat().st_size < result.nbytes / 2
    assert zancudo.open_results(tmp_path / "results.nc").identical(result)


def raw_storage(group, other):
    group.create_dataset("extra", (8,), "u1", external=[(other, 0, 8)])


def external_link(group, other):
    group["extra"] = h5py.ExternalLink(other, "/numbers")


def virtual(group, other):
    layout = h5py.VirtualLayout((3,), "f8")
    layout[:] = h5py.VirtualSource(other, "numbers", (3,))
    group.create_virtual_dataset("extra", layout)


@pytest.mark.parametrize("nested", [False, True])
@pytest.mark.parametrize("refer", [raw_storage, external_link, virtual])
def test_a_file_that_refers_to_another_is_refused(path, refer, nested):
    other = path.with_name("other.h5")
    with h5py.File(other, "w") as file:
        file["numbers"] = [1.0, 2.0, 3.0]
    with h5py.File(path, "r+") as file:
        refer(file.create_group("inner") if nested else file, str(other))
    for read in (zancudo.open_results, zancudo.load, lambda path: zancudo.compare(path, path)):
        with pytest.raises(zancudo.InputError, match="outside itself"):
            read(path)


def test_no_folder_s_name_reaches_a_result(tmp_path):
    home = tmp_path / "ana-quispe"
    home.mkdir()
    pd.DataFrame({"day": [0, 5], "beta": [0.3, 0.4]}).to_csv(home / "rain.csv", index=False)
    pd.DataFrame({"id": ["A"], "population": [900]}).to_csv(home / "towns.csv", index=False)
    keys = {"places": home / "towns.csv", "weather": str(home / "rain.csv"), "days": 90}
    scenario = zancudo.Scenario("sir", initial={"S": "population - 1", "I": 1}, **keys)
    scenario.run(out=tmp_path / "out")
    written = b"".join(file.read_bytes() for file in (tmp_path / "out").iterdir())
    assert b"rain.csv" in written
    assert b"ana-quispe" not in written


@pytest.mark.parametrize("key", ["model", "places", "links", "outline", "weather"])
def test_backslashes_are_explained_where_windows_refuses_the_name(tmp_path, monkeypatch, key):
    def as_on_windows(call):
        def refusing(name, *others, **named):
            if "\t" in str(name):
                raise OSError(errno.EINVAL, "Invalid argument")
            return call(name, *others, **named)

        return refusing

    (tmp_path / "a.csv").write_text("id,population\nA,10\n")
    keys = {"model": "sir", "places": "a.csv", key: r"data\towns"}
    text = "".join(f'{name} = "{value}"\n' for name, value in keys.items())
    (tmp_path / "s.toml").write_text(text + "days = 5\n")
    monkeypatch.setattr(io, "open", as_on_windows(io.open))
    monkeypatch.setattr(os, "stat", as_on_windows(os.stat))
    assert 'with "/" in place of' in zancudo.check(tmp_path / "s.toml").errors[0]
