"""Copy values into their latches where a qubit says so."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from qlmm_qiskit.arithmetic import Fixed
from qlmm_qiskit.arithmetic.integer.add import add_constant, add_register
from qlmm_qiskit.arithmetic.integer.words import Adder
from qlmm_qiskit.expressions.nodes import Input, Linear
from qlmm_qiskit.expressions.plan import Assignment
from qlmm_qiskit.expressions.ports import Ports
from qlmm_qiskit.expressions.register import Register
from qlmm_qiskit.expressions.values import power_of_two
from qlmm_qiskit.oracle.scope import Scope


@dataclass(frozen=True)
class RawCopy:
    """A value that is one register's bits from `shift` up, but for its sign and a constant.

    The bits are latched as they are, at every step, and put right only once.
    """

    latch: Register
    source: Register
    shift: int
    negative: bool
    constant: float
    """In the latch's last places, with the mean of what is cut off."""

    @classmethod
    def of(cls, latch: Register, value: Linear) -> Self | None:
        if len(value.terms) != 1:
            return None
        ((node, weight),) = value.terms.items()
        if not (isinstance(node, Input) and isinstance(node.register.format, Fixed)):
            return None
        shift = power_of_two(latch.unit / abs(weight * node.register.unit))
        if shift is None:
            return None
        cut_off = (1 - 2.0 ** -max(shift, 0)) / 2
        constant = value.constant / latch.unit + (1 - cut_off if weight < 0 else cut_off)
        return cls(latch, node.register, shift, weight < 0, constant)

    def lay(self, ports: Ports, control: int) -> None:
        source = [*ports[self.source.name]]
        source += source[-1:] * self.source.format.signed * (self.latch.bits + self.shift)
        latch = ports[self.latch.name][max(-self.shift, 0) :]
        for bit, target in zip(source[max(self.shift, 0) :], latch, strict=False):
            ports.wiring.ccx(control, bit, target)

    def settle(self, ports: Ports, adder: Adder, less: "RawCopy | None" = None) -> None:
        """Make the latch stand for the value, or for its difference from one not yet settled."""
        wiring, latch, constant = ports.wiring, ports[self.latch.name], self.constant
        if less:
            add_register(wiring, ports[less.latch.name][: len(latch)], latch, adder, subtract=True)
            constant += self.negative - less.constant
        # The complement of n is -n - 1.
        wiring.load(-self.negative, latch)
        add_constant(wiring, round(constant - self.latch.offset / self.latch.unit), latch, adder)


class Capture:
    """What is no `RawCopy` is drafted in a register of its own first."""

    def __init__(
        self,
        scope: Scope,
        assignments: Sequence[Assignment],
        repeated: bool,
        raw: Sequence[RawCopy] = (),
    ) -> None:
        self._copies, self._raw = [], raw
        for assignment in assignments:
            draft = replace(assignment.register, name="draft")
            statement = scope.plan.statement(
                [replace(assignment, register=draft)], repeated=repeated
            )
            self._copies.append((statement, draft, assignment.register.name))

    def lay(self, ports: Ports, control: int) -> None:
        for copy in self._raw:
            copy.lay(ports, control)
        for statement, draft, latch in self._copies:
            with ports.wiring.temporaries() as drafting, ports.only_if(control):
                qubits = ports.take(draft)
                statement.lay_dirty(ports)
            ports.wiring.copy(qubits, ports[latch], [control])
            ports.wiring.undo(drafting)
