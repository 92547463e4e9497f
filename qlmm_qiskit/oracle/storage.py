"""How a state's oldest register is overwritten: the paper's g_1 and g_3, for each number format."""

import math
from fractions import Fraction
from functools import cache
from typing import Protocol

from qlmm_qiskit.arithmetic import Float, InPlaceFloatAdd
from qlmm_qiskit.arithmetic.fixed.shrink import Halve, PackedShrink, shrink_bias
from qlmm_qiskit.arithmetic.floating.in_place import leftover_bits
from qlmm_qiskit.arithmetic.integer.add import add_constant, add_register
from qlmm_qiskit.arithmetic.integer.words import Adder
from qlmm_qiskit.circuit import Qubits, Wiring
from qlmm_qiskit.errors import TooFewBits
from qlmm_qiskit.oracle.design_record import FixedFormat, FloatFormat

# A wider buffer wastes less of each remainder, and costs more gates at every step.
_SPARE_BUFFER_BITS = 5


class Storage(Protocol):
    fresh_bits: int
    """Qubits that every step takes and leaves behind."""
    buffer_bits: int
    """Qubits into which steps pack their remainders; it spills as it fills."""
    bias: float
    """The mean error that `scale` makes, in last places."""

    def spilled(self, steps: int) -> int:
        """How many bits must have left the buffer before the last of so many steps."""

    def scale(self, wiring: Wiring, oldest: Qubits, leftovers: Qubits, control: Qubits) -> None:
        """g_1: multiply by -α0."""

    def add(
        self, wiring: Wiring, increment: Qubits, oldest: Qubits, leftovers: Qubits, control: Qubits
    ) -> None:
        """g_3: add the weighted sum."""


def storage_for(
    stored: FixedFormat | FloatFormat, factor: Fraction, steps: int, adder: Adder
) -> Storage:
    """The storage of a state that is multiplied by `factor` at each of so many steps."""
    if isinstance(stored, FloatFormat):
        return _FloatStorage(stored, factor, adder)
    if not factor:
        return _SetAside(stored.bits, adder)
    if factor.denominator >= 1 << stored.bits:
        raise TooFewBits(
            f"design.formats: {stored.bits} bits are too few to multiply by {factor} in place. "
            "Give more bits, or another alpha."
        )
    return _FixedStorage(factor, steps, adder)


class _FixedStorage:
    def __init__(self, factor: Fraction, steps: int, adder: Adder) -> None:
        self._size, self._negative, self._adder = abs(factor), factor < 0, adder
        places, packed = factor.denominator.bit_length() - 1, self._size.numerator > 1
        self.fresh_bits = 0 if packed else places
        all_remainders = math.ceil(-(steps + 1) * math.log2(self._size)) + 1
        self.buffer_bits = min(places + _SPARE_BUFFER_BITS, all_remainders) * packed
        self._spills = _spills(self._size, self.buffer_bits, steps) if packed else None
        # Complementing gives -y - 1, which is negation with an error of one place.
        self.bias = -shrink_bias(self._size) - 1 if self._negative else shrink_bias(self._size)

    def spilled(self, steps: int) -> int:
        return self._spills[steps] if self._spills else 0

    def scale(self, wiring: Wiring, oldest: Qubits, leftovers: Qubits, control: Qubits) -> None:
        if self.buffer_bits:
            shrink = PackedShrink(len(oldest), self._size, self.buffer_bits, adder=self._adder)
            wiring.apply(shrink, target=oldest, buffer=leftovers)
        elif self.fresh_bits:
            halve = Halve(len(oldest), self.fresh_bits, controlled=bool(control))
            wiring.apply(halve, target=oldest, dropped=leftovers, control=control)
        wiring.load(-self._negative, oldest, control)

    def add(
        self, wiring: Wiring, increment: Qubits, oldest: Qubits, leftovers: Qubits, control: Qubits
    ) -> None:
        add_register(wiring, increment, oldest, self._adder, control=control)


class _SetAside(_FixedStorage):
    """With α0 = 0, as in Adams' methods, the whole oldest value is garbage."""

    def __init__(self, bits: int, adder: Adder) -> None:
        super().__init__(Fraction(1), 0, adder)
        self.fresh_bits = bits

    def scale(self, wiring: Wiring, oldest: Qubits, leftovers: Qubits, control: Qubits) -> None:
        wiring.swap(oldest, leftovers, control)


@cache
def _spills(factor: Fraction, buffer_bits: int, steps: int) -> list[int]:
    """Follow a bound on the buffer's content, which is the same for every candidate."""
    bound, spilled, counts = 1, 0, [0]
    for _ in range(steps):
        while bound > factor * 2**buffer_bits:
            bound, spilled = -(-bound // 2), spilled + 1
        bound = math.ceil(bound / factor)
        counts.append(spilled)
    return counts


class _FloatStorage:
    buffer_bits, bias = 0, 0.0

    def __init__(self, stored: FloatFormat, factor: Fraction, adder: Adder) -> None:
        self._format = Float(stored.exponent, stored.mantissa, stored.top_exponent, signed=False)
        self._halvings, self._adder = factor.denominator.bit_length() - 1, adder
        self._in_place = InPlaceFloatAdd(self._format, stored.margin, adder=adder)
        self.fresh_bits = leftover_bits(stored.margin)

    def spilled(self, steps: int) -> int:
        return 0

    def scale(self, wiring: Wiring, oldest: Qubits, leftovers: Qubits, control: Qubits) -> None:
        add_constant(wiring, -self._halvings, self._format.split(oldest)[1], self._adder, control)

    def add(
        self, wiring: Wiring, increment: Qubits, oldest: Qubits, leftovers: Qubits, control: Qubits
    ) -> None:
        # Adding zero changes nothing and leaves nothing, so only the operand needs the control.
        with wiring.record() as masking:
            if control:
                increment = [wiring.conjunction(control[0], qubit) for qubit in increment]
        self._in_place.lay(wiring, oldest, increment, leftovers)
        wiring.undo(masking)
