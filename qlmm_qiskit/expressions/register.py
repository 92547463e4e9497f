"""A named register, and the real number that it stands for."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.arithmetic import Fixed, Float


@dataclass(frozen=True)
class Register:
    """Stands for offset + unit·number. A `Fixed` format here is always a plain integer."""

    name: str
    format: Fixed | Float
    unit: float = 1.0
    offset: float = 0.0

    @classmethod
    def whole(cls, name: str, bits: int) -> "Register":
        return cls(name, Fixed(bits, signed=False))

    @property
    def bits(self) -> int:
        return self.format.bits

    @property
    def limits(self) -> tuple[float, float]:
        """The least and the most that it can stand for; a float's zero is left out."""
        if isinstance(self.format, Float):
            least, most = 2.0**self.format.bottom, 2.0 ** (self.format.top + 1)
        else:
            least, most = self.format.least, self.format.most
        return self.offset + self.unit * least, self.offset + self.unit * most

    def numbers(self, words: NDArray[np.int64]) -> NDArray[np.int64] | NDArray[np.float64]:
        """The numbers in many words, before the unit and the offset; floats must be unsigned."""
        if isinstance(self.format, Float):
            exponents, mantissas = np.divmod(words, 1 << self.format.mantissa_bits)
            return np.ldexp(mantissas, exponents + self.format.unit)
        return (words ^ -self.format.least) + self.format.least

    def decode(self, words: NDArray[np.int64]) -> NDArray[np.float64]:
        return np.asarray(self.numbers(words) * self.unit + self.offset, dtype=float)
