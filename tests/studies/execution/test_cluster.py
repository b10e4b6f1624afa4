"""A real scheduler and two worker processes, on loopback."""

import logging
import os
import socket
import sys
import time

import distributed
import numpy as np
import psutil
import pytest

import zancudo
from zancudo.studies.ensemble.design import vary
from zancudo.studies.execution import cluster, run_all, stream, workers_for


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            worker_dashboard_address="127.0.0.1:0",
        ) as local,
        distributed.Client(local, set_as_default=False) as client,
    ):
        yield client


def test_a_cluster_gives_the_local_results(client, each_study):
    with workers_for(scheduler=client.scheduler.address) as workers:
        each_study.assert_gave([run_all(*each_study.arguments, workers=workers)])
        each_study.assert_gave(list(stream(*each_study.arguments, workers=workers)))


@pytest.mark.parametrize("bands", [False, True])
def test_an_ensemble_through_a_client(client, bands):
    scenario, values = zancudo.load("ayacucho-control"), {"alpha": np.linspace(0.05, 0.2, 40)}
    local = scenario.ensemble(values, every=90, bands=bands, threads=1)
    assert scenario.ensemble(values, every=90, bands=bands, client=client).identical(local)


def test_each_worker_unpacks_the_scenario_once(client, study):
    def unpacked():
        return cluster._scenario_of.cache_info().misses

    study.scenario, study.variants = vary(
        study.scenario, ["initial.H_I"], np.linspace(0, 5, 403)[:, None]
    )
    before = client.run(unpacked)
    with workers_for(client=client) as workers:
        study.assert_gave(list(stream(*study.arguments, workers=workers)))
    assert {count - before[worker] for worker, count in client.run(unpacked).items()} == {1}


def test_a_worker_killed_midway_changes_nothing(client, each_study, tmp_path):
    held = tmp_path / "held"

    def hold_one(chunk):
        """The first worker to get past the middle waits, with its chunk, to be killed."""
        if middle in chunk.runs and not held.exists():
            (tmp_path / "pid").write_text(str(os.getpid()), encoding="utf-8")
            (tmp_path / "pid").rename(held)
            time.sleep(120)
        return chunk

    def kill(_):
        if held.exists() and not killed:
            killed.append(int(held.read_text(encoding="utf-8")))
            assert killed[0] in processes
            psutil.Process(killed[0]).kill()

    client.wait_for_workers(2)
    middle, killed, processes = len(each_study.variants) // 2, [], client.run(os.getpid).values()
    with workers_for(client=client) as workers:
        chunks = stream(*each_study.arguments, reduce=hold_one, workers=workers, progress=kill)
        each_study.assert_gave(list(chunks))
    assert killed
    client.wait_for_workers(2)


def test_another_version_is_refused_at_the_start_and_later(client, study):
    def become(version):
        sys.modules["zancudo"].__version__ = cluster.__version__ = version

    try:
        with workers_for(client=client) as workers:
            client.run(become, "0.0.1")
            with pytest.raises(zancudo.InputError, match=r"joined the cluster has zancudo 0\.0\.1"):
                run_all(*study.arguments, workers=workers)
        refused = pytest.raises(zancudo.InputError, match=r"worker at tcp.* has zancudo 0\.0\.1")
        with refused, workers_for(client=client):
            pass
    finally:
        client.run(become, zancudo.__version__)


def test_a_lost_scheduler_is_a_failed_computation(study, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    with (
        distributed.LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as local,
        pytest.warns(zancudo.ZancudoWarning, match="no workers"),
        pytest.raises(zancudo.ComputationError, match="scheduler was lost"),
        workers_for(scheduler=local.scheduler_address) as workers,
    ):
        run_all(*study.arguments, workers=workers, progress=lambda _: local.close())
    assert [each for each in caplog.records if each.name == "distributed.client"] == []


def test_an_unreachable_scheduler(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        refused = pytest.raises(
            zancudo.InputError, match=f'no Dask scheduler answers at "{address}'
        )
        with refused, workers_for(scheduler=address):
            pass


@pytest.mark.parametrize(
    "choice",
    [{"client": "cluster"}]
    + [{"scheduler": text} for text in ("", "127.0.0.1", "tcp://127.0.0.1:x", "127.0.0.1:99999")],
)
def test_what_is_not_a_cluster(choice):
    refused = pytest.raises(zancudo.InputError, match=r"is not the address|must be a dask")
    with refused, workers_for(**choice):
        pass


def test_a_missing_extra_gives_the_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    refused = pytest.raises(zancudo.InputError, match=r'-m pip install "cloudpickle.* "dask\[dis')
    with refused, workers_for(client=object()):
        pass
