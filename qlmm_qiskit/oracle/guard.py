"""The guard: count the alarms that sound while a candidate is still in the running.

Grover's search would amplify just the rare candidate that overflowed and was marked by mistake. A
guarded oracle marks no candidate whose `escapes` is not zero.
"""

from enum import Enum, auto

from qlmm_qiskit.arithmetic.integer.add import add_constant
from qlmm_qiskit.arithmetic.integer.compare import below
from qlmm_qiskit.circuit import Block, Composite
from qlmm_qiskit.expressions.ports import ALARM, Ports, all_of, any_of
from qlmm_qiskit.oracle.scope import Scope
from qlmm_qiskit.oracle.signature import INDEX, Port, flip_mark


class Phase(Enum):
    """What it takes for an alarm to matter."""

    STARTING = auto()
    """Nothing, since the goal is not watched yet."""
    RUNNING = auto()
    """`always` has held, and the event is still to come."""
    ENDED = auto()
    """`always` has held, and the event has come."""


def count_escape(scope: Scope, ports: Ports, phase: Phase = Phase.RUNNING) -> None:
    wiring, goal, watched = ports.wiring, scope.model.goal, phase is not Phase.STARTING
    if not ports.alarms:
        return
    with wiring.record() as deciding:
        ones = [any_of(wiring, ports.alarms)]
        zeros = [*ports[Port.VIOLATIONS]] if watched and goal.always else []
        if goal.until and phase is Phase.ENDED:
            ones.append(any_of(wiring, ports[Port.EVENTS]))
        elif watched and goal.until:
            zeros += ports[Port.EVENTS]
        wiring.x(*zeros)
        escaped = all_of(wiring, [*ones, *zeros])
    add_constant(wiring, 1, ports[Port.ESCAPES], scope.design.adders, [escaped])
    wiring.undo(deciding)


def escape_count(scope: Scope, after: Block | None, phase: Phase) -> Block | None:
    """`count_escape` for a block's alarms. It stands apart, so that it stays if that is undone."""
    alarms = ALARM.count_in(after.ports) if after and Port.ESCAPES not in after.ports else 0
    if not alarms:
        return None
    ports = scope.ports()
    ports.new_alarms(alarms)
    count_escape(scope, ports, phase)
    return Composite("escape_count", ports.wiring)


def names_a_candidate(scope: Scope, ports: Ports) -> list[int]:
    """New qubits that are all set if every position lies within its parameter's list."""
    return [
        below(ports.wiring, ports[INDEX[place]], parameter.count, scope.design.adders)
        for place, parameter in enumerate(scope.model.grid.parameters)
        if parameter.count < 1 << parameter.bits
    ]


def mark_escaped(scope: Scope, phase: bool) -> Block:
    """Flip the flag, or the sign, of a candidate that the guard has ruled out."""
    ports = scope.ports()
    wiring = ports.wiring
    wiring.port(Port.FLAG, not phase)
    with wiring.record() as deciding:
        escaped = any_of(wiring, ports[Port.ESCAPES])
        marked = all_of(wiring, [escaped, *names_a_candidate(scope, ports)])
    flip_mark(wiring, marked)
    wiring.undo(deciding)
    return Composite("mark_escaped", wiring)
