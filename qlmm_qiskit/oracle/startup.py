"""The values that a multistep method starts from, worked out in gates."""

from qlmm_qiskit.circuit import Block, Composite
from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.expressions.plan import Assignment
from qlmm_qiskit.expressions.statement import Statement
from qlmm_qiskit.methods import RUNGE_KUTTA
from qlmm_qiskit.oracle.origins import Steps
from qlmm_qiskit.oracle.scope import Scope
from qlmm_qiskit.oracle.signature import BEFORE, NOW


def statement_block(kind: str, scope: Scope, statement: Statement, lean: bool) -> Block:
    ports = scope.ports()
    statement.lay(ports, lean=lean)
    return Composite(kind, ports.wiring)


class InitialValues:
    """|candidate>|0> -> |candidate>|y_0>, into the port `now<d>`, with one block for each state."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._statements = [
            scope.plan.statement([Assignment(scope.state_register(NOW, state), value)])
            for state, value in enumerate(scope.initial_states())
        ]

    def blocks(self) -> list[Block]:
        return [statement_block("initial", self._scope, each, True) for each in self._statements]


class RungeKuttaStep:
    """|y_n>|0> -> |y_n>|y_n+1>, from the ports `before<d>` into `now<d>`.

    It makes the first k - 1 steps, and in a baseline every step.
    """

    def __init__(self, scope: Scope) -> None:
        self._scope, design = scope, scope.design
        method, step = RUNGE_KUTTA[design.startup], design.step
        start = scope.states(BEFORE, Steps.STARTING, 1, leading=True)
        start_time = scope.time(Steps.STARTING) - step
        slopes: list[list[Linear]] = []

        def advanced(weights: list[float]) -> list[Linear]:
            return [
                value
                + Linear.total(s[state] * (step * w) for s, w in zip(slopes, weights, strict=True))
                for state, value in enumerate(start)
            ]

        stages = []
        for row, fraction in zip(method.a, method.c, strict=True):
            stages.append([scope.graph.stage(each) for each in advanced([*map(float, row)])])
            slopes.append(scope.slopes(stages[-1], start_time + step * float(fraction)))
        assignments = [
            Assignment(scope.state_register(NOW, state), value)
            for state, value in enumerate(advanced([*map(float, method.b)]))
        ]
        repeated = design.multistep is None
        self._statement = scope.plan.statement(assignments, repeated=repeated, stages=stages)

    def block(self, lean: bool) -> Block:
        return statement_block("runge_kutta", self._scope, self._statement, lean)
