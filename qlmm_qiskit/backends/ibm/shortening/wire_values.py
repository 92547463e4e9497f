"""Gates as controlled flips, and what each wire holds as a sum of unknowns."""

from collections.abc import Collection, Sequence
from itertools import count
from typing import NamedTuple

from qlmm_qiskit.backends.definitions import PHASING, Leaf

Value = int
"""A set of terms that are XORed, one for each bit. Bit 0 is the constant, and the rest unknowns."""
ZERO, ONE = 0, 1

DIAGONAL = PHASING - {"y"}


class Control(NamedTuple):
    wire: int
    negated: bool = False


class Flip(NamedTuple):
    """Flip the target where up to two controls hold. With no target, flip the sign."""

    controls: tuple[Control, ...]
    target: int | None

    @property
    def wires(self) -> tuple[int, ...]:
        read = tuple(control.wire for control in self.controls)
        return read if self.target is None else (*read, self.target)


class Turn(NamedTuple):
    """Any other gate."""

    leaf: Leaf
    wires: tuple[int, ...]


Move = Flip | Turn


class WireValues:
    """Follows a circuit. Equal values are equal on every path through it; unequal ones may be too.

    Each input, each output of a gate that branches, and each distinct AND is a new unknown.
    """

    def __init__(self, width: int, zero: Collection[int]) -> None:
        self._unknowns = (1 << place for place in count(1))
        self.products: dict[tuple[Value, Value], Value] = {}
        self.held = [ZERO if wire in zero else next(self._unknowns) for wire in range(width)]

    def of(self, control: Control) -> Value:
        return self.held[control.wire] ^ control.negated

    def product(self, controls: Sequence[Control]) -> Value:
        result = ONE
        for control in controls:
            result = self.conjunction(result, self.of(control))
        return result

    def follow(self, move: Move) -> None:
        if isinstance(move, Flip):
            if move.target is not None:
                self.held[move.target] ^= self.product(move.controls)
        elif move.leaf.name not in DIAGONAL:
            for wire in move.wires:
                self.held[wire] = next(self._unknowns)

    def conjunction(self, a: Value, b: Value) -> Value:
        if a & ONE:
            return self.conjunction(a ^ ONE, b) ^ b
        if b & ONE:
            return self.conjunction(a, b ^ ONE) ^ a
        if ZERO in (a, b) or a == b:
            return a & b
        # a·(a ^ b) = a ^ a·b, so one unknown serves any two of the three.
        first, second, third = sorted((a, b, a ^ b))
        if (first, second) not in self.products:
            self.products[first, second] = next(self._unknowns)
        return self.products[first, second] ^ (a ^ b ^ third if third in (a, b) else ZERO)
