"""The whole Grover circuit around a phase oracle, with measurements."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence

from qiskit.circuit import ClassicalRegister, Gate, Instruction, QuantumCircuit, Qubit

from qlmm_qiskit.backends.definitions import Hierarchy
from qlmm_qiskit.circuit.measurements import outcome_register
from qlmm_qiskit.errors import InputError

_UNROLLED_BITS = 4
"""Up to 2^4 iterations are listed one by one; more are nested, so 2^50 take 50 definitions."""


class _Shared(Instruction):
    """A finished circuit as an instruction that Qiskit need not copy at each use."""

    def __init__(self, kind: str, body: QuantumCircuit) -> None:
        place = {qubit: index for index, qubit in enumerate(body.qubits)}
        content = [(i.name, i.params, [place[qubit] for qubit in i.qubits]) for i in body.data]
        digest = hashlib.sha256(repr((content, body.global_phase)).encode()).hexdigest()[:12]
        Instruction.__init__(self, f"qlmm_{kind}_{digest}", body.num_qubits, body.num_clbits, [])
        self.definition = body

    def copy(self, name: str | None = None) -> Instruction:
        return self if name is None else self._plain(name)

    def to_mutable(self) -> Instruction:
        return self._plain(self.name)

    def __deepcopy__(self, memo: object = None) -> _Shared:
        return self

    def _plain(self, name: str) -> Instruction:
        shape = self.num_qubits, self.num_clbits
        plain = Instruction(name, *shape, []) if self.num_clbits else Gate(name, shape[0], [])
        plain.definition = self.definition.copy()
        return plain


class _SharedGate(_Shared, Gate):
    """One that is unitary."""


def _shared(kind: str, body: QuantumCircuit) -> Instruction:
    return (_Shared if body.num_clbits else _SharedGate)(kind, body)


def _in_turn(kind: str, *parts: Instruction) -> Instruction:
    body = QuantumCircuit(parts[0].num_qubits, max(part.num_clbits for part in parts))
    for part in parts:
        body.append(part, body.qubits, body.clbits[: part.num_clbits])
    return _shared(kind, body)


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


def _only_feeds_back(circuit: QuantumCircuit) -> bool:
    top = Hierarchy(circuit).top
    return top.feeds_back and not top.leaves["measure"]


def grover_circuit(
    phase_oracle: QuantumCircuit, search_qubits: Sequence[Qubit | int], iterations: int
) -> QuantumCircuit:
    """Superpose the search qubits, iterate, and measure them in order into the register `outcome`.

    The oracle must flip the sign of marked states and return every other qubit to zero. If it
    uncomputes by measurement, its classical bits follow `outcome`.
    """
    width = phase_oracle.num_qubits
    place = {qubit: index for index, qubit in enumerate(phase_oracle.qubits)}
    search = [place.get(q, -1) if isinstance(q, Qubit) else int(q) for q in search_qubits]
    if not search or len(set(search)) < len(search) or not set(search) <= set(range(width)):
        raise InputError("the search needs one or more distinct qubits of the oracle.")
    if iterations < 0:
        raise InputError(f"cannot run {iterations} Grover iterations; give 0 or more.")
    if phase_oracle.num_clbits and not _only_feeds_back(phase_oracle):
        raise InputError("the oracle has classical bits; give one without measurements.")

    circuit = QuantumCircuit(phase_oracle.qubits, *phase_oracle.qregs, name="grover")
    name = "outcome"
    while any(register.name == name for register in circuit.qregs):
        name += "_bits"
    circuit.add_register(outcome := ClassicalRegister(len(search), name))
    if phase_oracle.num_clbits:
        circuit.add_register(outcome_register(phase_oracle.num_clbits, circuit))
    record = circuit.clbits[len(search) :]
    circuit.h(search)
    parts = [_shared("phase_oracle", phase_oracle.copy()), _diffusion(width, search)]
    remaining = iterations
    while remaining:
        listed = remaining if remaining <= 1 << _UNROLLED_BITS else remaining % 2
        for gate in parts * listed:
            circuit.append(gate, circuit.qubits, record[: gate.num_clbits])
        remaining = (remaining - listed) // 2
        if remaining:
            parts = [_in_turn("iterations", *parts, *parts)]
    circuit.measure(search, outcome)
    return circuit
