"""Lay the rows of a sum, one addition each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise

from qlmm_qiskit.arithmetic.fixed.fixed_format import Fixed
from qlmm_qiskit.arithmetic.fixed.rows import Row
from qlmm_qiskit.arithmetic.integer.add import add_constant, add_register
from qlmm_qiskit.arithmetic.integer.compare import equality
from qlmm_qiskit.arithmetic.integer.fourier import PhaseAdd, add_constant_phases, fourier_basis
from qlmm_qiskit.arithmetic.integer.words import Adder, bits_for
from qlmm_qiskit.circuit import AND_LABEL, Qubits, Wiring

# Past this, the finest Fourier angle no longer fits a 64-bit phase.
_WIDEST_FOURIER = 61


@dataclass(frozen=True)
class RowGates:
    """With `in_ands`, whatever can be is made of ANDs, which a measurement erases for nothing."""

    target: Fixed
    sources: Mapping[str, Fixed]
    rows: Sequence[Row]
    constant: int
    fresh: bool
    adder: Adder
    sure: bool
    in_ands: bool = False
    gathered: int = 0
    """So many of the smallest rows are summed apart, where their carries have less far to go."""

    def wiring(self, kind: type[Wiring] = Wiring) -> Wiring:
        target, fresh, adder = self.target, self.fresh, self.adder
        wiring = kind(
            **{name: source.bits for name, source in self.sources.items()}, target=target.bits
        )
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
                self._grow(wiring, register, self._by_size())
            elif self.gathered:
                self._gather(wiring, register)
            else:
                for row in self.rows:
                    self._add_row(wiring, row, register)
            add_constant(wiring, self.constant, register, adder)
        return wiring

    def _reach(self, row: Row) -> tuple[int, int]:
        """The least and the most that a row can add."""
        source = row.operand(self.sources)
        ends = [row.rounded(source.least), row.rounded(source.most)]
        if row.bit is not None and not row.gated:
            ends += [-end for end in ends]
        return (-max(ends), -min(ends)) if row.negative else (min(ends), max(ends))

    def _by_size(self) -> list[Row]:
        return sorted(self.rows, key=lambda row: (bits_for(*self._reach(row)), row.negative))

    def worth_gathering(self) -> int:
        """A gathered row is added and taken off again, and their sum takes one more addition."""
        low = high = 0
        savings = [0, 1 - self.target.bits]
        for row in () if self.fresh else self._by_size():
            least, most = self._reach(row)
            low, high, skipped = low + least, high + most, max(row.shift, 0) + 1
            apart = 2 * max(bits_for(low, high) - skipped, 0)
            savings.append(savings[-1] + self.target.bits - skipped - apart)
        return max(savings.index(max(savings)) - 1, 0)

    def _gather(self, wiring: Wiring, register: Qubits) -> None:
        rows = self._by_size()
        low, high = map(sum, zip(*map(self._reach, rows[: self.gathered]), strict=True))
        with wiring.record() as gathering:
            partial = wiring.take(bits_for(low, high))
            self._grow(wiring, partial, rows[: self.gathered])
        add_register(wiring, partial, register, self.adder, signed=low < 0)
        wiring.undo(gathering)
        for row in rows[self.gathered :]:
            self._add_row(wiring, row, register)

    def _grow(self, wiring: Wiring, register: Qubits, rows: Sequence[Row]) -> None:
        """Add the rows from the smallest up, widening the sum as it grows."""
        low = high = width = 0
        into_zero = self.in_ands and (self.sure or not self.fresh)
        for row in rows:
            least, most = self._reach(row)
            wider = min(bits_for(low + least, high + most), len(register))
            if low < 0:
                wiring.cx(register[width - 1], *register[width:wider])
            copied = row.shift >= 0 and not (row.negative or row.low) and (row.gated or not row.bit)
            if width == 0 and copied:
                self._copy_row(wiring, row, register[:wider], into_zero)
            else:
                self._add_row(wiring, row, register[:wider], first=into_zero and width == 0)
            low, high, width = low + least, high + most, wider
        if low < 0:
            wiring.cx(register[width - 1], *register[width:])

    def _copy_row(self, wiring: Wiring, row: Row, register: Qubits, into_zero: bool) -> None:
        control = [wiring[row.bit[0]][row.bit[1]]] if row.bit else []
        for source, target in zip(wiring[row.source], register[row.shift :], strict=False):
            if into_zero and control not in ([], [source]):
                wiring.gate(AND_LABEL, *control, source, target)
            else:
                wiring.copy([source], [target], [] if control == [source] else control)

    def _add_row(
        self,
        wiring: Wiring,
        row: Row,
        register: Qubits,
        *,
        in_fourier_basis: bool = False,
        first: bool = False,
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
        elif first:
            _load_sum(wiring, source, signed, carry, target, row.negative)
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
        whole, signed = wiring[row.source], row.operand(self.sources).signed
        if row.low:
            whole = whole[: row.low]
            wiring.x(whole[-1])
        dropped, source = whole[: max(-row.shift, 0)], whole[max(-row.shift, 0) :]
        carry = _rounding_carry(wiring, dropped, source[:1], row, self.in_ands)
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


def _rounding_carry(
    wiring: Wiring, dropped: Qubits, lowest_kept: Qubits, row: Row, in_ands: bool
) -> list[int]:
    """The qubit, if any, that says the dropped bits round the row up."""
    if not dropped or row.ties == "up":
        return list(dropped[-1:])
    deciding = [*dropped[:-1], *(lowest_kept if row.ties == "even" else ())]
    if not deciding:
        return []
    if len(deciding) == 1:
        return [wiring.conjunction(dropped[-1], deciding[0])]
    if in_ands:
        wiring.x(*deciding)
        any_set = reduce(wiring.conjunction, deciding)
        wiring.x(*deciding)
    else:
        any_set = equality(wiring, deciding, 0)
    wiring.x(any_set)
    return [wiring.conjunction(dropped[-1], any_set)]


def _load_sum(
    wiring: Wiring, source: Qubits, signed: bool, carry: Qubits, target: Qubits, negative: bool
) -> None:
    """A zero target becomes ±(source + carry). Its own qubits hold the carries first."""
    extension = [source[-1] if signed else None] * (len(target) - len(source))
    addend: list[int | None] = [*source, *extension]
    # -(s + c) is (the complement of s) + (1 - c).
    wiring.load(-negative, source)
    wiring.load(negative, target)
    wiring.copy(carry, target[: len(carry)])
    for bit, (lower, upper) in zip(addend, pairwise(target), strict=False):
        if bit is not None and (carry or negative):
            wiring.gate(AND_LABEL, bit, lower, upper)
        elif bit is None and negative:
            wiring.cx(lower, upper)
    for bit, qubit in zip(addend, target, strict=True):
        if bit is None:
            wiring.load(negative, [qubit])
        else:
            wiring.cx(bit, qubit)
    wiring.load(-negative, source)
