"""A circuit read as its distinct gates, each of them once however often it is used."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import CircuitInstruction, Operation, QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping

from qlmm_qiskit.circuit.block import Block
from qlmm_qiskit.circuit.measured_block import Measured
from qlmm_qiskit.circuit.measurements import FEEDBACK, Feedback
from qlmm_qiskit.circuit.netlist import Netlist
from qlmm_qiskit.circuit.primitives import Primitive

Indices = NDArray[np.uint32]


@dataclass(frozen=True, eq=False)
class Leaf:
    """One of Qiskit's standard gates, or an operation that has no definition."""

    operation: Any

    @property
    def name(self) -> str:
        return self.operation.name

    @property
    def width(self) -> int:
        return self.operation.num_qubits + self.clbits

    @property
    def clbits(self) -> int:
        return getattr(self.operation, "num_clbits", 0)


@dataclass(frozen=True, eq=False)
class Body:
    """The instructions of a circuit or of a gate's definition."""

    name: str
    width: int
    """Its qubits and then its classical bits, which are numbered on from the qubits."""
    global_phase: Any
    """In radians; a `ParameterExpression` if it is unbound."""
    children: tuple[Node, ...]
    """The distinct gates that it uses."""
    uses: Indices
    """For each instruction, its gate's index in `children`."""
    qubits: Indices
    """The qubits of every instruction, end to end."""
    clbits: int = 0

    @classmethod
    def of(
        cls,
        name: str,
        width: int,
        instructions: Iterable[tuple[Node, Sequence[int]]],
        global_phase: Any = 0.0,
        clbits: int = 0,
    ) -> Body:
        children: dict[Node, int] = {}
        uses: list[int] = []
        qubits: list[int] = []
        for node, places in instructions:
            uses.append(children.setdefault(node, len(children)))
            qubits += places
        arrays = np.array(uses, np.uint32), np.array(qubits, np.uint32)
        return cls(name, width, global_phase, tuple(children), *arrays, clbits)

    def instructions(self) -> Iterator[tuple[Node, list[int]]]:
        qubits = iter(self.qubits.tolist())
        for use in self.uses:
            node = self.children[use]
            yield node, list(islice(qubits, node.width))


Node = Leaf | Body

_STANDARD = get_standard_gate_name_mapping()
FEEDBACK_LEAVES = {name: Leaf(operation) for name, operation in FEEDBACK.items()}
_BLOCKS: WeakKeyDictionary[Block | Measured, Body] = WeakKeyDictionary()


def read_circuit(circuit: QuantumCircuit | Netlist) -> Body:
    """The circuit's hierarchy. A block's definition is read once in the block's life."""
    if isinstance(circuit, Netlist):
        return _Reader().netlist("netlist", circuit)
    return _Reader().body(circuit.name, circuit)


@lru_cache(maxsize=1 << 16)
def standard_leaf(name: str, label: str | None = None, *parameters: Any) -> Leaf:
    """The shared leaf for one of Qiskit's fixed-width standard gates."""
    return Leaf(_STANDARD[name].base_class(*parameters, label=label))


@lru_cache(maxsize=1 << 16)
def _primitive_leaf(primitive: Primitive) -> Leaf:
    gate = primitive.gate()
    return FEEDBACK_LEAVES.get(gate.name) or standard_leaf(gate.name, gate.label, *gate.params)


class _Reader:
    """Finds the equal gates of a loaded circuit, where neither names nor objects tell."""

    def __init__(self) -> None:
        # Each entry keeps its operation alive, so that no `id` in a key is reused.
        self._by_origin: dict[Hashable, tuple[Operation, Node]] = {}
        self._by_content: dict[Hashable, Body] = {}

    def body(self, name: str, circuit: QuantumCircuit) -> Body:
        wires = circuit.qubits + circuit.clbits
        place = {wire: index for index, wire in enumerate(wires)}.__getitem__
        instructions = (
            (self._node(instruction), list(map(place, instruction.qubits + instruction.clbits)))
            for instruction in circuit.data
        )
        return Body.of(name, len(wires), instructions, circuit.global_phase, circuit.num_clbits)

    def _node(self, instruction: CircuitInstruction) -> Node:
        if instruction.is_standard_gate() and (name := instruction.name) in _STANDARD:
            return standard_leaf(name, instruction.label, *instruction.params)
        operation = instruction.operation
        if isinstance(operation, Feedback):
            return FEEDBACK_LEAVES[operation.name]
        if isinstance(operation, Block | Measured):
            return self._block(operation)
        origin = _origin(operation)
        if origin not in self._by_origin:
            self._by_origin[origin] = operation, self._foreign(operation)
        return self._by_origin[origin][1]

    def netlist(self, name: str, netlist: Netlist) -> Body:
        width = sum(netlist.ports.values()) + netlist.work
        instructions = (
            (
                _primitive_leaf(part) if isinstance(part, Primitive) else self._block(part),
                (*qubits, *(width + bit for bit in bits)) if bits else qubits,
            )
            for part, qubits, bits in netlist.instructions()
        )
        return Body.of(name, width + netlist.bits, instructions, clbits=netlist.bits)

    def _block(self, block: Any) -> Body:
        """From the netlist that would become its definition, unless it has one already."""
        if (body := _BLOCKS.get(block)) is None:
            body = _BLOCKS[block] = (
                self.netlist(block.name, block.netlist())
                if block._definition is None
                else self.body(block.name, block.definition)
            )
        return body

    def _foreign(self, operation: Operation) -> Node:
        definition = None if is_standard(operation) else getattr(operation, "definition", None)
        if definition is None:
            return Leaf(operation)
        body = self.body(operation.name, definition)
        layout = body.children, body.uses.tobytes(), body.qubits.tobytes()
        return self._by_content.setdefault(
            (body.width, body.clbits, body.global_phase, layout), body
        )


