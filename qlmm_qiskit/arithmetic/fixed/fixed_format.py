"""The fixed-point number format."""

import math
from dataclasses import dataclass

from qlmm_qiskit.arithmetic.integer.words import as_integer, bits_for, wrap


@dataclass(frozen=True)
class Fixed:
    """An integer of `bits` bits, in two's complement if `signed`, times 2^exponent."""

    bits: int
    exponent: int = 0
    signed: bool = True

    def __post_init__(self) -> None:
        if self.bits < 1:
            raise ValueError(f"a format needs at least 1 bit, not {self.bits}")

    @classmethod
    def covering(cls, low: float, high: float, exponent: int) -> "Fixed":
        """The narrowest format at this exponent that holds `low` to `high`."""
        least, most = math.floor(math.ldexp(low, -exponent)), math.ceil(math.ldexp(high, -exponent))
        return cls(bits_for(least, most), exponent, signed=least < 0)

    @property
    def resolution(self) -> float:
        return math.ldexp(1, self.exponent)

    @property
    def least(self) -> int:
        """The smallest integer that fits."""
        return -(1 << (self.bits - 1)) if self.signed else 0

    @property
    def most(self) -> int:
        """The largest integer that fits."""
        return self.least + (1 << self.bits) - 1

    def integer(self, word: int) -> int:
        return as_integer(word, self.bits, self.signed)

    def decode(self, word: int) -> float:
        """The number in a register."""
        return math.ldexp(self.integer(word), self.exponent)

    def encode(self, number: float) -> int:
        """The register that holds the nearest number."""
        integer = round(math.ldexp(number, -self.exponent))
        if not self.least <= integer <= self.most:
            raise ValueError(f"{number} does not fit {self}")
        return wrap(integer, self.bits)
