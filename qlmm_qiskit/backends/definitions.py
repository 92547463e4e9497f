"""Any circuit as a graph of distinct definitions over a few standard gates."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeVar

from qiskit import transpile
from qiskit.circuit import CircuitInstruction, Instruction, Operation, QuantumCircuit

from qlmm_qiskit.circuit import Block
from qlmm_qiskit.circuit.measured_block import Measured
from qlmm_qiskit.circuit.measurements import FEEDBACK, MEASURE_X, Feedback
from qlmm_qiskit.circuit.netlist import Nested
from qlmm_qiskit.circuit.primitives import Primitive
from qlmm_qiskit.errors import InputError

PERMUTING = frozenset({"x", "cx", "ccx", "swap", "cswap"})
PHASING = frozenset({"z", "s", "sdg", "t", "tdg", "cz", "p", "cp", "rz", "y"})
"""Gates that, like the permuting ones, take a basis state to one basis state."""
BRANCHING = frozenset({"h", "rx", "ry"})
NOT_GATES = frozenset({"measure", "reset", "barrier"})
_GATES = PERMUTING | PHASING | BRANCHING
_ALIASES = {"u1": "p", "cu1": "cp"}
_Wire = TypeVar("_Wire")


class Leaf(NamedTuple):
    """A standard gate, a measurement, a reset, a barrier or a `Feedback`, by its Qiskit name."""

    name: str
    angles: tuple[float, ...] = ()
    label: str | None = None


class Call(NamedTuple):
    """One use of a leaf or of a definition."""

    part: Leaf | Definition
    qubits: tuple[int, ...]
    clbits: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False)
class Definition:
    """A gate made of other gates. Only the top of a hierarchy has a `measure`, reset or barrier."""

    name: str
    width: int
    calls: tuple[Call, ...]
    phase: float = 0.0
    is_block: bool = False

    @cached_property
    def leaves(self) -> Counter[str]:
        """How often each leaf would occur in the flat circuit."""
        total: Counter[str] = Counter()
        for part, uses in Counter(call.part for call in self.calls).items():
            inside = {part.name: 1} if isinstance(part, Leaf) else part.leaves
            total.update({name: uses * count for name, count in inside.items()})
        return total

    @cached_property
    def feeds_back(self) -> bool:
        """Whether it measures qubits away or corrects for that, and so is no gate."""
        return any(name in self.leaves for name in FEEDBACK)

    @cached_property
    def opened_phase(self) -> float:
        """The global phases of the definitions inside it that are no gates."""
        inner = (call.part for call in self.calls if isinstance(call.part, Definition))
        return sum(part.phase + part.opened_phase for part in inner if part.feeds_back)

    @property
    def corrections(self) -> int:
        """The gates that depend on an outcome."""
        return sum(self.leaves[name] for name in FEEDBACK if name != MEASURE_X)


class Hierarchy:
    """Reads each shared gate once, and tells other gates apart by content, never by name."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        if circuit.parameters:
            names = ", ".join(parameter.name for parameter in circuit.parameters)
            raise InputError(f"the circuit has free parameters ({names}); assign them first.")
        self.definitions: list[Definition] = []
        """Every gate below the top, each after all those that it uses."""
        self._distinct: dict[Hashable, Definition] = {}
        self._parts: dict[Nested | Primitive, Leaf | Definition] = {}
        # The operation is kept so that its id cannot pass to another.
        self._seen: dict[int, tuple[Operation, Definition]] = {}
        self.clbits: int = circuit.num_clbits
        self.top = self._read(circuit.name, circuit)

    def _read(self, name: str, circuit: QuantumCircuit) -> Definition:
        place = {bit: i for bits in (circuit.qubits, circuit.clbits) for i, bit in enumerate(bits)}
        calls: list[Call] = []
        phase = float(circuit.global_phase)
        for instruction in circuit.data:
            qubits = tuple([place[qubit] for qubit in instruction.qubits])
            clbits = tuple([place[clbit] for clbit in instruction.clbits])
            part = self._lower(instruction)
            if isinstance(part, Leaf):
                calls.append(Call(part, qubits, clbits))
            elif not (part.width and part.calls) or NOT_GATES.intersection(part.leaves):
                # OpenQASM has no gate that is empty or that measures.
                phase += part.phase
                calls += [
                    Call(inner, pick(qubits, its_qubits), pick(clbits, its_clbits))
                    for inner, its_qubits, its_clbits in part.calls
                ]
            else:
                calls.append(Call(self._share(part), qubits, clbits))
        return Definition(name, circuit.num_qubits, tuple(calls), math.remainder(phase, math.tau))

    def _lower(self, instruction: CircuitInstruction) -> Leaf | Definition:
        operation, name = instruction.operation, instruction.name
        if isinstance(operation, Block | Measured):
            return self._part(operation)
        if isinstance(operation, Feedback):
            return Leaf(name)
        if instruction.is_standard_gate():
            angles = tuple(map(float, instruction.params))
            if not all(map(math.isfinite, angles)):
                raise InputError(f"a {name} gate has the angles {angles}; give finite ones.")
            if name in _GATES or name in _ALIASES:
                return Leaf(_ALIASES.get(name, name), angles, instruction.label)
            if name == "u":
                # Toolchains disagree on the phase of U, but not on that of these.
                theta, phi, lam = angles
                turns = [Leaf("p", (lam,)), Leaf("ry", (theta,)), Leaf("p", (phi,))]
                return Definition(name, 1, tuple(Call(leaf, (0,)) for leaf in turns))
        elif name in NOT_GATES and operation.definition is None:
            return Leaf(name)
        if id(operation) not in self._seen:
            self._seen[id(operation)] = operation, self._read(name, _body(operation))
        return self._seen[id(operation)][1]

    def _part(self, part: Nested | Primitive) -> Leaf | Definition:
        known = self._parts.get(part)
        if known is None:
            if isinstance(part, Primitive):
                gate = part.gate()
                known = Leaf(gate.name, tuple(gate.params), gate.label)
            else:
                inner = [
                    Call(self._part(each), qubits, tuple(clbits))
                    for each, qubits, clbits in part.netlist().instructions()
                ]
                calls = tuple(c for c in inner if isinstance(c.part, Leaf) or c.part.calls)
                known = Definition(part.name, part.num_qubits, calls, is_block=True)
                if calls:
                    known = self._share(known)
            self._parts[part] = known
        return known

    def _share(self, definition: Definition) -> Definition:
        if definition not in self._distinct:
            content = (definition.name, definition.width, definition.calls, definition.phase)
            first = self._distinct[definition] = self._distinct.setdefault(content, definition)
            if first is definition:
                self.definitions.append(definition)
        return self._distinct[definition]


def pick(outer: Sequence[_Wire], places: Sequence[int]) -> tuple[_Wire, ...]:
    """Where a call's bits lie, given where the bits of its definition lie."""
    return tuple([outer[place] for place in places])


def register_groups(letter: str, registers: list, bits: list) -> list[tuple[str, list]]:
    """Each register's name and bits, or all as one `letter` if some are loose or in two."""
    groups = [(register.name, list(register)) for register in registers]
    in_order = [bit for _, members in groups for bit in members] == list(bits)
    return groups if in_order else [(letter, list(bits))]


def _body(operation: Operation) -> QuantumCircuit:
    if not isinstance(operation, Instruction):
        # Annotated gates and Cliffords have no definition until they are synthesised.
        alone = QuantumCircuit(operation.num_qubits)
        alone.append(operation, alone.qubits)
        basis = sorted(_GATES)
        return transpile(
            alone, basis_gates=basis, optimization_level=0, qubits_initially_zero=False
        )
    if operation.name in ("id", "delay") and operation.definition is None:
        return QuantumCircuit(operation.num_qubits)
    if operation.definition is None:
        raise InputError(
            f"the instruction '{operation.name}' has no definition in gates; "
            "use only gates, measurements and resets."
        )
    return operation.definition
