"""The quantiles of a symmetric distribution, folded about the middle so that one tail is fitted."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qlmm_qiskit.arithmetic.fixed.piecewise import Array
from qlmm_qiskit.arithmetic.integer.add import add_constant
from qlmm_qiskit.arithmetic.integer.compare import below
from qlmm_qiskit.arithmetic.integer.words import Adder, wrap
from qlmm_qiskit.circuit import Qubits, Wiring


@dataclass(frozen=True)
class Mirrored:
    """i -> quantile((i + ½)/count) for 0 <= i < count, where quantile(1 - p) = -quantile(p).

    Folded, i is the odd number 2j + 1, with j its distance from the nearer end. The tail is as
    smooth in each octave of that, so its segments grow with the logarithm of the count.
    """

    quantile: Callable[[Array], Array]
    count: int

    def __call__(self, index: Array) -> Array:
        nearer = np.maximum(np.minimum(index, self.count - 1 - index), 0)
        return self.tail(2 * nearer + 1) * np.where(2 * index < self.count, 1, -1)

    def __str__(self) -> str:
        return "a quantile function"

    def tail(self, odd: Array) -> Array:
        return self.quantile(odd / (2.0 * self.count))

    def fold(self, wiring: Wiring, index: Qubits, adder: Adder) -> tuple[list[int], int]:
        """In place. Gives the odd number, as wide as the index, and a qubit for the upper half."""
        upper = below(wiring, index, (self.count + 1) // 2, adder)
        wiring.x(upper)
        wiring.cx(upper, *index)
        add_constant(wiring, self.count, index, adder, [upper])
        (one,) = wiring.take(1)
        wiring.x(one)
        return [one, *index[:-1]], upper

    def folded(self, index: int, bits: int) -> tuple[int, bool]:
        """What `fold` gives."""
        upper = 2 * index >= self.count
        return wrap(2 * (self.count - 1 - index if upper else index) + 1, bits), upper
