"""Time a simulator on rounds of `b += a; a += b`, for 16 starting values of a at once.

Each simulator is imported inside its own function, since no environment has them all.
"""

import json
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

_CANDIDATE_BITS = 4
_SHOTS = 256
_LEAST_SECONDS = 0.5

Runner = Callable[[], list[int]]
"""Simulates a prepared circuit, and gives each final basis state as an integer."""


@dataclass(frozen=True)
class Rounds:
    qubits: int
    a: list[int]
    b: list[int]
    gates: list[list[int]]
    """One round. A gate is its controls, from none to two, and then its target."""
    candidates: int = 1 << _CANDIDATE_BITS

    def expected(self, rounds: int) -> list[int]:
        """With b = 1 at the start, and every other qubit back at zero."""
        states, size = [], 1 << len(self.a)
        for a in range(self.candidates):
            b = 1
            for _ in range(rounds):
                b = (b + a) % size
                a = (a + b) % size
            states.append(self.state(a, b))
        return sorted(states)

    def state(self, a: int, b: int) -> int:
        word = a | b << len(self.a)
        return sum((word >> place & 1) << qubit for place, qubit in enumerate(self.a + self.b))

    def round_circuit(self) -> Any:
        from qiskit import QuantumCircuit

        circuit = QuantumCircuit(self.qubits)
        for gate in self.gates:
            (circuit.x, circuit.cx, circuit.ccx)[len(gate) - 1](*gate)
        return circuit

    def superposed(self, rounds: int) -> Any:
        """A flat circuit that measures every qubit."""
        one = self.round_circuit()
        circuit = one.copy_empty_like()
        circuit.h(self.a[:_CANDIDATE_BITS])
        circuit.x(self.b[0])
        for _ in range(rounds):
            circuit.compose(one, inplace=True)
        circuit.measure_all()
        return circuit


def _aer(work: Rounds, rounds: int) -> Runner:
    from qiskit_aer import AerSimulator

    # Tensors this small gain nothing from threads.
    simulator = AerSimulator(
        method="matrix_product_state", max_parallel_threads=1, seed_simulator=1
    )
    circuit = work.superposed(rounds)
    return lambda: [
        int(key, 2) for key in simulator.run(circuit, shots=_SHOTS).result().get_counts()
    ]


def _ddsim(work: Rounds, rounds: int) -> Runner:
    from mqt.core import load
    from mqt.ddsim import CircuitSimulator

    circuit = load(work.superposed(rounds))
    return lambda: [int(key, 2) for key in CircuitSimulator(circuit, seed=1).simulate(_SHOTS)]


def _qrisp(work: Rounds, rounds: int) -> Runner:
    """It takes one input at a time."""
    simulate = _qrisp_program(len(work.a))
    return lambda: [
        work.state(*map(int, simulate(candidate, rounds))) for candidate in range(work.candidates)
    ]


def _qrisp_round(a: Any, b: Any) -> None:
    from qrisp import gidney_adder

    gidney_adder(a, b)
    gidney_adder(b, a)


@cache
def _qrisp_program(bits: int) -> Any:
    """Its own adder of the same construction, since JAX takes minutes over a list of gates."""
    import qrisp

    # The smallest padding that holds a register, since more slows it down.
    @qrisp.boolean_simulation(bit_array_padding=64 * bits)
    def program(candidate: Any, rounds: Any) -> Any:
        a, b = qrisp.QuantumFloat(bits), qrisp.QuantumFloat(bits)
        a[:], b[:] = candidate, 1
        for _ in qrisp.jrange(rounds):
            _qrisp_round(a, b)
        return qrisp.measure(a), qrisp.measure(b)

    return program


def _qrisp_gates(bits: int) -> int:
    from qrisp import QuantumFloat

    a, b = QuantumFloat(bits), QuantumFloat(bits)
    _qrisp_round(a, b)
    return sum(a.qs.count_ops().values())


def _lanes(work: Rounds, rounds: int) -> Runner:
    import numpy as np

    from qlmm_qiskit.circuit import Composite, Wiring
    from qlmm_qiskit.simulation import Simulator

    wiring = Wiring(state=work.qubits)
    for gate in work.gates:
        (wiring.x, wiring.cx, wiring.ccx)[len(gate) - 1](*gate)
    one, circuit = Composite("round", wiring), work.round_circuit().copy_empty_like()
    for _ in range(rounds):
        circuit.append(one, circuit.qubits)
    simulator, inputs = Simulator(circuit), np.arange(work.candidates)
    return lambda: list(
        simulator.run({tuple(work.a): inputs, tuple(work.b): 1}).read(range(work.qubits))
    )


def _kickmix(work: Rounds, rounds: int) -> Runner:
    import kickmix

    lines = [f"{'C' * (len(gate) - 1)}X q{' q'.join(map(str, gate))}" for gate in work.gates]
    # A call of many rounds hides the cost of calling, and spares parsing them all.
    batch = min(rounds, 64)
    circuit = kickmix.Circuit("\n".join(lines * batch))
    simulator, qubits = kickmix.Simulator(work.candidates), [*map(kickmix.q, range(work.qubits))]

    def run() -> list[int]:
        for lane in range(work.candidates):
            simulator.write_within_shot(qubits, lane, work.state(lane, 1))
        for _ in range(rounds // batch):
            simulator.do(circuit)
        return [simulator.read_within_shot(qubits, n, out=int) for n in range(work.candidates)]

    return run


def _timed(prepare: Callable[[Rounds, int], Runner], work: Rounds, most: int) -> dict[str, Any]:
    """Lengthen the circuit until start-up and read-out no longer matter."""
    rounds = 1
    prepare(work, rounds)()
    while True:
        run = prepare(work, rounds)
        began = time.perf_counter()
        states = run()
        seconds = time.perf_counter() - began
        if sorted(states) != work.expected(rounds):
            sys.exit(f"wrong result after {rounds} rounds")
        if (seconds >= _LEAST_SECONDS and rounds > 1) or rounds >= most:
            break
        rounds *= 4
    for _ in range(2 if seconds < 4 * _LEAST_SECONDS else 0):
        began = time.perf_counter()
        run()
        seconds = min(seconds, time.perf_counter() - began)
    gates = _qrisp_gates(len(work.a)) if prepare is _qrisp else len(work.gates)
    return {"gates": rounds * gates, "seconds": seconds}


if __name__ == "__main__":
    given = json.load(sys.stdin)
    simulators = {
        "aer": _aer,
        "ddsim": _ddsim,
        "qrisp": _qrisp,
        "lanes": _lanes,
        "kickmix": _kickmix,
    }
    chosen, most_rounds = simulators[given.pop("simulator")], given.pop("most_rounds")
    print(json.dumps(_timed(chosen, Rounds(**given), most_rounds)))
