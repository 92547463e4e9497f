"""Compute, mark and uncompute with measurements, in as many passes as the qubits need.

A qubit that the rest of the computation never reads is a leftover. With room for them all, one pass
runs forwards and one back. With less, this is spooky pebbling (Kornerup, Sadun and Soloveichik,
arXiv:2110.08973): a pass measures leftovers away up to a cut, keeps those after it, runs back to
the cut, and measures away all that is left. The next pass starts afresh, ends at that cut, and
corrects each sign as it meets the value again. So p passes take (p + 3)/2 times the computation.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.circuit.block import Block
from qlmm_qiskit.circuit.cost import Cost, total_cost
from qlmm_qiskit.circuit.measured import Pass, Replay, alone, measured
from qlmm_qiskit.circuit.netlist import Netlist, still_held
from qlmm_qiskit.circuit.primitives import Primitive
from qlmm_qiskit.circuit.script import FIRST_KEPT_BIT, Script, is_block
from qlmm_qiskit.circuit.wiring import Wiring

MOST_PASSES = 64
"""Beyond this, the cost is of no use to anyone."""


class Passes(NamedTuple):
    work: int
    """The work qubits that blocks may fill."""
    cuts: tuple[int, ...] = ()
    """The entries, in rising order, that passes run back to before the last pass."""


class MeasuredCall:
    """`wiring` holds a computation in its first `computed` entries, and then what marks.

    The computation may change the ports only by X gates, and the marking changes nothing else.
    """

    def __init__(self, wiring: Wiring, computed: int) -> None:
        self._script, self._end = Script(wiring.registers, wiring.entries), computed
        if self._script.clearings:
            raise ValueError("temporaries belong inside a block, where no cut can part them")
        last_use = {q: place for place, (_, qubits) in enumerate(wiring.entries) for q in qubits}
        self._leftovers: dict[int, list[int]] = defaultdict(list)
        for qubit in still_held(wiring.entries[:computed]):
            if last_use[qubit] < computed:
                self._leftovers[last_use[qubit] + 1].append(qubit)

        kinds: dict[Any, int] = {}
        rows = [
            (held, kinds.setdefault(part, len(kinds)) if _is_gate(part) else -1)
            for part, _, held in self._script.with_held()
        ]
        self._held, self._kind = np.array(rows, np.int64).reshape(-1, 2).T
        self._gates = list(kinds)
        self._least, self._most = (
            np.array([*(getattr(gate, name, 0) for gate in kinds), 0])[self._kind]
            for name in ("least_work", "most_work")
        )
        left = np.zeros(len(rows) + 1, np.int64)
        left[list(self._leftovers)] = [*map(len, self._leftovers.values())]
        self._left = left.cumsum()
        """How many leftovers there are before each entry."""

    @property
    def least_work(self) -> int:
        """For a single pass, in which the busiest blocks have no qubit to spare."""
        return int((self._held + self._least).max(initial=0))

    @property
    def most_work(self) -> int:
        """For a single pass, in which no block lacks a qubit."""
        return int((self._held + self._most).max(initial=0))

    @cached_property
    def smallest_work(self) -> int:
        """The least for which `plan` finds passes."""
        low, high = 0, self.least_work
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if self._cuts(middle, 0) is None else (low, middle)
        return high

    def plan(self, work: int) -> Passes | None:
        """The cheapest of the ways to share the qubits between leftovers and adders."""
        widest = int((self._most - self._least).max(initial=0))
        reserves = sorted({0, 1, 2, 3, *(widest * eighths // 8 for eighths in range(9))})
        found = dict.fromkeys(self._cuts(work, reserve) for reserve in reserves)
        plans = [Passes(work, cuts) for cuts in found if cuts is not None]
        return min(plans, key=lambda passes: self.cost(passes)[:3], default=None)

    def _cuts(self, work: int, reserve: int) -> tuple[int, ...] | None:
        """Each cut as early as it can be, if blocks get up to `reserve` over their least."""
        needs = self._held + np.minimum(self._least + reserve, self._most)
        # A block that could not have its reserve in any pass makes do with less.
        needs = np.maximum(np.minimum(needs, work + self._left[:-1]), self._held + self._least)
        if (needs - self._left[:-1]).max(initial=0) > work:
            return None
        cuts: list[int] = []
        stop = len(needs)
        while len(cuts) < MOST_PASSES:
            peaks = np.maximum.accumulate(needs[:stop][::-1])[::-1]
            fitting = np.flatnonzero((peaks - self._left[:stop] <= work) & self._may_cut[:stop])
            if not len(fitting):
                return None
            if not (stop := int(fitting[0])):
                return tuple(reversed(cuts))
            cuts.append(stop)
        return None

    @cached_property
    def _may_cut(self) -> NDArray[np.bool_]:
        """Where a leftover has just been left, and no X gate has a port flipped."""
        ported = {qubit for qubits in self._script.registers.values() for qubit in qubits}
        allowed, flipped = np.zeros(len(self._held), bool), set[int]()
        for place, (part, qubits) in enumerate(self._script.entries[: self._end]):
            allowed[place] = place in self._leftovers and not flipped
            if isinstance(part, Primitive) and part.name == "x":
                flipped ^= ported.intersection(qubits)
        allowed[0] = True
        return allowed

    def _stretches(self, passes: Passes) -> list[tuple[int, int]]:
        """For each pass in turn, where it runs back to and from."""
        return [*pairwise([0, *passes.cuts, self._end])][::-1]

    def _uses(self, passes: Passes) -> Iterator[tuple[Any, int, int]]:
        """Each form of a gate that is laid, the qubits held beside it, and how often."""
        for cut, stop in self._stretches(passes):
            first = stop == self._end
            held = self._held - np.minimum(self._left[:-1], self._left[cut])
            spans: dict[Pass, slice] = {"first" if first else "again": slice(stop)}
            spans |= {"back": slice(cut, stop), "alone": slice(stop, None if first else stop)}
            for role, span in spans.items():
                keys = self._kind[span] << 32 | held[span]
                for key, uses in zip(*np.unique(keys, return_counts=True), strict=True):
                    kind, beside = divmod(int(key), 1 << 32)
                    gate = self._gates[kind] if kind >= 0 else None
                    if isinstance(gate, Block):
                        gate = measured(gate, role, passes.work - beside)
                    elif gate:
                        gate = alone(gate.inverse() if role == "back" else gate)
                    yield gate, beside, int(uses)

    def work_used(self, passes: Passes) -> int:
        """It can fall short of `passes.work`, where more would save nothing."""
        peaks = (held + getattr(gate, "work", 0) for gate, held, _ in self._uses(passes))
        return max(peaks, default=0)

    def cost(self, passes: Passes) -> Cost:
        """Without laying the passes. The depth adds the blocks up, and so is an upper bound."""
        costs = [
            Cost(*(uses * each for each in gate.cost))
            for gate, _, uses in self._uses(passes)
            if gate
        ]
        # A pass may correct and measure each leftover, and corrects and measures one state.
        settling = 2 * (len(self._leftovers) + 1) * (len(passes.cuts) + 1) * bool(passes.cuts)
        return total_cost([*costs, Cost(depth=settling)])

    def netlist(self, passes: Passes, *, back: object, again: object) -> Netlist:
        """The first pass has the wiring's notes; `back` and `again` are noted where those begin."""
        script, replay = self._script, Replay(self._script, passes.work)
        windows: dict[object, range] = {}
        free_bit = FIRST_KEPT_BIT + script.kept_bits

        def settle(key: object, qubits: list[int], *, measure: bool) -> None:
            nonlocal free_bit
            if measure and key not in windows:
                windows[key] = range(free_bit, free_bit := free_bit + len(qubits))
            (replay.measure if measure else replay.correct)(key, qubits, windows.get(key, ()))

        state: list[int] = []
        for cut, stop in self._stretches(passes):
            first, done = stop == self._end, 0
            if not first:
                replay.note(again)
            for place in sorted(place for place in self._leftovers if place <= stop):
                replay.forward(range(done, place), notes=first)
                settle(("leftovers", place), self._leftovers[place], measure=place <= cut)
                done = place
            replay.forward(range(done, stop), notes=first)
            if first:
                replay.forward(range(stop, len(script.entries)), defer=False, notes=True)
            settle(("state", stop), state, measure=False)
            replay.note(back)
            replay.backward(range(cut, stop))
            gone = {q for place, qubits in self._leftovers.items() if place <= cut for q in qubits}
            if state := [q for q in still_held(script.entries[:cut]) if q not in gone]:
                settle(("state", cut), state, measure=True)
        return replay.finish()


def _is_gate(part: Any) -> bool:
    return isinstance(part, Primitive) or is_block(part)
