"""Sums of constant multiples and products, added straight into a fixed-point register."""

import math
from collections.abc import Sequence

from qlmm_qiskit.arithmetic.fixed.fixed_format import Fixed
from qlmm_qiskit.arithmetic.fixed.rows import Product, Row, Scaled, plan_rows
from qlmm_qiskit.arithmetic.integer.add import add_constant, add_register
from qlmm_qiskit.arithmetic.integer.compare import equality
from qlmm_qiskit.arithmetic.integer.fourier import PhaseAdd, add_constant_phases, fourier_basis
from qlmm_qiskit.arithmetic.integer.words import Adder, bits_for, check, wrap
from qlmm_qiskit.circuit import Composite, Qubits, Values, Wiring

# Past this, the finest Fourier angle no longer fits a 64-bit phase.
_WIDEST_FOURIER = 61


class Accumulate(Composite):
    """|sources>|target> -> |sources>|target + Σ terms + constant>, modulo the target's range.

    Each row is rounded to the target's last place. `bias` is a mean error, in last places, that
    the target already carries and that the rounding should cancel. With `fresh` the target must
    start at zero, and each adder is only as wide as the sum so far. Coefficients and
    multipliers keep their digits down to those that can move the target by 2^cut last places.
    """

    def __init__(
        self,
        target: Fixed,
        sources: Sequence[tuple[str, Fixed]],
        terms: Sequence[Scaled | Product],
        constant: float = 0.0,
        *,
        fresh: bool = False,
        bias: float = 0.0,
        cut: int = 0,
        adder: Adder = "ripple",
    ) -> None:
        check(adder)
        self.target, self.sources, self.adder = target, dict(sources), adder
        places = math.ldexp(constant, -target.exponent)
        self.constant = round(places - bias)
        self.rows = plan_rows(target, self.sources, terms, bias + self.constant - places, cut)
        wiring = Wiring(**{name: source.bits for name, source in sources}, target=target.bits)
        register = wiring["target"]
        if fresh and not self.rows:
            wiring.load(self.constant, register)
        elif adder == "qft" and len(self.rows) > 1 and target.bits <= _WIDEST_FOURIER:
            with fourier_basis(wiring, register):
                for row in self.rows:
                    self._add_row(wiring, row, register, in_fourier_basis=True)
                add_constant_phases(wiring, self.constant, register)
        else:
            if fresh:
                self._grow(wiring, register)
            else:
                for row in self.rows:
                    self._add_row(wiring, row, register)
            add_constant(wiring, self.constant, register, adder)
        super().__init__("accumulate", wiring)

    def act(self, values: Values) -> Values:
        total = values["target"] + self.constant
        for row in self.rows:
            weight = -1 if row.negative else 1
            if row.bit is not None and not values[row.bit[0]] >> row.bit[1] & 1:
                weight = 0 if row.gated else -weight
            total += weight * row.rounded(self.sources[row.source].integer(values[row.source]))
        return {"target": wrap(total, self.target.bits)}

    def _reach(self, row: Row) -> tuple[int, int]:
        """The least and the most that a row can add."""
        source = self.sources[row.source]
        ends = [row.rounded(source.least), row.rounded(source.most)]
        if row.bit is not None and not row.gated:
            ends += [-end for end in ends]
        return (-max(ends), -min(ends)) if row.negative else (min(ends), max(ends))

    def _grow(self, wiring: Wiring, register: Qubits) -> None:
        """Add the rows from the smallest up, widening the sum as it grows."""
        low = high = width = 0
        rows = sorted(self.rows, key=lambda row: (bits_for(*self._reach(row)), row.negative))
        for row in rows:
            least, most = self._reach(row)
            wider = min(bits_for(low + least, high + most), len(register))
            if low < 0:
                wiring.cx(register[width - 1], *register[width:wider])
            if width == 0 and row.shift >= 0 and not row.negative and (row.gated or not row.bit):
                self._copy_row(wiring, row, register[:wider])
            else:
                self._add_row(wiring, row, register[:wider])
            low, high, width = low + least, high + most, wider
        if low < 0:
            wiring.cx(register[width - 1], *register[width:])

    def _copy_row(self, wiring: Wiring, row: Row, register: Qubits) -> None:
        control = [wiring[row.bit[0]][row.bit[1]]] if row.bit else []
        for source, target in zip(wiring[row.source], register[row.shift :], strict=False):
            wiring.copy([source], [target], [] if control == [source] else control)

    def _add_row(
        self, wiring: Wiring, row: Row, register: Qubits, *, in_fourier_basis: bool = False
    ) -> None:
        target = register[max(row.shift, 0) :]
        if not target:
            return
        with wiring.record() as preparation:
            source, signed, carry = self._operand(wiring, row, len(target))
        if in_fourier_basis:
            phases = PhaseAdd(len(source), len(target), signed, bool(carry))
            laid = phases.inverse() if row.negative else phases
            wiring.apply(laid, source=source, target=target, carry=carry)
        else:
            add_register(
                wiring,
                source,
                target,
                self.adder,
                subtract=row.negative,
                signed=signed,
                carry=carry,
            )
        wiring.undo(preparation)

    def _operand(self, wiring: Wiring, row: Row, room: int) -> tuple[list[int], bool, list[int]]:
        """The qubits to add for a row, whether they are signed, and the carry-in that rounds."""
        whole, signed = wiring[row.source], self.sources[row.source].signed
        dropped, source = whole[: max(-row.shift, 0)], whole[max(-row.shift, 0) :]
        carry = _rounding_carry(wiring, dropped, source[:1], row)
        if not source:
            source, carry = carry or wiring.take(1), []
        source = source[:room]
        if row.bit is None:
            return source, signed, carry

        bit = wiring[row.bit[0]][row.bit[1]]
        if bit in whole:
            (copy,) = wiring.take(1)
            wiring.cx(bit, copy)
            bit = copy
        if row.gated:
            masked = [wiring.conjunction(bit, qubit) for qubit in source + carry]
            return masked[: len(source)], signed, masked[len(source) :]
        # -(s + c) is (the complement of s) + (1 - c).
        if not signed and len(source) < room:
            source += wiring.take(1)
        carry = carry or wiring.take(1)
        wiring.x(bit)
        wiring.cx(bit, *source, *carry)
        return source, True, carry


