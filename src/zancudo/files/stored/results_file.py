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

from zancudo.errors import InputError
from zancudo.files.documents import Source, check_format
from zancudo.files.stored.inputs import RESULTS_FORMAT
from zancudo.files.stored.result import Dataset
from zancudo.files.tables.cells import os_reason
from zancudo.messages import Message

MAX_BYTES = 8e9

_BEST_COMPRESSION = 1_100
_CHECKSUM = "inputs_crc32"


def write_results(result: xr.Dataset, path: Path) -> None:
    """Write a result as NetCDF 4.

    Numbers and inputs get checksums, so that damage cannot pass for a result.
    """
    numeric = [
        name
        for name, variable in result.variables.items()
        if variable.dtype.kind in "fi" and variable.size
    ]
    # Built in memory, as HDF5 does not recover from a full disk.
    image = io.BytesIO()
    result.drop_encoding().assign_attrs({_CHECKSUM: _checksum(result.attrs)}).to_netcdf(
        image, engine="h5netcdf", encoding={name: {"fletcher32": True} for name in numeric}
    )
    path.write_bytes(image.getbuffer())


def read_results(path: Path) -> xr.Dataset:
    """The whole result, in memory."""
    with opened_results(path) as stored:
        result = stored.load().drop_encoding()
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
            _check_size(path)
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


def _check_size(path: Path) -> None:
    """Refuse a file that claims too much data.

    Before xarray opens the file, as that already reads the coordinates.
    """
    with h5py.File(path) as file:
        size = sum(item.nbytes for item in file.values() if isinstance(item, h5py.Dataset))
    if size > _BEST_COMPRESSION * path.stat().st_size:
        raise InputError(Message("stored_file.false_size", size=size))
    if size > MAX_BYTES:
        raise InputError(
            Message(
                "stored_file.too_large", size=size / 1000000000.0, limit=MAX_BYTES / 1000000000.0
            )
        )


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
