"""Read the goal between two steps: latch it at the event, and interpolate once at the end."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy

from qlmm_qiskit.expressions.nodes import Array, Linear
from qlmm_qiskit.expressions.plan import Assignment
from qlmm_qiskit.expressions.register import Register
from qlmm_qiskit.expressions.translate import Translator
from qlmm_qiskit.oracle.goal.readings import covering, fine_enough, natural_unit
from qlmm_qiskit.oracle.scope import Ports, Scope
from qlmm_qiskit.reference.samples import Steps


def both_sides(scope: Scope, rows: Steps) -> tuple[Translator, Translator]:
    """Translators for the step before these rows, in `before<d>`, and for them, in `now<d>`."""
    now, time = scope.states("now", scope.samples.at(rows)), scope.time(rows)
    before = scope.states("before", scope.samples.at(rows - 1))
    for state, method in enumerate(scope.design.methods):
        if method.k == 1:
            # Its slope is steady and it keeps no history, so step back from where it is.
            slope = scope.steady(scope.model.states[state].derivative)
            before[state] = now[state] - slope * scope.design.step
    return scope.translator(before, time - scope.design.step), scope.translator(now, time)


class Quantity(NamedTuple):
    expression: sympy.Expr
    void_at_start: bool = False
    """An `always` margin, which binds nothing in a run that ends at the start."""


class Latches:
    """For the event's margin and each quantity: its value before the event, and its change.

    The latches are written once, so whatever the states do after the event cannot matter.
    """

    def __init__(
        self, scope: Scope, margin: Quantity, quantities: Sequence[Quantity], at_start: bool
    ) -> None:
        self._scope, self._quantities = scope, quantities
        self._margin, event = margin, scope.samples.event_step
        before, now = both_sides(
            scope, np.clip(event + np.array([[0], [-1], [1]]), 1, scope.design.steps)
        )
        happens = scope.samples.truth.margins[-1] > -scope.model.goal.tolerance
        self._shown = np.where(happens, 0.0, np.nan) + np.zeros((3, 1))
        self._pairs: dict[Quantity, tuple[Register, Register]] = {}
        self._samples: dict[Quantity, tuple[Array, Array]] = {}

        sides = {}
        for quantity in (*quantities, margin):
            last, change = (
                before(quantity.expression),
                now(quantity.expression) - before(quantity.expression),
            )
            sides[quantity] = (last, change)
            self._samples[quantity] = (last.samples + self._shown, change.samples + self._shown)
        for place, quantity in enumerate(quantities):
            self._declare_quantity(place, quantity, now(quantity.expression), at_start)
        self._margin_pair = self._declare_margin(now(margin.expression))
        self.margin_unit = self._margin_pair[0].unit
        self.registers = [*self._margin_pair, *(r for pair in self._pairs.values() for r in pair)]
        self.capture = Capture(scope, self._assignments(sides), repeated=True)
        self.start_capture = None
        if at_start:
            unmoved = {each: (self._at_start(each), Linear()) for each in sides}
            self.start_capture = Capture(scope, self._assignments(unmoved), repeated=False)
        self._declare_interpolation()

    def _declare_quantity(
        self, place: int, quantity: Quantity, value: Linear, at_start: bool
    ) -> None:
        scope = self._scope
        last, change = self._samples[quantity]
        unit, slack = natural_unit(value, fine_enough(scope)), 2 * scope.model.goal.tolerance
        values, changes = [last, last + change], [change]
        if at_start:
            values, changes = (
                [*values, self._at_start(quantity).samples],
                [change, np.zeros((1, 1))],
            )
        self._pairs[quantity] = (
            covering(scope, f"latch{place}", values, unit, slack),
            covering(scope, f"change{place}", changes, unit, _ripple(change) + slack / 4),
        )

    def _declare_margin(self, value: Linear) -> tuple[Register, Register]:
        scope, change = self._scope, self._samples[self._margin][1]
        rise = np.where(scope.samples.truth.doubtful, np.nan, np.abs(change[0]))
        largest = float(np.nanmax(np.abs(change), initial=scope.model.goal.tolerance * 2.0**-20))
        with np.errstate(all="ignore"):
            per_move = [rise / np.abs(self._samples[each][1][0]) for each in self._quantities]
        limit = np.nanmin(np.array(per_move) * fine_enough(scope), initial=largest / 4)
        unit = natural_unit(value, max(float(limit), largest * 2.0**-24))
        # Whatever the step's phase, the margin before the event is within one change of zero.
        span, slack = np.array([[0.0, largest]]), 2 * unit
        return (
            covering(scope, "latch_margin", [-span], unit, slack),
            covering(scope, "change_margin", [span], unit, slack),
        )

    def _at_start(self, quantity: Quantity) -> Linear:
        return Linear() if quantity.void_at_start else self._scope.at_start(quantity.expression)

    def _assignments(self, sides: dict[Quantity, tuple[Linear, Linear]]) -> list[Assignment]:
        """What each latch should hold, given each quantity's last value and its change."""
        return [
            Assignment(register, value)
            for quantity, registers in [(self._margin, self._margin_pair), *self._pairs.items()]
            for register, value in zip(registers, sides[quantity], strict=True)
        ]

    def _declare_interpolation(self) -> None:
        scope, phases = self._scope, np.array([[0.0], [0.5], [1.0]])
        rise = self._samples[self._margin][1][[0]] + self._shown
        latch, change = self._margin_pair
        shortfall, rising = scope.read(latch, -phases * rise), scope.read(change, rise)
        fraction = scope.graph.divide(shortfall * -1.0, rising)
        self.ends: dict[Quantity, Linear] = {}
        """Each quantity at the event, once `interpolation` has run."""
        assignments = []
        for quantity, (latch, change) in self._pairs.items():
            last, moves = self._samples[quantity]
            move = scope.graph.multiply(fraction, scope.read(change, moves[[0]] + self._shown))
            assignments.append(Assignment(latch, move, fresh=False))
            self.ends[quantity] = scope.read(latch, np.vstack([last, last + moves]))
        self.interpolation = scope.plan.statement(assignments)


def _ripple(change: Array) -> float:
    """Room for a multistep method's parasitic solution, which shows most in differences."""
    return float(np.nanmax(np.abs(change), initial=0)) / 16


class Capture:
    """Copies values into their latches where a qubit says so."""

    def __init__(self, scope: Scope, assignments: Sequence[Assignment], repeated: bool) -> None:
        self._copies = []
        for assignment in assignments:
            draft = replace(assignment.register, name="draft")
            statement = scope.plan.statement(
                [replace(assignment, register=draft)], repeated=repeated
            )
            self._copies.append((statement, draft, assignment.register.name))

    def lay(self, ports: Ports, control: int) -> None:
        for statement, draft, latch in self._copies:
            with ports.wiring.record() as drafting:
                qubits = ports.take(draft)
                statement.lay_dirty(ports.wiring, ports)
            ports.wiring.copy(qubits, ports[latch], [control])
            ports.wiring.undo(drafting)
