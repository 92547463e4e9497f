"""Watch `always` and `until` at every step, by counting, so that no step leaves a bit behind."""

import math

import sympy

from qlmm_qiskit.arithmetic.integer.add import add_constant
from qlmm_qiskit.arithmetic.integer.compare import equality
from qlmm_qiskit.circuit import Block, Composite
from qlmm_qiskit.expressions.ports import Ports
from qlmm_qiskit.oracle.goal.latches import Capture, Latches, Quantity
from qlmm_qiskit.oracle.goal.readings import Tests, counter
from qlmm_qiskit.oracle.origins import Steps
from qlmm_qiskit.oracle.scope import Scope
from qlmm_qiskit.oracle.signature import (
    NOW,
    Port,
)
from qlmm_qiskit.problem.model import TIME


class Watch:
    """`events` counts the steps at which `until` holds, and `violations` the failures before it."""

    def __init__(self, scope: Scope) -> None:
        self._scope, goal = scope, scope.model.goal
        self.now = scope.translator(scope.states(NOW, Steps.EVERY), scope.time(Steps.EVERY))
        """Translates for the step that is being watched."""
        failures = [(self.now(each.margin) * -1.0, not each.strict) for each in goal.always]
        self._failures = Tests(scope, failures, repeated=True)
        self.registers = [counter(scope, Port.VIOLATIONS)] if goal.always else []
        self.latches: Latches | None = None
        self.start_event: Tests | None = None
        """Whether `until` already holds at the start, if for some candidate it does."""
        self.always_at_event: list[Quantity] = []
        if goal.until:
            self.registers.append(counter(scope, Port.EVENTS))
            # A margin that starts at zero, like a launch from the ground, has not yet come true.
            clear_at_start = scope.at_start(goal.until.margin) - goal.tolerance / 2
            if max(scope.ranges.span(clear_at_start), default=0) > 0:
                self.start_event = Tests(scope, [(clear_at_start, True)])
            if not scope.design.controlled:
                self._declare_latches(goal.until.margin)
            # Interpolation needs the right step, so the test is as fine as the margin's latch.
            finest = self.latches.margin_unit if self.latches else math.inf
            event = [(self.now(goal.until.margin), goal.until.strict)]
            self._event = Tests(scope, event, repeated=True, finest=finest)

    def _declare_latches(self, margin: sympy.Expr) -> None:
        scope, goal = self._scope, self._scope.model.goal
        at_start = self.start_event is not None
        self.always_at_event = [Quantity(each.margin, at_start) for each in goal.always]
        read = [Quantity(each.margin) for each in goal.at_end] + self.always_at_event
        read += [] if goal.objective is None else [Quantity(goal.objective)]
        varying = {TIME, *(state.symbol for state in scope.model.states)}
        moving = [
            each for each in read if each.void_at_start or each.expression.free_symbols & varying
        ]
        if moving:
            self.latches = Latches(scope, Quantity(margin), list(dict.fromkeys(moving)), at_start)
            self.registers += self.latches.registers

    def start_block(self) -> Block | None:
        """Ends the run at the start, for a candidate whose `until` already holds there."""
        if self.start_event is None or self._scope.design.controlled:
            return None
        ports = self._scope.ports()
        capture = self.latches.start_capture if self.latches else None
        self._count_event(ports, self.start_event, capture, enable=[])
        return Composite("watch_start", ports.wiring)

    def block(self) -> Block | None:
        scope, ports = self._scope, self._scope.ports()
        wiring, goal = ports.wiring, scope.model.goal
        if not (goal.until or goal.always):
            return None
        enable = wiring.port(Port.ACTIVE, scope.design.controlled)
        if goal.until:
            capture = self.latches.capture if self.latches else None
            self._count_event(ports, self._event, capture, enable)
        if goal.always:
            with wiring.record() as testing:
                failed, *others = self._failures.lay(ports)
                if others:
                    failed = equality(wiring, [failed, *others], 0)
                    wiring.x(failed)
                if guards := [*enable, *(ports[Port.EVENTS] if goal.until else ())]:
                    failed = equality(wiring, [failed, *guards], 0b11 if enable else 0b1)
            add_constant(wiring, 1, ports[Port.VIOLATIONS], scope.design.adders, [failed])
            wiring.undo(testing)
        return Composite("watch", wiring)

    def _count_event(
        self, ports: Ports, test: Tests, capture: Capture | None, enable: list[int]
    ) -> None:
        wiring = ports.wiring
        with wiring.record() as testing:
            (event,) = test.lay(ports)
            if enable:
                event = wiring.conjunction(event, *enable)
        if capture:
            with wiring.record() as comparing:
                first = equality(wiring, [event, *ports[Port.EVENTS]], 1)
            capture.lay(ports, first)
            wiring.undo(comparing)
        add_constant(wiring, 1, ports[Port.EVENTS], self._scope.design.adders, [event])
        wiring.undo(testing)
