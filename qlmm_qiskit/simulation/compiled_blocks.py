"""Turn the blocks that a long run spends its time in into machine code, through LLVM."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from qlmm_qiskit import jit
from qlmm_qiskit.circuit.hierarchy import Body, Indices, Table
from qlmm_qiskit.simulation import opcodes as op
from qlmm_qiskit.simulation.boolean_function import CLASSICAL, ONE, ZERO, Logic

# Compiling a gate takes about as long as this many interpreted runs of it.
_RUNS_THAT_REPAY = 12_000
# LLVM's time grows faster than a function's length.
_MOST_GATES = 4000
# A block takes a slice of the lanes at a time, so that its values fit the registers.
_SLICE_WORDS = 8


class CompiledBlocks:
    """`addresses` has an entry for each of the table's nodes, and zero if it is interpreted."""

    def __init__(self, table: Table, opcodes: Indices, words: int, runs: int) -> None:
        """For so many `runs` of the whole circuit, on vectors of so many words."""
        self._table, self._opcodes = table, opcodes.tolist()
        self.addresses = np.zeros(len(table.nodes), np.int64)
        if not (chosen := self._worth_compiling(runs) if runs else []):
            return
        self._functions = jit.assemble(
            line for node in chosen for line in _function(f"block{node}", self._logic(node), words)
        )
        self.addresses[chosen] = [self._functions.get_function_address(f"block{n}") for n in chosen]

    def _worth_compiling(self, runs: int) -> list[int]:
        """The outermost blocks that are classical throughout, short, and run often enough."""
        table, sizes, repeats = self._table, list[float](), []
        for gate, children, opcode in zip(table.nodes, table.children, self._opcodes, strict=True):
            counts = np.bincount(gate.uses).tolist() if isinstance(gate, Body) else []
            repeats.append([*zip(children, counts, strict=True)])
            own = 0 if opcode == op.CALL else 1 if opcode in CLASSICAL else np.inf
            sizes.append(own + sum(sizes[child] * count for child, count in repeats[-1]))
        interpreted, chosen = [0] * len(sizes), []
        interpreted[table.root] = runs
        for node in reversed(range(len(sizes))):
            is_call = self._opcodes[node] == op.CALL and node != table.root
            if is_call and sizes[node] <= _MOST_GATES and interpreted[node] >= _RUNS_THAT_REPAY:
                chosen.append(node)
                continue
            for child, count in repeats[node]:
                interpreted[child] += count * interpreted[node]
        return chosen

    def _logic(self, node: int) -> Logic:
        width = self._table.nodes[node].width
        return Logic(width, self._gates(node, range(width)))

    def _gates(self, node: int, places: Sequence[int]) -> Iterator[tuple[int, Sequence[int]]]:
        table = self._table
        first, last = table.first[node : node + 2]
        starts = table.start[first : last + 1]
        qubits = np.asarray(places)[table.qubits[starts[0] : starts[-1]]].tolist()
        ends = (starts - starts[0]).tolist()
        for use, start, end in zip(table.uses[first:last].tolist(), ends, ends[1:], strict=False):
            if self._opcodes[use] == op.CALL:
                yield from self._gates(use, qubits[start:end])
            else:
                yield self._opcodes[use], qubits[start:end]


def _function(name: str, logic: Logic, words: int) -> Iterator[str]:
    """LLVM's text for a block. Volatile keeps the loads and stores in this order."""
    vector, slices = f"<{_SLICE_WORDS} x i64>", words // _SLICE_WORDS
    row = f"[{slices} x {vector}]"
    names = {ZERO: "zeroinitializer", ONE: f"<{', '.join(['i64 -1'] * _SLICE_WORDS)}>"}
    operations, writes = logic.operations(), defaultdict(list)
    order = {value: place for place, (value, _) in enumerate(operations)}
    # A qubit is written once its new value is known and its old one has been read.
    for qubit, value in logic.results.items():
        writes[max(order.get(value, -1), order.get(logic.entering[qubit], -1))].append(qubit)

    def address(label: str, qubit: int) -> Iterator[str]:
        yield f"%{label}.entry = getelementptr i32, i32* %qubits, i64 {qubit}"
        yield f"%{label}.row = load volatile i32, i32* %{label}.entry"
        yield f"%{label} = getelementptr {row}, {row}* %bits, i32 %{label}.row, i64 %slice"

    def written(place: int) -> Iterator[str]:
        for qubit in writes[place]:
            yield from address(f"to{qubit}", qubit)
            value = names[logic.results[qubit]]
            yield f"store volatile {vector} {value}, {vector}* %to{qubit}, align 8"

    yield f"define void @{name}({row}* %bits, i32* %qubits) {jit.WIDE_VECTORS} {{"
    yield "entry: br label %loop"
    yield "loop: %slice = phi i64 [0, %entry], [%next, %loop]"
    yield from written(-1)
    for place, (value, (operation, left, right)) in enumerate(operations):
        result = names[value] = f"%v{place}"
        if operation == "load":
            yield from address(f"from{left}", left)
            yield f"{result} = load volatile {vector}, {vector}* %from{left}, align 8"
        else:
            yield f"{result} = {operation} {vector} {names[left]}, {names[right]}"
        yield from written(place)
    yield "%next = add i64 %slice, 1"
    yield f"%more = icmp ult i64 %next, {slices}"
    yield "br i1 %more, label %loop, label %done"
    yield "done: ret void }"
