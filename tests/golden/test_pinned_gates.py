"""A pinned design keeps its gates. Each folder holds what the release of its name pinned."""

import json
from pathlib import Path

import pytest

from qlmm_qiskit import compile_oracle, load
from qlmm_qiskit.circuit.fingerprint import fingerprint
from qlmm_qiskit.reference import Solutions

PINS = sorted(Path(__file__).parent.glob("*/*.toml"))


def test_the_net_is_wide():
    assert len(PINS) >= 60


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("path", PINS, ids=lambda path: path.stem)
def test_the_file_alone_gives_the_released_gates(path, monkeypatch):
    monkeypatch.setattr(Solutions, "__init__", lambda *_, **__: pytest.fail("it solved again"))
    released = json.loads(path.with_name("figures.json").read_text())[path.stem]
    oracle = compile_oracle(load(path))
    found = {
        "qubits": oracle.num_qubits,
        "toffoli": oracle.footprint.cost.toffoli,
        "fingerprint": oracle.fingerprint,
    }
    if oracle.problem.model.goal.objective is not None:
        found["phase_oracle"] = fingerprint(oracle.circuit(0.4, phase=True))
    assert found == released
