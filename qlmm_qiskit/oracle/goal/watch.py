"""Watch `always` and `until` at every step, by counting, so that no step leaves a bit behind."""

import math

import sympy

from qlmm_qiskit.arithmetic.integer.add import add_constant
from qlmm_qiskit.arithmetic.integer.compare import equality
from qlmm_qiskit.circuit import Block, Composite, Qubits
from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.expressions.ports import Ports
from qlmm_qiskit.oracle.goal.capture import Capture
from qlmm_qiskit.oracle.goal.latches import Latches, Quantity
from qlmm_qiskit.oracle.goal.readings import Tests, counter
from qlmm_qiskit.oracle.guard import count_escape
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
        self.now = scope.translator(
            scope.states(NOW, Steps.EVERY), scope.moments(Steps.EVERY).at(0)
        )
        """Translates for the step that is being watched."""
        failures = [(self.now(each.margin) * -1.0, not each.strict) for each in goal.always]
        self._failures = Tests(scope, failures, repeated=True)
        self.registers = [counter(scope, Port.VIOLATIONS)] if goal.always else []
        self._failing_start = self._start_test()
        self.latches: Latches | None = None
        self.start_event: Tests | None = None
        """Whether `until` already holds at the start, if for some candidate it does."""
        self.always_at_event: list[Quantity] = []
        if goal.until:
            self.registers.append(counter(scope, Port.EVENTS))
            # A margin that starts at zero, like a launch from the ground, has not yet come true.
            clear_at_start = scope.at_start(goal.until.margin) - goal.tolerance / 2
            if self._may_be_positive(clear_at_start):
                self.start_event = Tests(scope, [(clear_at_start, True)])
            if not scope.design.controlled:
                self._declare_latches(goal.until.margin)
            # Interpolation needs the right step, so the test is as fine as the margin's latch.
            finest = self.latches.margin_unit if self.latches else math.inf
            event = [(self.now(goal.until.margin), goal.until.strict)]
            self._event = Tests(scope, event, repeated=True, finest=finest)

    def _may_be_positive(self, value: Linear) -> bool:
        unknown = self._scope.design.guarded and bool(value.terms)
        return unknown or max(self._scope.ranges.span(value), default=0) > 0

    def _start_test(self) -> Tests | None:
        """`always` at the start, where a margin of zero holds as long as it goes on to rise."""
        scope, goal = self._scope, self._scope.model.goal
        failures = [scope.at_start(each.margin) * -1.0 - goal.tolerance / 2 for each in goal.always]
        possible = [(failure, True) for failure in failures if self._may_be_positive(failure)]
        return Tests(scope, possible) if possible else None

    def _declare_latches(self, margin: sympy.Expr) -> None:
        scope, goal = self._scope, self._scope.model.goal
        at_start = self.start_event is not None
        self.always_at_event = [Quantity(each.margin) for each in goal.always]
        read = [Quantity(each.margin) for each in goal.at_end] + self.always_at_event
        read += [] if goal.objective is None else [Quantity(goal.objective)]
        varying = {TIME, *(state.symbol for state in scope.model.states)}
        moving = [Quantity(each.expression) for each in goal.maxima]
        for each in read:
            symbols = each.expression.free_symbols
            if symbols & {maximum.symbol for maximum in goal.maxima}:
                # It is worked out once the maxima are known, from its latched variables.
                moving += [Quantity(symbol) for symbol in sorted(symbols & varying, key=str)]
            elif symbols & varying:
                moving.append(each)
        if moving:
            self.latches = Latches(scope, Quantity(margin), list(dict.fromkeys(moving)), at_start)
            self.registers += self.latches.registers

    def start_block(self) -> Block | None:
        """For a candidate that fails `always` at the start, or whose `until` holds there."""
        ports = self._scope.ports()
        if self._failing_start:
            self._count_violation(ports, self._failing_start, guards=(), enable=[])
        if self.start_event and not self._scope.design.controlled:
            capture = self.latches.start_capture if self.latches else None
            self._count_event(ports, self.start_event, capture, enable=[])
        return Composite("watch_start", ports.wiring) if ports else None

    def blocks(self) -> tuple[Block | None, Block | None]:
        """To follow a step, and to follow a jump."""
        latches = self.latches
        usual = self._block(latches.capture if latches else None)
        sudden = latches.jump_capture if latches else None
        return usual, self._block(sudden) if sudden else usual

    def _block(self, capture: Capture | None) -> Block | None:
        scope, ports = self._scope, self._scope.ports()
        goal = scope.model.goal
        if not (goal.until or goal.always):
            return None
        enable = ports.wiring.port(Port.ACTIVE, scope.design.controlled)
        if goal.until:
            self._count_event(ports, self._event, capture, enable)
        if goal.always:
            events = ports[Port.EVENTS] if goal.until else ()
            self._count_violation(ports, self._failures, events, enable)
        return Composite("watch", ports.wiring)

    def _count_violation(
        self, ports: Ports, test: Tests, guards: Qubits, enable: list[int]
    ) -> None:
        """Only while the `guards` are zero."""
        wiring, alarms = ports.wiring, len(ports.alarms)
        with wiring.temporaries() as testing:
            failed, *others = test.lay(ports)
            if others:
                failed = equality(wiring, [failed, *others], 0)
                wiring.x(failed)
            if enable or guards:
                failed = equality(wiring, [failed, *enable, *guards], 0b11 if enable else 0b1)
        if len(ports.alarms) > alarms:
            count_escape(self._scope, ports)
        add_constant(wiring, 1, ports[Port.VIOLATIONS], self._scope.design.adders, [failed])
        wiring.undo(testing)

    def _count_event(
        self, ports: Ports, test: Tests, capture: Capture | None, enable: list[int]
    ) -> None:
        wiring = ports.wiring
        with wiring.temporaries() as testing:
            (event,) = test.lay(ports)
            if enable:
                event = wiring.conjunction(event, *enable)
        if capture:
            with wiring.temporaries() as comparing:
                first = equality(wiring, [event, *ports[Port.EVENTS]], 1)
            capture.lay(ports, first)
            wiring.undo(comparing)
        count_escape(self._scope, ports)
        add_constant(wiring, 1, ports[Port.EVENTS], self._scope.design.adders, [event])
        wiring.undo(testing)
