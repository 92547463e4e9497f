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
    high: Register | None = None
    """Under the guard, further bits of the latch. They settle to zero unless it overflows."""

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

    @property
    def whole_bits(self) -> int:
        """So many hold the settled value, or a difference of two, whatever the source holds."""
        reach = 2.0 ** (self.source.bits - self.shift + 1) + 2 * abs(self.constant)
        return max(
            int(reach + abs(self.latch.offset / self.latch.unit) + 2).bit_length() + 1,
            self.latch.bits + 1,
        )

    def qubits(self, ports: Ports) -> list[int]:
        return [*ports[self.latch.name], *(ports[self.high.name] if self.high else ())]

    def lay(self, ports: Ports, control: int) -> None:
        source, latch = [*ports[self.source.name]], self.qubits(ports)
        source += source[-1:] * self.source.format.signed * (len(latch) + self.shift)
        pairs = zip(source[max(self.shift, 0) :], latch[max(-self.shift, 0) :], strict=False)
        for bit, target in pairs:
            ports.wiring.ccx(control, bit, target)

    def settle(self, ports: Ports, adder: Adder, less: "RawCopy | None") -> int:
        """Make the latch stand for the value, or for its difference from one not yet settled.

        Gives what that makes of latches that were zero.
        """
        wiring, latch, constant = ports.wiring, self.qubits(ports), self.constant
        if less:
            add_register(wiring, less.qubits(ports)[: len(latch)], latch, adder, subtract=True)
            constant += self.negative - less.constant
        # The complement of n is -n - 1.
        wiring.load(-self.negative, latch)
        added, bits = round(constant - self.latch.offset / self.latch.unit), self.latch.bits
        add_constant(wiring, added, latch, adder)
        of_zero = added - self.negative
        if self.latch.format.signed:
            wiring.cx(latch[bits - 1], *latch[bits:])
            of_zero ^= -(of_zero >> bits - 1 & 1) << bits
        return of_zero


Copies = Sequence[tuple[RawCopy, RawCopy | None]]
"""In the order in which they settle, each with the one that is taken off it."""


class Capture:
    """What is no raw copy is drafted in a register of its own first.

    Drafts may go into the latches of copies that are yet to be `settled`.
    """

    def __init__(
        self,
        scope: Scope,
        assignments: Sequence[Assignment],
        repeated: bool,
        raw: Copies = (),
        settled: Copies = (),
    ) -> None:
        self._drafts, self._raw, self._settled, self._adder = [], raw, settled, scope.design.adders
        for assignment in assignments:
            draft = replace(assignment.register, name="draft")
            statement = scope.plan.statement(
                [replace(assignment, register=draft)], repeated=repeated
            )
            self._drafts.append((statement, draft, assignment.register.name))

    def lay(self, ports: Ports, control: int) -> None:
        wiring = ports.wiring
        for copy, _ in self._raw:
            copy.lay(ports, control)
        with wiring.record() as settling:
            of_zero = [copy.settle(ports, self._adder, less) for copy, less in self._settled]
        for (copy, _), word in zip(self._settled, of_zero, strict=True):
            wiring.load(word, copy.qubits(ports), [control])
        for statement, draft, latch in self._drafts:
            with wiring.temporaries() as drafting, ports.only_if(control):
                qubits = ports.take(draft)
                statement.lay_dirty(ports)
            wiring.copy(qubits, ports[latch], [control])
            wiring.undo(drafting)
        wiring.undo(settling)
