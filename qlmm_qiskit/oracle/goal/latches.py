"""Read the goal between two steps: latch it at the event, and interpolate once at the end."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy

from qlmm_qiskit.circuit import Block, Composite
from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.expressions.plan import Assignment
from qlmm_qiskit.expressions.register import Register
from qlmm_qiskit.oracle.goal.capture import Capture, RawCopy
from qlmm_qiskit.oracle.goal.readings import covering, fine_enough, natural_unit
from qlmm_qiskit.oracle.origins import Events, Latch, Latched, Rows, Steps
from qlmm_qiskit.oracle.scope import Scope
from qlmm_qiskit.oracle.signature import BEFORE, NOW


def states_before(scope: Scope, now: Sequence[Linear], steps: Steps | Rows) -> list[Linear]:
    """The states a step earlier than `now`."""
    before = scope.states(BEFORE, steps, 1)
    for state, method in enumerate(scope.design.methods):
        if method.k == 1:
            # Its slope is steady and it keeps no history, so step back from where it is.
            slope = scope.steady(scope.model.states[state].derivative)
            before[state] = now[state] - slope * scope.design.step
    return before


class Quantity(NamedTuple):
    expression: sympy.Expr


class Latches:
    """For the event's margin and each quantity: its value before the event, and its change.

    The latches are written once, so whatever the states do after the event cannot matter.
    """

    def __init__(
        self, scope: Scope, margin: Quantity, quantities: Sequence[Quantity], at_start: bool
    ) -> None:
        self._scope, self._quantities = scope, quantities
        self._margin = margin
        steps = Steps.AROUND_THE_EVENT
        states, moments = scope.states(NOW, steps), scope.moments(steps)
        before = scope.translator(states_before(scope, states, steps), moments.at(-1))
        now = scope.translator(states, moments.at(0))
        # Designs with numbered ranges were pinned with rounded latches in these cases.
        rounded = scope.ranges.numbered and (scope.design.guarded or at_start or scope.model.jumps)
        self._raw = scope.design.raw_latches and not rounded
        self._latches: dict[Quantity, tuple[Register, ...]] = {}
        """For the last value and its change; or, if the change is steady, for the next value."""
        self._sides = {
            each: (before(each.expression), now(each.expression) - before(each.expression))
            for each in (*quantities, margin)
        }
        for place, quantity in enumerate(quantities):
            self._declare_quantity(place, quantity, now(quantity.expression), at_start)
        self._margin_pair = self._declare_margin(now(margin.expression))
        self.margin_unit = self._margin_pair[0].unit
        self.registers = [*self._margin_pair, *(r for own in self._latches.values() for r in own)]
        self._copies: list[tuple[RawCopy, RawCopy | None]] = []
        self.capture = self._stepwise()
        self.start_capture = self._sudden(self._at_start) if at_start else None
        self.jump_capture = None
        if scope.recurrence.jumps:
            self.jump_capture = self._sudden(lambda each: now(each.expression))
        self._declare_interpolation()

    def _stepwise(self) -> Capture:
        drafted: list[Assignment] = []
        for quantity, registers in self._registers_by_quantity():
            last, change = self._sides[quantity]
            values = [last, last + change][-len(registers) :]
            copies = [*filter(None, map(RawCopy.of, registers, values))]
            # A change is the difference of two raw copies' lowest bits.
            if self._raw and len(copies) == len(values) and registers[-1].bits <= registers[0].bits:
                copies = self._widened(copies) if self._scope.design.guarded else copies
                self._copies += [(each, copies[0]) for each in copies[1:]] + [(copies[0], None)]
            else:
                drafted += map(Assignment, registers, (values[0], change))
        return Capture(self._scope, drafted, True, raw=self._copies)

    def _widened(self, copies: list[RawCopy]) -> list[RawCopy]:
        """The guard checks a raw latch once, at the end, so until then it must lose no high bit."""
        bits = max(each.whole_bits for each in copies)
        highs = [Register.whole(f"{c.latch.name}_high", bits - c.latch.bits) for c in copies]
        self.registers += map(self._scope.declare, highs)
        return [replace(each, high=high) for each, high in zip(copies, highs, strict=True)]

    def _registers_by_quantity(self) -> list[tuple[Quantity, tuple[Register, ...]]]:
        return [(self._margin, self._margin_pair), *self._latches.items()]

    def _sudden(self, value_of: Callable[[Quantity], Linear]) -> Capture:
        """For an event that no step leads up to, so that the interpolation adds nothing."""
        sides: dict[Quantity, tuple[Linear, ...]] = {}
        for each, registers in self._latches.items():
            value, (_, change) = value_of(each), self._sides[each]
            sides[each] = (value, Linear()) if len(registers) == 2 else (value + change,)
        # Any change within the divisor's range will do, and zero would sound the guard's alarm.
        sides |= {self._margin: (Linear(), Linear())}
        assignments = [
            Assignment(register, value)
            for quantity, registers in self._registers_by_quantity()
            for register, value in zip(registers, sides[quantity], strict=True)
        ]
        assignments[1] = replace(assignments[1], value=Linear() + self._largest_change)
        return Capture(self._scope, assignments, repeated=False, settled=self._copies)

    def _declare_quantity(
        self, place: int, quantity: Quantity, value: Linear, at_start: bool
    ) -> None:
        scope, (last, change) = self._scope, self._sides[quantity]
        unit, slack = natural_unit(scope, value, fine_enough(scope)), 2 * scope.model.goal.tolerance
        values = scope.ranges.span(last, Events.NEAR) + scope.ranges.span(value, Events.NEAR)
        changes = scope.ranges.span(change, Events.NEAR)
        if at_start:
            values, changes = values + scope.ranges.span(self._at_start(quantity)), (*changes, 0.0)
            if self._raw and change.steady:
                values += scope.ranges.span(self._at_start(quantity) + change)
        # A multistep method's parasitic solution shows most in differences.
        ripple = max(map(abs, changes), default=0) / 16
        self._latches[quantity] = (covering(scope, f"latch{place}", values, unit, slack),)
        if not (self._raw and change.steady):
            changing = covering(scope, f"change{place}", changes, unit, ripple + slack / 4)
            self._latches[quantity] += (changing,)

    def _declare_margin(self, value: Linear) -> tuple[Register, Register]:
        scope, change = self._scope, self._sides[self._margin][1]
        least = scope.model.goal.tolerance * 2.0**-20
        largest = max([least, *map(abs, scope.ranges.span(change, Events.NEAR))])
        self._largest_change = largest
        moves = [self._sides[each][1] for each in self._quantities]
        slowest = scope.ranges.least_ratio(change, moves, Events.CLEAR)
        limit = min([largest / 4, *(each * fine_enough(scope) for each in slowest)])
        unit = natural_unit(scope, value, max(limit, largest * 2.0**-24))
        # Whatever the step's phase, the margin before the event is within one change of zero.
        return (
            covering(scope, "latch_margin", (-largest, 0.0), unit, 2 * unit),
            covering(scope, "change_margin", (0.0, largest), unit, 2 * unit),
        )

    def _at_start(self, quantity: Quantity) -> Linear:
        return self._scope.at_start(quantity.expression)

    def _declare_interpolation(self) -> None:
        scope = self._scope

        def read(register: Register, latch: Latch, quantity: Quantity) -> Linear:
            return scope.read(register, Latched(latch, *self._sides[quantity]))

        shortfall = read(self._margin_pair[0], Latch.SHORTFALL, self._margin)
        rising = read(self._margin_pair[1], Latch.CHANGE, self._margin)
        fraction = scope.graph.divide(shortfall * -1.0, rising)
        self.ends: dict[Quantity, Linear] = {}
        """Each quantity at the event, once `interpolation` has run."""
        assignments = []
        for quantity, (latch, *change) in self._latches.items():
            if change:
                move = scope.graph.multiply(fraction, read(change[0], Latch.CHANGE, quantity))
            else:
                steady = self._sides[quantity][1]
                move = scope.graph.multiply(fraction, steady) - steady
            assignments.append(Assignment(latch, move, fresh=False))
            self.ends[quantity] = read(latch, Latch.BETWEEN, quantity)
        self._interpolating = scope.plan.statement(assignments)

    def interpolation(self) -> Block:
        scope, ports = self._scope, self._scope.ports()
        for copy, less in self._copies:
            copy.settle(ports, scope.design.adders, less)
            if copy.high:
                ports.sound_alarm(ports[copy.high.name])
        self._interpolating.lay(ports, lean=scope.lean)
        return Composite("interpolate", ports.wiring)
