"""Verification must fail for every kind of wrong oracle, and say where."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit

from qlmm_qiskit import Problem, VerificationError, compile_oracle, find_best, verify
from qlmm_qiskit.circuit import Block
from qlmm_qiskit.verification.inspector import Inspector, telling_threshold
from tests.oracles import decay, example


def without_gate(gate, place):
    """A copy of a block that lacks one gate of its first part with many gates."""
    copy = gate.to_mutable()
    data = copy.definition.data
    nested = [at for at, each in enumerate(data) if isinstance(each.operation, Block)]
    if nested:
        at = max(nested, key=lambda at: data[at].operation.cost.depth)
        data[at] = data[at].replace(operation=without_gate(data[at].operation, place))
    else:
        del data[place % len(data)]
    return copy


def faults_of(oracle, change):
    layout = oracle.layout(telling_threshold(oracle))
    circuit = layout.circuit.copy()
    change(circuit)
    return Inspector(oracle, replace(layout, circuit=circuit)).inspect(np.arange(8)).faults


def first(circuit, kind):
    return next(at for at, each in enumerate(circuit.data) if f"qlmm_{kind}" in each.name)


@pytest.mark.parametrize("adders", ["ripple", "qft"])
@pytest.mark.parametrize("place", [3, 10, 17])
@pytest.mark.parametrize("also_undone", [False, True])
def test_a_step_that_lacks_one_gate_fails(adders, place, also_undone):
    oracle = compile_oracle(decay({"minimize": "x", "tolerance": 1e-3}, steps=48, adders=adders))
    step = oracle.blocks.step
    broken = without_gate(step, place)
    swaps = {step.name: broken} | ({step.inverse().name: broken.inverse()} if also_undone else {})

    def change(circuit):
        for at, each in enumerate(circuit.data):
            if each.name in swaps:
                circuit.data[at] = each.replace(operation=swaps[each.name])

    assert faults_of(oracle, lambda circuit: None) == ()
    assert faults_of(oracle, change)


@pytest.mark.parametrize(
    ("kind", "stray"),
    [
        ("phase", lambda circuit: circuit.z(1)),
        ("phase", lambda circuit: circuit.cz(3, 0)),
        ("dirty", lambda circuit: circuit.cx(0, circuit.num_qubits - 1)),
        ("dirty", lambda circuit: circuit.cx(0, 1)),
        ("dirty", lambda circuit: circuit.h(9)),
        ("mark", lambda circuit: circuit.ccx(1, 2, 3)),
    ],
)
def test_a_stray_gate_fails(kind, stray):
    assert faults_of(compile_oracle(decay()), stray)[0].kind == kind


def test_a_stray_z_inside_a_step_fails():
    oracle = compile_oracle(decay())
    step = QuantumCircuit(oracle.blocks.step.num_qubits)
    step.append(oracle.blocks.step, step.qubits)
    step.z(2)

    def change(circuit):
        at = first(circuit, "step")
        circuit.data[at] = circuit.data[at].replace(operation=step.to_gate())

    assert {fault.kind for fault in faults_of(oracle, change)} == {"phase"}


def test_an_overflow_names_the_candidate_the_step_and_the_state():
    document = decay(formats={"x": {"bits": 14, "resolution": 2**-10, "offset": 0}}).document
    oracle = compile_oracle(Problem(**document | {"equations": ["x' = a*x"]}))
    fault = verify(oracle).faults[0]
    # exp(2.5·t) passes the register's 8 at t = 0.832, in step 20 or just after it.
    assert (fault.kind, fault.index, fault.state) == ("overflow", 4, "x")
    assert str(fault).startswith(("a = 2.5, step 20: state x", "a = 2.5, step 21: state x"))
    assert verify(oracle).clean
    with pytest.raises(VerificationError, match="overflows"):
        find_best(oracle)


@pytest.mark.parametrize(
    ("pins", "kind", "cause"),
    [
        ({"bias": 0}, "precondition", "step 0: state x plus its bias is not positive"),
        ({"bias": 0.004, "exponent": 5}, "precondition", "Appendix A"),
        ({"top_exponent": 2}, "overflow", "step 0: state x plus its bias overflows"),
        ({"exponent": 1, "top_exponent": 4}, "overflow", "step 3: state x underflows when scaled"),
    ],
)
def test_a_float_design_that_breaks_a_precondition_fails_by_name(pins, kind, cause):
    document = example("spring_damper_paper").document
    document["design"]["formats"]["x"] |= pins
    fault = verify(compile_oracle(Problem(**document), adders="ripple")).faults[0]
    assert (fault.kind, fault.state) == (kind, "x")
    assert str(fault).startswith("c = ")
    assert cause in str(fault)


@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("accuracy", {"accuracy": {"x": 1e-4}}),
        ("objective", {"goal": {"minimize": "x", "tolerance": 1e-4}}),
        ("decision", {"goal": {"at_end": ["x > 0.0815"], "tolerance": 1e-4}}),
    ],
)
def test_a_design_that_is_too_coarse_fails(kind, changes):
    result = verify(compile_oracle(Problem(**decay(alpha=[-0.5, -0.5]).document | changes)))
    assert (result.ok, result.clean, result.faults[0].kind) == (False, True, kind)


def test_a_grid_past_a_million_is_checked_on_a_stated_sample():
    document = decay().document
    document["candidates"]["a"]["count"] = 3_000_000
    result = verify(compile_oracle(Problem(**document)))
    assert result.ok
    assert 60_000 < result.checked < result.candidates == 3_000_000
