import math
import re
import subprocess
import sys

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3, qpy
from qiskit.circuit import Gate, Parameter, Qubit
from qiskit.circuit.library import GlobalPhaseGate, QFTGate, SGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

from qlmm_qiskit.arithmetic.integer.add import Add, AddConstant
from qlmm_qiskit.arithmetic.integer.multiply import Multiply
from qlmm_qiskit.backends import export
from qlmm_qiskit.backends.definitions import Hierarchy
from qlmm_qiskit.backends.export import FORMATS, dumps_qasm, export_circuit, qpy_size
from qlmm_qiskit.circuit import Composite, Wiring
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.simulation import Simulator


@pytest.fixture(params=["qasm2", "qasm2 legacy", "qasm3", "qpy"])
def round_trip(request, tmp_path):
    def there_and_back(circuit, title=""):
        path = tmp_path / "circuit"
        export_circuit(circuit, path, request.param.split()[0], title=title)
        if request.param == "qpy":
            with path.open("rb") as stream:
                return qpy.load(stream)[0]
        if request.param == "qasm3":
            return qasm3.load(path)
        legacy = qasm2.LEGACY_CUSTOM_INSTRUCTIONS if "legacy" in request.param else ()
        return qasm2.load(path, custom_instructions=legacy, strict=True)

    return there_and_back


def every_leaf():
    wiring = Wiring(x=2, target=2)
    for constant in (3, 5):
        adder = AddConstant(4, constant, adder="qft")
        wiring.apply(adder, target=[0, 1, 2, 3])
        wiring.apply(adder.inverse(), target=[3, 1, 0, 2])
    wiring.apply(AddConstant(4, 0), target=[0, 1, 2, 3])
    wiring.swap([0], [3])
    wiring.swap([1], [2], control=[0])
    wiring.gate("z", 2)
    both = wiring.conjunction(0, 1)
    wiring.cx(both, 3)
    wiring.erase(0, 1, both)
    wiring.x(1)
    return Composite("sample", wiring).circuit()


def doubled(block, times):
    for _ in range(times):
        wiring = Wiring(**block.ports)
        for _ in range(2):
            wiring.apply(block, **{port: wiring[port] for port in block.ports})
        block = Composite("twice", wiring)
    return block.circuit()


def test_blocks_and_their_inverses_act_the_same(round_trip):
    assert Operator(round_trip(every_leaf())) == Operator(every_leaf())


def test_foreign_gates_keep_their_meaning_and_their_phase(round_trip):
    circuit = random_circuit(4, 8, max_operands=4, seed=5)
    circuit.global_phase = 0.3
    for turn, name in enumerate(["swap", "swap", "my gate!", "qlmm_swap"]):
        inner = QuantumCircuit(2, name=name, global_phase=turn / 7)
        inner.u(turn, 0.2, 0.4, 0)
        inner.cx(0, 1, ctrl_state=0)
        circuit.append(inner.to_gate(), [turn, (turn + 1) % 4])
    circuit.swap(0, 2)
    circuit.append(GlobalPhaseGate(1.0))
    circuit.append(QuantumCircuit(1).to_gate(), [0])
    circuit.append(QFTGate(3), [3, 0, 1])
    circuit.append(SGate().control(2, annotated=True), [0, 1, 2])
    circuit.append(Add(1).control(1, annotated=False), [2, 1, 0])
    assert Operator(round_trip(circuit)) == Operator(circuit)


def test_angles_come_back_bit_for_bit(round_trip):
    angles = [math.tau * n / 2**k for k in (1, 11, 33, 43, 62, 64, 130) for n in (1, -11, 13)]
    angles += [0.0, 0.3, 1e-20, -1e22]
    circuit = QuantumCircuit(2)
    for angle in angles:
        circuit.cp(angle, 0, 1)
    assert [item.params[0] for item in round_trip(circuit).data] == angles
    text = dumps_qasm(circuit, 2)
    assert "cu1(pi/1024) " in text
    assert "cu1(-11*pi/1024) " in text
    assert max(map(int, re.findall(r"/(\d+)", text))) < 2**63


