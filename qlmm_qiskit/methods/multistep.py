"""Explicit linear multistep methods, in exact rational numbers."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.methods.roots import meets_root_condition, roots_within

Coefficients = Iterable[float | Fraction]

# A condition that is missed by less than this was met before its numbers became floats.
_ROUNDING = 1e-13


@dataclass(frozen=True)
class Multistep:
    """y[n+k] + Σ α_i y[n+i] = h Σ β_j f[n+j], with the oldest coefficient first."""

    alpha: tuple[Fraction, ...]
    beta: tuple[Fraction, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "alpha", _rationals(self.alpha, "alpha"))
        object.__setattr__(self, "beta", _rationals(self.beta, "beta"))
        if len(self.alpha) != len(self.beta):
            raise InputError(
                f"design.beta has {len(self.beta)} coefficients but alpha has {len(self.alpha)}; "
                "give k of each, oldest first, or leave beta out to have it derived"
            )

    @classmethod
    def from_alpha(cls, alpha: Coefficients) -> "Multistep":
        """The method of highest order with β_0 = 0, or Euler's if k = 1."""
        exact = _rationals(alpha, "alpha")
        if len(exact) == 1:
            return cls(exact, (Fraction(1),))
        rho = (*exact, Fraction(1))
        beta = (
            sum((a * w for a, w in zip(rho, row, strict=True)), Fraction(0))
            for row in _quadrature(len(exact))
        )
        return cls(exact, (Fraction(0), *beta))

    @classmethod
    def checked(
        cls, alpha: Coefficients, beta: Coefficients | None = None, key: str = "design.alpha"
    ) -> "Multistep":
        """A user's method, if it converges and a circuit can take its step in place."""
        typed = _rationals(alpha, "alpha")
        repaired = _with_sum(typed, Fraction(-1))
        if repaired is None:
            raise InputError(
                f"{key} = {_show(typed)} is inconsistent: it sums to "
                f"{float(sum(typed)):.15g}, not -1; change it, for example to "
                f"{_show((*typed[:-1], typed[-1] - 1 - sum(typed)))}"
            )
        given = None if beta is None else _rationals(beta, "beta")
        if given and cls(repaired, given).beta[0] and len(typed) > 1:
            # A step overwrites its oldest value, so to use that value's slope it keeps one more.
            repaired, given = (Fraction(0), *repaired), (Fraction(0), *given)
        derived = cls.from_alpha(repaired)
        if not derived.zero_stable:
            raise InputError(
                f"{key} = {_show(typed)} is not zero-stable: its polynomial has a root "
                "outside the unit circle or a repeated one on it, so errors grow however small "
                "the step; choose another alpha, or leave it out to have it chosen"
            )
        if given is None:
            return derived
        pinned = cls(repaired, given).beta
        remedy = f"use beta = {_show(derived.beta)}, or leave it out to have it derived"
        if all(abs(a - b) <= _ROUNDING for a, b in zip(pinned, derived.beta, strict=True)):
            return derived
        consistent = _with_sum(pinned, sum(derived.beta, Fraction(0)))
        if consistent is None:
            raise InputError(
                f"design.beta = {_show(pinned)} is inconsistent with alpha: it sums to "
                f"{float(sum(pinned)):.15g}, and first order needs "
                f"{float(sum(derived.beta)):.15g}; {remedy}"
            )
        return cls(repaired, consistent)

    @property
    def k(self) -> int:
        return len(self.alpha)

    @cached_property
    def order(self) -> int:
        """The largest p with C_0 = … = C_p = 0; below 1 for an inconsistent method."""
        return next(q for q in itertools.count() if self._taylor(q)) - 1

    @cached_property
    def error_constant(self) -> Fraction:
        """C_{p+1}: one step errs by C_{p+1} h^(p+1) y^(p+1). It is not divided by σ(1)."""
        return self._taylor(self.order + 1)

    @cached_property
    def zero_stable(self) -> bool:
        return meets_root_condition((*self.alpha, Fraction(1)))

    def stable(self, h_lambda: ArrayLike, radius: ArrayLike = 1.0) -> NDArray[np.bool_]:
        """Whether every root of ρ(r) - hλ σ(r) lies within `radius`, the boundary included."""
        z = np.asarray(h_lambda, dtype=complex)
        lower = [float(a) - z * float(b) for a, b in zip(self.alpha, self.beta, strict=True)]
        return roots_within([*lower, 1.0], radius)

    def _taylor(self, q: int) -> Fraction:
        """C_q, the coefficient of h^q y^(q) in the error of one step."""
        values = self.k**q + sum(a * i**q for i, a in enumerate(self.alpha))
        slopes = sum(b * q * j ** (q - 1) for j, b in enumerate(self.beta)) if q else 0
        return Fraction(values - slopes) / math.factorial(q)


@cache
def _quadrature(k: int) -> tuple[tuple[Fraction, ...], ...]:
    """Row j - 1, column i: the integral from 0 to i of node j's Lagrange polynomial on 1 … k-1."""
    rows = []
    for j in range(1, k):
        basis = [Fraction(1)]
        for node in set(range(1, k)) - {j}:
            pairs = zip([Fraction(0), *basis], [*basis, Fraction(0)], strict=True)
            basis = [(shifted - node * same) / (j - node) for shifted, same in pairs]
        integrals = (
            sum((c * i**n / n for n, c in enumerate(basis, 1)), Fraction(0)) for i in range(k + 1)
        )
        rows.append(tuple(integrals))
    return tuple(rows)


def _rationals(values: Coefficients, key: str) -> tuple[Fraction, ...]:
    exact = tuple(_rational(value, key) for value in values)
    if not exact:
        raise InputError(f"design.{key} is empty; give k coefficients, oldest first")
    return exact


def _rational(value: float | Fraction, key: str) -> Fraction:
    """The decimal that was typed, unless the float is a short binary fraction such as 2^-40."""
    if isinstance(value, Fraction):
        return value
    if not math.isfinite(value):
        raise InputError(f"design.{key} holds {value}; give finite numbers")
    binary = Fraction(float(value))
    return binary if binary.numerator.bit_length() <= 32 else Fraction(repr(float(value)))


def _with_sum(values: tuple[Fraction, ...], total: Fraction) -> tuple[Fraction, ...] | None:
    """The values with their rounding error moved into the least exact, or None if it is more."""
    miss = total - sum(values)
    if abs(miss) > _ROUNDING:
        return None
    loosest = max(range(len(values)), key=lambda i: (values[i].denominator, i))
    return tuple(value + miss * (i == loosest) for i, value in enumerate(values))


def _show(values: Sequence[Fraction]) -> str:
    return "[" + ", ".join(repr(float(value)).removesuffix(".0") for value in values) + "]"
