"""Every distinct block of one oracle, and the registers that stay alive between them."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache, cached_property, partial

import numpy as np

from qlmm_qiskit.circuit import Block
from qlmm_qiskit.expressions.ports import ALARM
from qlmm_qiskit.expressions.ranges import Ranges
from qlmm_qiskit.oracle.design_record import Design
from qlmm_qiskit.oracle.goal.objective import Limit
from qlmm_qiskit.oracle.goal.totals import Totals
from qlmm_qiskit.oracle.goal.verdict import Verdict
from qlmm_qiskit.oracle.goal.watch import Watch
from qlmm_qiskit.oracle.guard import escape_count, mark_escaped
from qlmm_qiskit.oracle.jump_step import JumpStep, set_aside
from qlmm_qiskit.oracle.moves import Action, Move
from qlmm_qiskit.oracle.origins import Among, Steps, When
from qlmm_qiskit.oracle.scattering_step import ScatteringStep
from qlmm_qiskit.oracle.scope import Scope
from qlmm_qiskit.oracle.signature import BEFORE, SPARE, Port, put_by
from qlmm_qiskit.oracle.startup import InitialValues, RungeKuttaStep, statement_block
from qlmm_qiskit.oracle.step import MultistepStep
from qlmm_qiskit.oracle.storage import storage_for
from qlmm_qiskit.problem.model import Model

_SCATTERING = (Action.STEP, Action.FINISH)


class Blocks:
    """Building these is quick and lays no adder's gates, so the optimiser costs designs with it."""

    def __init__(self, model: Model, design: Design, ranges: Ranges) -> None:
        self.model, self.design = model, design
        self._scope = scope = Scope(model, design, ranges)
        self.timeline = timeline = scope.timeline
        self.pieces = list(scope.pieces.values())
        """For each input in pieces, the parameter that serves each step."""
        self.storages = [
            storage_for(stored, -method.alpha[0], design.multistep_count, design.adders)
            for stored, method in zip(design.formats, design.methods, strict=False)
        ]
        makers: dict[tuple[Action, int, range], Callable[[], Block]] = {}
        for action in Action:
            for kind in timeline.kinds(action):
                if design.scatters and action in _SCATTERING:
                    makers |= self._scattering_makers(kind) if action is Action.STEP else {}
                else:
                    makers[action, kind, range(0)] = self._maker(action, kind)
        starting = Among(np.arange(1, design.k)) if design.stretches else Steps.STARTING
        startup = RungeKuttaStep(scope, starting, timeline.paces[0]) if design.multistep else None
        watch = Watch(scope)
        totals = Totals(scope, watch.now)
        self._verdict = verdict = Verdict(scope, watch, totals)
        initial = InitialValues(scope)
        scope.plan.finish()

        self.loader = statement_block("load", scope, scope.plan.loader, lean=True)
        self.initial = initial.blocks()
        self._moves = {key: make() for key, make in makers.items()}
        self.startup = cache(lambda lean: startup.block(lean) if startup else None)
        """The start-up's step, lean or not."""
        self.watch_start = watch.start_block()
        self.watch, self.watch_jump = watch.blocks()
        self.peak_readings = verdict.peak.readings() if verdict.peak else {}
        self.rows = [(each.block(), each.rows_after) for each in totals.sums]
        """For each sum, its block and the rows that follow each step."""
        self.maxima = [each.block() for each in totals.maxima]
        self.maxima_starts = [each.start_block() for each in totals.maxima]
        self.interpolation = watch.latches.interpolation() if watch.latches else None
        self.verdict, self.objective = verdict.block(), verdict.objective

        self.kept = scope.plan.kept
        """Registers that hold what depends only on the candidate."""
        self.givens = scope.plan.givens
        self.tallies = {register.name: register.bits for register in watch.registers}
        self.tallies |= totals.widths
        if verdict.peak:
            self.tallies[Port.EXCESSES] = verdict.peak.excesses.bits
        for move in timeline.moves:
            for state, stored in enumerate(design.formats):
                if SPARE[state] in self.of(move).ports:
                    self.tallies |= {put_by(number)[state]: stored.bits for number in move.numbers}
        during: list[Block | None] = [
            self.loader,
            *self.initial,
            *self._moves.values(),
            self.startup(False),
        ]
        during += [self.startup(True)] if design.guarded else []
        during += [*self.peak_readings.values(), *self.maxima, *self.maxima_starts]
        during += [block for block, _ in self.rows] + [
            self.watch_start,
            self.watch,
            self.watch_jump,
        ]
        self.clock_bits = scope.clock.bits * any(
            each and Port.CLOCK in each.ports for each in during
        )
        self.time_bits = scope.time_register.bits * design.controlled

        self.escape_bits = scope.widths.get(Port.ESCAPES, 0)
        self.escape_count = cache(lambda block, phase: escape_count(scope, block, phase))
        at_end: list[Block | None] = [
            self.interpolation,
            self.peak_readings.get("end"),
            self.verdict,
        ]
        # What sounded after the event is harmless, so the blocks of the end have their own alarms.
        self.alarms = _most_alarms(during + at_end * (not model.goal.until))
        self.end_alarms = _most_alarms(at_end) * bool(model.goal.until)

    def _maker(self, action: Action, kind: int) -> Callable[[], Block]:
        """Declares a move's expressions; its block can be made once the plan is finished."""
        scope, design = self._scope, self.design
        when: When = Steps.MULTISTEP if design.multistep else Steps.STARTING
        when = Among(self.timeline.numbers(action, kind)) if design.stretches else when
        if action is Action.JUMP:
            return JumpStep(scope, self.timeline.jumps[kind], when).block
        if action is Action.SET_ASIDE:
            return partial(set_aside, scope)
        if action is Action.STEP and design.multistep:
            return MultistepStep(scope, self.storages, when, self.timeline.paces[kind]).block
        return partial(
            RungeKuttaStep(scope, when, self.timeline.paces[kind], action).block, scope.lean
        )

    def _scattering_makers(self, kind: int) -> dict[tuple[Action, int, range], Callable[[], Block]]:
        """A stretch's steps share their expressions, whatever their reach."""
        timeline = self.timeline
        moves = [
            each for each in timeline.moves if each.action in _SCATTERING and each.kind == kind
        ]
        when = Among(np.array([number for move in moves for number in move.numbers]))
        # The first to be declared chooses the units.
        reaches = list(dict.fromkeys(move.reach for move in sorted(moves, key=lambda m: -m.steps)))
        step = ScatteringStep(self._scope, self.storages, when, timeline.paces[kind], reaches)
        return {(move.action, kind, move.reach): partial(step.block, move.reach) for move in moves}

    def of(self, move: Move) -> Block:
        return self._moves[move.action, move.kind, move.reach]

    @cached_property
    def step(self) -> Block:
        """Of the kind of stretch that takes the most steps."""
        counts: Counter[Block | None] = Counter()
        for move in self.timeline.moves:
            counts[self.of(move)] += move.steps * (move.action is Action.STEP and move.is_watched)
        step = max(counts, key=counts.__getitem__, default=self.startup(False))
        assert step
        return step

    def leftovers_after(self, steps: int) -> int:
        """The qubits that so many multistep steps leave behind: steps·R_c, if nothing is packed."""
        return sum(
            steps * storage.fresh_bits + storage.buffer_bits + storage.spilled(steps)
            for storage in self.storages
        )

    def depth_of(self, state: int) -> int:
        """How many registers of history the state has."""
        return self.design.methods[state].k if self.storages else 1

    def first_watch_reads(self, state: int) -> bool:
        """Whether watching the first step needs the state's initial value."""
        readers = [self.watch, *(block for block, rows_after in self.rows if 1 in rows_after)]
        return any(block and BEFORE[state] in block.ports for block in readers)

    def limit(self, threshold: float | None) -> int | None:
        return self.objective.limit(threshold) if self.objective else None

    def mark(self, limit: Limit | None, phase: bool = False) -> Block:
        return self._verdict.mark(limit, phase)

    def mark_escaped(self, phase: bool) -> Block:
        return mark_escaped(self._scope, phase)

    def peak_count(self, limit: Limit | None) -> Block | None:
        peak = self._verdict.peak
        return peak.count(limit) if peak and limit is not None else None


def _most_alarms(blocks: Iterable[Block | None]) -> int:
    return max((ALARM.count_in(block.ports) for block in blocks if block), default=0)
