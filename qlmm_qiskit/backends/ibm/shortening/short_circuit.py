"""A circuit of gates and final measurements, shortened and on as few wires as it needs."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import permutations
from random import Random

from qiskit.circuit import QuantumCircuit

from qlmm_qiskit.backends.definitions import NOT_GATES, Leaf
from qlmm_qiskit.backends.ibm.shortening.kept_carries import with_carries_kept
from qlmm_qiskit.backends.ibm.shortening.peephole import as_moves, cnots, simplified
from qlmm_qiskit.backends.ibm.shortening.relative_phases import write_moves
from qlmm_qiskit.backends.ibm.shortening.wire_values import (
    ZERO,
    Control,
    Flip,
    Move,
    Turn,
    WireValues,
)

_MOST_TRIES, _MOVES_TO_TRY = 400, 100_000
_VERSIONS = 8
_CLOSE = 1.25


@dataclass(frozen=True)
class Shortened:
    circuit: QuantumCircuit
    wires: dict[int, int]
    """The wire on which each original qubit ends. One that is left out is known to be zero."""


def final_readings(flat: QuantumCircuit) -> dict[int, int] | None:
    """The qubit that each classical bit reads; None unless all the gates come first."""
    readings, ended = {}, False
    for item in flat.data:
        if item.name == "reset" or (ended and item.name not in NOT_GATES):
            return None
        ended = item.name in NOT_GATES
        if item.name == "measure":
            readings[flat.find_bit(item.clbits[0]).index] = flat.find_bit(item.qubits[0]).index
    return readings


def shortened(flat: QuantumCircuit, zero: Collection[int], random: Random) -> list[Shortened]:
    """A few versions of about the least length. The shortest need not be the easiest to route.

    Only the qubits in `zero` are taken to start at zero. The rest count as unknown, or a block on
    one given input would fold into its result.
    """
    width = flat.num_qubits
    gates = [
        (Leaf(item.name, tuple(item.params)), [flat.find_bit(q).index for q in item.qubits])
        for item in flat.data
        if item.name not in NOT_GATES
    ]
    moves, wire_of = as_moves(gates, width)
    tries = range(1 + _MOVES_TO_TRY // (len(moves) + _MOVES_TO_TRY // _MOST_TRIES))
    rebuilt = [with_carries_kept(moves, width, zero, random) for _ in tries]
    drafts = dict.fromkeys(map(tuple, [moves, *sorted(rebuilt, key=cnots)[:_VERSIONS]]))
    versions = [simplified(list(draft), width, zero) for draft in drafts]
    least = min(map(cnots, versions))
    return [
        _on_wires(version, _Pool(width, zero, reuse), flat, wire_of)
        for version in sorted(versions, key=cnots)
        if cnots(version) <= _CLOSE * least
        for reuse in (True, False)
    ]


def _on_wires(
    moves: list[Move], pool: "_Pool", flat: QuantumCircuit, wire_of: list[int]
) -> Shortened:
    inputs, readings = pool.size, final_readings(flat) or {}
    placed = [pool.place(move) for move in moves]
    # Wires that are back at zero are still read, since a one there shows an error.
    pool.hand_out([wire_of[qubit] for qubit in readings.values()])
    if not pool.homes.keys() & {wire_of[qubit] for qubit in readings.values()}:
        # A job must measure something.
        pool.place(Turn(Leaf("measure"), (wire_of[min(readings.values())],)))
    wires = {qubit: pool.homes[wire] for qubit, wire in enumerate(wire_of) if wire in pool.homes}
    circuit = QuantumCircuit(pool.size, flat.num_clbits)
    write_moves(circuit, placed, WireValues(pool.size, range(inputs, pool.size)))
    # The barrier keeps the transpiler from dropping phases that no measurement would show.
    circuit.barrier()
    for bit, qubit in readings.items():
        if qubit in wires:
            circuit.measure(wires[qubit], bit)
    return Shortened(circuit, wires)


class _Pool:
    """Gives a work wire a home when a gate first needs it, and may take that back at zero."""

    def __init__(self, width: int, zero: Collection[int], reuse: bool) -> None:
        inputs = [wire for wire in range(width) if wire not in zero]
        self.homes = {wire: home for home, wire in enumerate(inputs)}
        self.size = len(inputs)
        self._values, self._reuse = WireValues(width, zero), reuse
        self._free: list[int] = []
        self._met: Counter[tuple[int, ...]] = Counter()

    def place(self, move: Move) -> Move:
        for wire in move.wires:
            if wire not in self.homes:
                self.homes[wire] = self._take([self.homes.get(each, -1) for each in move.wires])
        homes = tuple(self.homes[wire] for wire in move.wires)
        self._met.update(permutations(homes, 2))
        self._values.follow(move)
        for wire in move.wires:
            if self._reuse and self._values.held[wire] == ZERO:
                self._free.append(self.homes.pop(wire))
        if isinstance(move, Turn):
            return Turn(move.leaf, homes)
        controls = tuple(map(Control, homes, [control.negated for control in move.controls]))
        return Flip(controls, None if move.target is None else homes[-1])

    def hand_out(self, wires: Sequence[int]) -> None:
        homeless = dict.fromkeys(wire for wire in wires if wire not in self.homes)
        self.homes.update(zip(homeless, self._free, strict=False))

    def _take(self, partners: Sequence[int]) -> int:
        """A free home that has met these partners before needs no new route to them."""
        if not self._free:
            self.size += 1
            return self.size - 1
        home = max(self._free, key=lambda free: sum(self._met[free, each] for each in partners))
        self._free.remove(home)
        return home
