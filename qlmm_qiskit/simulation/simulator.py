"""Run a circuit on many basis states at once."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from threading import Lock
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from qiskit.circuit import QuantumCircuit

from qlmm_qiskit.circuit import Netlist
from qlmm_qiskit.circuit.hierarchy import FEEDBACK_LEAVES, Table
from qlmm_qiskit.circuit.measurements import ERASE_X
from qlmm_qiskit.simulation import opcodes as op
from qlmm_qiskit.simulation import outcomes, phases
from qlmm_qiskit.simulation.compiled_blocks import CompiledBlocks
from qlmm_qiskit.simulation.gates import RESERVED_SLOTS
from qlmm_qiskit.simulation.kernel import run_blocks
from qlmm_qiskit.simulation.planes import Planes, encode, lane_flags
from qlmm_qiskit.simulation.program import Probe, Program, checked_qubits
from qlmm_qiskit.simulation.refusal import SimulationError
from qlmm_qiskit.simulation.run import Run
from qlmm_qiskit.simulation.vectors import aligned_words

_WIDE_WORDS = 32
"""A wide block has 2,048 lanes: the qubits of a few adders then fit the first-level cache."""
_CHUNK_BYTES = 16 << 20
_CHUNK_BLOCKS = 8

_REASONS = {
    op.ENTANGLES: "would entangle a qubit that is in superposition",
    op.UNEVEN: "meets a superposition whose phase is neither 0 nor π, so it gives no basis state",
    op.MIXED_SWAP: "swaps a basis state with a superposition under a control",
    op.MEASURED: "measures or corrects a qubit that is in superposition",
}


class _Memory(NamedTuple):
    """What the kernel works in; each run has its own."""

    places: NDArray[np.uint32]
    calls: NDArray[np.int64]
    slots: NDArray[np.int64]
    free: NDArray[np.int64]
    ledger: NDArray[np.int64]
    faults: int
    width: int
    clbits: int
    signs: NDArray[np.int64]


class Simulator:
    """Runs a circuit exactly, gate by gate, with one lane for each input.

    Every qubit must stay a basis state or (|0> + e^{iφ}|1>)/√2 with a dyadic φ, as it does in
    reversible logic and in QFT arithmetic, and only basis states may be measured away.
    Anything else raises `SimulationError`.
    """

    def __init__(self, circuit: QuantumCircuit | Netlist, probes: Sequence[Probe] = ()) -> None:
        self._program = Program(circuit, probes)
        self._compiled = self._compile(0)
        self._expected, self._turn = 0, Lock()
        self._rows = self._program.width + 64 + len(self._program.watched) + 1

    def expect(self, lanes: int) -> None:
        """So many lanes will be run in all, so the next run first compiles the busiest blocks.

        Meanwhile other threads interpret them, with the same results.
        """
        self._expected = lanes

    def _compile(self, lanes: int) -> CompiledBlocks:
        program, runs = self._program, lanes // (64 * _WIDE_WORDS)
        return CompiledBlocks(program.table, program.opcodes, _WIDE_WORDS, runs)

    @cached_property
    def gates(self) -> int:
        """The number of gates in the flattened circuit."""
        leaves = Table(self._program.root).leaves()
        return sum(leaves.values()) + leaves.get(FEEDBACK_LEAVES[ERASE_X], 0)

    @property
    def measures(self) -> bool:
        """Whether the circuit measures qubits away."""
        return self._program.measures

    @property
    def preferred_lanes(self) -> int:
        """A number of lanes that runs at full speed in a few megabytes; a power of two."""
        blocks = min(_CHUNK_BYTES // (self._rows * _WIDE_WORDS * 8), _CHUNK_BLOCKS)
        return 64 * _WIDE_WORDS << max(blocks.bit_length() - 1, 0)

    def run(
        self, inputs: Mapping[tuple[int, ...], ArrayLike] | None = None, *, seed: int = 0
    ) -> Run:
        """Run one lane for each entry of the arrays; any number of threads may call this.

        A key is a register's qubits, lowest bit first, and other qubits start at zero. A negative
        value is taken in two's complement, and a single value serves every lane. Each lane
        has outcomes of its own for any measurements, drawn from `seed`.
        """
        program = self._program
        with self._turn:
            expected, self._expected = self._expected, 0
        if expected:
            self._compiled = self._compile(expected)
        registers, lanes = _registers(inputs or {}, program.width)
        words = 1 if lanes <= 64 else _WIDE_WORDS
        planes = aligned_words(max(-(-lanes // (64 * words)), 1), self._rows, words)
        planes[:, : program.width] = 0
        if not lanes:
            return Run(program, planes, np.zeros(program.width, bool), 0)
        for qubits, values in registers:
            encode(planes, qubits, np.broadcast_to(values, lanes))

        slots = RESERVED_SLOTS + program.width * program.superposes
        ledger, _phase_memory = phases.allocate(slots, words, lanes)
        faults = aligned_words(words)
        faults[:] = 0
        places = np.arange(program.table.stacked_qubits + 1, dtype=np.uint32)
        places[program.width : program.root.width] += self._rows - program.width
        memory = _Memory(
            places=places,
            calls=np.zeros((program.table.nesting + 1, 3), np.int64),
            slots=np.zeros(program.width, np.int64),
            free=np.zeros(program.width, np.int64),
            ledger=ledger,
            faults=faults.ctypes.data,
            width=program.width,
            clbits=program.clbits,
            signs=np.zeros(outcomes.FIELDS, np.int64),
        )
        memory.signs[outcomes.RANDOM] = seed % (1 << 63)
        outcome, index, block = self._run_blocks(memory, planes)
        if outcome == op.PROBED:
            raise self._probe_error(index)
        if outcome != op.DONE:
            lane = block * words * 64 + int(lane_flags(faults, words * 64).argmax())
            raise self._gate_error(outcome, memory.calls[:, 0].tolist(), lane)
        return Run(program, planes, memory.slots != 0, lanes, int(memory.signs[outcomes.UNREAD]))

    def _run_blocks(self, memory: _Memory, planes: Planes) -> tuple[int, int, int]:
        program, words = self._program, planes.shape[2]
        # The name keeps the machine code alive while it runs.
        compiled = self._compiled
        arrays = *program.arrays, compiled.addresses * (words == _WIDE_WORDS)
        arguments = (0,) * words, arrays, tuple(memory), program.stops, program.watched
        if not program.clbits:
            return run_blocks(*arguments, planes)
        # The classical bits can far outnumber the qubits, so the blocks take turns with one set.
        room = aligned_words(1, self._rows + program.clbits, words)
        awaiting = np.zeros(program.clbits, np.int64)
        memory.signs[outcomes.AWAITING] = awaiting.ctypes.data
        for block, own in enumerate(planes):
            awaiting[:] = memory.signs[outcomes.UNREAD] = 0
            room[0, : program.width] = own[: program.width]
            outcome, index, _ = run_blocks(*arguments, room)
            if outcome != op.DONE:
                return outcome, index, block
            own[:] = room[0, : self._rows]
        memory.signs[outcomes.UNREAD] += awaiting.sum()
        return op.DONE, 0, 0

    def _probe_error(self, watched: int) -> SimulationError:
        program = self._program
        probe = int(np.searchsorted(program.spans[:, 1], watched, side="right"))
        error = SimulationError(
            f"probe {probe} reads qubit {program.watched[watched]} while it is in superposition"
        )
        error.position = int(program.positions[probe])
        return error

    def _gate_error(self, outcome: int, calls: list[int], lane: int) -> SimulationError:
        table = self._program.table
        path = calls[: calls.index(-1)]
        qubits = np.arange(self._program.root.width)
        for at in path:
            qubits = qubits[table.qubits[table.start[at] : table.start[at + 1]]]
        qubits = qubits[qubits < self._program.width]
        gate = " in ".join(dict.fromkeys(table.nodes[table.uses[at]].name for at in path[::-1]))
        position = path[0] - self._program.entry
        error = SimulationError(
            f"{gate} (instruction {position}, qubits {qubits.tolist()}) {_REASONS[outcome]}"
        )
        error.position, error.lane = position, lane
        return error


def _registers(
    inputs: Mapping[tuple[int, ...], ArrayLike], width: int
) -> tuple[list[tuple[NDArray[np.int64], NDArray[Any]]], int]:
    """Each register's qubits and values, checked, and the number of lanes."""
    registers = [(checked_qubits(key, width), _integers(inputs[key], len(key))) for key in inputs]
    given = [qubit for key in inputs for qubit in key]
    if len(set(given)) != len(given):
        raise ValueError("a qubit is given twice in the inputs")
    lengths = {len(values) for _, values in registers} - {1}
    if len(lengths) > 1:
        raise ValueError(f"the inputs differ in their number of lanes: {sorted(lengths)}")
    return registers, lengths.pop() if lengths else 1


def _integers(given: ArrayLike, bits: int) -> NDArray[Any]:
    # NumPy would make floats of a list that mixes integers below and above 2^63.
    values = np.atleast_1d(given if isinstance(given, np.ndarray) else np.array(given, object))
    if values.dtype == object:
        whole = all(isinstance(value, int | np.integer | np.bool_) for value in values)
    else:
        whole = values.dtype.kind in "biu" or not values.size
    if values.ndim != 1 or not whole:
        raise ValueError("an input must be an integer or a one-dimensional array of integers")
    if values.dtype == object or bits > 64:
        values = np.array([int(value) for value in values], object)
    for extreme in (int(values.min()), int(values.max())) if len(values) else ():
        if not -(1 << bits >> 1) <= extreme < 1 << bits:
            raise ValueError(f"the input {extreme} does not fit a register of {bits} qubits")
    return values
