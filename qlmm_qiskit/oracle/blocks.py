"""Every distinct block of one oracle, and the registers that stay alive between them."""

from qlmm_qiskit.circuit import Block
from qlmm_qiskit.expressions.ranges import Ranges
from qlmm_qiskit.oracle.design_record import Design
from qlmm_qiskit.oracle.goal.verdict import Verdict
from qlmm_qiskit.oracle.goal.watch import Watch
from qlmm_qiskit.oracle.scope import Scope
from qlmm_qiskit.oracle.signature import BEFORE, Port
from qlmm_qiskit.oracle.startup import InitialValues, RungeKuttaStep, statement_block
from qlmm_qiskit.oracle.step import MultistepStep
from qlmm_qiskit.problem.model import Model


class Blocks:
    """Building these is quick and lays no adder's gates, so the optimiser costs designs with it."""

    def __init__(self, model: Model, design: Design, ranges: Ranges) -> None:
        self.model, self.design = model, design
        scope = Scope(model, design, ranges)
        self.stepper = MultistepStep(scope) if design.multistep else None
        self.runge_kutta = RungeKuttaStep(scope)
        watch = Watch(scope)
        self._verdict = verdict = Verdict(scope, watch)
        initial = InitialValues(scope)
        scope.plan.finish()

        self.loader = statement_block("load", scope, scope.plan.loader, lean=True)
        self.initial = initial.blocks()
        self.step = self.stepper.block() if self.stepper else self.runge_kutta.block(scope.lean)
        self.watch_start, self.watch = watch.start_block(), watch.block()
        self.peak_readings = verdict.peak.readings() if verdict.peak else {}
        self.interpolation = None
        if latches := watch.latches:
            self.interpolation = statement_block(
                "interpolate", scope, latches.interpolation, scope.lean
            )
        self.verdict, self.objective = verdict.block(), verdict.objective

        self.kept = scope.plan.kept
        """Registers that hold what depends only on the candidate."""
        self.tallies = {register.name: register.bits for register in watch.registers}
        if verdict.peak:
            self.tallies[Port.EXCESSES] = verdict.peak.excesses.bits
        readers = [
            self.step,
            self.runge_kutta.block(False),
            self.watch,
            *self.peak_readings.values(),
        ]
        uses_clock = any(block and Port.CLOCK in block.ports for block in readers)
        self.clock_bits = scope.clock.bits * uses_clock
        self.time_bits = scope.time_register.bits * design.controlled

    def depth_of(self, state: int) -> int:
        """How many registers of history the state has."""
        return self.design.methods[state].k if self.stepper else 1

    def first_watch_reads(self, state: int) -> bool:
        """Whether watching the first step needs the state's initial value."""
        return self.watch is not None and BEFORE[state] in self.watch.ports

    def limit(self, threshold: float | None) -> int | None:
        return self.objective.limit(threshold) if self.objective else None

    def mark(self, limit: int | None, phase: bool = False) -> Block:
        return self._verdict.mark(limit, phase)

    def peak_count(self, limit: int | None) -> Block | None:
        peak = self._verdict.peak
        return peak.count(limit) if peak and limit is not None else None
