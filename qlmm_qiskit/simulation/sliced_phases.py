"""Phases held as bit planes, so that one vector operation serves a whole block of lanes.

A slot holds one 64-bit phase for each lane, as a carry-save sum: every binary place has room for
two planes, and only a third sets off a full adder. A gate so costs about one full adder for each
signed digit of its angle, however long the carry chain would be.

`ledger[slot]` says which places hold a first and a second plane, and has a term that is the same
in every lane. `ledger[0, ADDRESS]` is where the slots begin.
"""

from typing import Any

from qlmm_qiskit.simulation.vectors import (
    Like,
    Vector,
    inlined,
    load,
    lowest_bit,
    outlined,
    store,
    zeros,
)

LEDGER_FIELDS = 4
ADDRESS, FIRST, SECOND, COMMON = range(LEDGER_FIELDS)
SLOT_VECTORS = 134
"""Two for each place, and a few more so that slots do not share their cache sets."""


@inlined
def _plane(like: Like, ledger: Any, slot: int, place: int) -> int:
    """The address of a place's first plane; its second follows."""
    return ledger[0, ADDRESS] + (slot * SLOT_VECTORS + 2 * place) * 8 * len(like)


@inlined
def clear(like: Like, ledger: Any, slot: int) -> None:
    """Set a slot to zero."""
    ledger[slot, FIRST] = ledger[slot, SECOND] = ledger[slot, COMMON] = 0


@inlined
def _add_digit(like: Like, ledger: Any, slot: int, bits: Vector, digit: int, minus: bool) -> None:
    """Add or subtract the power of two `digit` in the lanes of `bits`."""
    if minus:
        bits = ~bits
        ledger[slot, COMMON] -= digit
    address = _plane(like, ledger, slot, lowest_bit(digit))
    full = ledger[slot, SECOND]
    while full & digit:
        first, second = load(like, address), load(like, address + 8 * len(like))
        store(address, first ^ second ^ bits)
        bits = (first & second) | (bits & (first ^ second))
        full ^= digit
        digit <<= 1
        address += 16 * len(like)
    if digit:
        taken = ledger[slot, FIRST] & digit
        store(address + (8 * len(like) if taken else 0), bits)
        ledger[slot, FIRST] |= digit
        full |= taken
    ledger[slot, SECOND] = full


@inlined
def add(like: Like, ledger: Any, slot: int, mask: Vector, angle: int) -> None:
    """Add an angle in the lanes of a mask."""
    while angle:
        digit = angle & -angle
        # A run of ones is one subtraction and one addition.
        minus = angle & (digit << 1) != 0
        _add_digit(like, ledger, slot, mask, digit, minus)
        angle += digit if minus else -digit


@outlined
def _settle(like: Like, ledger: Any, slot: int) -> int:
    """Carry the sum out into the first planes, and return the lowest place that has one."""
    common = ledger[slot, COMMON]
    while common:
        _add_digit(like, ledger, slot, ~zeros(like), common & -common, False)
        common &= common - 1
    firsts, seconds = ledger[slot, FIRST], ledger[slot, SECOND]
    lowest = min(lowest_bit(firsts), 63)
    carry = zeros(like)
    for place in range(lowest, 64):
        address = _plane(like, ledger, slot, place)
        first = load(like, address) if firsts >> place & 1 else zeros(like)
        second = load(like, address + 8 * len(like)) if seconds >> place & 1 else zeros(like)
        store(address, first ^ second ^ carry)
        carry = (first & second) | (carry & (first ^ second))
    clear(like, ledger, slot)
    ledger[slot, FIRST] = -1 << lowest
    return lowest


@inlined
def transfer(like: Like, ledger: Any, slot: int, source: int, mask: Vector, minus: bool) -> None:
    """Add or subtract another slot's phase in the lanes of a mask."""
    for place in range(_settle(like, ledger, source), 64):
        bits = load(like, _plane(like, ledger, source, place)) & mask
        _add_digit(like, ledger, slot, bits, 1 << place, minus)


@inlined
def split(like: Like, ledger: Any, slot: int) -> tuple[Vector, Vector]:
    """The lanes whose phase has its half-turn bit set, and those with any lower bit set."""
    rest = zeros(like)
    for place in range(_settle(like, ledger, slot), 63):
        rest = rest | load(like, _plane(like, ledger, slot, place))
    return load(like, _plane(like, ledger, slot, 63)), rest


@inlined
def export(like: Like, ledger: Any, slot: int, address: int) -> None:
    """Write a slot as 64 planes."""
    lowest = _settle(like, ledger, slot)
    for place in range(64):
        bits = load(like, _plane(like, ledger, slot, place)) if place >= lowest else zeros(like)
        store(address + place * 8 * len(like), bits)
