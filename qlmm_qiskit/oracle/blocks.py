"""Every distinct block of one oracle, and the registers that stay alive between them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cache, cached_property
from itertools import groupby
from operator import attrgetter

from qlmm_qiskit.circuit import Block
from qlmm_qiskit.expressions.plan import Assignment
from qlmm_qiskit.expressions.ports import ALARM
from qlmm_qiskit.expressions.ranges import Ranges
from qlmm_qiskit.oracle.design_record import Design
from qlmm_qiskit.oracle.formula_gates import FormulaGates
from qlmm_qiskit.oracle.goal.objective import Limit
from qlmm_qiskit.oracle.goal.totals import Totals
from qlmm_qiskit.oracle.goal.verdict import Verdict
from qlmm_qiskit.oracle.goal.watch import Watch
from qlmm_qiskit.oracle.guard import escape_count, mark_escaped
from qlmm_qiskit.oracle.scope import Scope
from qlmm_qiskit.oracle.signature import BEFORE, NOW, SPARE, Port, put_by
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.recurrence.formulas import Role
from qlmm_qiskit.recurrence.updates import Update


class Blocks:
    """Building these is quick and lays no adder's gates, so the optimiser costs designs with it."""

    def __init__(self, model: Model, design: Design, ranges: Ranges) -> None:
        self.model, self.design = model, design
        self._scope = scope = Scope(model, design, ranges)
        self.recurrence, self.storages = scope.recurrence, scope.storages
        self.pieces = list(scope.pieces.values())
        """For each input in pieces, the parameter that serves each step."""
        gates = {formula: FormulaGates(scope, own) for formula, own in self.recurrence.uses.items()}
        watch = Watch(scope)
        totals = Totals(scope, watch.now)
        self._verdict = verdict = Verdict(scope, watch, totals)
        initial = [
            scope.plan.statement([Assignment(scope.state_register(NOW, state), value)])
            for state, value in enumerate(scope.initial_states())
        ]
        scope.plan.finish()

        self.loader = scope.block("load", scope.plan.loader, lean=True)
        self.initial = [scope.block("initial", each, lean=True) for each in initial]
        first = self.recurrence.updates[0]
        starts = first.role is Role.START
        self.startup = cache(
            lambda lean: gates[first.formula].block(first.reach, lean) if starts else None
        )
        """The start-up's step, lean or not."""
        self.updates = self.recurrence.updates[starts:]
        """Those after the start-up."""
        kinds = dict.fromkeys((each.formula, each.reach) for each in self.updates)
        self._of = {(f, reach): gates[f].block(reach, scope.lean) for f, reach in kinds}
        self.step_blocks = list(self._of.values())
        self.watch_start = watch.start_block()
        self.watch, self.watch_jump = watch.blocks()
        self.peak_readings = verdict.peak.readings() if verdict.peak else {}
        self.rows = [each.block() for each in totals.sums]
        self.row_pieces = [each.piece_steps for each in totals.sums]
        self.maxima = [each.block() for each in totals.maxima]
        self.maxima_starts = [each.start_block() for each in totals.maxima]
        self.interpolation = watch.latches.interpolation() if watch.latches else None
        self.verdict, self.objective = verdict.block(), verdict.objective

        self.kept = scope.plan.kept
        """Registers that hold what depends only on the candidate."""
        self.givens, self.high_bits = scope.plan.givens, scope.high_bits
        self.tallies = {register.name: register.bits for register in watch.registers}
        self.tallies |= totals.widths
        if verdict.peak:
            self.tallies[Port.EXCESSES] = verdict.peak.excesses.bits
        for state, stored, updates in self._replacements():
            self.tallies |= {put_by(each.first)[state]: stored for each in updates}
        during: list[Block | None] = [
            self.loader,
            *self.initial,
            *self.step_blocks,
            self.startup(False),
        ]
        during += [self.startup(True)] if design.guarded else []
        during += [*self.peak_readings.values(), *self.maxima, *self.maxima_starts]
        during += [
            *self.rows,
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

    def _replacements(self) -> Iterator[tuple[int, int, list[Update]]]:
        """A state, its bits, and some neighbouring updates that set one of its values aside."""
        for _, neighbours in groupby(self.updates, attrgetter("formula")):
            updates = list(neighbours)
            for state, stored in enumerate(self.design.formats):
                if SPARE[state] in self.of(updates[0]).ports:
                    yield state, stored.bits, updates

    def of(self, update: Update) -> Block:
        return self._of[update.formula, update.reach]

    @cached_property
    def step(self) -> Block:
        """Of the kind of stretch that takes the most steps."""
        counts: Counter[Block | None] = Counter()
        for update in self.updates:
            counts[self.of(update)] += update.steps * (update.begins and update.completes)
        step = max(counts, key=counts.__getitem__, default=self.startup(False))
        assert step
        return step

    def leftovers_after(self, steps: int) -> int:
        """The qubits that so many multistep steps leave behind: steps·R_c, if nothing is packed."""
        return sum(
            steps * storage.fresh_bits + storage.buffer_bits + storage.spilled(steps)
            for storage in self.storages
        )

    def first_watch_reads(self, state: int) -> bool:
        """Whether watching the first step needs the state's initial value."""
        readers = [
            self.watch,
            *(self.rows[r.place] for r in self.recurrence.goal.rows if 1 in r.after),
        ]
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
