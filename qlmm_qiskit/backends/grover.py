"""The whole Grover circuit around a phase oracle, with measurements."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence

from qiskit.circuit import ClassicalRegister, Gate, QuantumCircuit, Qubit

from qlmm_qiskit.errors import InputError

_UNROLLED_BITS = 4
"""Up to 2^4 iterations are listed one by one; more are nested, so 2^50 take 50 definitions."""


class _SharedGate(Gate):
    """A finished circuit as a gate that Qiskit need not copy at each use."""

    def __init__(self, kind: str, body: QuantumCircuit) -> None:
        place = {qubit: index for index, qubit in enumerate(body.qubits)}
        content = [(i.name, i.params, [place[qubit] for qubit in i.qubits]) for i in body.data]
        digest = hashlib.sha256(repr((content, body.global_phase)).encode()).hexdigest()[:12]
        super().__init__(f"qlmm_{kind}_{digest}", body.num_qubits, [])
        self.definition = body

    def copy(self, name: str | None = None) -> Gate:
        return self if name is None else self._plain(name)

    def to_mutable(self) -> Gate:
        return self._plain(self.name)

    def __deepcopy__(self, memo: object = None) -> _SharedGate:
        return self

    def _plain(self, name: str) -> Gate:
        gate = Gate(name, self.num_qubits, [])
        gate.definition = self.definition.copy()
        return gate


def _in_turn(kind: str, *gates: Gate) -> Gate:
    body = QuantumCircuit(gates[0].num_qubits)
    for gate in gates:
        body.append(gate, body.qubits)
    return _SharedGate(kind, body)


def _diffusion(width: int, search: list[int]) -> Gate:
    """1 - 2|s><s| on the search qubits. All others are zero between calls, and serve as work."""
    body = QuantumCircuit(width)
    *controls, target = search
    spare = sorted(set(range(width)) - set(search))
    body.h(search)
    body.x(search)
    ladder = []
    while len(controls) > 2 and spare:
        ladder.append((controls.pop(0), controls.pop(0), spare.pop(0)))
        controls.append(ladder[-1][2])
    for rung in ladder:
        body.ccx(*rung)
    if controls:
        body.h(target)
        body.mcx(controls, target)
        body.h(target)
    else:
        body.z(target)
    for rung in reversed(ladder):
        body.ccx(*rung)
    body.x(search)
    body.h(search)
    return _SharedGate("diffusion", body)


def grover_circuit(
    phase_oracle: QuantumCircuit, search_qubits: Sequence[Qubit | int], iterations: int
) -> QuantumCircuit:
    """Superpose the search qubits, iterate, and measure them in order into the register `outcome`.

    The oracle must flip the sign of marked states and return every other qubit to zero.
    """
    width = phase_oracle.num_qubits
    place = {qubit: index for index, qubit in enumerate(phase_oracle.qubits)}
    search = [place.get(q, -1) if isinstance(q, Qubit) else int(q) for q in search_qubits]
    if not search or len(set(search)) < len(search) or not set(search) <= set(range(width)):
        raise InputError("the search needs one or more distinct qubits of the oracle.")
    if iterations < 0:
        raise InputError(f"cannot run {iterations} Grover iterations; give 0 or more.")
    if phase_oracle.num_clbits:
        raise InputError("the oracle has classical bits; give one without measurements.")

    circuit = QuantumCircuit(phase_oracle.qubits, *phase_oracle.qregs, name="grover")
    name = "outcome"
    while any(register.name == name for register in circuit.qregs):
        name += "_bits"
    circuit.add_register(ClassicalRegister(len(search), name))
    circuit.h(search)
    parts = [_SharedGate("phase_oracle", phase_oracle.copy()), _diffusion(width, search)]
    remaining = iterations
    while remaining:
        listed = remaining if remaining <= 1 << _UNROLLED_BITS else remaining % 2
        for gate in parts * listed:
            circuit.append(gate, circuit.qubits)
        remaining = (remaining - listed) // 2
        if remaining:
            parts = [_in_turn("iterations", *parts, *parts)]
    circuit.measure(search, circuit.clbits)
    return circuit
