"""Every distinct block of one oracle, and the registers that stay alive between them."""

from collections.abc import Iterable
from functools import cache

from qlmm_qiskit.circuit import Block
from qlmm_qiskit.expressions.ports import ALARM
from qlmm_qiskit.expressions.ranges import Ranges
from qlmm_qiskit.oracle.design_record import Design
from qlmm_qiskit.oracle.goal.objective import Limit
from qlmm_qiskit.oracle.goal.totals import Totals
from qlmm_qiskit.oracle.goal.verdict import Verdict
from qlmm_qiskit.oracle.goal.watch import Watch
from qlmm_qiskit.oracle.guard import escape_count, mark_escaped
from qlmm_qiskit.oracle.scope import Scope
from qlmm_qiskit.oracle.signature import BEFORE, Port
from qlmm_qiskit.oracle.startup import InitialValues, RungeKuttaStep, statement_block
from qlmm_qiskit.oracle.step import MultistepStep
from qlmm_qiskit.problem.model import Model


class Blocks:
    """Building these is quick and lays no adder's gates, so the optimiser costs designs with it."""

    def __init__(self, model: Model, design: Design, ranges: Ranges) -> None:
        self.model, self.design = model, design
        self._scope = scope = Scope(model, design, ranges)
        self.stepper = MultistepStep(scope) if design.multistep else None
        runge_kutta = RungeKuttaStep(scope)
        watch = Watch(scope)
        totals = Totals(scope, watch.now)
        self._verdict = verdict = Verdict(scope, watch, totals)
        initial = InitialValues(scope)
        scope.plan.finish()

        self.loader = statement_block("load", scope, scope.plan.loader, lean=True)
        self.initial = initial.blocks()
        self.step = self.stepper.block() if self.stepper else runge_kutta.block(scope.lean)
        self.watch_start, self.watch = watch.start_block(), watch.block()
        self.peak_readings = verdict.peak.readings() if verdict.peak else {}
        self.rows = [(each.block(), each.rows_after) for each in totals.sums]
        """For each sum, its block and the rows that follow each step."""
        self.maxima = [each.block() for each in totals.maxima]
        self.maxima_starts = [each.start_block() for each in totals.maxima]
        self.interpolation = None
        if latches := watch.latches:
            self.interpolation = statement_block(
                "interpolate", scope, latches.interpolation, scope.lean
            )
        self.verdict, self.objective = verdict.block(), verdict.objective

        self.kept = scope.plan.kept
        """Registers that hold what depends only on the candidate."""
        self.givens = scope.plan.givens
        self.tallies = {register.name: register.bits for register in watch.registers}
        self.tallies |= totals.widths
        if verdict.peak:
            self.tallies[Port.EXCESSES] = verdict.peak.excesses.bits
        self.startup = cache(runge_kutta.block)
        """The start-up's step, lean or not."""
        during: list[Block | None] = [self.loader, *self.initial, self.step, self.startup(False)]
        during += [self.startup(True)] if design.guarded else []
        during += [*self.peak_readings.values(), *self.maxima, *self.maxima_starts]
        during += [block for block, _ in self.rows] + [self.watch_start, self.watch]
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

    def depth_of(self, state: int) -> int:
        """How many registers of history the state has."""
        return self.design.methods[state].k if self.stepper else 1

    def first_watch_reads(self, state: int) -> bool:
        """Whether watching the first step needs the state's initial value."""
        readers = [self.watch, *(block for block, rows_after in self.rows if 1 in rows_after)]
        return any(block and BEFORE[state] in block.ports for block in readers)

    def work_of(self, block: Block | None) -> int:
        """The qubits that it borrows, with those that are loaded for it alone."""
        if block is None:
            return 0
        return block.work + sum(block.ports[name] for name in self.givens if name in block.ports)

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
