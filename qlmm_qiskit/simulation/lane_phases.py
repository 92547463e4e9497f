"""Phases held as one integer for each lane, which is quickest for a block of one word.

Lanes go in groups of 16, and only the `ledger[0, GROUPS]` groups that are in use are kept.
"""

from typing import Any

from qlmm_qiskit.simulation.sliced_phases import ADDRESS
from qlmm_qiskit.simulation.vectors import Like, inlined, load, nonzero, select, store, zeros

GROUPS = 1
GROUP_LANES = 16
_GROUP = (0,) * GROUP_LANES
_GROUP_BYTES = 8 * GROUP_LANES
_SLOT_BYTES = 5 * _GROUP_BYTES  # One more than is needed, so that slots do not share cache sets.


@inlined
def _group(ledger: Any, slot: int, group: int) -> int:
    return ledger[0, ADDRESS] + slot * _SLOT_BYTES + group * _GROUP_BYTES


@inlined
def clear(like: Like, ledger: Any, slot: int) -> None:
    for group in range(64 // GROUP_LANES):
        store(_group(ledger, slot, group), zeros(_GROUP))


@inlined
def add(like: Like, ledger: Any, slot: int, mask: int, angle: int) -> None:
    address, groups = _group(ledger, slot, 0), ledger[0, GROUPS]
    while True:
        store(address, load(_GROUP, address) + select(_GROUP, mask, angle))
        groups -= 1
        if not groups:
            return
        address, mask = address + _GROUP_BYTES, mask >> GROUP_LANES


@inlined
def transfer(like: Like, ledger: Any, slot: int, source: int, mask: int, minus: bool) -> None:
    for group in range(ledger[0, GROUPS]):
        chosen = select(_GROUP, mask >> group * GROUP_LANES, -1)
        angles = load(_GROUP, _group(ledger, source, group)) & chosen
        address = _group(ledger, slot, group)
        store(address, load(_GROUP, address) - angles if minus else load(_GROUP, address) + angles)


@inlined
def _lanes_with(ledger: Any, slot: int, bits: int) -> int:
    """The lanes whose phase has any of these bits; lanes out of use repeat the last in use."""
    lanes = 0
    for group in range(ledger[0, GROUPS]):
        angles = load(_GROUP, _group(ledger, slot, group))
        lanes |= nonzero(angles & select(_GROUP, -1, bits)) << group * GROUP_LANES
    spare = 64 - ledger[0, GROUPS] * GROUP_LANES
    return lanes << spare >> spare


@inlined
def split(like: Like, ledger: Any, slot: int) -> tuple[int, int]:
    return _lanes_with(ledger, slot, -(1 << 63)), _lanes_with(ledger, slot, (1 << 63) - 1)


@inlined
def export(like: Like, ledger: Any, slot: int, address: int) -> None:
    for place in range(64):
        store(address + 8 * place, _lanes_with(ledger, slot, 1 << place))
