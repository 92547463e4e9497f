"""Lay gates on qubits that are taken and released, and undo what was laid."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager

from qlmm_qiskit.circuit.netlist import (
    RELEASE,
    TAKE,
    Bracket,
    Nested,
    Netlist,
    Note,
    Section,
    place_qubits,
    still_held,
    undone,
)
from qlmm_qiskit.circuit.primitives import AND_LABEL, ERASE_LABEL, Primitive

Qubits = Sequence[int]
"""A register, least significant qubit first."""

_X, _CX, _CCX = Primitive("x"), Primitive("cx"), Primitive("ccx")
_AND, _ERASE = Primitive(AND_LABEL), Primitive(ERASE_LABEL)


class Wiring:
    """A circuit under construction.

    Qubits are only names until `finish` places them, so undoing a section later is safe even if
    its work qubits have been used for something else in between.
    """

    __hash__ = None  # type: ignore[assignment]

    def __init__(self, **ports: int) -> None:
        self.registers: dict[str, list[int]] = {}
        self.entries: Section = []
        self._named = 0
        self._lasting: list[range] = []
        for name, width in ports.items():
            self.port(name, width)

    def __getitem__(self, port: str) -> list[int]:
        """A port's qubits; none if it was declared with width 0."""
        return list(self.registers[port])

    def port(self, name: str, width: int) -> list[int]:
        """Declare a register that the caller supplies."""
        if name in self.registers:
            raise ValueError(f"port {name} is declared twice")
        self.registers[name] = self._name(width)
        return self[name]

    def expose(self, name: str) -> None:
        """Turn the work qubits that are still held into a port, which must start at zero."""
        self.port(name, 0)
        self.registers[name] = still_held(self.entries)

    def take(self, count: int) -> list[int]:
        """Take work qubits, which are zero."""
        qubits = self._name(count)
        self.entries.append((TAKE, tuple(qubits)))
        return qubits

    def release(self, qubits: Qubits) -> None:
        """Give back work qubits that are zero again."""
        self.entries.append((RELEASE, tuple(qubits)))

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
        start, lasted = len(self.entries), len(self._lasting)
        yield section
        done = start
        for span in sorted(self._lasting[lasted:], key=lambda span: span.start):
            section += self.entries[done : max(span.start, done)]
            done = max(span.stop, done)
        section += self.entries[done:]

    @contextmanager
    def lasting(self) -> Iterator[None]:
        """Lay gates that no enclosing `record` collects, so that their result outlasts its `undo`.

        They must change nothing that the section reads.
        """
        start = len(self.entries)
        with self._bracket(lasts=True):
            yield
        self._lasting.append(range(start, len(self.entries)))

    @contextmanager
    def temporaries(self) -> Iterator[Section]:
        """`record` a body that changes only qubits that it takes, but for what is `lasting`.

        A measured circuit measures those qubits instead, in any pass but the last.
        """
        with self.record() as section, self._bracket(lasts=False):
            yield section

    @contextmanager
    def _bracket(self, lasts: bool) -> Iterator[None]:
        opening = Bracket(len(self.entries), opens=True, lasts=lasts)
        self.entries.append((opening, ()))
        yield
        self.entries.append((opening._replace(opens=False), ()))

    def undo(self, section: Section) -> None:
        """Lay a section's inverse, which also releases the qubits that it took."""
        self.entries += undone(section)

    @contextmanager
    def backwards(self, when: bool = True) -> Iterator[None]:
        """Lay the inverse of the body in its place."""
        with self.record() as section:
            yield
        if when and section:
            del self.entries[-len(section) :]
            self.undo(section)

    def note(self, key: Hashable, qubits: Qubits = ()) -> None:
        """Remember this place in the circuit, and where these qubits are placed at it."""
        self.entries.append((Note(key), tuple(qubits)))

    def apply(self, block: Nested, **registers: Qubits) -> None:
        """Lay a block on its ports by name; its work qubits are found here."""
        widths = {name: len(qubits) for name, qubits in registers.items() if len(qubits)}
        if widths != block.ports:
            raise ValueError(f"{block.name} has ports {block.ports}, but got {widths}")
        qubits = tuple(qubit for name in block.ports for qubit in registers[name])
        if len(set(qubits)) != len(qubits):
            raise ValueError(f"{block.name} got one qubit twice; give each port its own")
        self.entries.append((block, qubits))

    def gate(self, name: str, *qubits: int, turns: float = 0.0) -> None:
        """Lay `h`, `z`, `swap`, `cswap`, or `p` or `cp` with an angle in whole turns."""
        self.entries.append((Primitive(name, turns), qubits))

    def x(self, *targets: int) -> None:
        self.entries += [(_X, (target,)) for target in targets]

    def cx(self, control: int, *targets: int) -> None:
        self.entries += [(_CX, (control, target)) for target in targets]

    def ccx(self, first: int, second: int, target: int) -> None:
        self.entries.append((_CCX, (first, second, target)))

    def conjunction(self, first: int, second: int) -> int:
        """A new work qubit that holds the AND of two others."""
        (target,) = self.take(1)
        self.entries.append((_AND, (first, second, target)))
        return target

    def erase(self, first: int, second: int, target: int) -> None:
        """Undo `conjunction`."""
        self.entries.append((_ERASE, (first, second, target)))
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
        return place_qubits(self.registers, self.entries)

    def _name(self, count: int) -> list[int]:
        if count < 0:
            raise ValueError(f"a register cannot have {count} qubits")
        self._named += count
        return list(range(self._named - count, self._named))


class Outline(Wiring):
    """Keeps only what decides counts and widths: no X or CX, and no block's qubits."""

    def x(self, *targets: int) -> None:
        pass

    def cx(self, control: int, *targets: int) -> None:
        pass

    def load(self, value: int, target: Qubits, control: Qubits = ()) -> None:
        pass

    def apply(self, block: Nested, **registers: Qubits) -> None:
        self.entries.append((block, ()))
