"""A wiring read for laying again: with fewer work qubits, or with measurements."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from qlmm_qiskit.circuit.cost import Cost, total_cost
from qlmm_qiskit.circuit.netlist import TAKE, Bracket, Entry, Note, Section, still_held, undone
from qlmm_qiskit.circuit.primitives import COUNTED, ERASE_LABEL, Primitive

FIRST_KEPT_BIT = 1
"""Classical bit 0 serves every outcome that is used at once."""


class Clearing(NamedTuple):
    """Entries that only return some temporaries to zero."""

    entries: range
    filling: range
    """The earlier entries that they mirror."""
    qubits: list[int]


_NO_BLOCKS = frozenset({str, Primitive, Note, Bracket})


def is_block(part: Any) -> bool:
    return type(part) not in _NO_BLOCKS


class Script:
    def __init__(self, registers: Mapping[str, Sequence[int]], entries: Sequence[Entry]) -> None:
        self.registers, self.entries = registers, entries
        self._ported = set[int]().union(*registers.values())

    def inverse(self) -> Script:
        return Script(self.registers, undone(self.entries))

    def outline(self) -> Script:
        """Without the notes and the Clifford gates."""
        entries = [
            entry
            for entry in self.entries
            if (
                entry[0].name in COUNTED
                if type(entry[0]) is Primitive
                else type(entry[0]) is not Note
            )
        ]
        return Script(self.registers, entries)

    def change_in_held(self, part: str, qubits: Sequence[int]) -> int:
        """How many more work qubits are held after a `TAKE` or a `RELEASE`."""
        count = len(qubits) - len(self._ported.intersection(qubits))
        return count if part == TAKE else -count

    def with_held(self) -> Iterator[tuple[Any, tuple[int, ...], int]]:
        """Each entry, and the work qubits that are held just after it."""
        held = 0
        for part, qubits in self.entries:
            if isinstance(part, str):
                held += self.change_in_held(part, qubits)
            yield part, qubits, held

    @cached_property
    def _gates(self) -> tuple[list[Cost], list[tuple[Any, int]], int]:
        """Each gate's counts; each block, with the work qubits held beside it; the most held."""
        counts, blocks, held, most = [Cost()], [], 0, 0
        for part, qubits in self.entries:
            kind = type(part)
            if kind is str:
                held += self.change_in_held(part, qubits)
                most = max(most, held)
            elif kind is Primitive:
                counts.append(part.counts)
            elif kind not in _NO_BLOCKS:
                counts.append(part.counts)
                blocks.append((part, held))
        if held:
            raise ValueError(f"{held} work qubits were never released")
        return counts, blocks, most

    @property
    def counts(self) -> Cost:
        return total_cost(self._gates[0])

    @property
    def work(self) -> int:
        """As many as placing the qubits takes."""
        return self._peak("work")

    @cached_property
    def least_work(self) -> int:
        return self._peak("least_work")

    @cached_property
    def most_work(self) -> int:
        return self._peak("most_work")

    def _peak(self, work: str) -> int:
        _, blocks, most_held = self._gates
        return max([most_held, *(held + getattr(block, work) for block, held in blocks)])

    def within(self, spare: int) -> Section:
        """The entries, with each block fitted to what is left of `spare` work qubits."""
        return [
            (part.within(spare - held) if is_block(part) else part, qubits)
            for part, qubits, held in self.with_held()
        ]

    @cached_property
    def _brackets(self) -> list[tuple[Bracket, range]]:
        """Each closing bracket, with the entries from its opening one to itself."""
        found, opened = [], {}
        for place, (part, _) in enumerate(self.entries):
            if isinstance(part, Bracket) and part.opens:
                opened[part.token] = place
            elif isinstance(part, Bracket):
                found.append((part, range(opened[part.token], place + 1)))
        return found

    @cached_property
    def lasting(self) -> dict[int, range]:
        """The stretches that no clearing mirrors, by their first entry."""
        return {span.start: span for bracket, span in self._brackets if bracket.lasts}

    @cached_property
    def clearings(self) -> dict[int, Clearing]:
        """Those that a measurement makes cheaper, by their first and by their last entry."""
        found, filled = {}, {}
        for bracket, span in self._brackets:
            if bracket.lasts:
                continue
            if not bracket.clears:
                filled[bracket.token] = span
            elif (filling := filled.pop(bracket.token, None)) and self._is_worth_measuring(span):
                qubits = still_held(undone(self.entries[span.start : span.stop]))
                found[span[0]] = found[span[-1]] = Clearing(span, filling, qubits)
        return found

    def _is_worth_measuring(self, span: range) -> bool:
        # In an inverse, it is the clearing that has the lasting gates, and they must run.
        if any(start in span for start in self.lasting):
            return False
        parts = (self.entries[place][0] for place in span)
        gates = (part for part in parts if isinstance(part, Primitive) or is_block(part))
        return any(g.name != ERASE_LABEL and (g.counts.toffoli or g.counts.phases) for g in gates)

    @cached_property
    def windows(self) -> dict[int, range]:
        """By entry, the bits that keep its outcomes until a later pass corrects them."""
        windows, place, bit = {}, 0, FIRST_KEPT_BIT
        while place < len(self.entries):
            part, clearing = self.entries[place][0], self.clearings.get(place)
            count = len(clearing.qubits) if clearing else kept_bits(part)
            if count:
                windows[place] = range(bit, bit + count)
                bit += count
            place = clearing.entries.stop if clearing else place + 1
        return windows

    @cached_property
    def kept_bits(self) -> int:
        return sum(map(len, self.windows.values()))


def kept_bits(part: Any) -> int:
    """The classical bits that a gate needs to itself, in a computation that is later undone."""
    if not is_block(part):
        return 0
    return part.outline.kept_bits if part.outline else part.erasure.bits if part.erasure else 0