def is_standard(operation: Operation) -> bool:
    """Whether an operation means what its name says; anyone may call a gate `swap`."""
    module = getattr(operation, "base_class", type(operation)).__module__
    return module.startswith(("qiskit.circuit.library.standard_gates", "qiskit.circuit.barrier"))


def _origin(operation: Any) -> Hashable:
    """A key that only equal gates share, found without building a definition."""
    if is_standard(operation):
        shape = operation.name, operation.num_qubits, operation.label
        return operation.base_class, shape, *operation.params
    # `qasm2.load` makes an object for each use of a gate and defines it on demand, so reading
    # every object would flatten the circuit. The uses share the statements of their source.
    source = getattr(operation, "_bytecode", None)
    if source and operation._definition is None:
        return id(source[0]), *operation.params
    return id(operation)


class Table:
    """Every distinct gate under a root, numbered so that a gate comes after those that it uses.

    The instructions of all the bodies lie end to end, the root's last. `lower` may replace a leaf
    by another node, which is lowered in its turn.
    """

    def __init__(self, root: Body, lower: Callable[[Leaf], Node] = lambda leaf: leaf) -> None:
        self.nodes: list[Node] = []
        self.children: list[list[int]] = []
        """For each node, the numbers of its body's `children`."""
        self._lower = lower
        self._numbers: dict[Node, int] = {}
        self.body = root
        self.root = self._number(root)

        bodies = [(index, node) for index, node in enumerate(self.nodes) if isinstance(node, Body)]
        self.uses: Indices = np.concatenate(
            [np.array(self.children[index], np.uint32)[body.uses] for index, body in bodies]
        )
        """For each instruction, the number of its gate."""
        self.qubits: Indices = np.concatenate([body.qubits for _, body in bodies])
        self.widths: Indices = np.array([node.width for node in self.nodes], np.uint32)
        lengths = [len(node.uses) if isinstance(node, Body) else 0 for node in self.nodes]
        self.first = _offsets(lengths)
        """Node n has the instructions from `first[n]` to `first[n + 1]`."""
        self.start = _offsets(self.widths[self.uses])
        """Instruction i has the `qubits` from `start[i]` to `start[i + 1]`."""
        self.top = self.uses[self.first[self.root] :]
        """The root's `uses`."""

        # The deepest nest of gates, in levels and in qubits, sizes the stacks of a walk.
        levels: list[int] = []
        qubits: list[int] = []
        for width, children in zip(self.widths.tolist(), self.children, strict=True):
            levels.append(1 + max(map(levels.__getitem__, children), default=0))
            qubits.append(width + max(map(qubits.__getitem__, children), default=0))
        self.nesting, self.stacked_qubits = levels[-1], qubits[-1]

    def occurrences(self, positions: Indices | None = None) -> list[int]:
        """How often each node occurs in the flat circuit, or in these top-level instructions."""
        top = [self.root] if positions is None else self.top[positions]
        counts: list[int] = np.bincount(top, minlength=len(self.nodes)).tolist()
        for index in reversed(range(len(self.nodes))):
            node, count = self.nodes[index], counts[index]
            if count and isinstance(node, Body):
                repeats = np.bincount(node.uses).tolist()
                for child, times in zip(self.children[index], repeats, strict=True):
                    counts[child] += count * times
        return counts

    def leaves(self, positions: Indices | None = None) -> dict[Leaf, int]:
        """The `occurrences` of the leaves, barriers aside."""
        return {
            node: count
            for node, count in zip(self.nodes, self.occurrences(positions), strict=True)
            if count and isinstance(node, Leaf) and node.name != "barrier"
        }

    def _number(self, node: Node) -> int:
        number = self._numbers.get(node)
        if number is None:
            if isinstance(node, Leaf) and (lowered := self._lower(node)) is not node:
                number = self._number(lowered)
            else:
                children = node.children if isinstance(node, Body) else ()
                self.children.append([self._number(child) for child in children])
                number = len(self.nodes)
                self.nodes.append(node)
            self._numbers[node] = number
        return number


def _offsets(lengths: Sequence[int] | Indices) -> Indices:
    offsets = np.zeros(len(lengths) + 1, np.uint32)
    np.cumsum(lengths, out=offsets[1:])
    return offsets
