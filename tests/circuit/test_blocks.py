import copy
import pickle

import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Operator

from qlmm_qiskit.arithmetic import Add, AddConstant
from qlmm_qiskit.circuit import Composite, Wiring
from qlmm_qiskit.circuit.measured import measured


def test_a_block_is_shared_not_copied():
    block = Add(4)
    circuit = QuantumCircuit(block.num_qubits)
    circuit.append(block, circuit.qubits)
    twice = circuit.compose(circuit).inverse().inverse()
    assert all(instruction.operation is block for instruction in twice.data)
    assert copy.deepcopy(block) is block is Add(4)
    form = pickle.loads(pickle.dumps(measured(block)))
    assert form.definition.count_ops() == measured(block).definition.count_ops()
    assert pickle.loads(pickle.dumps(block)) == block


def test_a_renamed_copy_is_a_gate_of_its_own():
    block = AddConstant(3, 5)
    renamed = block.copy("mine")
    renamed.definition.x(0)
    assert renamed.name == "mine" != block.name
    assert Operator(renamed) != Operator(block) == Operator(block.copy("other"))


def test_different_gates_never_share_a_name():
    blocks = [
        AddConstant(4, value, adder=adder) for value in range(16) for adder in ("ripple", "qft")
    ]
    assert len({each.name for block in blocks for each in (block, block.inverse())}) == 64


def test_undoing_is_safe_after_the_work_qubits_were_used_again():
    wiring = Wiring(a=3, b=3, out=1)
    with wiring.record() as section:
        wiring.apply(Add(3), source=wiring["a"], target=wiring["b"])
    # This takes the qubit that the adder borrowed, and holds it while the adder is undone.
    with wiring.record() as holding:
        held = wiring.conjunction(*wiring["a"][:2])
    wiring.undo(section)
    wiring.cx(held, *wiring["out"])
    wiring.undo(holding)
    block = Composite("test", wiring)

    expected = QuantumCircuit(7)
    expected.ccx(0, 1, 6)
    assert block.work == 2
    assert Operator(Operator(block).data[:128, :128]) == Operator(expected)


def test_mistakes_in_wiring_are_refused():
    wiring = Wiring(a=2, b=3)
    with pytest.raises(ValueError, match="has ports"):
        wiring.apply(Add(2), source=wiring["a"], target=wiring["b"])
    with pytest.raises(ValueError, match="one qubit twice"):
        wiring.apply(Add(2), source=wiring["a"], target=wiring["a"])
    wiring.take(1)
    with pytest.raises(ValueError, match="never released"):
        wiring.finish()