def _rounding_carry(wiring: Wiring, dropped: Qubits, lowest_kept: Qubits, row: Row) -> list[int]:
    """The qubit, if any, that says the dropped bits round the row up."""
    if not dropped or row.ties == "up":
        return list(dropped[-1:])
    deciding = [*dropped[:-1], *(lowest_kept if row.ties == "even" else ())]
    if not deciding:
        return []
    if len(deciding) == 1:
        return [wiring.conjunction(dropped[-1], deciding[0])]
    any_set = equality(wiring, deciding, 0)
    wiring.x(any_set)
    return [wiring.conjunction(dropped[-1], any_set)]


class FixedAdd(Accumulate):
    """target += source, across formats, rounded to the target's last place without bias."""

    def __init__(self, source: Fixed, target: Fixed, *, adder: Adder = "ripple") -> None:
        super().__init__(target, [("source", source)], [Scaled("source", 1.0)], adder=adder)


class MultiplyAccumulate(Accumulate):
    """target += coefficient·source, with one addition for each signed digit that matters."""

    def __init__(
        self, source: Fixed, coefficient: float, target: Fixed, *, adder: Adder = "ripple"
    ) -> None:
        super().__init__(target, [("source", source)], [Scaled("source", coefficient)], adder=adder)


class FixedMultiply(Accumulate):
    """|a>|b>|0> -> |a>|b>|a·b>, by add-or-subtract rows cut off at the target's last place.

    It is exact if the target has the product's last place; otherwise each row errs by half a place.
    """

    def __init__(self, a: Fixed, b: Fixed, target: Fixed, *, adder: Adder = "ripple") -> None:
        super().__init__(target, [("a", a), ("b", b)], [Product("a", "b")], fresh=True, adder=adder)


class FixedSquare(Accumulate):
    """|a>|0> -> |a>|a²>, rounded as in `FixedMultiply`."""

    def __init__(self, a: Fixed, target: Fixed, *, adder: Adder = "ripple") -> None:
        super().__init__(target, [("a", a)], [Product("a", "a")], fresh=True, adder=adder)
