"""The exact depth of the flattened circuit, without flattening it.

A gate maps the levels that its qubits have reached to new ones, and that map is linear in the
(max, +) algebra. A narrow gate that is used often is tabulated as a matrix; the rest are walked.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit import jit
from qlmm_qiskit.circuit.hierarchy import Indices, Leaf, Node, Table
from qlmm_qiskit.circuit.measurements import ERASE_X

_GATE, _BARRIER, _WALKED = -1, -2, -3
"""How a node is applied; otherwise, where its matrix begins."""

NO_PATH = -(1 << 61)
MOST_GATES = 1 << 60
"""Below this, no level comes near `NO_PATH` or overflows."""

_ENTRIES_PER_GATE = 8  # Matrix entries that vector instructions apply in the time of one gate.
_MOST_ENTRIES = 1 << 24

# An erasure is a measurement and then a CZ. Its classical bit is shared, and delays nothing.
_ERASURE = np.array(
    [[1, 1, NO_PATH, NO_PATH], [1, 1, NO_PATH, NO_PATH], [2, 2, 1, NO_PATH], [NO_PATH] * 3 + [0]]
)


@dataclass(frozen=True, eq=False)
class Paths:
    """An operation given by its matrix, whose entry [i, j] is the path from input i to output j."""

    matrix: NDArray[np.int64]
    name = "paths"

    @property
    def num_qubits(self) -> int:
        return len(self.matrix)


def _given_matrix(node: Node) -> NDArray[np.int64] | None:
    if isinstance(node, Leaf) and isinstance(node.operation, Paths):
        return node.operation.matrix
    return _ERASURE if isinstance(node, Leaf) and node.name == ERASE_X else None


class Depths:
    """Measures any selection of a circuit's top-level instructions."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._levels = np.zeros(table.stacked_qubits + 1, np.int64)
        self._calls = np.zeros((table.nesting, 3), np.int64)
        methods, entries = _plan(table)
        matrices = np.empty(entries, np.int64)
        for node, start in zip(table.nodes, methods, strict=True):
            if (matrix := _given_matrix(node)) is not None:
                matrices[start : start + matrix.size] = matrix.ravel()
        self._arrays = table.uses, table.start, table.qubits, table.first, methods, matrices
        _tabulate(self._arrays, table.widths, self._levels, self._calls)

    def of(self, positions: Indices) -> int:
        """The depth of the top-level instructions at these rising positions, on their own."""
        table = self._table
        self._levels[:] = 0
        instructions = positions.astype(np.int64) + int(table.first[table.root])
        _walk(self._arrays, instructions, table.body.width, self._levels, self._calls)
        return int(self._levels[: table.body.width].max(initial=0))


def _plan(table: Table) -> tuple[Any, int]:
    """Each node's method, and the size of all the matrices."""
    methods = np.full(len(table.nodes), _WALKED, np.int64)
    work = np.ones(len(table.nodes))
    entries = 0
    for index, (node, uses) in enumerate(zip(table.nodes, table.occurrences(), strict=True)):
        if (matrix := _given_matrix(node)) is not None:
            methods[index], work[index] = entries, matrix.size / _ENTRIES_PER_GATE + node.width
            entries += matrix.size
            continue
        if isinstance(node, Leaf):
            methods[index] = _BARRIER if node.name == "barrier" else _GATE
            continue
        walked = work[table.uses[table.first[index] : table.first[index + 1]]].sum()
        size = node.width**2
        applied = size / _ENTRIES_PER_GATE
        # A matrix takes one walk for each qubit to make.
        if uses * (walked - applied) > node.width * walked and entries + size <= _MOST_ENTRIES:
            methods[index], walked = entries, applied
            entries += size
        work[index] = walked + node.width
    return methods, entries


@jit.njit(nogil=True)
def _tabulate(arrays: Any, widths: Any, levels: Any, calls: Any) -> None:
    """Fill in the matrices: entry [i, j] is the longest path from input i to output j."""
    _, _, _, first, methods, matrices = arrays
    for node in range(len(methods)):
        if methods[node] < 0 or first[node] == first[node + 1]:
            continue
        width = np.int64(widths[node])
        instructions = np.arange(np.int64(first[node]), np.int64(first[node + 1]))
        for source in range(width):
            for qubit in range(width):
                levels[qubit] = 0 if qubit == source else NO_PATH
            _walk(arrays, instructions, width, levels, calls)
            for qubit in range(width):
                length = levels[qubit] if levels[qubit] >= 0 else NO_PATH
                matrices[methods[node] + source * width + qubit] = length


# Reference counts on its slices would cost more than the gates.
@jit.njit(nogil=True, _nrt=False)
def _walk(arrays: Any, instructions: Any, width: int, levels: Any, calls: Any) -> None:
    """Advance `levels[:width]`. The rest of `levels` is a stack of the gates being walked."""
    uses, start, qubits, first, methods, matrices = arrays
    for instruction in instructions:
        at, end = instruction, instruction + 1
        nested, frame, top = 0, 0, width
        while at < end or nested:
            if at == end:
                nested -= 1
                top = frame
                at, end, frame = calls[nested, 0], calls[nested, 1], calls[nested, 2]
                returned = True
            else:
                returned = False
            own, inner = levels[frame:], levels[top:]
            operands = qubits[start[at] : start[at + 1]]
            count, method = len(operands), methods[uses[at]]
            if method in (_GATE, _BARRIER):
                reached = NO_PATH
                for qubit in operands:
                    reached = max(reached, own[qubit])
                for qubit in operands:
                    own[qubit] = reached + (method == _GATE)
            elif method == _WALKED and not returned:
                for index in range(count):
                    inner[index] = own[operands[index]]
                calls[nested, 0], calls[nested, 1], calls[nested, 2] = at, end, frame
                nested, frame, top = nested + 1, top, top + count
                at, end = np.int64(first[uses[at]]), np.int64(first[uses[at] + 1])
                continue
            else:
                if not returned:
                    for index in range(count):
                        inner[index] = NO_PATH
                    for source in range(count):
                        level, paths = own[operands[source]], matrices[method + source * count :]
                        for index in range(count):
                            inner[index] = max(inner[index], level + paths[index])
                for index in range(count):
                    own[operands[index]] = inner[index]
            at += 1
