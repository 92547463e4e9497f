"""Registers and bits for the goal's expressions, as fine as the tolerance needs."""

import math
from collections.abc import Sequence
from dataclasses import replace

from qlmm_qiskit.arithmetic import Fixed, Float
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.expressions.nodes import Input, Linear
from qlmm_qiskit.expressions.plan import Assignment
from qlmm_qiskit.expressions.ports import Ports
from qlmm_qiskit.expressions.register import Register
from qlmm_qiskit.expressions.values import largest_unit
from qlmm_qiskit.oracle.scope import Scope
from qlmm_qiskit.problem.pins import MAX_REGISTER_BITS


def fine_enough(scope: Scope) -> float:
    """The last place of a reading: a small part of the tolerance, leaving the steps the rest."""
    share = 64 if scope.design.numbers == "float" else 8
    return scope.model.goal.tolerance / share / 2.0**scope.design.guard_bits


def natural_unit(scope: Scope, value: Linear, limit: float) -> float:
    """A unit within the limit in which the value's largest input needs no multiplication."""
    inputs = [node for node in value.terms if isinstance(node, Input)]
    if not inputs:
        return largest_unit(1.0, limit)
    largest = max(inputs, key=lambda node: abs(value.terms[node]) * scope.ranges.reach(node))
    own = abs(value.terms[largest]) * largest.register.unit
    # A lone state has no digits below its own last place; time does, between two steps.
    lone = len(value.terms) == 1 and isinstance(largest.register.format, Fixed)
    return largest_unit(
        own, max(limit, own) if lone and (largest.noise or largest.steady) else limit
    )


def covering(
    scope: Scope,
    name: str,
    values: Sequence[float],
    unit: float,
    slack: float,
    may_shift: bool = True,
) -> Register:
    """A register for these values, with the design's headroom and `slack` on either side."""
    low, high = min(values, default=0.0), max(values, default=0.0)
    pad = scope.design.headroom * (high - low) + slack + 2 * unit
    low, high = (low - pad) / unit, (high + pad) / unit
    plain, centre = Fixed.covering(low, high, 0), round((low + high) / 2)
    centred = Fixed.covering(low - centre, high - centre, 0)
    if centred.bits > MAX_REGISTER_BITS:
        raise InputError(
            f"goal.tolerance: reading the goal to {unit:.2g} needs {centred.bits} bits, over the "
            f"limit of {MAX_REGISTER_BITS}. Loosen the tolerance."
        )
    # An offset costs a constant addition wherever the register is filled.
    if not may_shift or plain.bits - centred.bits < (1 if scope.lean else 3):
        return scope.declare(Register(name, plain, unit))
    return scope.declare(Register(name, centred, unit, centre * unit))


def alias(value: Linear) -> Register | None:
    """The register that already holds the value, up to a positive scale and an offset."""
    if len(value.terms) != 1:
        return None
    ((node, weight),) = value.terms.items()
    if not isinstance(node, Input) or isinstance(node.register.format, Float) or weight < 0:
        return None
    return replace(node.register, unit=weight * node.register.unit, offset=value.constant)


class Tests:
    """Bits that say whether margins are positive; a margin comes with whether that is strict."""

    def __init__(
        self,
        scope: Scope,
        margins: Sequence[tuple[Linear, bool]],
        *,
        repeated: bool = False,
        finest: float = math.inf,
    ) -> None:
        self._bits = [Register.whole(f"test{place}", 1) for place in range(len(margins))]
        resolution = min(fine_enough(scope), finest)
        assignments = [
            Assignment(bit, scope.graph.positive(margin, resolution, strict=strict))
            for bit, (margin, strict) in zip(self._bits, margins, strict=True)
        ]
        self._statement = scope.plan.statement(assignments, repeated=repeated)

    def __len__(self) -> int:
        return len(self._bits)

    def lay(self, ports: Ports) -> list[int]:
        """Take a qubit for each bit and set it; the caller undoes this."""
        qubits = [ports.take(bit)[0] for bit in self._bits]
        self._statement.lay_dirty(ports)
        return qubits


def counter(scope: Scope, name: str) -> Register:
    """A register that can count every step, and the start and the end too."""
    return scope.declare(Register.whole(name, math.ceil(math.log2(scope.design.steps + 3))))
