"""A Dask worker is trusted only if it has our code, and its own errors are not the scheduler's."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import pytest

import qlmm_qiskit
from qlmm_qiskit import InputError, cluster, store

distributed = pytest.importorskip("distributed")

SERVE = """
import asyncio
import qlmm_qiskit.cluster
from distributed import Scheduler, Worker

async def serve():
    here = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    scheduler = await Scheduler(**here)
    await Worker(scheduler.address, nthreads=1, **here)
    print(scheduler.address, flush=True)
    await scheduler.finished()

asyncio.run(serve())
"""


@contextmanager
def worker_in(folder):
    with subprocess.Popen(
        [sys.executable, "-c", SERVE], cwd=folder, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            with cluster.connected(process.stdout.readline().strip()) as client:
                yield client
        finally:
            process.kill()


def copy_package(folder):
    ignore = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(Path(qlmm_qiskit.__file__).parent, folder / "qlmm_qiskit", ignore=ignore)


def mapped(client, function, tasks):
    return list(cluster.on_cluster(client, partial(partial, function), tasks))


@pytest.fixture(scope="module")
def twin(tmp_path_factory):
    """A worker with its own copy of the package."""
    package = copy_package(tmp_path_factory.mktemp("worker"))
    with worker_in(package.parent) as client:
        yield client, package


def test_a_worker_with_the_same_code_elsewhere_serves(twin):
    assert mapped(twin[0], abs, [-1, -2]) == [1, 2]


def test_a_tasks_own_os_error_does_not_blame_the_scheduler(twin, tmp_path):
    with pytest.raises(InputError, match=r"failed on a Dask worker \(FileNotFoundError.*absent"):
        mapped(twin[0], os.stat, [str(tmp_path / "absent")])


def test_another_numerical_library_is_named(twin, monkeypatch):
    monkeypatch.setitem(store.LOADED_CODE, "sympy", "0.1")
    with pytest.raises(InputError, match=r"other code than this process \(sympy\)"):
        mapped(twin[0], abs, [-1])


def test_a_file_that_changed_under_a_running_worker_is_named(twin):
    client, package = twin
    (package / "reference" / "stray.py").write_text("")
    try:
        with pytest.raises(InputError, match=r"\(reference/stray\.py\)"):
            mapped(client, float, [1])
    finally:
        (package / "reference" / "stray.py").unlink()


@pytest.mark.slow
def test_a_worker_with_another_judge_is_refused_until_it_restarts(tmp_path):
    judge = copy_package(tmp_path) / "verification" / "judge.py"
    ours = judge.read_text()
    judge.write_text(ours + "\nLENIENT = True\n")
    with worker_in(tmp_path) as client:
        for _ in ("as it started", "with the file put back"):
            with pytest.raises(InputError, match=r"other code .*verification/judge\.py"):
                mapped(client, abs, [-1])
            judge.write_text(ours)
