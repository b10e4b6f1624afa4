"""results.nc: a result with its inputs, as NetCDF 4."""

from __future__ import annotations

import io
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from zancudo.errors import InputError, shorten
from zancudo.files.documents import Source, check_format
from zancudo.files.stored.inputs import RESULTS_FORMAT
from zancudo.files.stored.result import Dataset
from zancudo.files.tables.cells import os_reason
from zancudo.messages import Message

MAX_BYTES = 8e9

_BEST_COMPRESSION = 1_100
_COMPRESSED = {"zlib": True, "complevel": 1, "shuffle": True}
_SAMPLE_VALUES = 4096
_CHECKSUM = "inputs_crc32"

_CONVENTIONS = {"Conventions": "CF-1.11"}
# "day" is as valid as "days", which xarray would decode into time differences.
_DESCRIPTIONS = {
    "time": {"long_name": "time since the start", "units": "day"},
    "day": {"long_name": "time since the start of the season", "units": "day"},
    "season": {"long_name": "season, from 1", "units": "1"},
    "date": {"standard_name": "time"},
    "place": {"long_name": "id of the place"},
    "lat": {"standard_name": "latitude", "units": "degrees_north"},
    "lon": {"standard_name": "longitude", "units": "degrees_east"},
    "population": {"long_name": "residents", "units": "1"},
    "quantile": {"long_name": "quantile over the runs", "units": "1"},
    "arrival_time": {"long_name": "time when infections reach the threshold", "units": "day"},
    "infections_total": {"long_name": "infections of the host", "units": "1"},
    "attack_rate": {"long_name": "infections per resident", "units": "1"},
    "peak_infected": {"long_name": "most hosts infected at once", "units": "1"},
    "peak_time": {"long_name": "time of the peak", "units": "day"},
}


def write_results(result: xr.Dataset, path: Path) -> None:
    """Write a result as NetCDF 4, with the attributes of the CF conventions.

    Numbers and inputs get checksums, so that damage cannot pass for a result.
    """
    encoding = {
        name: {"fletcher32": True, **(_COMPRESSED if _compresses_well(variable.values) else {})}
        for name, variable in result.variables.items()
        if variable.dtype.kind in "fi" and variable.size
    }
    # Built in memory, as HDF5 does not recover from a full disk.
    image = io.BytesIO()
    stored = result.drop_encoding().assign_attrs(
        {_CHECKSUM: _checksum(result.attrs), **_CONVENTIONS}
    )
    for name, variable in stored.variables.items():
        variable.attrs = _description(str(name), variable) | variable.attrs
    stored.to_netcdf(image, engine="h5netcdf", encoding=encoding)
    path.write_bytes(image.getbuffer())


def _compresses_well(values: NDArray[Any]) -> bool:
    """Whether a sample halves. Whole numbers and zeros do; an ODE's digits would only cost time."""
    if values.size < _SAMPLE_VALUES:
        return False
    starts = np.linspace(0, values.size - 256, _SAMPLE_VALUES // 256).astype(np.int64)
    sample = values.flat[(starts[:, None] + np.arange(256)).ravel()]
    shuffled = sample.view(np.uint8).reshape(-1, values.itemsize).T.tobytes()
    return 2 * len(zlib.compress(shuffled, 1)) < len(shuffled)


def _description(name: str, variable: xr.Variable) -> dict[str, str]:
    """A variable's CF attributes. All that changes over time counts individuals."""
    if "time" in variable.dims and variable.ndim > 1:
        return {"units": "1"}
    return _DESCRIPTIONS.get(name, {})


def read_results(path: Path) -> xr.Dataset:
    """The whole result, in memory."""
    with opened_results(path) as stored:
        result = stored.load().drop_encoding()
        # They would outlive arithmetic, and mislabel what is computed from a variable.
        result.attrs.pop("Conventions", None)
        for name, variable in result.variables.items():
            for key in _description(str(name), variable):
                variable.attrs.pop(key, None)
        result = result.assign_coords(place=result["place"].astype(object))
        return Dataset(result.data_vars, result.coords, result.attrs)


def read_attributes(path: Path) -> dict[str, Any]:
    """What a result says of itself: its inputs and settings."""
    with opened_results(path) as stored:
        return dict(stored.attrs)


@contextmanager
def opened_results(path: Path) -> Iterator[xr.Dataset]:
    """A result whose variables are read only when used."""
    with Source(str(path)).locating():
        try:
            _check_storage(path)
            with xr.open_dataset(path, engine="h5netcdf", decode_timedelta=False) as stored:
                _check(stored.attrs)
                yield stored
        except InputError:
            raise
        except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
            reason = os_reason(error)
            raise InputError(Message("read_file.unreadable", reason=reason)) from None
        except (OSError, ValueError, LookupError, RuntimeError, TypeError):
            raise InputError(Message("stored_file.damaged")) from None


def _check_storage(path: Path) -> None:
    """Refuse a file that claims too much data, or would have HDF5 read other files.

    It comes before xarray opens the file, as that already reads the coordinates.
    """
    size = 0
    with h5py.File(path) as file:
        links: dict[str, Any] = {}
        file.visititems_links(links.__setitem__)
        for name, link in links.items():
            # A link is never followed: a soft one could lead through an external one.
            item = file[name] if isinstance(link, h5py.HardLink) else None
            is_data = isinstance(item, h5py.Dataset)
            if item is None or (is_data and (item.external or item.is_virtual)):
                raise InputError(Message("stored_file.outside", name=shorten(name)))
            size += item.nbytes if is_data else 0
    if size > _BEST_COMPRESSION * path.stat().st_size:
        raise InputError(Message("stored_file.false_size", size=size))
    if size > MAX_BYTES:
        raise InputError(Message("stored_file.too_large", size=size / 1e9, limit=MAX_BYTES / 1e9))


def _check(attributes: dict[str, Any]) -> None:
    if "format" in attributes:
        attributes["format"] = np.asarray(attributes["format"]).item()
        check_format(attributes["format"], RESULTS_FORMAT)
    if not {"format", "inputs", "settings"} <= attributes.keys():
        raise InputError(Message("stored_file.foreign"))
    # A result saved with xarray's own to_netcdf has no checksum.
    if attributes.pop(_CHECKSUM, None) not in (None, _checksum(attributes)):
        raise InputError(Message("stored_file.checksum"))


def _checksum(attributes: Mapping[str, Any]) -> str:
    text = f"{attributes['inputs']}{attributes['settings']}{attributes.get('ensemble', '')}"
    return f"{zlib.crc32(text.encode(errors='replace')):08x}"
