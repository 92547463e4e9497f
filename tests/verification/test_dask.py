import gc
import os
import signal
import socket
import sys

import pytest

from qlmm_qiskit import InputError, compile_oracle, find_best, pareto_front, verify
from tests.verification.pinned import assert_same, decay, watched

distributed = pytest.importorskip("distributed")

LOOPBACK = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
QUIET = {"scheduler_kwargs": {"dashboard": False}, "silence_logs": 50}


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK, **QUIET) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def executed(client):
    return client.run(lambda dask_worker: dask_worker.state.executed_count)


def builds(client):
    return client.run(
        lambda: sys.modules["qlmm_qiskit.cluster.dask_tasks"]._built.cache_info().misses
    )


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [0.02, 0.001])
def test_two_workers_agree_with_the_local_run(client, tolerance):
    local = verify(compile_oracle(decay(tolerance=tolerance)))
    assert local.ok == (tolerance == 0.02)
    oracle, before = compile_oracle(decay(tolerance=tolerance)), executed(client)
    assert_same(verify(oracle, scheduler=client), local)
    assert all(count > before[worker] for worker, count in executed(client).items())

    built = builds(client)
    assert_same(verify(oracle, scheduler=client.scheduler.address), local)
    assert builds(client) == built


def test_a_sample_of_a_huge_grid_agrees(client):
    problem = decay({"c": {"start": 0.5, "stop": 1.5, "count": 3 << 30}})
    remote = verify(compile_oracle(problem), scheduler=client)
    assert remote.checked < remote.candidates
    assert_same(remote, verify(compile_oracle(problem)))


def test_a_search_uses_what_the_cluster_found(client):
    oracle = compile_oracle(decay())
    remote = verify(oracle, everything=True, scheduler=client)
    answer = find_best(oracle, seed=1)
    assert answer.verification is remote
    assert answer.value == pytest.approx(0.3, abs=0.02)


def test_a_run_on_the_cluster_resumes_locally(client):
    def interrupt(done):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        watched(compile_oracle(decay()), interrupt, scheduler=client)
    resumed, counts = watched(compile_oracle(decay()))
    assert counts[0] == 4
    assert_same(resumed, verify(compile_oracle(decay())))


def test_the_front_is_the_same_on_a_cluster(client):
    problem = decay({"c": [0.5, 1.0]}, steps=100)
    local, remote = (
        [(point.qubits, point.depth, point.oracle.design) for point in front]
        for front in (pareto_front(problem), pareto_front(problem, scheduler=client))
    )
    assert len(local) > 1
    assert remote == local


@pytest.mark.slow
def test_stopping_a_worker_midway_changes_nothing(client):
    oracle = compile_oracle(decay(tolerance=0.001))
    victim, pid = min(client.run(os.getpid).items())

    def stop(done):
        if done == 6:
            # Killed outright: it hands over neither its tasks nor its results.
            os.kill(pid, signal.SIGKILL)

    remote, _ = watched(oracle, stop, scheduler=client)
    assert victim not in client.nthreads()
    assert_same(remote, verify(compile_oracle(decay(tolerance=0.001))))


def test_an_address_where_nothing_listens_is_bad_input():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match="cannot reach Dask"):
            verify(compile_oracle(decay()), scheduler=address)


def test_a_worker_whose_gates_differ_is_refused(client, monkeypatch):
    """Only this process is patched, so the workers' fingerprint is that of other gates."""
    monkeypatch.setattr("qlmm_qiskit.verification.gate_runner.fingerprint", lambda _: "other")
    with pytest.raises(InputError, match="builds other gates"):
        verify(compile_oracle(decay()), scheduler=client)


@pytest.mark.parametrize("scheduler", ["", 8786, "nonsense://127.0.0.1", "127.0.0.1:port"])
def test_a_malformed_scheduler_is_bad_input(scheduler):
    with pytest.raises(InputError, match="scheduler: "):
        pareto_front(decay(), scheduler=scheduler)


@pytest.mark.parametrize("address", ["nonsense://127.0.0.1", "127.0.0.1:port"])
def test_a_refused_address_leaves_no_client_half_open(address):
    # The error's traceback keeps the client from being collected before it is looked at.
    with pytest.raises(InputError) as refusal:
        pareto_front(decay(), scheduler=address)
    assert refusal.value.__cause__ is not None
    clients = [each for each in gc.get_objects() if type(each) is distributed.Client]
    assert "connecting" not in {each.status for each in clients}


def test_a_closed_client_is_bad_input(client):
    closed = distributed.Client(client.scheduler.address, set_as_default=False)
    closed.close()
    with pytest.raises(InputError, match="not running"):
        verify(compile_oracle(decay()), scheduler=closed)


@pytest.mark.slow
def test_without_dask_the_message_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="optional extra 'dask'"):
        verify(compile_oracle(decay()), scheduler="127.0.0.1:8786")
