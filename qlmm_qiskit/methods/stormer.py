"""Störmer's methods for x'' = f(x), which step a position from its acceleration alone."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from qlmm_qiskit.methods.multistep import Multistep


@dataclass(frozen=True)
class Stormer(Multistep):
    """x[n+k] + Σ α_i x[n+i] = h² Σ β_j x''[n+j]. With α_0 = 1, a step loses nothing."""

    @cached_property
    def order(self) -> int:
        return next(q for q in range(3, 12) if self._taylor(q)) - 2

    @cached_property
    def error_constant(self) -> Fraction:
        return self._taylor(self.order + 2)

    def _taylor(self, q: int) -> Fraction:
        values = self.k**q + sum(a * i**q for i, a in enumerate(self.alpha))
        bends = sum(b * q * (q - 1) * j ** (q - 2) for j, b in enumerate(self.beta))
        return Fraction(values - bends) / math.factorial(q)


def _method(alpha: str, beta: str) -> Stormer:
    return Stormer(*(tuple(map(Fraction, each.split())) for each in (alpha, beta)))


STORMER = (_method("1 -2", "0 1"), _method("1 -1 0 -1", "0 5/4 1/2 5/4"))
"""The symmetric ones of second and fourth order."""
