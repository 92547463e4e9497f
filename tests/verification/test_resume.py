import os
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from qlmm_qiskit import cluster, compile_oracle, verify
from qlmm_qiskit.verification.batches import Batches
from qlmm_qiskit.verification.inspector import Inspector
from tests.verification.pinned import assert_same, decay, watched

FAULTY = {"tolerance": 0.001}

KILLED_MIDWAY = """
import os
from qlmm_qiskit import compile_oracle
from qlmm_qiskit.verification import sweep
from tests.verification.pinned import decay, watched

sweep._SECONDS_BETWEEN_RECORDS = 0
watched(compile_oracle(decay(tolerance=0.001)), lambda done: done == 7 and os._exit(9))
"""


@pytest.fixture(scope="module")
def uninterrupted():
    return verify(compile_oracle(decay(**FAULTY)))


@pytest.fixture
def records(tmp_path, monkeypatch):
    monkeypatch.setenv("QLMM_CACHE_DIR", str(tmp_path))
    return lambda: list((tmp_path / "verifications").glob("*"))


def interrupt(problem, after):
    def on_batch(done):
        if done == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        watched(compile_oracle(problem), on_batch)


@pytest.mark.slow
def test_batches_add_up_to_one_inspection_of_the_grid(uninterrupted):
    whole = Inspector(compile_oracle(decay(**FAULTY))).inspect(np.arange(1 << 19))
    assert uninterrupted.checked == whole.checked == 500_000
    assert uninterrupted.objective_error == pytest.approx(whole.objective_error)
    assert not uninterrupted.ok
    np.testing.assert_array_equal(uninterrupted._findings.feasible, whole.feasible)
    np.testing.assert_array_equal(uninterrupted._findings.scores, whole.scores)


def test_only_unfinished_batches_run_again(records, uninterrupted, monkeypatch):
    interrupt(decay(**FAULTY), after=5)
    interrupt(decay(**FAULTY), after=20)
    firsts, inspect = [], Inspector.inspect
    monkeypatch.setattr(
        Inspector, "inspect", lambda self, chunk: firsts.append(chunk[0]) or inspect(self, chunk)
    )
    resumed, counts = watched(compile_oracle(decay(**FAULTY)))
    assert counts[0] == 20
    assert len(firsts) == counts[-1] - 20
    assert_same(resumed, uninterrupted)


@pytest.mark.slow
def test_a_finished_verification_leaves_no_record(records):
    interrupt(decay(), after=3)
    assert len(records()) == 1
    assert verify(compile_oracle(decay())).ok
    assert not records()
    assert watched(compile_oracle(decay()))[1][0] == 0


@pytest.mark.slow
def test_a_killed_process_resumes(records, uninterrupted, pytestconfig):
    killed = subprocess.run([sys.executable, "-c", KILLED_MIDWAY], cwd=pytestconfig.rootpath)
    assert killed.returncode == 9
    resumed, counts = watched(compile_oracle(decay(**FAULTY)))
    assert counts[0] == 7
    assert_same(resumed, uninterrupted)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data.replace(b'"batches": 5', b'"batches": 9'),
        lambda data: data[:20_000] + bytes([data[20_000] ^ 1]) + data[20_001:],
    ],
    ids=["empty", "cut short", "summary changed", "one bit of the scores"],
)
def test_a_damaged_record_is_ignored(records, uninterrupted, damage):
    interrupt(decay(**FAULTY), after=5)
    (record,) = records()
    record.write_bytes(damage(record.read_bytes()))
    again, counts = watched(compile_oracle(decay(**FAULTY)))
    assert counts[0] == 0
    assert_same(again, uninterrupted)


@pytest.mark.parametrize("change", [FAULTY, {"guard_bits": 1}])
def test_another_problem_or_design_does_not_resume(records, change):
    interrupt(decay(), after=5)
    assert watched(compile_oracle(decay(**change)))[1][0] == 0


def test_with_the_cache_off_a_run_starts_afresh(monkeypatch):
    monkeypatch.setenv("QLMM_CACHE_DIR", "")
    interrupt(decay(), after=5)
    assert watched(compile_oracle(decay()))[1][0] == 0


def test_a_sparse_grid_runs_each_candidate_once():
    spread = {"start": 0.5, "stop": 1.0}
    counts = {"c": 33, "a": 17, "b": 9}
    grid = decay({name: spread | {"count": count} for name, count in counts.items()}).model.grid
    batches = Batches(grid, 16, None)
    chunks = [chunk for batch in range(len(batches)) for chunk in batches.chunks(batch)]
    indices = np.concatenate(chunks)
    assert all(len(chunk) <= 16 and (np.diff(chunk) > 0).all() for chunk in chunks)
    np.testing.assert_array_equal(indices[grid.valid(indices)], grid.sample(grid.count))
    assert not grid.valid(indices).all()


@pytest.mark.slow
def test_memory_hardly_grows_with_the_grid(monkeypatch):
    monkeypatch.setattr(cluster, "usable_cpus", lambda: 1)
    peaks = []
    for count in (1 << 16, 1 << 16, 1 << 21):
        oracle = compile_oracle(decay({"c": {"start": 0.5, "stop": 1.5, "count": count}}))
        tracemalloc.start()
        assert verify(oracle, everything=True).checked == count
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    # The first run loads the kernels. Indices and scores as 64-bit integers would take 16 bytes.
    assert peaks[2] - peaks[1] < 3 * (1 << 21)


def test_few_tasks_are_in_flight():
    drawn = []
    results = cluster.on_threads(abs, (drawn.append(task) or task for task in range(10**9)))
    assert [next(results) for _ in range(3)] == [0, 1, 2]
    results.close()
    assert len(drawn) <= 3 + 4 * os.cpu_count()
