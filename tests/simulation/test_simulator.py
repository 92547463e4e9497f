"""Inputs, readings, exact phases and refusals."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.synthesis import adder_qft_d00, adder_ripple_c04

from qlmm_qiskit.circuit import Composite, Wiring
from qlmm_qiskit.circuit.hierarchy import read_circuit
from qlmm_qiskit.simulation import Probe, SimulationError, Simulator


def registers(bits):
    return tuple(range(bits)), tuple(range(bits, 2 * bits))


@pytest.mark.parametrize("lanes", [0, 1, 16, 17, 63, 65, 128, 2048, 4100])
@pytest.mark.parametrize("adder", [adder_ripple_c04, adder_qft_d00])
def test_any_number_of_lanes(adder, lanes):
    circuit, (a, b) = adder(35, "fixed"), registers(35)
    left, right = np.random.default_rng(lanes).integers(2**35, size=(2, lanes))
    run = Simulator(circuit).run({a: left, b: right})
    assert np.array_equal(run.read(b), (left + right) % 2**35)
    assert np.array_equal(run.phase, np.zeros(lanes))
    assert run.zero(range(70, circuit.num_qubits)).all()


def test_registers_over_62_bits_hold_python_integers():
    a, b = registers(130)
    values = [0, 2**63, 2**130 - 1, 3**80]
    run = Simulator(adder_ripple_c04(130, "fixed")).run({a: values, b: -5})
    assert run.read(b).tolist() == [(value - 5) % 2**130 for value in values]
    assert run.zero(a).tolist() == [True, False, False, False]


def test_threads_share_a_simulator():
    simulator, (a, b) = Simulator(adder_qft_d00(20, "fixed")), registers(20)
    chunks = np.arange(6 * simulator.preferred_lanes).reshape(6, -1)
    with ThreadPoolExecutor(2) as pool:
        sums = list(pool.map(lambda chunk: simulator.run({a: chunk, b: 7}).read(b), chunks))
    assert np.array_equal(sums, chunks + 7)


@pytest.mark.parametrize("lanes", [5, 2500])
def test_probes_of_every_width_in_any_order(lanes):
    register = tuple(range(62))
    circuit = QuantumCircuit(62)
    circuit.x(register)
    probes = [Probe(width * 5 % 63, register[:width]) for width in range(63)]
    values = np.random.default_rng(0).integers(2**62, size=lanes)
    run = Simulator(circuit, probes).run({register: values})
    expected = np.array([(values ^ 2**at - 1) % 2 ** len(qubits) for at, qubits in probes])
    for selection in slice(None), slice(3, 40, 7), np.array([62, 0, 17]), []:
        assert np.array_equal(run.probed(selection), expected[selection])


def test_blocks_are_read_once_and_never_flattened():
    wiring = Wiring(register=2)
    wiring.cx(0, 1)
    for _ in range(18):
        block, wiring = Composite("double", wiring), Wiring(register=2)
        wiring.apply(block, register=[0, 1])
        wiring.apply(block, register=[1, 0])
    circuit = Composite("double", wiring).circuit()
    simulator = Simulator(circuit)
    assert simulator.gates == 2**18
    assert read_circuit(circuit).children == read_circuit(circuit.copy()).children
    assert sorted(simulator.run({(0, 1): np.arange(4)}).read((0, 1))) == [0, 1, 2, 3]


@pytest.mark.parametrize("lanes", [1, 300])
@pytest.mark.parametrize(
    ("radians", "angle"),
    [
        (math.tau / 2**62, 4),
        (-math.pi / 2**50, 2**64 - 2**13),
        (float(f"{math.pi / 2**40:.15g}"), 2**23),
        (math.tau * (2**40 + 1) / 2**45, 2**59 + 2**19),
    ],
)
def test_phases_are_exact(radians, angle, lanes):
    circuit = QuantumCircuit(1)
    circuit.p(radians, 0)
    assert Simulator(circuit).run({(0,): np.ones(lanes, int)}).phase.tolist() == [angle] * lanes


@pytest.mark.parametrize(
    "radians", [0.3, 1.0, math.pi / 3, math.tau / 2**63, 1e-30, math.nan, Parameter("a")]
)
def test_other_angles_are_refused(radians):
    circuit = QuantumCircuit(2)
    circuit.cp(radians, 0, 1)
    with pytest.raises(SimulationError, match=r"cp has the (unbound )?angle"):
        Simulator(circuit)


@pytest.mark.parametrize(
    ("lay", "message"),
    [
        (lambda circuit: circuit.measure_all(), "measure"),
        (lambda circuit: circuit.append(Gate("x", 1, []), [0]), "x is no gate with a definition"),
        (lambda circuit: circuit.u(math.pi / 4, 0, 0, 0), "multiples of π/2"),
        (lambda circuit: setattr(circuit, "global_phase", 0.3), "global phase"),
    ],
)
def test_gates_outside_the_class_are_refused(lay, message):
    circuit = QuantumCircuit(1)
    lay(circuit)
    with pytest.raises(SimulationError, match=message):
        Simulator(circuit)


@pytest.mark.parametrize("lanes", [100, 2500])
@pytest.mark.parametrize(
    ("lay", "message"),
    [
        (lambda inner: inner.ccx(0, 1, 3), r"ccx in inner \(instruction 2, qubits \[3, 2, 0\]\)"),
        (lambda inner: inner.ccz(0, 1, 2), "ccz in inner .* entangle"),
        (lambda inner: inner.cswap(0, 1, 3), "cswap in inner .* swaps a basis state"),
        (lambda inner: (inner.cp(math.pi / 2**55, 0, 1), inner.h(1)), "h in inner .* neither"),
    ],
)
def test_leaving_the_class_names_the_gate_and_the_lane(lay, message, lanes):
    inner = QuantumCircuit(4, name="inner")
    lay(inner)
    circuit = QuantumCircuit(4)
    circuit.h([1, 2])
    circuit.append(inner.to_gate(), [3, 2, 1, 0])
    simulator = Simulator(circuit)
    simulator.run({(3,): np.zeros(lanes, int)})
    with pytest.raises(SimulationError, match=message) as caught:
        simulator.run({(3,): np.arange(lanes) == lanes - 3})
    assert (caught.value.position, caught.value.lane) == (2, lanes - 3)


def test_a_superposition_has_no_value():
    circuit = QuantumCircuit(2)
    circuit.h(1)
    run = Simulator(circuit).run()
    assert (run.zero([0]).tolist(), run.zero([0, 1]).tolist()) == ([True], [False])
    with pytest.raises(SimulationError, match="qubit 1 ends in superposition"):
        run.read([0, 1])
    with pytest.raises(SimulationError, match="probe 1 reads qubit 1"):
        Simulator(circuit, [Probe(0, [1]), Probe(1, [0, 1])]).run()


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ({(3,): [0]}, "qubit 3 is not one"),
        ({(0, 1): [4]}, "does not fit"),
        ({(0, 1): [-3]}, "does not fit"),
        ({(0,): [0.5]}, "integer"),
        ({(0,): [0], (0, 1): [1]}, "twice"),
        ({(0,): [0, 1], (1,): [0, 1, 1]}, "number of lanes"),
    ],
)
def test_bad_inputs_are_refused(inputs, message):
    with pytest.raises(ValueError, match=message):
        Simulator(QuantumCircuit(3)).run(inputs)


@pytest.mark.parametrize("probe", [Probe(1, [0]), Probe(0, [-1]), Probe(0, range(63))])
def test_bad_probes_are_refused(probe):
    with pytest.raises(ValueError, match=r"probe|qubit"):
        Simulator(QuantumCircuit(70), [probe])
