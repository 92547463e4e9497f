"""Lay a whole program: its opening, its updates through any checkpoints, its closing, the mark."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from qlmm_qiskit.arithmetic.integer.compare import flip_if_equal
from qlmm_qiskit.circuit import Block, Qubits, Section, Wiring
from qlmm_qiskit.circuit.netlist import still_held
from qlmm_qiskit.expressions.ports import Bank
from qlmm_qiskit.oracle.blocks import Blocks
from qlmm_qiskit.oracle.footprint import Footprint
from qlmm_qiskit.oracle.goal.objective import Limit
from qlmm_qiskit.oracle.placer import Placer
from qlmm_qiskit.oracle.program import Call, Moment, Program, first_values
from qlmm_qiskit.oracle.schedule import Hop
from qlmm_qiskit.oracle.signature import BEFORE, LEFTOVERS, NEXT, NOW, SPARE, Part, Port, put_by
from qlmm_qiskit.recurrence.formulas import Role
from qlmm_qiskit.recurrence.updates import Update

History = list[list[Qubits]]
"""Each state's registers, oldest first, and last the high bits of all partial sums."""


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
    program = Program(blocks, limit)
    compared = blocks.objective if limit is Port.THRESHOLD else None
    ports = {
        Port.CANDIDATE: blocks.model.grid.bits,
        Port.TIME: blocks.time_bits,
        Port.THRESHOLD: compared.register.bits if compared else 0,
        Port.FLAG: mark.ports.get(Port.FLAG, 0),
    }
    placer = integrated(program, footprint, ports)
    placer.lay(program.closing)
    computed = len(placer.wiring.entries)
    placer.lay([Call(mark)])
    return Assembled(placer.wiring, computed)


def integrated(program: Program, footprint: Footprint, ports: Mapping[Port, int]) -> Placer:
    """With all that comes before the closing laid, and the last states named `now`."""
    placer, reads_oldest = Placer(program, ports), program.blocks.design.reads_oldest
    placer.lay(program.opening(footprint.startup))
    *history, _ = _Stepping(program, placer).through(footprint.schedule.hops)
    placer.named |= NOW.holding([own[0 if reads_oldest else -1] for own in history])
    if reads_oldest:
        placer.named |= NEXT.holding([own[1] for own in history])
    return placer


