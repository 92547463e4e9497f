"""After the last step: is the candidate feasible, what is its objective, and is it marked?"""

from qlmm_qiskit.arithmetic.integer.compare import below, equality, flip_if_equal
from qlmm_qiskit.circuit import Block, Composite, Wiring
from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.expressions.plan import Assignment
from qlmm_qiskit.expressions.ports import Ports
from qlmm_qiskit.oracle.goal.latches import Quantity
from qlmm_qiskit.oracle.goal.objective import Limit, Objective
from qlmm_qiskit.oracle.goal.peak import Peak
from qlmm_qiskit.oracle.goal.readings import Tests, alias, covering, fine_enough, natural_unit
from qlmm_qiskit.oracle.goal.totals import Totals
from qlmm_qiskit.oracle.goal.watch import Watch
from qlmm_qiskit.oracle.guard import names_a_candidate
from qlmm_qiskit.oracle.origins import Steps
from qlmm_qiskit.oracle.scope import Scope, constant_time
from qlmm_qiskit.oracle.signature import NEXT, NOW, Port, flip_mark


class Verdict:
    """Sets `feasible`, and `value` unless the objective already has a register."""

    def __init__(self, scope: Scope, watch: Watch, totals: Totals) -> None:
        self._scope, self._latches, goal = scope, watch.latches, scope.model.goal
        self._start_event = watch.start_event
        margins = self._declare_end(totals)
        margins += [(self._at_end(Quantity(each.margin)), each.strict) for each in goal.at_end]
        # The event lies between steps, where `always` may be exactly at its limit.
        slack = goal.tolerance / 2
        margins += [(self._at_end(each) + slack, False) for each in watch.always_at_event]
        self._conditions = Tests(scope, margins)

        self.peak: Peak | None = None
        self.objective: Objective | None = None
        assignments = []
        if goal.objective is not None and goal.peak:
            moments = {"start": scope.at_start(goal.objective), "step": watch.now(goal.objective)}
            self.peak = Peak(
                scope,
                moments
                | ({"end": self._at_end(Quantity(goal.objective))} if self._latches else {}),
            )
            self.objective = self.peak.objective
        elif goal.objective is not None:
            value = self._at_end(Quantity(goal.objective))
            register = alias(value)
            if register is None:
                unit = natural_unit(scope, value, fine_enough(scope))
                register = covering(
                    scope, Port.VALUE, scope.ranges.span(value), unit, 2 * goal.tolerance
                )
                assignments.append(Assignment(register, value))
            self.objective = Objective(register, goal.maximize, scope.design.adders)
        self._reading = scope.plan.statement(assignments)

    def _declare_end(self, totals: Totals) -> list[tuple[Linear, bool]]:
        """Set up the states at the end; gives the margin that makes it the end, if one must."""
        scope, until = self._scope, self._scope.model.goal.until
        steps, time = Steps.LAST, constant_time(float(scope.recurrence.times[-1]))
        margins = []
        if until and scope.design.controlled:
            steps = Steps.UP_TO_THE_EVENT
            time = scope.moments(steps, register=scope.time_register).at(0)
            # Every value of the time register is asked whether the event is next, however far off.
            following = scope.states(NEXT, Steps.EVERY)
            then = scope.moments(Steps.EVERY, register=scope.time_register, back=1).at(1)
            event = scope.translator(following, then)(until.margin)
            margins.append((event, until.strict))
        known = dict(totals.ends)
        if self._latches and totals.maxima:
            known |= {each.expression: end for each, end in self._latches.ends.items()}
            for maximum in scope.model.goal.maxima:
                held = known[maximum.symbol]
                known[maximum.symbol] = held + scope.graph.ramp(known[maximum.expression] - held)
        self._end = scope.translator(scope.states(NOW, steps), time, known)
        return margins

    def _at_end(self, quantity: Quantity) -> Linear:
        if self._latches and quantity in self._latches.ends:
            return self._latches.ends[quantity]
        return self._end(quantity.expression)

    def block(self) -> Block:
        """It leaves its temporaries in `scratch`, since everything is uncomputed straight after."""
        ports = self._scope.ports()
        wiring = ports.wiring
        (feasible,) = wiring.port(Port.FEASIBLE, 1)
        with wiring.temporaries() as testing:
            true, false = self._requirements(ports)
        flip_if_equal(wiring, [*true, *false], (1 << len(true)) - 1, feasible)
        wiring.undo(testing)
        self._reading.lay_dirty(ports)
        wiring.expose(Port.SCRATCH)
        return Composite("verdict", wiring)

    def _requirements(self, ports: Ports) -> tuple[list[int], list[int]]:
        """The qubits that must be one, and those that must be zero."""
        model, design, wiring = self._scope.model, self._scope.design, ports.wiring
        true = self._conditions.lay(ports)
        false = list(ports[Port.VIOLATIONS]) if model.goal.always else []
        true += names_a_candidate(self._scope, ports)
        if design.controlled and model.goal.until:
            true[0] = self._ends_here(ports, event_is_next=true[0])
            true.append(below(wiring, ports[Port.TIME], design.steps, design.adders))
            false += ports[Port.EVENTS]
        elif design.controlled:
            true.append(equality(wiring, ports[Port.TIME], design.steps))
        elif model.goal.until:
            false.append(equality(wiring, ports[Port.EVENTS], 0))
        return true, false

    def _ends_here(self, ports: Ports, event_is_next: int) -> int:
        """Whether the time register's step is the end. A run that starts over ends at step 0."""
        if self._start_event is None:
            return event_is_next
        wiring = ports.wiring
        (over,) = self._start_event.lay(ports)
        at_zero = equality(wiring, ports[Port.TIME], 0)
        wiring.cx(event_is_next, at_zero)
        ends = wiring.conjunction(over, at_zero)
        wiring.cx(event_is_next, ends)
        return ends

    def mark(self, limit: Limit | None, phase: bool) -> Block:
        """Flip the flag, or the sign, of a feasible candidate whose score is below the limit."""
        wiring = Wiring(feasible=1, flag=not phase)
        (marked,) = wiring[Port.FEASIBLE]
        with wiring.record() as comparing:
            if self.peak:
                better = equality(wiring, wiring.port(Port.EXCESSES, self.peak.excesses.bits), 0)
                wiring.load(self.peak.objective.maximize, [better])
                marked = wiring.conjunction(marked, better)
            elif self.objective and limit is not None:
                register = self.objective.register
                value = wiring.port(register.name, register.bits)
                better = self.objective.is_better(wiring, limit, value)
                marked = wiring.conjunction(marked, better)
            if self._scope.design.guarded:
                escapes = wiring.port(Port.ESCAPES, self._scope.widths[Port.ESCAPES])
                marked = wiring.conjunction(marked, equality(wiring, escapes, 0))
        flip_mark(wiring, marked)
        wiring.undo(comparing)
        return Composite("mark", wiring)
