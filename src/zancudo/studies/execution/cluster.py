"""Workers on a Dask cluster. Dask computes again whatever a lost worker held."""

from __future__ import annotations

import math
import pkgutil
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

import distributed

from zancudo import __version__
from zancudo._types import Floats
from zancudo.errors import ComputationError, InputError, ZancudoWarning, shorten
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.chunk import Variants
from zancudo.studies.execution import remote
from zancudo.studies.execution.work import Work, placed

CONNECT_SECONDS = 5.0
_RECOUNT_SECONDS = 2.0


def connect(address: str) -> Any:
    """A client, for the caller to close."""
    advice = "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
    # Given none, Dask would start a cluster of its own; given a malformed one, it is slow to fail.
    if not _is_address(address):
        raise InputError(f'"{shorten(str(address))}" is not the address of a scheduler. {advice}')
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        reason = shorten(str(error.__cause__ or error).rpartition(": ")[2])
        raise InputError(
            f'no Dask scheduler answers at "{shorten(address)}" ({reason}). {advice}'
        ) from None


def _is_address(address: str) -> bool:
    try:
        host, port = distributed.comm.get_address_host_port(address)
    except (ValueError, TypeError, NotImplementedError):
        return False
    return bool(host.strip()) and 0 < port < 2**16


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except distributed.KilledWorker:
        message = "the same runs ended several workers in turn. They may need more memory."
        raise ComputationError(message) from None
    except (OSError, CancelledError):
        raise ComputationError("the connection to the Dask scheduler was lost.") from None


class Cluster:
    def __init__(self, client: Any) -> None:
        if not isinstance(client, distributed.Client) or client.asynchronous:
            raise InputError("client must be a dask.distributed.Client that is not asynchronous.")
        if client.status != "running":
            raise InputError(f"the Dask client is {client.status}.")
        self._client = client
        self._sent: WeakKeyDictionary[Scenario, Any] = WeakKeyDictionary()
        self._threads, self._counted = 1, -math.inf
        self._check_versions()

    def _check_versions(self) -> None:
        # Asked through the standard library, which is there even where zancudo is not.
        question = pkgutil.resolve_name, "zancudo:__version__"
        with _plain_errors():
            try:
                self._client.run_on_scheduler(*question)
            except ImportError:
                remote.check_version("the scheduler", None, __version__)
            answers = self._client.run(*question, on_error="return")
        for address, version in answers.items():
            if not isinstance(version, OSError):  # A worker that is gone will be given nothing.
                remote.check_version(f"the worker at {address}", version, __version__)

    def count(self) -> int:
        """Follows the cluster as it grows and shrinks."""
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            with self._connected():
                threads = sum(self._client.nthreads().values())
            if self._threads and not threads:
                message = (
                    "the cluster has no workers; waiting for one. Start it with `dask worker`."
                )
                warnings.warn(message, ZancudoWarning, stacklevel=2)
            self._threads, self._counted = threads, time.monotonic()
        return max(1, self._threads)

    def submit(self, work: Work, variants: Variants, output: Floats | None) -> _OnCluster:
        with self._connected():
            if work.scenario not in self._sent:
                # A task's result, unlike scattered data, outlives the workers that hold it.
                sent = remote.pickled(work.scenario)
                self._sent[work.scenario] = self._client.submit(bytes, sent, pure=False)
            future = self._client.submit(
                remote.compute,
                __version__,
                self._sent[work.scenario],
                remote.order_for(work, variants),
                pure=False,
                priority=-variants.runs.start,
            )
        return _OnCluster(future, output)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        with _plain_errors():
            if self._client.status != "running":
                raise ConnectionError
            yield


class _OnCluster:
    def __init__(self, future: Any, output: Floats | None) -> None:
        self._future, self._output = future, output
        self._ended = ended = threading.Event()
        future.add_done_callback(lambda _: ended.set())

    def wait(self, seconds: float) -> bool:
        return self._future.done() or self._ended.wait(seconds)

    def result(self) -> Any:
        with _plain_errors():
            value = self._future.result()
        self._future.release()
        return placed(value, self._output)

    def cancel(self) -> None:
        self._future.release()

    def time_reached(self) -> float:
        return 0.0
