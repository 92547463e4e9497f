"""Lay the blocks in order: compute, then mark."""

from collections.abc import Sequence
from typing import NamedTuple

from qlmm_qiskit.circuit import Block, Qubits, Wiring
from qlmm_qiskit.circuit.netlist import still_held
from qlmm_qiskit.expressions.ports import ALARM
from qlmm_qiskit.oracle.blocks import Blocks
from qlmm_qiskit.oracle.footprint import Footprint
from qlmm_qiskit.oracle.goal.objective import Limit
from qlmm_qiskit.oracle.goal.totals import RISES
from qlmm_qiskit.oracle.guard import Phase
from qlmm_qiskit.oracle.placer import Placer, Registers
from qlmm_qiskit.oracle.signature import BEFORE, NEXT, NOW, OWN_PORTS, Part, Port, StateNote
from qlmm_qiskit.oracle.stepping import History, Stepping


class Assembled(NamedTuple):
    """The computation, in the wiring's first `computed` entries, and then the mark."""

    wiring: Wiring
    computed: int

    def undone(self) -> Wiring:
        """The wiring, once the computation's inverse has been laid at its end."""
        self.wiring.note(Part.UNCOMPUTATION)
        self.wiring.undo(self.wiring.entries[: self.computed])
        return self.wiring

    def abandoned(self) -> Wiring:
        """The wiring as it is, with its work qubits given back though they are not zero."""
        self.wiring.release(still_held(self.wiring.entries))
        return self.wiring


def assemble(blocks: Blocks, footprint: Footprint, limit: Limit | None, mark: Block) -> Assembled:
    assembly = _Assembly(blocks, footprint, limit, mark)
    return Assembled(assembly.wiring, assembly.computed)


class _Assembly:
    def __init__(
        self, blocks: Blocks, footprint: Footprint, limit: Limit | None, mark: Block
    ) -> None:
        self._blocks, self._design, self._footprint = blocks, blocks.design, footprint
        self._peak_count = blocks.peak_count(limit)
        compared = blocks.objective if limit is Port.THRESHOLD else None
        ports = {
            Port.CANDIDATE: blocks.model.grid.bits,
            Port.TIME: blocks.time_bits,
            Port.THRESHOLD: compared.register.bits if compared else 0,
            Port.FLAG: mark.ports.get(Port.FLAG, 0),
        }
        self._placer = Placer(blocks, ports)
        self.wiring = wiring = self._placer.wiring
        stepping = Stepping(blocks, self._placer, self._watch)

        history = self._start()
        if self._design.multistep:
            self._read_end(stepping.multistep(history, footprint.schedule))
        else:
            self._read_end(stepping.baseline(history))
        self.computed = len(wiring.entries)
        self._placer.apply(mark, Part.GOAL)

    def _note_states(self, step: int, states: Sequence[Qubits]) -> None:
        for state, qubits in enumerate(states):
            self.wiring.note(StateNote(step, state), qubits)

    def _start(self) -> History:
        blocks, design, placer = self._blocks, self._design, self._placer
        placer.take(blocks.kept | {Port.CLOCK: blocks.clock_bits, Port.ESCAPES: blocks.escape_bits})
        placer.take({ALARM[place]: 1 for place in range(blocks.alarms)})
        self._end_alarms = [self.wiring.take(1) for _ in range(blocks.end_alarms)]
        placer.guarded(blocks.loader, Part.START_UP)
        chain: History = [
            [self.wiring.take(stored.bits) for stored in design.formats] for _ in range(design.k)
        ]
        for block in blocks.initial:
            placer.guarded(block, Part.START_UP, NOW.holding(chain[0]))
        self._note_states(0, chain[0])
        for step in range(1, design.k):
            placer.set_clock(step)
            registers = BEFORE.holding(chain[step - 1]) | NOW.holding(chain[step])
            placer.guarded(self._footprint.startup, Part.START_UP, registers)

        def unload(watched: bool) -> None:
            for state, block in enumerate(blocks.initial):
                if blocks.depth_of(state) < design.k and blocks.first_watch_reads(state) == watched:
                    placer.apply(block.inverse(), Part.START_UP, NOW.holding(chain[0]))
                    self.wiring.release(chain[0][state])

        unload(watched=False)
        placer.take(blocks.tallies | {Port.ACTIVE: design.controlled})
        placer.phase = Phase.RUNNING
        for opening in (blocks.watch_start, *blocks.maxima_starts):
            placer.guarded(opening, Part.GOAL)
        self._read_peak("start", {})
        if not design.controlled:
            for step in range(1, design.k):
                self._watch(step, chain[step], chain[step - 1])
        unload(watched=True)
        return [
            [*registers][-blocks.depth_of(d) :]
            for d, registers in enumerate(zip(*chain, strict=True))
        ]

    def _watch(self, step: int, now: Sequence[Qubits], before: Sequence[Qubits]) -> None:
        blocks, placer = self._blocks, self._placer
        self._note_states(step, now)
        placer.set_clock(step)
        states = NOW.holding(now) | BEFORE.holding(before)
        placer.apply(blocks.watch if before else blocks.watch_jump, Part.GOAL, states)
        self._read_peak("step", states)
        for place, block in enumerate(blocks.maxima):
            bits = block.ports[Port.RISE]
            rise = placer.named[RISES[place]][(step - 1) * bits : step * bits]
            placer.guarded(block, Part.GOAL, {**states, Port.RISE: rise})
        for block, rows_after in blocks.rows:
            for row in rows_after.get(step, ()):
                placer.guarded(block, Part.GOAL, states, row)

    def _read_peak(self, moment: str, registers: Registers) -> None:
        placer = self._placer
        if reading := self._blocks.peak_readings.get(moment):
            with placer.holding(reading, registers):
                self.wiring.note(Port.VALUE, placer.named[Port.VALUE])
                self.wiring.note(Port.LIVE, placer.named[Port.LIVE])
                placer.apply(self._peak_count, Part.GOAL)

    def _read_end(self, history: History) -> None:
        blocks, oldest, placer = self._blocks, self._design.reads_oldest, self._placer
        named = placer.named
        named |= NOW.holding([registers[0 if oldest else -1] for registers in history])
        if oldest:
            named |= NEXT.holding([registers[1] for registers in history])
        placer.phase = Phase.ENDED
        named |= ALARM.holding(self._end_alarms)
        placer.guarded(blocks.interpolation, Part.GOAL)
        self._read_peak("end", {})
        placer.take({port: blocks.verdict.ports.get(port, 0) for port in OWN_PORTS})
        placer.guarded(blocks.verdict, Part.GOAL)
        self.wiring.note(Port.FEASIBLE, named[Port.FEASIBLE])
        if blocks.escape_bits:
            self.wiring.note(Port.ESCAPES, named[Port.ESCAPES])
        if blocks.objective and not blocks.peak_readings:
            self.wiring.note(Port.VALUE, named[blocks.objective.register.name])