def test_awkward_registers_titles_and_measurements(round_trip):
    names = ["x", "gate", "input", "Big", "θ", "reg_x", "q0", "qlmm_swap", "candidate", "time"]
    circuit = QuantumCircuit(*(QuantumRegister(1, n) for n in names), ClassicalRegister(2, "bit"))
    readout = QuantumCircuit(2, 2)
    readout.swap(0, 1)
    readout.barrier()
    readout.reset(0)
    readout.measure([0, 1], [1, 0])
    circuit.append(readout.to_instruction(), [8, 3], [0, 1])
    breaks = ["\n", "\r", "\r\n", "\v", "\f", "\x1c", "\x85", "\u2028", "\u2029", "\0"]
    loaded = round_trip(circuit, "</script><b> */ θ" + "".join(f"{b}h time;" for b in breaks))
    assert [register.name for register in loaded.qregs][-2:] == ["candidate", "time"]
    assert "h" not in loaded.count_ops()
    measured = [
        (loaded.find_bit(item.qubits[0]).index, loaded.find_bit(item.clbits[0]).index)
        for item in loaded.data
        if item.name == "measure"
    ]
    assert measured == [(8, 1), (3, 0)]


def test_qubits_without_a_register_keep_their_order(round_trip):
    circuit = QuantumCircuit([Qubit()], QuantumRegister(2, "a"))
    circuit.cx(0, 2)
    assert Operator(round_trip(circuit)) == Operator(circuit)


def test_cirq_reads_the_same_unitary():
    import cirq
    from cirq.contrib.qasm_import import circuit_from_qasm

    circuit = every_leaf()
    loaded = circuit_from_qasm(dumps_qasm(circuit, 2, "two\nlines"))
    names = ["work_0", "target_1", "target_0", "reg_x_1", "reg_x_0"]
    unitary = loaded.unitary(qubit_order=map(cirq.NamedQubit, names))
    np.testing.assert_allclose(unitary, Operator(circuit).data, atol=1e-9)


@pytest.mark.slow
def test_a_wide_fourier_adder_still_adds_when_loaded():
    loaded = qasm2.loads(dumps_qasm(Add(60, adder="qft").circuit()))
    source, target = tuple(range(60)), tuple(range(60, 120))
    run = Simulator(loaded).run({source: [2**59 + 12345], target: [2**58 - 1]})
    assert list(run.read(target)) == [2**59 + 2**58 + 12344]


def test_qasm_is_the_same_in_another_process():
    script = """
import sys
from qiskit import QuantumCircuit
from qlmm_qiskit.arithmetic.integer.multiply import Multiply
from qlmm_qiskit.backends.export import dumps_qasm
circuit = Multiply(2, 2).circuit()
for inner in [QuantumCircuit(1) for _ in range(int(sys.argv[1]))][-2:]:
    inner.p(len(circuit), 0)
    circuit.append(inner.to_gate(), [0])
print(dumps_qasm(circuit, 2), dumps_qasm(circuit, 3))
"""
    first, second = (subprocess.check_output([sys.executable, "-c", script, n]) for n in "29")
    assert first == second


def test_a_billion_gates_are_small_in_qasm_and_refused_in_qpy(tmp_path):
    circuit = doubled(Add(8), 30)
    assert len(dumps_qasm(circuit, 2)) < 20_000
    with pytest.raises(InputError, match=r"GB.*qasm2"):
        export_circuit(circuit, tmp_path / "huge.qpy", "qpy")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("adder", ["ripple", "qft"])
def test_qpy_warns_with_the_size_before_writing(adder, tmp_path, monkeypatch):
    circuit, path, heard = doubled(Multiply(4, 4, adder=adder), 3), tmp_path / "big.qpy", []
    monkeypatch.setattr(export, "QPY_WARNING_BYTES", 1000)
    export_circuit(circuit, path, "qpy", warn=lambda text: heard.append((text, path.exists())))
    assert [("MB" in text, written) for text, written in heard] == [(True, False)]
    assert qpy_size(Hierarchy(circuit)) == pytest.approx(path.stat().st_size, rel=0.2)


@pytest.mark.parametrize("format", FORMATS)
def test_what_cannot_be_exported_leaves_the_file_alone(format, tmp_path):
    free, opaque, branching = (QuantumCircuit(1, 1) for _ in range(3))
    free.p(Parameter("a"), 0)
    opaque.append(Gate("mystery", 1, []), [0])
    with branching.if_test((0, True)):
        branching.x(0)
    path = tmp_path / "kept"
    path.write_text("before")
    for circuit, cause in [(free, "free parameters"), (opaque, "mystery"), (branching, "if_else")]:
        with pytest.raises(InputError, match=cause):
            export_circuit(circuit, path, format)
    with pytest.raises(InputError, match="qasm2, qasm3, qpy"):
        export_circuit(every_leaf(), path, "quil")
    with pytest.raises(InputError, match="cannot write"):
        export_circuit(QuantumCircuit(1), tmp_path / "missing" / "file", format)
    assert path.read_text() == "before"
