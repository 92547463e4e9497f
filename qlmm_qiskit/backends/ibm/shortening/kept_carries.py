"""Compute each AND of a phase oracle once, and keep it until the sign has been set.

An adder erases its carries to save qubits, and the uncomputation forms and erases them again: four
Toffolis for each. A device has more qubits than it can use, so here each takes two.
"""

from collections.abc import Collection, Iterator
from itertools import groupby, permutations
from random import Random

from qlmm_qiskit.backends.ibm.shortening.wire_values import (
    ONE,
    ZERO,
    Control,
    Flip,
    Move,
    Value,
    WireValues,
)


def with_carries_kept(
    moves: list[Move], width: int, zero: Collection[int], random: Random
) -> list[Move]:
    """Rebuild each stretch of flips that only sets a sign, if there are wires for its ANDs."""
    values, result = WireValues(width, zero), list[Move]()
    for _, group in groupby(moves, type):
        stretch = list(group)
        spare = [wire for wire in range(width) if values.held[wire] == ZERO]
        rebuilt = _rebuilt(stretch, width, spare, random)
        result += stretch if rebuilt is None else rebuilt
        for move in stretch:
            values.follow(move)
    return result


def _rebuilt(
    stretch: list[Move], width: int, spare: list[int], random: Random
) -> list[Move] | None:
    values, sign = WireValues(width, spare), ZERO
    start = list(values.held)
    for move in stretch:
        if isinstance(move, Flip) and move.target is None:
            sign ^= values.product(move.controls)
        values.follow(move)
    if values.held != start or not isinstance(stretch[0], Flip):
        return None

    needed, operands = [], ZERO
    for (a, b), unknown in reversed(values.products.items()):
        if unknown & (sign | operands):
            needed.append((a, b, unknown))
            operands |= a | b
    if sum(bool(unknown & operands) for _, _, unknown in needed) > len(spare):
        return None

    sums, fresh = _Sums(start, random), iter(spare)
    for a, b, unknown in reversed(needed):
        # An AND that only the sign reads is a CZ, and needs no wire.
        target = next(fresh) if unknown & operands else None
        x, y = sums.multiply(a, b, target)
        product = values.conjunction(x, y)
        if target is None:
            sign ^= product
        else:
            sums.homes[unknown] = {target} ^ sums.wires_of(product ^ unknown)
    signs = [Flip((Control(wire),), None) for wire in sorted(sums.wires_of(sign))]
    undoing = [move for move in reversed(sums.moves) if move.target is not None]
    return [*sums.moves, *signs, *undoing]


class _Sums:
    """Forms sums of unknowns in place with CNOTs, and never restores a wire on the way."""

    def __init__(self, start: list[Value], random: Random) -> None:
        self.homes = {value: {wire} for wire, value in enumerate(start) if value}
        """For each unknown, the wires whose XOR it is."""
        self.moves: list[Flip] = []
        self._random = random

    def wires_of(self, value: Value) -> set[int]:
        wires: set[int] = set()
        for unknown in _terms(value & ~ONE):
            wires ^= self.homes[unknown]
        return wires

    def multiply(self, a: Value, b: Value, target: int | None) -> tuple[Value, Value]:
        """Any two of a, b and a ^ b serve. Gives the two that were multiplied."""
        x, y = min(
            permutations((a, b, a ^ b), 2),
            key=lambda pair: (sum(len(self.wires_of(v)) for v in pair), self._random.random()),
        )
        first = self._gather(x, spared=None)
        self.moves.append(Flip((Control(first), Control(self._gather(y, first))), target))
        return x, y

    def _gather(self, value: Value, spared: int | None) -> int:
        while len(wires := sorted(self.wires_of(value))) > 1:
            target = self._random.choice([wire for wire in wires if wire != spared])
            control = self._random.choice([wire for wire in wires if wire != target])
            self.moves.append(Flip((Control(control),), target))
            for home in self.homes.values():
                if target in home:
                    home ^= {control}
        return wires[0]


def _terms(value: Value) -> Iterator[Value]:
    while value:
        yield value & -value
        value &= value - 1
