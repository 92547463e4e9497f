"""`peak(g)` against a threshold: a running maximum is irreversible, so count the steps past it."""

from qlmm_qiskit.arithmetic.integer.add import add_constant
from qlmm_qiskit.arithmetic.integer.compare import flip_if_equal
from qlmm_qiskit.circuit import Block, Composite, Wiring
from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.expressions.plan import Assignment
from qlmm_qiskit.oracle.goal.objective import Limit, Objective
from qlmm_qiskit.oracle.goal.readings import counter, covering, fine_enough, natural_unit
from qlmm_qiskit.oracle.scope import Scope
from qlmm_qiskit.oracle.signature import Port


class Peak:
    """Each of `moments` (the start, a step, the event) has a block that reads g into `value`.

    It also sets `live` if the moment counts. `excesses` then counts the readings that reach the
    threshold: a smallest peak needs none, and a largest needs one.
    """

    def __init__(self, scope: Scope, moments: dict[str, Linear]) -> None:
        self._scope, goal = scope, scope.model.goal
        unit = natural_unit(scope, moments["step"], fine_enough(scope))
        ends = [end for value in moments.values() for end in scope.ranges.span(value)]
        register = covering(scope, Port.VALUE, ends, unit, 2 * goal.tolerance)
        self.objective = Objective(register, goal.maximize, scope.design.adders)
        self.excesses = counter(scope, Port.EXCESSES)
        self._statements = {
            moment: scope.plan.statement([Assignment(register, value)], repeated=moment == "step")
            for moment, value in moments.items()
        }

    def readings(self) -> dict[str, Block]:
        blocks: dict[str, Block] = {}
        for moment, statement in self._statements.items():
            ports = self._scope.ports()
            wiring, during = ports.wiring, moment == "step"
            (live,) = wiring.port(Port.LIVE, 1)
            enable = wiring.port(Port.ACTIVE, during and self._scope.design.controlled)
            events = ports[Port.EVENTS] if during and self._scope.model.goal.until else []
            flip_if_equal(wiring, [*enable, *events], len(enable), live)
            statement.lay_dirty(ports)
            wiring.expose(Port.SCRATCH)
            blocks[moment] = Composite("peak_reading", wiring)
        return blocks

    def count(self, limit: Limit) -> Block:
        objective = self.objective
        wiring = Wiring(value=objective.register.bits, live=1, excesses=self.excesses.bits)
        with wiring.record() as comparing:
            reached = [objective.is_better(wiring, limit, wiring[Port.VALUE])]
            wiring.load(not objective.maximize, reached)
            counts = wiring.conjunction(*reached, *wiring[Port.LIVE])
        add_constant(wiring, 1, wiring[Port.EXCESSES], objective.adder, [counts])
        wiring.undo(comparing)
        return Composite("peak_count", wiring)
