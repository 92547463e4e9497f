"""`--prove` from the command line, and the boxes on a Dask cluster."""

import json

import pytest

from qlmm_qiskit import compile_oracle, load
from qlmm_qiskit.cli import main
from qlmm_qiskit.proof import prove, prover

DECAY = """
equations = ["x' = 1 - a*x"]
time = [0, 1]
initial = { x = 0 }
candidates = { a = { start = 1, stop = 3, count = 256 } }
goal = { minimize = "x", at_end = ["x >= 0.4"], tolerance = 0.002 }
[design]
alpha = [-0.5, -0.5]
"""


@pytest.fixture
def qlmm(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def call(*words):
        return main([*words, "--json"]), json.loads(capfd.readouterr().out)

    return call


@pytest.mark.usefixtures("little_polishing")
def test_a_design_is_tightened_pinned_and_proved_again(qlmm, tmp_path):
    (tmp_path / "decay.toml").write_text(DECAY)
    status, designed = qlmm("design", "decay.toml", "--prove", "-o", "pinned.toml")
    assert (status, designed["assurance"], designed["proof"]["closed"]) == (0, "proved", True)
    assert load("pinned.toml").pins.prove
    status, found = qlmm("verify", "pinned.toml")
    assert (status, found["assurance"]) == (0, "proved")
    assert found["objective_error"] <= found["proof"]["bounds"]["(objective)"] <= 0.002


def test_a_design_that_passes_but_is_not_proved_exits_1(qlmm, tmp_path):
    (tmp_path / "pinned.toml").write_text(DECAY + "steps = 40\nformats.x.bits = 13\n")
    status, found = qlmm("verify", "pinned.toml", "--prove")
    assert (status, found["ok"], found["assurance"]) == (1, True, "exhaustive")
    assert found["proof"]["share"] < 1
    assert found["proof"]["term"] in found["proof"]["allowed"]
    assert 1 <= found["proof"]["box"]["a"][0] <= 3


@pytest.mark.slow
def test_workers_prove_the_same(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "pinned.toml").write_text(DECAY + "steps = 40\nformats.x.bits = 18\n")
    oracle = compile_oracle(load(tmp_path / "pinned.toml"))
    here = prove(oracle)
    monkeypatch.setattr(prover, "_proofs", {})
    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        assert prove(oracle, scheduler=client) == here
        assert any(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    assert here.closed
