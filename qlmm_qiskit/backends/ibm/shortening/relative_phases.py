"""Write Toffolis with three CNOTs in place of six, wherever their stray signs cancel."""

import math
from collections.abc import Iterator, Sequence

from qiskit.circuit import QuantumCircuit

from qlmm_qiskit.backends.ibm.shortening.wire_values import (
    ONE,
    ZERO,
    Flip,
    Move,
    Value,
    WireValues,
)


def write_moves(circuit: QuantumCircuit, moves: Sequence[Move], values: WireValues) -> None:
    """Append the moves as standard gates."""
    relative = dict(_relative(moves, values))
    for place, move in enumerate(moves):
        if not isinstance(move, Flip):
            getattr(circuit, move.leaf.name)(*move.leaf.angles, *move.wires)
            continue
        negated = [control.wire for control in move.controls if control.negated]
        if relative.get(place):
            negated.append(move.wires[-1])
        for wire in negated:
            circuit.x(wire)
        if place in relative:
            _margolus(circuit, *move.wires)
        else:
            name = "c" * (len(move.wires) - 1) + ("z" if move.target is None else "x")
            getattr(circuit, name)(*move.wires)
        for wire in negated:
            circuit.x(wire)


def _relative(moves: Sequence[Move], values: WireValues) -> Iterator[tuple[int, bool]]:
    """The places of the Toffolis that may err in sign, and whether to negate each one's target.

    Margolus's gate has the sign -1 where a = 1, b = 0 and the target is 1. That cannot happen if
    the target is zero before or after, and it happens twice or never in a pair on equal values.
    """
    waiting: dict[tuple[Value, ...], tuple[int, bool]] = {}
    for place, move in enumerate(moves):
        if isinstance(move, Flip) and move.target is not None and len(move.controls) == 2:
            before = values.held[move.target]
            after = before ^ values.product(move.controls)
            least = min(before, after, key=lambda value: value | ONE)
            this = place, bool(least & ONE)
            sign = (*map(values.of, move.controls), least & ~ONE)
            if sign[-1] == ZERO:
                yield this
            elif sign in waiting:
                yield from (waiting.pop(sign), this)
            else:
                waiting[sign] = this
        values.follow(move)


def _margolus(circuit: QuantumCircuit, a: int, b: int, target: int) -> None:
    for angle, control in ((1, b), (1, a), (-1, b)):
        circuit.ry(angle * math.pi / 4, target)
        circuit.cx(control, target)
    circuit.ry(-math.pi / 4, target)
