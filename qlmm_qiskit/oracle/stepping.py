"""Lay the timeline's moves, through checkpoints if there is a cap."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

from qlmm_qiskit.arithmetic.integer.compare import flip_if_equal
from qlmm_qiskit.circuit import Qubits, Section
from qlmm_qiskit.oracle.blocks import Blocks
from qlmm_qiskit.oracle.moves import Action, Move
from qlmm_qiskit.oracle.placer import Placer
from qlmm_qiskit.oracle.schedule import Hop, Schedule
from qlmm_qiskit.oracle.signature import (
    BEFORE,
    LEFTOVERS,
    NOW,
    SPARE,
    Part,
    Port,
    put_by,
    slot,
)

History = list[list[Qubits]]
"""Each state's registers, oldest first."""
Watch = Callable[[int, Sequence[Qubits], Sequence[Qubits]], None]
"""Takes a step's number, its states and those before it, of which a jump has none."""


class Stepping:
    def __init__(self, blocks: Blocks, placer: Placer, watch: Watch) -> None:
        self._blocks, self._design, self._watch = blocks, blocks.design, watch
        self._placer, self._wiring = placer, placer.wiring
        self._moves = [(move, number) for move in blocks.timeline.moves for number in move.numbers]
        # A restart goes with the step that follows it, and what follows the last with the tail.
        stepped = [at for at, (move, _) in enumerate(self._moves, 1) if move.action is Action.STEP]
        self._after = [0, *stepped]

    def baseline(self, history: History) -> History:
        now = [registers[-1] for registers in history]
        for move, number in self._moves:
            before, now = now, [self._wiring.take(len(qubits)) for qubits in now]
            self._placer.set_clock(number)
            if move.action is Action.JUMP:
                self._wiring.copy(_flat([before]), _flat([now]))
                before = []
            registers = BEFORE.holding(before) | NOW.holding(now) | self._spares(number)
            self._placer.guarded(self._blocks.of(move), Part.STEP, registers)
            self._watch(number, now, before)
        return [[register] for register in now]

    def multistep(self, history: History, schedule: Schedule) -> History:
        self._wiring.x(*self._placer.named[Port.ACTIVE])
        done = 0
        for hop in schedule.hops:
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
            self._placer.set_clock(clock)
            self._wiring.undo(section)

    def _run(
        self, history: History, moves: Sequence[tuple[Move, int]], watching: bool
    ) -> tuple[History, list[tuple[int, Section]]]:
        """Make moves and keep their leftovers; gives the state, and each move with its clock."""
        placer, design, wiring = self._placer, self._design, self._wiring
        with wiring.record() as opening:
            leftovers = self._leftovers([wiring.take(s.buffer_bits) for s in self._blocks.storages])
        sections = [(placer.clock, opening)]
        for move, number in moves:
            part = Part.STEP if move.action in (Action.STEP, Action.FINISH) else Part.START_UP
            if design.controlled:
                self._stop_at(number - design.k)
            placer.set_clock(number)
            with wiring.record() as section:
                wiring.note(part if watching else Part.RECOMPUTATION)
                registers = self._registers(move, number, history)
                registers |= next(leftovers) if move.action is Action.STEP else {}
                block = self._blocks.of(move)
                placer.apply(block, part if watching else Part.RECOMPUTATION, registers)
            sections.append((number, section))
            if watching:
                placer.count_escape(block, part)
            if move.is_watched and move.action is not Action.JUMP and not design.reads_oldest:
                history = [[*each[1:], each[0]] for each in history]

            if design.controlled:
                self._watch(number - design.k + 1, [each[0] for each in history], ())
            elif watching and move.is_watched and number <= design.steps:
                before = [each[max(len(each) - 2, 0)] for each in history]
                jumped = move.action is Action.JUMP
                self._watch(number, [each[-1] for each in history], () if jumped else before)
        return history, sections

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

    def _registers(self, move: Move, number: int, history: History) -> dict[str, Qubits]:
        def column(place: int) -> list[Qubits]:
            return [each[place] for each in history]

        place = number - move.first
        match move.action:
            case Action.UNWIND:
                return BEFORE.holding(column(place)) | NOW.holding(column(place + 1))
            case Action.SET_ASIDE:
                return NOW.holding(column(place)) | self._spares(number)
            case Action.JUMP:
                return NOW.holding(column(-1)) | self._spares(number)
            case Action.RESTART:
                return BEFORE.holding(column(-1)) | NOW.holding(column(0))
        # A step before the first that is due sees the registers as they would then have been.
        return {
            slot(place + self._design.k - len(own))[state]: own[
                (place - move.reach.start) % len(own)
            ]
            for state, own in enumerate(history)
            for place in range(len(own))
        }

    def _spares(self, number: int) -> dict[str, Qubits]:
        """Zeros that were put by for this very move."""
        bank, named = put_by(number), self._placer.named
        return {SPARE[d]: named.get(bank[d], ()) for d in range(len(self._design.formats))}

    def _stop_at(self, step: int) -> None:
        """Switch the steps off for the branch whose time register holds this number."""
        wiring, named = self._wiring, self._placer.named
        wiring.note(Part.STEP)
        wiring.load(step, named[Port.TIME])
        flip_if_equal(wiring, named[Port.TIME], 0, *named[Port.ACTIVE])
        wiring.load(step, named[Port.TIME])


def _flat(history: Sequence[Sequence[Qubits]]) -> list[int]:
    return [qubit for registers in history for qubits in registers for qubit in qubits]
