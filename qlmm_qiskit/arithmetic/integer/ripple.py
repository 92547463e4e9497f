"""The carry ladder of Gidney's adder ("Halving the cost of quantum addition", 2018).

The addend is only ever a control, so one qubit can stand in many places, as a sign extension or a
controlled constant needs, and a classical bit can stand in for a qubit.
"""

from collections.abc import Sequence
from typing import Literal

from qlmm_qiskit.circuit import Cost, Qubits, Wiring

Bit = int | Literal["0", "1"]
"""A qubit, or a classical bit."""


def constant_bits(value: int, bits: int, one: Bit = "1") -> list[Bit]:
    return [one if value >> place & 1 else "0" for place in range(bits)]


def add_cost(bits: int) -> Cost:
    return Cost(toffoli=max(2 * bits - 3, 0), erasable=add_work(bits), depth=8 * bits)


def add_work(bits: int) -> int:
    return max(bits - 2, 0)


def add(wiring: Wiring, addend: Sequence[Bit], target: Qubits, carry: int | None = None) -> None:
    """target += addend + carry. With no carry, the lowest addend bit must be a qubit."""
    top = len(target) - 1
    if top == 0:
        xor_bit(wiring, addend[0], target[0])
        if carry is not None:
            wiring.cx(carry, target[0])
        return

    ladder = _Ladder(wiring, addend, target, carry)
    rungs = [ladder.climb(place) for place in range(top - 1)]
    wiring.ccx(*ladder.enter(top - 1), target[top])
    ladder.remask(top, target[top])
    for place in reversed(range(top)):
        if place < top - 1:
            wiring.erase(*rungs[place])
        ladder.leave_with_sum(place)


def carry_out(
    wiring: Wiring, addend: Sequence[Bit], register: Qubits, carry: int | None, flag: int
) -> None:
    """flag ^= the carry out of register + addend + carry, with 2n - 1 Toffolis."""
    top = len(register) - 1
    ladder = _Ladder(wiring, addend, register, carry)
    with wiring.record() as climb:
        for place in range(top):
            ladder.climb(place)
        controls = ladder.enter(top)
    wiring.ccx(*controls, flag)
    xor_bit(wiring, ladder.mask(top + 1), flag)
    wiring.undo(climb)


class _Ladder:
    """Uses majority(a, t, c) = a ^ ((a ^ t) & (a ^ c)), so each AND is a carry masked by a bit."""

    def __init__(
        self, wiring: Wiring, addend: Sequence[Bit], target: Qubits, carry: int | None
    ) -> None:
        self.wiring, self.addend, self.target = wiring, addend, target
        self.carries = [carry]

    def mask(self, place: int) -> Bit:
        """The bit that the carry into `place` is XORed with when it is made."""
        return "0" if place == 0 or self.carries[place - 1] is None else self.addend[place - 1]

    def remask(self, place: int, qubit: int) -> None:
        if self.mask(place) != self.addend[place]:
            xor_bit(self.wiring, self.mask(place), qubit)
            xor_bit(self.wiring, self.addend[place], qubit)

    def enter(self, place: int) -> tuple[int, int]:
        """The two qubits whose AND is the next masked carry."""
        bit, carry = self.addend[place], self.carries[place]
        if carry is None:
            assert isinstance(bit, int)
            return bit, self.target[place]
        xor_bit(self.wiring, bit, self.target[place])
        self.remask(place, carry)
        return carry, self.target[place]

    def climb(self, place: int) -> tuple[int, int, int]:
        controls = self.enter(place)
        product = self.wiring.conjunction(*controls)
        self.carries.append(product)
        return (*controls, product)

    def leave_with_sum(self, place: int) -> None:
        bit, carry, target = self.addend[place], self.carries[place], self.target[place]
        if carry is None:
            xor_bit(self.wiring, bit, target)
        elif self.mask(place) == bit:
            xor_bit(self.wiring, bit, target)
            self.wiring.cx(carry, target)
        else:
            xor_bit(self.wiring, bit, carry)
            self.wiring.cx(carry, target)
            xor_bit(self.wiring, self.mask(place), carry)


def xor_bit(wiring: Wiring, bit: Bit, target: int) -> None:
    if isinstance(bit, int):
        wiring.cx(bit, target)
    elif bit == "1":
        wiring.x(target)
