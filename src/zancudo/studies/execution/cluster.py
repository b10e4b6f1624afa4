"""Workers on a Dask cluster. Dask computes again whatever a lost worker held.

The scenario goes apart, and a worker unpickles it once. Compiled programs and layouts are cached by
the identity of its model and network, so a new copy for each chunk would find them cold.
"""

from __future__ import annotations

import dataclasses
import io
import logging
import math
import pickle
import pkgutil
import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle
import distributed

from zancudo import __version__
from zancudo._types import Floats
from zancudo.engine.interval import Monitor
from zancudo.errors import ComputationError, InputError, shorten
from zancudo.messages import Message, warn
from zancudo.scenario.scenario import Scenario
from zancudo.simulate.chunk import Variants
from zancudo.studies.execution.workers import Work, placed

_scenario_of = lru_cache(maxsize=4)(pickle.loads)

CONNECT_SECONDS = 5.0
_RECOUNT_SECONDS = 2.0
_DASK_LOGGERS = ("distributed", "distributed.client", "tornado.application", "asyncio")


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A pickler that leaves out cached properties, and the object `apart`."""

    def __init__(self, file: io.BytesIO, apart: Scenario | None) -> None:
        self._apart = apart
        super().__init__(file)

    def persistent_id(self, value: object) -> str | None:
        return "scenario" if value is self._apart and value is not None else None

    def reducer_override(self, value: Any) -> Any:
        if dataclasses.is_dataclass(type(value)) and hasattr(value, "__dict__"):
            fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
            return object.__new__, (type(value),), fields
        return super().reducer_override(value)


def pickled(value: object, apart: Scenario | None = None) -> bytes:
    _Pickler(file := io.BytesIO(), apart).dump(value)
    return file.getvalue()


def order_for(work: Work, variants: Variants) -> bytes:
    """All that a chunk needs but the scenario."""
    return pickled((work, variants), apart=work.scenario)


def check_version(who: Message, theirs: object, ours: str) -> None:
    """Refuse a machine of the cluster that has another version of zancudo, or none."""
    if theirs != ours:
        advice = Message("cluster.install", ours=ours)
        if not isinstance(theirs, str):
            raise InputError(Message("cluster.not_installed", who=who, ours=ours, advice=advice))
        raise InputError(
            Message("cluster.other_version", who=who, theirs=theirs, ours=ours, advice=advice)
        )


def compute(version: str, scenario: bytes, order: bytes) -> Any:
    """Run a chunk on a worker.

    Its arguments are plain, so that a worker of any version gets as far as the check.
    """
    check_version(Message("cluster.new_worker"), __version__, version)

    class WithScenario(pickle.Unpickler):
        def persistent_load(self, _: object) -> object:
            return _scenario_of(scenario)

    work, variants = WithScenario(io.BytesIO(order)).load()
    return work.do(variants, Monitor())


@contextmanager
def connection(address: str) -> Iterator[Any]:
    """A Dask client of our own. Its failures are raised, so Dask's tracebacks are not logged."""
    levels = {log: log.level for log in map(logging.getLogger, _DASK_LOGGERS)}
    for log in levels:
        log.setLevel(logging.CRITICAL + 1)
    try:
        client = _connect(address)
        try:
            yield client
        finally:
            with suppress(OSError, RuntimeError, CancelledError):
                client.close()
    finally:
        for log, level in levels.items():
            log.setLevel(level)


def _connect(address: str) -> Any:
    advice = Message("cluster.give_address")
    # Given none, Dask would start a cluster of its own; given a malformed one, it is slow to fail.
    if not _is_address(address):
        raise InputError(
            Message("cluster.bad_address", address=shorten(str(address)), advice=advice)
        )
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        reason = shorten(str(error.__cause__ or error).rpartition(": ")[2])
        raise InputError(
            Message("cluster.no_answer", address=shorten(address), reason=reason, advice=advice)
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
        raise ComputationError(Message("cluster.killed")) from None
    except (OSError, CancelledError, distributed.client.ClosedClientError):
        raise ComputationError(Message("cluster.lost")) from None


class Cluster:
    """Workers on a Dask cluster."""

    def __init__(self, client: Any) -> None:
        if not isinstance(client, distributed.Client) or client.asynchronous:
            raise InputError(Message("cluster.bad_client"))
        if client.status != "running":
            raise InputError(Message("cluster.not_running", status=client.status))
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
                check_version(Message("cluster.scheduler"), None, __version__)
            answers = self._client.run(*question, on_error="return")
        for address, version in answers.items():
            if not isinstance(version, OSError):  # A worker that is gone will be given nothing.
                check_version(Message("cluster.worker", address=address), version, __version__)

    def count(self) -> int:
        """The cluster's threads, recounted as it grows and shrinks."""
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            with self._connected():
                threads = sum(self._client.nthreads().values())
            if self._threads and not threads:
                warn(Message("cluster.no_workers"))
            self._threads, self._counted = threads, time.monotonic()
        return max(1, self._threads)

    def submit(self, work: Work, variants: Variants, output: Floats | None) -> _OnCluster:
        with self._connected():
            if work.scenario not in self._sent:
                # A task's result, unlike scattered data, outlives the workers that hold it.
                sent = pickled(work.scenario)
                self._sent[work.scenario] = self._client.submit(bytes, sent, pure=False)
            future = self._client.submit(
                compute,
                __version__,
                self._sent[work.scenario],
                order_for(work, variants),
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
