"""Lay the blocks in order: compute, mark, uncompute."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from qlmm_qiskit.arithmetic.integer.compare import flip_if_equal
from qlmm_qiskit.circuit import Block, Netlist, Qubits, Section, Wiring
from qlmm_qiskit.expressions.ports import ALARM
from qlmm_qiskit.oracle.blocks import Blocks
from qlmm_qiskit.oracle.footprint import Footprint
from qlmm_qiskit.oracle.goal.objective import Limit
from qlmm_qiskit.oracle.goal.totals import RISES
from qlmm_qiskit.oracle.guard import Phase
from qlmm_qiskit.oracle.schedule import Hop
from qlmm_qiskit.oracle.signature import (
    BEFORE,
    INDEX,
    LEFTOVERS,
    NEXT,
    NOW,
    OWN_PORTS,
    Part,
    Port,
    StateNote,
    slot,
)

History = list[list[Qubits]]
"""Each state's registers, oldest first."""
Registers = Mapping[str, Qubits]
_NONE: Registers = {}


def assemble(blocks: Blocks, footprint: Footprint, limit: Limit | None, mark: Block) -> Netlist:
    """The oracle's top level, with notes for verifying and counting it."""
    return _Assembly(blocks, footprint, limit, mark).wiring.finish()


class _Assembly:
    def __init__(
        self, blocks: Blocks, footprint: Footprint, limit: Limit | None, mark: Block
    ) -> None:
        self._blocks, self._design, self._footprint = blocks, blocks.design, footprint
        self._peak_count, self._clock = blocks.peak_count(limit), 0
        self._phase, grid = Phase.STARTING, blocks.model.grid
        compared = blocks.objective if limit is Port.THRESHOLD else None
        widths = {
            Port.CANDIDATE: grid.bits,
            Port.TIME: blocks.time_bits,
            Port.THRESHOLD: compared.register.bits if compared else 0,
            Port.FLAG: mark.ports.get(Port.FLAG, 0),
        }
        self.wiring = wiring = Wiring()
        self._named: dict[str, Qubits] = {
            port: wiring.port(port.value, bits) for port, bits in widths.items()
        }
        candidate = iter(wiring[Port.CANDIDATE])
        for place, parameter in enumerate(grid.parameters):
            self._named[INDEX[place]] = [next(candidate) for _ in range(parameter.bits)]

        with wiring.record() as computation:
            history = self._start()
            self._read_end(self._multistep(history) if blocks.stepper else self._baseline(history))
        self._apply(mark, Part.GOAL)
        wiring.note(Part.UNCOMPUTATION)
        wiring.undo(computation)

    def _apply(
        self, block: Block | None, part: Part, registers: Registers = _NONE, row: int | None = None
    ) -> None:
        """What is given to the block is loaded for this row of a sum, or else for the clock."""
        if block and block.netlist().operations:
            self.wiring.note(part)
            named = {**self._named, **registers}
            with self.wiring.record() as loading:
                for name in block.ports:
                    if given := self._blocks.givens.get(name):
                        named[name] = self.wiring.take(block.ports[name])
                        word = given[1][self._clock if row is None else row]
                        self.wiring.load(int(word), named[name])
            self.wiring.apply(block, **{port: named[port] for port in block.ports})
            self.wiring.undo(loading)

    def _count_escape(self, block: Block | None, part: Part) -> None:
        self._apply(self._blocks.escape_count(block, self._phase), part)

    def _guarded(
        self, block: Block | None, part: Part, registers: Registers = _NONE, row: int | None = None
    ) -> None:
        self._apply(block, part, registers, row)
        self._count_escape(block, part)

    def _take(self, widths: dict[str, int]) -> None:
        self._named |= {name: self.wiring.take(bits) for name, bits in widths.items()}

    def _fresh_states(self) -> list[Qubits]:
        return [self.wiring.take(stored.bits) for stored in self._design.formats]

    def _set_clock(self, step: int) -> None:
        # The step's number is the same for every candidate, so X gates can count it.
        self.wiring.load(self._clock ^ step, self._named[Port.CLOCK])
        self._clock = step

    def _note_states(self, step: int, states: Sequence[Qubits]) -> None:
        for state, qubits in enumerate(states):
            self.wiring.note(StateNote(step, state), qubits)

    def _start(self) -> History:
        blocks, design = self._blocks, self._design
        self._take(blocks.kept | {Port.CLOCK: blocks.clock_bits, Port.ESCAPES: blocks.escape_bits})
        self._take({ALARM[place]: 1 for place in range(blocks.alarms)})
        self._end_alarms = [self.wiring.take(1) for _ in range(blocks.end_alarms)]
        self._guarded(blocks.loader, Part.START_UP)
        chain = [self._fresh_states() for _ in range(design.k)]
        for block in blocks.initial:
            self._guarded(block, Part.START_UP, NOW.holding(chain[0]))
        self._note_states(0, chain[0])
        for step in range(1, design.k):
            self._set_clock(step)
            registers = BEFORE.holding(chain[step - 1]) | NOW.holding(chain[step])
            self._guarded(self._footprint.startup, Part.START_UP, registers)

        def unload(watched: bool) -> None:
            for state, block in enumerate(blocks.initial):
                if blocks.depth_of(state) < design.k and blocks.first_watch_reads(state) == watched:
                    self._apply(block.inverse(), Part.START_UP, NOW.holding(chain[0]))
                    self.wiring.release(chain[0][state])

        unload(watched=False)
        self._take(blocks.tallies | {Port.ACTIVE: design.controlled})
        self._phase = Phase.RUNNING
        for opening in (blocks.watch_start, *blocks.maxima_starts):
            self._guarded(opening, Part.GOAL)
        self._read_peak("start")
        if not design.controlled:
            for step in range(1, design.k):
                self._watch(step, chain[step], chain[step - 1])
        unload(watched=True)
        return [
            [*registers][-blocks.depth_of(d) :]
            for d, registers in enumerate(zip(*chain, strict=True))
        ]

    def _watch(self, step: int, now: Sequence[Qubits], before: Sequence[Qubits] = ()) -> None:
        self._note_states(step, now)
        self._set_clock(step)
        blocks, states = self._blocks, NOW.holding(now) | BEFORE.holding(before)
        self._apply(blocks.watch, Part.GOAL, states)
        self._read_peak("step", states)
        for place, block in enumerate(blocks.maxima):
            bits = block.ports[Port.RISE]
            rise = self._named[RISES[place]][(step - 1) * bits : step * bits]
            self._guarded(block, Part.GOAL, {**states, Port.RISE: rise})
        for block, rows_after in blocks.rows:
            for row in rows_after.get(step, ()):
                self._guarded(block, Part.GOAL, states, row)

    @contextmanager
    def _holding(self, block: Block, registers: Registers = _NONE) -> Iterator[None]:
        with self.wiring.record() as section:
            self._take({port: block.ports[port] for port in OWN_PORTS if port in block.ports})
            self._apply(block, Part.GOAL, registers)
        self._count_escape(block, Part.GOAL)
        yield
        self.wiring.undo(section)

    def _read_peak(self, moment: str, registers: Registers = _NONE) -> None:
        if reading := self._blocks.peak_readings.get(moment):
            with self._holding(reading, registers):
                self.wiring.note(Port.VALUE, self._named[Port.VALUE])
                self.wiring.note(Port.LIVE, self._named[Port.LIVE])
                self._apply(self._peak_count, Part.GOAL)

    def _read_end(self, history: History) -> None:
        blocks, oldest = self._blocks, self._design.reads_oldest
        self._named |= NOW.holding([registers[0 if oldest else -1] for registers in history])
        if oldest:
            self._named |= NEXT.holding([registers[1] for registers in history])
        self._phase = Phase.ENDED
        self._named |= ALARM.holding(self._end_alarms)
        self._guarded(blocks.interpolation, Part.GOAL)
        self._read_peak("end")
        self._take({port: blocks.verdict.ports.get(port, 0) for port in OWN_PORTS})
        self._guarded(blocks.verdict, Part.GOAL)
        self.wiring.note(Port.FEASIBLE, self._named[Port.FEASIBLE])
        if blocks.escape_bits:
            self.wiring.note(Port.ESCAPES, self._named[Port.ESCAPES])
        if blocks.objective and not blocks.peak_readings:
            self.wiring.note(Port.VALUE, self._named[blocks.objective.register.name])

    def _baseline(self, history: History) -> History:
        now = [registers[-1] for registers in history]
        for step in range(1, self._design.steps + 1):
            before, now = now, self._fresh_states()
            self._set_clock(step)
            self._guarded(self._blocks.step, Part.STEP, BEFORE.holding(before) | NOW.holding(now))
            self._watch(step, now, before)
        return [[register] for register in now]

    def _multistep(self, history: History) -> History:
        self.wiring.x(*self._named[Port.ACTIVE])
        done = 0
        for hop in self._footprint.schedule.hops:
            checkpoint = self._checkpoint(history)
            self._hop(hop, history, checkpoint, done, watching=True)
            history, done = checkpoint, done + hop.steps
        return self._run(history, done, self._footprint.schedule.tail, watching=True)[0]

    def _checkpoint(self, like: History) -> History:
        return [[self.wiring.take(len(qubits)) for qubits in registers] for registers in like]

    def _hop(self, hop: Hop, start: History, end: History, done: int, watching: bool) -> None:
        """XOR the state after the hop into `end`, and leave everything else as it was."""
        if hop.legs:
            first, second = hop.legs
            middle = self._checkpoint(start)
            self._hop(first, start, middle, done, watching)
            self._hop(second, middle, end, done + first.steps, watching)
            self._hop(first, start, middle, done, watching=False)
            self.wiring.release(_flat(middle))
            return
        reached, sections = self._run(start, done, hop.steps, watching)
        self.wiring.note(Part.RECOMPUTATION)
        self.wiring.copy(_flat(reached), _flat(end))
        for clock, section in reversed(sections):
            self._set_clock(clock)
            self.wiring.undo(section)

    def _run(
        self, history: History, done: int, count: int, watching: bool
    ) -> tuple[History, list[tuple[int, Section]]]:
        """Take steps and keep their leftovers; gives the state, and each step with its clock."""
        stepper, design, wiring = self._blocks.stepper, self._design, self.wiring
        assert stepper
        with wiring.record() as opening:
            buffers = [wiring.take(storage.buffer_bits) for storage in stepper.storages]
        sections = [(self._clock, opening)]
        for taken in range(count):
            newest = done + taken + design.k
            if design.controlled:
                self._stop_at(done + taken)
            self._set_clock(newest)
            with wiring.record() as section:
                registers: dict[str, Qubits] = {}
                for state, storage in enumerate(stepper.storages):
                    spill = storage.spilled(taken + 1) - storage.spilled(taken)
                    buffers[state] = buffers[state][spill:] + wiring.take(spill)
                    registers[LEFTOVERS[state]] = buffers[state] + wiring.take(storage.fresh_bits)
                    for place, qubits in enumerate(history[state], stepper.first_slots[state]):
                        registers[slot(place)[state]] = qubits
                self._apply(
                    self._blocks.step, Part.STEP if watching else Part.RECOMPUTATION, registers
                )
            sections.append((newest, section))
            if watching:
                self._count_escape(self._blocks.step, Part.STEP)
            if not stepper.rotates:
                history = [[*each[1:], each[0]] for each in history]
            if design.controlled:
                self._watch(done + taken + 1, [each[0] for each in history])
            elif watching and newest <= design.steps:
                before = [each[max(len(each) - 2, 0)] for each in history]
                self._watch(newest, [each[-1] for each in history], before)
        return history, sections

    def _stop_at(self, step: int) -> None:
        """Switch the steps off for the branch whose time register holds this number."""
        self.wiring.note(Part.STEP)
        self.wiring.load(step, self._named[Port.TIME])
        flip_if_equal(self.wiring, self._named[Port.TIME], 0, *self._named[Port.ACTIVE])
        self.wiring.load(step, self._named[Port.TIME])


def _flat(history: History) -> list[int]:
    return [qubit for registers in history for qubits in registers for qubit in qubits]
