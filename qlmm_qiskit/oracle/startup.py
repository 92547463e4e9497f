"""The values that a multistep method starts from, worked out in gates."""

from qlmm_qiskit.circuit import Block, Composite
from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.expressions.plan import Assignment
from qlmm_qiskit.expressions.statement import Statement
from qlmm_qiskit.methods import RUNGE_KUTTA
from qlmm_qiskit.oracle.moves import Action
from qlmm_qiskit.oracle.origins import When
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

    It makes the first k - 1 steps, and in a baseline every step. To `UNWIND`, it takes the step
    backwards and subtracts that from `before<d>`, which leaves only the error of one step there. To
    `RESTART`, it adds to such a remainder. So a restart leaves no qubit behind.
    """

    def __init__(self, scope: Scope, when: When, step: float, action: Action = Action.STEP) -> None:
        self._scope, backwards = scope, action is Action.UNWIND
        self._moments, self._from = scope.moments(when, step), 0 if backwards else -1
        self._direction, self._stages = -1 if backwards else 1, list[list[Linear]]()
        start = (
            scope.states(NOW, when) if backwards else scope.states(BEFORE, when, 1, leading=True)
        )
        ends = self._implicit(start, step) if scope.design.implicit else self._explicit(start, step)

        assignments = []
        for state, value in enumerate(ends):
            register = scope.state_register(BEFORE if backwards else NOW, state)
            if action is Action.STEP:
                assignments.append(Assignment(register, value))
            else:
                change = (value - register.offset) * self._direction
                assignments.append(Assignment(register, change, fresh=False))
        repeated = scope.design.multistep is None
        self._statement = scope.plan.statement(assignments, repeated=repeated, stages=self._stages)

    def _explicit(self, start: list[Linear], size: float) -> list[Linear]:
        scope, step = self._scope, size * self._direction
        method = RUNGE_KUTTA[scope.design.startup]
        slopes: list[list[Linear]] = []

        def advanced(weights: list[float]) -> list[Linear]:
            return [
                value
                + Linear.total(s[state] * (step * w) for s, w in zip(slopes, weights, strict=True))
                for state, value in enumerate(start)
            ]

        for row, fraction in zip(method.a, method.c, strict=True):
            self._stages.append([scope.graph.stage(each) for each in advanced([*map(float, row)])])
            time = self._moments.within(self._from + self._direction * float(fraction))
            slopes.append(scope.slopes(self._stages[-1], time))
        return advanced([*map(float, method.b)])

    def _implicit(self, start: list[Linear], step: float) -> list[Linear]:
        """Euler's method, linearly implicit: y + h·M·f, where h·M·A is (M - I)/γ."""
        scope, share = self._scope, 1 / self._scope.design.implicit
        rest = scope.slopes(start, self._moments.within(-1))
        solved = scope.solver(step)(
            [y * share + g * step for y, g in zip(start, rest, strict=True)]
        )
        return [y * (1 - share) + each for y, each in zip(start, solved, strict=True)]

    def block(self, lean: bool) -> Block:
        return statement_block("runge_kutta", self._scope, self._statement, lean)
