"""Each way in which a cluster can fail gives an error and no hang. Every port is the test's own."""

import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager

import pytest

from qlmm_qiskit import InputError, compile_oracle, progress, verify
from qlmm_qiskit.cluster import dask_connection, dask_tasks
from tests.verification.pinned import decay, watched

distributed = pytest.importorskip("distributed")

SERVE = """
import asyncio, sys
sys.modules["qlmm_qiskit"] = None
from distributed import Scheduler, Worker

async def serve():
    here = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    scheduler = await Scheduler(**here)
    if sys.argv[1:]:
        await Worker(scheduler.address, nthreads=1, **here)
    print(scheduler.address, flush=True)
    await scheduler.finished()

asyncio.run(serve())
"""


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(dask_tasks, "_SECONDS_BETWEEN_CHECKS", 0.1)


@pytest.fixture
def oracle():
    return compile_oracle(decay())


@contextmanager
def without_the_package(*worker):
    """A scheduler, and perhaps a worker, in a process that cannot import qlmm_qiskit."""
    command = [sys.executable, "-c", SERVE, *worker]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().strip()
        finally:
            process.kill()


@contextmanager
def in_this_process():
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=50,
    ) as cluster:
        yield cluster


@pytest.mark.slow
def test_a_worker_without_the_package_is_named_and_lives(oracle):
    with without_the_package("worker") as (_, address):
        with pytest.raises(InputError, match="a Dask worker cannot load qlmm-qiskit"):
            verify(oracle, scheduler=address)
        with distributed.Client(address, set_as_default=False) as client:
            assert client.submit(abs, -1).result(timeout=30) == 1


def test_a_silent_port_is_given_up(oracle, monkeypatch):
    monkeypatch.setattr(dask_connection, "_CONNECT_SECONDS", 0.5)
    monkeypatch.setattr(dask_connection, "_GREETING_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = silent.getsockname()[1]
        with pytest.raises(InputError, match="open, but does not answer"):
            verify(oracle, scheduler=f"tcp://127.0.0.1:{port}")
        with pytest.raises(InputError, match="needs certificates"):
            verify(oracle, scheduler=f"tls://127.0.0.1:{port}")


@pytest.mark.slow
def test_the_dashboards_port_and_a_workers_are_named(oracle, monkeypatch):
    monkeypatch.setattr(dask_connection, "_CONNECT_SECONDS", 0.5)
    with in_this_process() as cluster:
        with pytest.raises(InputError, match="dashboard"):
            verify(oracle, scheduler=f"127.0.0.1:{cluster.scheduler.http_server.port}")
        with pytest.raises(InputError, match="a worker's port"):
            verify(oracle, scheduler=cluster.workers[0].address)


@pytest.mark.slow
def test_a_scheduler_lost_between_results_is_named(oracle):
    def lose(done):
        if done == 2:
            cluster.close()
            # Until the client has given up reconnecting.
            time.sleep(dask_connection._CONNECT_SECONDS + 1.5)

    with in_this_process() as cluster, pytest.raises(InputError, match="scheduler was lost"):
        watched(oracle, lose, scheduler=cluster.scheduler_address)


@pytest.mark.slow
@pytest.mark.parametrize("fate", [signal.SIGKILL, signal.SIGSTOP])
def test_a_scheduler_that_dies_or_falls_silent_during_a_wait_is_named(oracle, fate, monkeypatch):
    def lose(task, done, total):
        if "Waiting" in task:
            monkeypatch.setattr(dask_tasks, "_LONGEST_SILENCE", 0.5)
            process.send_signal(fate)

    with (
        without_the_package() as (process, address),
        progress.listening(lose),
        pytest.raises(InputError, match="scheduler was lost"),
    ):
        verify(oracle, scheduler=address)
