"""Euler steps of the spring as a user of Qrisp would write them: operators and `uncompute`."""

import json
import sys
import time
from typing import Any

from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qrisp import QuantumFloat, h

_SHIFT, _STIFFNESS = 7, 40


def _spring(steps: int, damping: int | None) -> tuple[Any, Any]:
    """16 bits a state and a step of 2^-7; with no `damping`, 3, 5 … 33 in superposition."""
    c = QuantumFloat(6)
    if damping is None:
        h(c[1:5])
        c += 3
    else:
        c[:] = damping
    x, v = QuantumFloat(15, -18, signed=True), QuantumFloat(15, -14, signed=True)
    v[:] = 1
    for _ in range(steps):
        next_x, next_v = x.duplicate(init=True), v.duplicate(init=True)
        for force in (c * v, x * _STIFFNESS):
            force >>= _SHIFT
            next_v -= force
            force <<= _SHIFT
            force.uncompute()
        v >>= _SHIFT
        next_x += v
        v <<= _SHIFT
        x, v = next_x, next_v
    return x, v


def _check(steps: int, damping: int) -> None:
    x, v, step = 0.0, 1.0, 2.0**-_SHIFT
    for _ in range(steps):
        x, v = x + step * v, v - step * (damping * v + _STIFFNESS * x)
    registers = _spring(steps, damping)
    compiled = registers[0].qs.compile().transpile()
    circuit = QuantumCircuit.from_qasm_str(compiled.qasm())
    circuit.measure_all()
    # Qrisp's own simulator takes minutes over these Fourier transforms.
    simulator = AerSimulator(method="matrix_product_state", seed_simulator=1)
    counts = simulator.run(circuit, shots=16).result().get_counts()
    bits = dict(zip(compiled.qubits, max(counts, key=counts.get)[::-1], strict=True))
    found_x, found_v = (
        each.decoder(int("".join(bits[qubit] for qubit in each.reg)[::-1], 2)) for each in registers
    )
    if abs(found_x - x) > 2**-14 or abs(found_v - v) > 2**-10:
        sys.exit(f"wrong result: {found_x}, {found_v} for {x}, {v}")


if __name__ == "__main__":
    count = json.load(sys.stdin)
    _check(2, 13)
    began = time.process_time()
    circuit = _spring(count, None)[0].qs.compile()
    kinds = circuit.transpile().count_ops()
    seconds = time.process_time() - began
    figures = {"steps": count, "qubits": circuit.num_qubits(), "gates": sum(kinds.values())}
    print("\n" + json.dumps([figures | {"seconds": seconds}]))
