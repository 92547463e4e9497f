"""What we export is read, and run, by Cirq and by Qiskit."""

import cirq
import numpy as np
import pytest
from cirq.contrib.qasm_import import circuit_from_qasm
from qiskit import ClassicalRegister, qasm2, qasm3, qpy
from qiskit_aer import AerSimulator

from qlmm_qiskit import InputError, export_circuit
from qlmm_qiskit.arithmetic import Add
from qlmm_qiskit.backends.export import dumps_qasm
from qlmm_qiskit.circuit.measured import measured_circuit
from qlmm_qiskit.circuit.measurements import CZ_IF, FEEDBACK, MEASURE_X, Z_IF

SHOTS = 24


def interferometer():
    """It ends at zero only if every measurement in it is corrected."""
    adder = measured_circuit(Add(3).circuit())
    circuit = adder.copy_empty_like()
    circuit.global_phase = 0.3
    circuit.h(range(6))
    circuit.compose(adder, inplace=True)
    circuit.barrier()
    for correction, gate, controls in ((Z_IF, circuit.cx, [0]), (CZ_IF, circuit.ccx, [1, 4])):
        gate(*controls, 6)
        circuit.append(FEEDBACK[MEASURE_X], [6], [0])
        circuit.append(FEEDBACK[correction], controls, [0])
    circuit.cp(0.5, 0, 1)
    circuit.swap(0, 1)
    circuit.cswap(2, 0, 1)
    circuit.cp(-0.5, 0, 1)
    circuit.h(range(6))
    circuit.add_register(result := ClassicalRegister(circuit.num_qubits, "result"))
    circuit.measure(circuit.qubits, result)
    return circuit


def stray_shots_in_cirq(text):
    records = cirq.Simulator(seed=1).run(circuit_from_qasm(text), repetitions=SHOTS).records
    bits = [each for key, each in records.items() if key.startswith("result")]
    assert len(bits) > 6
    return np.any(bits, axis=0).sum()


def stray_shots_in_qiskit(text):
    loaded = qasm2.loads(text, strict=True) if "OPENQASM 2" in text else qasm3.loads(text)
    return stray_shots_on_aer(loaded)


def stray_shots_on_aer(loaded):
    job = AerSimulator(seed_simulator=1).run(loaded.decompose("qlmm_*", reps=3), shots=SHOTS)
    return sum(n for key, n in job.result().get_counts().items() if "1" in key.split()[0])


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("stray_shots", [stray_shots_in_cirq, stray_shots_in_qiskit])
def test_a_measured_circuit_keeps_its_corrections(version, stray_shots):
    text = dumps_qasm(interferometer(), version)
    assert stray_shots(text) == 0
    assert stray_shots(text.replace("==1", "==0")) > 0


@pytest.mark.parametrize("version", [None, qpy.QPY_COMPATIBILITY_VERSION])
def test_qpy_is_written_in_the_version_asked_for(version, tmp_path):
    circuit = interferometer()
    export_circuit(circuit, tmp_path / "a.qpy", qpy_version=version)
    with open(tmp_path / "a.qpy", "rb") as stream:
        assert qpy.get_qpy_version(stream) == (version or qpy.QPY_VERSION)
        (loaded,) = qpy.load(stream)
    assert [(r.name, r.size) for r in loaded.qregs] == [(r.name, r.size) for r in circuit.qregs]
    assert loaded.num_ancillas == (0 if version else circuit.num_ancillas)
    assert stray_shots_on_aer(loaded) == 0


@pytest.mark.parametrize(
    ("name", "version", "cause"), [("a.qpy", 5, "versions 1. to"), ("a.qasm", 13, "only with")]
)
def test_a_qpy_version_that_cannot_be_written_is_refused(name, version, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        export_circuit(interferometer(), tmp_path / name, qpy_version=version)
