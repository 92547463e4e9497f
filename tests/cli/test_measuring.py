"""`--uncompute measure` through the commands."""

import cirq
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm
from qiskit import qasm3

from tests.measuring import run_in_kickmix

MEASURE = ("--uncompute", "measure")


def test_count_verify_and_export_speak_of_one_circuit(qlmm, circuits, tmp_path):
    problem = circuits / "device.toml"
    unitary, counted = (qlmm("count", problem, *more, "--json").data for more in ((), MEASURE))
    assert (unitary["measurements"], unitary["reaction_depth"]) == (0, None)
    assert counted["toffoli"] <= unitary["toffoli_with_measurement"]
    assert "reaction depth of" in qlmm("count", problem, *MEASURE).out

    checked = qlmm("verify", problem, *MEASURE, "--json").data
    assert (checked["ok"], checked["miss_probability"]) == (True, 0)
    assert "chance of missing" in qlmm("verify", problem, *MEASURE).out

    assert qlmm("export", problem, *MEASURE, "--format", "kmx", "-o", "oracle").status == 0
    loaded, flags = run_in_kickmix(tmp_path / "oracle", range(4))
    assert flags == [1, 1, 1, 0]
    assert loaded.operation_statistics().num_toffoli_like == counted["toffoli"]
    assert loaded.reaction_depth() == counted["reaction_depth"]

    assert qlmm("export", problem, *MEASURE, "-o", "o.qasm", "--json").data["format"] == "qasm3"
    assert qasm3.load(tmp_path / "o.qasm").count_ops()["measure"] == counted["measurements"]
    for version in ("qasm2", "qasm3"):
        qlmm("export", problem, *MEASURE, "--format", version, "-o", "o.qasm")
        in_cirq = circuit_from_qasm((tmp_path / "o.qasm").read_text()).all_operations()
        assert sum(map(cirq.is_measurement, in_cirq)) == counted["measurements"]
    assert qlmm("export", problem, *MEASURE, "--block", "step", "-o", "step.kmx").status == 0
    assert "HMR" in (tmp_path / "step.kmx").read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--format", "qpy", "--qpy-version", 5), "writes QPY versions"),
        (("--format", "kmx", "--grover"), "no Hadamard"),
        (("--format", "kmx", "--adders", "qft"), "no Hadamard"),
    ],
)
def test_a_format_that_cannot_hold_the_circuit_is_refused(qlmm, circuits, tmp_path, words, cause):
    ended = qlmm("export", circuits / "device.toml", *words, "-o", "out")
    assert ended.status == 2
    assert cause in " ".join(ended.err.split())
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("uncompute", ["unitary", "measure"])
def test_the_circuits_of_an_estimate_are_counted_and_exported(qlmm, circuits, tmp_path, uncompute):
    words = circuits / "device.toml", "--uncompute", uncompute, "--json"
    rough, fine = (qlmm("count", *words, "--precision", each).data for each in (0.1, 0.01))
    assert rough["estimation"] != fine["estimation"]
    written = qlmm("export", *words, "--estimation", "state-preparation", "-o", "a.qasm3").data
    assert (written["circuit"], written["occupancy"]) == ("state preparation", 1)
    assert qasm3.load(tmp_path / "a.qasm3").num_qubits == fine["qubits"]
    assert qlmm("export", *words, "--mean", "-o", "b.qasm3").status == 2
