"""Replace the states: at a jump, or by zeros before a stiff restart."""

import sympy

from qlmm_qiskit.circuit import Block, Composite, Wiring
from qlmm_qiskit.expressions.plan import Assignment
from qlmm_qiskit.oracle.origins import When
from qlmm_qiskit.oracle.scope import Scope
from qlmm_qiskit.oracle.signature import NOW, SPARE
from qlmm_qiskit.problem.language import algebra


class JumpStep:
    """A dose or a kick is added in place. Any other jump leaves the old value in a `spare`."""

    def __init__(self, scope: Scope, values: tuple[sympy.Expr, ...], steps: When) -> None:
        self._scope, symbols = scope, [state.symbol for state in scope.model.states]
        translate = scope.translator(scope.states(NOW, steps, 1), scope.moments(steps).at(0))
        changes = {
            state: algebra.subtract(value, symbol)
            for state, (value, symbol) in enumerate(zip(values, symbols, strict=True))
            if value != symbol
        }
        changing = {symbols[state] for state in changes}
        self._replaced = [d for d, change in changes.items() if change.free_symbols & changing]
        self._replacing = scope.plan.statement(
            Assignment(scope.state_register(SPARE, state), translate(values[state]))
            for state in self._replaced
        )
        self._adding = scope.plan.statement(
            Assignment(scope.state_register(NOW, state), translate(change), fresh=False)
            for state, change in changes.items()
            if state not in self._replaced
        )

    def block(self) -> Block:
        ports = self._scope.ports()
        for statement in (self._replacing, self._adding):
            statement.lay(ports, lean=self._scope.lean)
        for state in self._replaced:
            ports.wiring.swap(ports[NOW[state]], ports[SPARE[state]])
        return Composite("jump", ports.wiring)


def set_aside(scope: Scope) -> Block:
    """Swap every state with a spare register."""
    wiring = Wiring()
    for state, stored in enumerate(scope.design.formats):
        wiring.swap(wiring.port(NOW[state], stored.bits), wiring.port(SPARE[state], stored.bits))
    return Composite("set_aside", wiring)
