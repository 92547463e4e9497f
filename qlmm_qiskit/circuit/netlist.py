"""What a wiring is made of, and the placing of its qubits."""

from __future__ import annotations

from bisect import insort
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from qiskit.circuit import AncillaRegister, CircuitInstruction, QuantumCircuit, QuantumRegister

from qlmm_qiskit.circuit.cost import Cost
from qlmm_qiskit.circuit.measurements import outcome_register
from qlmm_qiskit.circuit.primitives import Primitive

TAKE, RELEASE = "take", "release"


class Nested(Protocol):
    """What a wiring needs of a gate that is itself made of gates."""

    ports: dict[str, int]
    work: int
    num_qubits: int

    @property
    def name(self) -> str: ...

    def netlist(self) -> Netlist: ...

    @property
    def cost(self) -> Cost: ...

    @property
    def counts(self) -> Cost: ...

    def inverse(self) -> Nested: ...


class Note(NamedTuple):
    key: Hashable


class Bracket(NamedTuple):
    """One end of a stretch that fills temporaries or, if it `clears`, of the same backwards."""

    token: int
    opens: bool
    clears: bool = False
    lasts: bool = False
    """The stretch is instead one whose result outlasts any clearing around it."""

    def inverse(self) -> Bracket:
        return Bracket(self.token, not self.opens, not self.clears, self.lasts)


Entry = tuple[Any, tuple[int, ...]]
"""A gate, `TAKE`, `RELEASE`, a `Note` or a `Bracket`, and the qubits that it names."""
Section = list[Entry]
"""A stretch of a wiring that can be undone."""


def undone(section: Sequence[Entry]) -> Section:
    """A section's inverse, which releases the qubits that it took."""
    return [
        ((RELEASE if part == TAKE else TAKE) if isinstance(part, str) else part.inverse(), qubits)
        for part, qubits in reversed(section)
        if not isinstance(part, Note)
    ]


def still_held(section: Iterable[Entry]) -> list[int]:
    """The qubits that a section takes and does not release."""
    held: dict[int, None] = {}
    for part, qubits in section:
        if isinstance(part, str):
            for qubit in qubits:
                if part == TAKE:
                    held[qubit] = None
                else:
                    del held[qubit]
    return list(held)


@dataclass
class Netlist:
    """A finished wiring: every gate on numbered qubits, ports first and work qubits after."""

    ports: dict[str, int]
    work: int = 0
    operations: list[tuple[Nested | Primitive, tuple[int, ...]]] = field(default_factory=list)
    notes: list[tuple[Hashable, int, tuple[int, ...]]] = field(default_factory=list)
    """Each note's key, the number of operations before it, and its qubits."""
    outcomes: list[Sequence[int]] = field(default_factory=list)
    """The classical bits of each operation; empty if the netlist is unitary."""
    bits: int = 0
    """How many classical bits there are."""
    held: list[tuple[int, int]] = field(default_factory=list, compare=False)
    """Whenever work qubits are taken or released: the operations so far, and how many are held."""

    def inverse(self) -> Netlist:
        reverse = [(gate.inverse(), qubits) for gate, qubits in reversed(self.operations)]
        return Netlist(self.ports, self.work, reverse)

    def instructions(self) -> Iterator[tuple[Nested | Primitive, tuple[int, ...], Sequence[int]]]:
        """Each operation with its qubits and its classical bits."""
        outcomes = self.outcomes or [()] * len(self.operations)
        for (part, qubits), bits in zip(self.operations, outcomes, strict=True):
            yield part, qubits, bits

    def circuit(self, name: str) -> QuantumCircuit:
        """A new circuit, with a register for each port."""
        registers = [QuantumRegister(width, port) for port, width in self.ports.items()]
        if self.work:
            registers.append(AncillaRegister(self.work, "work"))
        return self.write_to(QuantumCircuit(*registers, name=name))

    def write_to(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Append the gates to a circuit of the same width, which gains any classical bits."""
        if self.bits:
            circuit.add_register(outcome_register(self.bits, circuit))
        wires, bits = circuit.qubits, circuit.clbits[circuit.num_clbits - self.bits :]
        for part, qubits, own in self.instructions():
            gate = part.gate() if isinstance(part, Primitive) else part
            placed = [wires[qubit] for qubit in qubits]
            # Qiskit documents `_append` as the fast path for arguments that are already checked.
            circuit._append(CircuitInstruction(gate, placed, [bits[b] for b in own] if own else ()))
        return circuit


def place_qubits(ports: Mapping[str, Sequence[int]], entries: Iterable[Entry]) -> Netlist:
    """Place every qubit, reusing the lowest free work qubit first."""
    netlist = Netlist({name: len(qubits) for name, qubits in ports.items() if qubits})
    ported = [qubit for qubits in ports.values() for qubit in qubits]
    place = {qubit: index for index, qubit in enumerate(ported)}
    exposed = set(ported)
    free: list[int] = []

    def lowest_free(count: int) -> list[int]:
        if count > len(free):
            first_new = len(ported) + netlist.work
            netlist.work += count - len(free)
            free.extend(range(first_new, len(ported) + netlist.work))
        return free[:count]

    lay, placed_at = netlist.operations.append, place.__getitem__
    for part, qubits in entries:
        if isinstance(part, Primitive):
            lay((part, tuple(map(placed_at, qubits))))
        elif isinstance(part, str):
            own = [qubit for qubit in qubits if qubit not in exposed]
            if part == TAKE:
                place.update(zip(own, lowest_free(len(own)), strict=True))
                del free[: len(own)]
            else:
                for qubit in own:
                    insort(free, place.pop(qubit))
            netlist.held.append((len(netlist.operations), netlist.work - len(free)))
        elif isinstance(part, Note):
            netlist.notes.append((part.key, len(netlist.operations), tuple(map(placed_at, qubits))))
        elif not isinstance(part, Bracket):
            lay((part, (*map(placed_at, qubits), *lowest_free(part.work))))
    if len(place) != len(ported):
        raise ValueError(f"{len(place) - len(ported)} work qubits were never released")
    return netlist
