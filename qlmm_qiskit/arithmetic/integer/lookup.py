"""Table lookup by unary iteration (Babbush et al., 2018)."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TypeVar

from qlmm_qiskit.arithmetic.integer.words import check, wrap
from qlmm_qiskit.circuit import AND_LABEL, Block, Cost, Qubits, Values, Wiring
from qlmm_qiskit.circuit.block import Erasure
from qlmm_qiskit.circuit.measurements import CZ_IF, MEASURE_X

_Table = tuple[int, ...]
_Entry = TypeVar("_Entry")


class Lookup(Block):
    """|address>|target> -> |address>|target xor table[address]>; a short table ends in zeros.

    It takes two Toffolis for each branching below the first, and a run of equal entries needs none.
    If `fresh`, the target must start at zero, and a measured circuit can then erase it in about the
    square root of that (Gidney, arXiv:1905.07682).
    """

    def __init__(
        self, address_bits: int, bits: int, table: Sequence[int], *, fresh: bool = False
    ) -> None:
        check("ripple", address_bits=address_bits, bits=bits)
        if len(table) > 1 << address_bits:
            raise ValueError(f"{len(table)} entries do not fit {address_bits} address bits")
        padding = [0] * ((1 << address_bits) - len(table))
        self.table = (*(wrap(int(entry), bits) for entry in table), *padding)
        self._fresh = fresh
        branchings, levels, gates = zip(*map(_measure, _halves(self.table)), strict=True)
        self._cost = Cost(2 * sum(branchings), sum(branchings), depth=sum(gates) + 2)
        ports = {"address": address_bits, "target": bits}
        super().__init__("lookup", ports, max(levels), (self.table, fresh) if fresh else self.table)

    def wire(self, wiring: Wiring) -> None:
        def write(entry: int, branch: int) -> None:
            wiring.load(entry, wiring["target"], [branch])

        _iterate(wiring, self.table, wiring["address"], write)

    @cached_property
    def erasure(self) -> Erasure | None:
        address_bits, bits = self.ports["address"], self.ports["target"]
        splits = range(1, min(address_bits, bits.bit_length())) if self._fresh else ()
        ands = {low: _branchings(self._rows(low)) + (1 << low) - 2 for low in splits}
        low = min(ands, key=ands.__getitem__, default=0)
        if not low or ands[low] >= self.cost.erasable:
            return None
        gates = sum(entry.bit_count() for entry in self.table) + 4 * (ands[low] + low) + 8
        return Erasure(bits, Cost(2 * ands[low], ands[low], depth=gates), partial(self._erase, low))

    def _rows(self, low: int) -> tuple[_Table, ...]:
        return tuple(self.table[at : at + (1 << low)] for at in range(0, len(self.table), 1 << low))

    def _erase(self, low: int) -> Wiring:
        """Measure the target, make it the low address bits in unary, and correct each address."""
        wiring = Wiring(**self.ports)
        address, target = wiring["address"], wiring["target"]
        for bit, qubit in enumerate(target):
            if any(entry >> bit & 1 for entry in self.table):
                wiring.note(bit)
                wiring.gate(MEASURE_X, qubit)
        with wiring.record() as unary:
            wiring.x(target[0])
            for place, qubit in enumerate(address[:low]):
                for clear, raised in zip(target[: 1 << place], target[1 << place :], strict=False):
                    wiring.gate(*((AND_LABEL, clear) if place else ("cx",)), qubit, raised)
                    wiring.cx(raised, clear)

        def correct(row: _Table, branch: int) -> None:
            for entry, qubit in zip(row, target, strict=False):
                for bit in (bit for bit in range(entry.bit_length()) if entry >> bit & 1):
                    wiring.note(bit)
                    wiring.gate(CZ_IF, branch, qubit)

        _iterate(wiring, self._rows(low), address[low:], correct)
        wiring.undo(unary)
        return wiring

    @property
    def cost(self) -> Cost:
        return self._cost

    def act(self, values: Values) -> Values:
        return {"target": values["target"] ^ self.table[values["address"]]}


def _halves(table: tuple[_Entry, ...]) -> tuple[tuple[_Entry, ...], tuple[_Entry, ...]]:
    return table[: len(table) // 2], table[len(table) // 2 :]


def _iterate(
    wiring: Wiring, table: tuple[_Entry, ...], address: Qubits, visit: Callable[[_Entry, int], None]
) -> None:
    """Visit each run of equal entries, with a qubit that is set where the address lies in it."""

    def descend(table: tuple[_Entry, ...], control: int, address: Qubits) -> None:
        if len(set(table)) == 1:
            visit(table[0], control)
            return
        branch = wiring.conjunction(control, address[-1])
        for half in _halves(table):
            wiring.cx(control, branch)
            descend(half, branch, address[:-1])
        wiring.erase(control, address[-1], branch)

    for half in _halves(table):
        wiring.x(address[-1])
        descend(half, address[-1], address[:-1])


def _branchings(rows: tuple[_Table, ...]) -> int:
    numbers = {row: number for number, row in enumerate(rows)}
    return sum(_measure(half)[0] for half in _halves(tuple(map(numbers.__getitem__, rows))))


def _measure(table: _Table) -> tuple[int, int, int]:
    """Branchings, levels and gates of writing half a table."""
    if len(set(table)) == 1:
        return 0, 0, table[0].bit_count()
    branchings, levels, gates = zip(*map(_measure, _halves(table)), strict=True)
    return 1 + sum(branchings), 1 + max(levels), 4 + sum(gates)