class _Stepping:
    def __init__(self, program: Program, placer: Placer) -> None:
        self._program, self._blocks, self._design = program, program.blocks, program.blocks.design
        self._placer, self._wiring, self._calls = placer, placer.wiring, cache(program.calls)
        self._moves = [(update, number) for update in program.updates for number in update.numbers]
        # A restart goes with the step that follows it, and what follows the last with the tail.
        self._after = [0, *(at for at, (update, _) in enumerate(self._moves, 1) if update.begins)]

    def through(self, hops: Sequence[Hop]) -> History:
        named, k, scheme = self._placer.named, self._design.k, self._design.scheme
        history: History = [
            [named[first_values(step)[state]] for step in range(k - scheme.depth(state), k)]
            for state in range(len(self._design.formats))
        ]
        history.append([named[Port.HIGH_BITS]])
        self._wiring.x(*named[Port.ACTIVE])
        done = 0
        for hop in hops:
            checkpoint = self._checkpoint(history)
            self._hop(hop, history, checkpoint, done, watching=True)
            history, done = checkpoint, done + hop.steps
        return self._run(history, self._moves[self._after[done] :], watching=True)[0]

    def _checkpoint(self, like: History) -> History:
        return [[self._wiring.take(len(qubits)) for qubits in registers] for registers in like]

    def _hop(self, hop: Hop, start: History, end: History, done: int, watching: bool) -> None:
        """XOR the state after the hop into `end`, and leave everything else as it was."""
        if hop.legs:
            first, second = hop.legs
            middle = self._checkpoint(start)
            self._hop(first, start, middle, done, watching)
            self._hop(second, middle, end, done + first.steps, watching)
            self._hop(first, start, middle, done, watching=False)
            self._wiring.release(_flat(middle))
            return
        moves = self._moves[self._after[done] : self._after[done + hop.steps]]
        reached, sections = self._run(start, moves, watching)
        self._wiring.note(Part.RECOMPUTATION)
        self._wiring.copy(_flat(reached), _flat(end))
        for clock, section in reversed(sections):
            self._placer.tick(clock)
            self._wiring.undo(section)

    def _run(
        self, history: History, moves: Sequence[tuple[Update, int]], watching: bool
    ) -> tuple[History, list[tuple[int, Section]]]:
        """Make moves and keep their leftovers; gives the state, and each move with its clock."""
        placer, design, wiring = self._placer, self._design, self._wiring
        *history, (high_bits,) = history
        placer.named[Port.HIGH_BITS] = high_bits
        with wiring.record() as opening:
            leftovers = self._leftovers([wiring.take(s.buffer_bits) for s in self._blocks.storages])
        sections = [(placer.clock, opening)]
        for update, number in moves:
            part = Part.STEP if update.role is Role.STEP or design.k == 1 else Part.START_UP
            part = part if watching else Part.RECOMPUTATION
            if design.controlled:
                self._stop_at(number - design.k)
            if not design.multistep:
                history = self._with_a_new_place(history, update)
            placer.tick(number)
            if not design.multistep and update.role is Role.JUMP:
                wiring.copy(*(_flat([[own[at] for own in history]]) for at in (0, 1)))
            call, *afterwards = self._calls(self._blocks.of(update), part)
            with wiring.record() as section:
                wiring.note(part)
                self._bind(update, number, history)
                placer.named |= next(leftovers) if update.begins and design.multistep else {}
                placer.lay([call])
            sections.append((number, section))
            placer.lay(afterwards if watching else ())
            if update.advances and not design.reads_oldest:
                history = [[*own[1:], own[0]] for own in history]
            if watching and update.completes:
                self._observe(update, number, history)
        return [*history, [high_bits]], sections

    def _with_a_new_place(self, history: History, update: Update) -> History:
        """A baseline keeps every value. A step fills the oldest place, and a jump the newest."""
        pairs = [[self._wiring.take(len(own[-1])), own[-1]] for own in history]
        return [pair[::-1] for pair in pairs] if update.role is Role.JUMP else pairs

    def _bind(self, update: Update, number: int, history: History) -> None:
        named, spares = self._placer.named, put_by(number)
        for state, own in enumerate(history):
            # Zeros were put by for this very move.
            named[SPARE[state]] = named.get(spares[state], ())
            for name, lag in update.formula.places:
                named[Bank(name)[state]] = own[update.position(lag, len(own))]

    def _observe(self, update: Update, number: int, history: History) -> None:
        placer, design = self._placer, self._design
        if design.controlled:
            placer.named |= NOW.holding([own[0] for own in history])
            placer.observe(number - design.k + 1)
        elif number <= design.steps:
            placer.named |= NOW.holding([own[-1] for own in history])
            placer.named |= BEFORE.holding([own[max(len(own) - 2, 0)] for own in history])
            placer.observe(number, Moment.JUMP if update.role is Role.JUMP else Moment.STEP)

    def _leftovers(self, buffers: list[list[int]]) -> Iterator[dict[str, Qubits]]:
        """For each step of a run, the qubits that take what its scaling loses."""
        storages, take = self._blocks.storages, self._wiring.take
        for taken, then in pairwise(range(self._design.steps + 1)):
            registers: list[Qubits] = []
            for state, storage in enumerate(storages):
                spill = storage.spilled(then) - storage.spilled(taken)
                buffers[state] = buffers[state][spill:] + take(spill)
                registers.append(buffers[state] + take(storage.fresh_bits))
            yield LEFTOVERS.holding(registers)

    def _stop_at(self, step: int) -> None:
        """Switch the steps off for the branch whose time register holds this number."""
        wiring, named = self._wiring, self._placer.named
        wiring.note(Part.STEP)
        wiring.load(step, named[Port.TIME])
        flip_if_equal(wiring, named[Port.TIME], 0, *named[Port.ACTIVE])
        wiring.load(step, named[Port.TIME])


def _flat(history: Sequence[Sequence[Qubits]]) -> list[int]:
    return [qubit for registers in history for qubits in registers for qubit in qubits]
