"""Table lookup by unary iteration (Babbush et al., 2018)."""

from collections.abc import Sequence

from qlmm_qiskit.arithmetic.integer.words import check, wrap
from qlmm_qiskit.circuit import Block, Cost, Qubits, Values, Wiring

_Table = tuple[int, ...]


class Lookup(Block):
    """|address>|target> -> |address>|target xor table[address]>; a short table ends in zeros.

    It takes two Toffolis for each branching below the first, and a run of equal entries needs none.
    """

    def __init__(self, address_bits: int, bits: int, table: Sequence[int]) -> None:
        check("ripple", address_bits=address_bits, bits=bits)
        if len(table) > 1 << address_bits:
            raise ValueError(f"{len(table)} entries do not fit {address_bits} address bits")
        padding = [0] * ((1 << address_bits) - len(table))
        self.table = (*(wrap(int(entry), bits) for entry in table), *padding)
        branchings, levels, gates = zip(*map(_measure, _halves(self.table)), strict=True)
        self._cost = Cost(2 * sum(branchings), sum(branchings), depth=sum(gates) + 2)
        ports = {"address": address_bits, "target": bits}
        super().__init__("lookup", ports, max(levels), self.table)

    def wire(self, wiring: Wiring) -> None:
        *address, top = wiring["address"]
        for half in _halves(self.table):
            wiring.x(top)
            _write(wiring, half, top, address)

    @property
    def cost(self) -> Cost:
        return self._cost

    def act(self, values: Values) -> Values:
        return {"target": values["target"] ^ self.table[values["address"]]}


def _halves(table: _Table) -> tuple[_Table, _Table]:
    return table[: len(table) // 2], table[len(table) // 2 :]


def _write(wiring: Wiring, table: _Table, control: int, address: Qubits) -> None:
    if len(set(table)) == 1:
        wiring.load(table[0], wiring["target"], [control])
        return
    branch = wiring.conjunction(control, address[-1])
    for half in _halves(table):
        wiring.cx(control, branch)
        _write(wiring, half, branch, address[:-1])
    wiring.erase(control, address[-1], branch)


def _measure(table: _Table) -> tuple[int, int, int]:
    """Branchings, levels and gates of `_write`."""
    if len(set(table)) == 1:
        return 0, 0, table[0].bit_count()
    branchings, levels, gates = zip(*map(_measure, _halves(table)), strict=True)
    return 1 + sum(branchings), 1 + max(levels), 4 + sum(gates)
