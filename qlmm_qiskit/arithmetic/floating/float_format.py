"""The floating-point number format."""

import math
from dataclasses import dataclass
from fractions import Fraction

from qlmm_qiskit.circuit import Qubits


@dataclass(frozen=True)
class Float:
    """From the lowest qubit: a mantissa with its leading one stored, an exponent, and a sign.

    The largest numbers lie between 2^top and 2^(top + 1). Zero is all zeros, and a result too small
    for the format becomes zero. There are no infinities: an exponent that is too large wraps.
    """

    exponent_bits: int
    mantissa_bits: int
    top: int
    signed: bool = True

    def __post_init__(self) -> None:
        if self.exponent_bits < 1 or self.mantissa_bits < 2:
            raise ValueError("a float needs at least 1 exponent bit and 2 mantissa bits")

    @property
    def bits(self) -> int:
        return self.mantissa_bits + self.exponent_bits + self.signed

    @property
    def bottom(self) -> int:
        """The smallest positive number is 2^bottom."""
        return self.top + 1 - (1 << self.exponent_bits)

    @property
    def unit(self) -> int:
        """A number is mantissa·2^(exponent + unit)."""
        return self.bottom - self.mantissa_bits + 1

    def split(self, register: Qubits) -> tuple[list[int], list[int], list[int]]:
        """The qubits of the mantissa, the exponent and the sign."""
        qubits, magnitude = list(register), self.bits - self.signed
        return (
            qubits[: self.mantissa_bits],
            qubits[self.mantissa_bits : magnitude],
            qubits[magnitude:],
        )

    def fields(self, word: int) -> tuple[int, int, int]:
        """The mantissa, the exponent and the sign bit."""
        rest, mantissa = divmod(word, 1 << self.mantissa_bits)
        sign, exponent = divmod(rest, 1 << self.exponent_bits)
        return mantissa, exponent, sign

    def exact(self, word: int) -> Fraction:
        mantissa, exponent, sign = self.fields(word)
        return (-mantissa if sign else mantissa) * Fraction(2) ** (exponent + self.unit)

    def decode(self, word: int) -> float:
        """The number in a register."""
        return float(self.exact(word))

    def encode(self, number: float | Fraction) -> int:
        """The register that holds the nearest number, ties away from zero."""
        word = self.wrapped(Fraction(number))
        size = abs(float(number))
        if size >= 2.0**self.bottom and abs(self.decode(word)) < 0.6 * size:
            raise ValueError(f"{number} does not fit {self}")
        return word

    def wrapped(self, number: Fraction) -> int:
        """As `encode`, but a negative number in an unsigned format is zero, and exponents wrap."""
        if number == 0 or (number < 0 and not self.signed):
            return 0
        size = abs(number)
        binade = size.numerator.bit_length() - size.denominator.bit_length()
        binade -= size < Fraction(2) ** binade
        mantissa = math.floor(
            size * Fraction(2) ** (self.mantissa_bits - 1 - binade) + Fraction(1, 2)
        )
        if mantissa >> self.mantissa_bits:
            mantissa, binade = mantissa >> 1, binade + 1
        if binade < self.bottom:
            return 0
        exponent = (binade - self.bottom) % (1 << self.exponent_bits)
        return ((number < 0) << self.exponent_bits | exponent) << self.mantissa_bits | mantissa
