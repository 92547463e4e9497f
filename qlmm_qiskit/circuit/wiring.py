"""Lay gates on qubits that are taken and released, and undo what was laid."""

from __future__ import annotations

import heapq
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from qiskit.circuit import CircuitInstruction, QuantumCircuit

from qlmm_qiskit.circuit.cost import Cost
from qlmm_qiskit.circuit.primitives import AND_LABEL, ERASE_LABEL, Primitive

Qubits = Sequence[int]
"""A register, least significant qubit first."""

_TAKE, _RELEASE = "take", "release"
_X, _CX, _CCX = Primitive("x"), Primitive("cx"), Primitive("ccx")
_AND, _ERASE = Primitive(AND_LABEL), Primitive(ERASE_LABEL)


class Nested(Protocol):
    """What a wiring needs of a gate that is itself made of gates."""

    name: str
    ports: dict[str, int]
    work: int
    num_qubits: int

    def netlist(self) -> Netlist: ...

    @property
    def cost(self) -> Cost: ...

    def inverse(self) -> Nested: ...


class _Note(NamedTuple):
    key: Hashable


Section = list[tuple[Nested | Primitive | _Note | str, tuple[int, ...]]]
"""A stretch of a wiring that can be undone."""


@dataclass
class Netlist:
    """A finished wiring: every gate on numbered qubits, ports first and work qubits after."""

    ports: dict[str, int]
    work: int = 0
    operations: list[tuple[Nested | Primitive, tuple[int, ...]]] = field(default_factory=list)
    notes: list[tuple[Hashable, int, tuple[int, ...]]] = field(default_factory=list)
    """Each note's key, the number of operations before it, and its qubits."""

    def inverse(self) -> Netlist:
        undone = [(gate.inverse(), qubits) for gate, qubits in reversed(self.operations)]
        return Netlist(self.ports, self.work, undone)

    def write_to(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Append the gates to a circuit of the same width."""
        wires = circuit.qubits
        for part, qubits in self.operations:
            gate = part.gate() if isinstance(part, Primitive) else part
            # Qiskit documents `_append` as the fast path for arguments that are already checked.
            circuit._append(CircuitInstruction(gate, [wires[qubit] for qubit in qubits]))
        return circuit


class Wiring:
    """A circuit under construction.

    Qubits are only names until `finish` places them, so undoing a section later is safe even if
    its work qubits have been used for something else in between.
    """

    def __init__(self, **ports: int) -> None:
        self._ports: dict[str, list[int]] = {}
        self._entries: Section = []
        self._named = 0
        self._lasting: list[range] = []
        for name, width in ports.items():
            self.port(name, width)

    def __getitem__(self, port: str) -> list[int]:
        """A port's qubits; none if it was declared with width 0."""
        return list(self._ports[port])

    def port(self, name: str, width: int) -> list[int]:
        """Declare a register that the caller supplies."""
        if name in self._ports:
            raise ValueError(f"port {name} is declared twice")
        self._ports[name] = self._name(width)
        return self[name]

    def expose(self, name: str) -> None:
        """Turn the work qubits that are still held into a port, which must start at zero."""
        held: dict[int, None] = {}
        for part, qubits in self._entries:
            if isinstance(part, str):
                for qubit in qubits:
                    if part == _TAKE:
                        held[qubit] = None
                    else:
                        del held[qubit]
        self.port(name, 0)
        self._ports[name] = list(held)

    def take(self, count: int) -> list[int]:
        """Take work qubits, which are zero."""
        qubits = self._name(count)
        self._entries.append((_TAKE, tuple(qubits)))
        return qubits

    def release(self, qubits: Qubits) -> None:
        """Give back work qubits that are zero again."""
        self._entries.append((_RELEASE, tuple(qubits)))

    @contextmanager
    def borrow(self, count: int) -> Iterator[list[int]]:
        """Work qubits that the body leaves at zero."""
        qubits = self.take(count)
        yield qubits
        self.release(qubits)

    @contextmanager
    def record(self) -> Iterator[Section]:
        """Collect what the body lays, for `undo`."""
        section: Section = []
        start = len(self._entries)
        yield section
        places = range(start, len(self._entries))
        left_out = {place for span in self._lasting if span.start >= start for place in span}
        section.extend(self._entries[place] for place in places if place not in left_out)

    @contextmanager
    def lasting(self) -> Iterator[None]:
        """Lay gates that no enclosing `record` collects, so that their result outlasts its `undo`.

        They must change nothing that the section reads.
        """
        start = len(self._entries)
        yield
        self._lasting.append(range(start, len(self._entries)))

    def undo(self, section: Section) -> None:
        """Lay a section's inverse, which also releases the qubits that it took."""
        for part, qubits in reversed(section):
            if isinstance(part, str):
                self._entries.append((_RELEASE if part == _TAKE else _TAKE, qubits))
            elif not isinstance(part, _Note):
                self._entries.append((part.inverse(), qubits))

    @contextmanager
    def backwards(self, when: bool = True) -> Iterator[None]:
        """Lay the inverse of the body in its place."""
        with self.record() as section:
            yield
        if when and section:
            del self._entries[-len(section) :]
            self.undo(section)

    def note(self, key: Hashable, qubits: Qubits = ()) -> None:
        """Remember this place in the circuit, and where these qubits are placed at it."""
        self._entries.append((_Note(key), tuple(qubits)))

    def apply(self, block: Nested, **registers: Qubits) -> None:
        """Lay a block on its ports by name; its work qubits are found here."""
        widths = {name: len(qubits) for name, qubits in registers.items() if len(qubits)}
        if widths != block.ports:
            raise ValueError(f"{block.name} has ports {block.ports}, but got {widths}")
        qubits = tuple(qubit for name in block.ports for qubit in registers[name])
        if len(set(qubits)) != len(qubits):
            raise ValueError(f"{block.name} got one qubit twice; give each port its own")
        self._entries.append((block, qubits))

    def gate(self, name: str, *qubits: int, turns: float = 0.0) -> None:
        """Lay `h`, `z`, `swap`, `cswap`, or `p` or `cp` with an angle in whole turns."""
        self._entries.append((Primitive(name, turns), qubits))

    def x(self, *targets: int) -> None:
        self._entries.extend((_X, (target,)) for target in targets)

    def cx(self, control: int, *targets: int) -> None:
        self._entries.extend((_CX, (control, target)) for target in targets)

    def ccx(self, first: int, second: int, target: int) -> None:
        self._entries.append((_CCX, (first, second, target)))

    def conjunction(self, first: int, second: int) -> int:
        """A new work qubit that holds the AND of two others."""
        (target,) = self.take(1)
        self._entries.append((_AND, (first, second, target)))
        return target

    def erase(self, first: int, second: int, target: int) -> None:
        """Undo `conjunction`."""
        self._entries.append((_ERASE, (first, second, target)))
        self.release([target])

    def copy(self, source: Qubits, target: Qubits, control: Qubits = ()) -> None:
        """XOR one register into another of the same width, under at most one control."""
        for source_qubit, target_qubit in zip(source, target, strict=True):
            if control:
                self.ccx(control[0], source_qubit, target_qubit)
            else:
                self.cx(source_qubit, target_qubit)

    def swap(self, first: Qubits, second: Qubits, control: Qubits = ()) -> None:
        """Exchange two registers of the same width, under at most one control."""
        for pair in zip(first, second, strict=True):
            self.gate("cswap" if control else "swap", *control, *pair)

    def load(self, value: int, target: Qubits, control: Qubits = ()) -> None:
        """XOR a constant, in two's complement, into a register, under at most one control."""
        ones = [qubit for place, qubit in enumerate(target) if value >> place & 1]
        if control:
            self.cx(control[0], *ones)
        else:
            self.x(*ones)

    def finish(self) -> Netlist:
        """Place every qubit, reusing the lowest free work qubit first."""
        netlist = Netlist({name: len(qubits) for name, qubits in self._ports.items() if qubits})
        ported = [qubit for qubits in self._ports.values() for qubit in qubits]
        place = {qubit: index for index, qubit in enumerate(ported)}
        exposed = set(ported)
        free: list[int] = []

        def claim(count: int) -> list[int]:
            reused = [heapq.heappop(free) for _ in range(min(count, len(free)))]
            first_new = len(ported) + netlist.work
            netlist.work += count - len(reused)
            return [*reused, *range(first_new, len(ported) + netlist.work)]

        for part, qubits in self._entries:
            if isinstance(part, str):
                qubits = tuple(qubit for qubit in qubits if qubit not in exposed)
                if part == _TAKE:
                    place.update(zip(qubits, claim(len(qubits)), strict=True))
                else:
                    for qubit in qubits:
                        heapq.heappush(free, place.pop(qubit))
                continue
            placed = tuple([place[qubit] for qubit in qubits])
            if isinstance(part, _Note):
                netlist.notes.append((part.key, len(netlist.operations), placed))
            elif isinstance(part, Primitive):
                netlist.operations.append((part, placed))
            else:
                work = claim(part.work)
                netlist.operations.append((part, (*placed, *work)))
                for qubit in work:
                    heapq.heappush(free, qubit)
        if len(place) != len(ported):
            raise ValueError(f"{len(place) - len(ported)} work qubits were never released")
        return netlist

    def _name(self, count: int) -> list[int]:
        if count < 0:
            raise ValueError(f"a register cannot have {count} qubits")
        self._named += count
        return list(range(self._named - count, self._named))
