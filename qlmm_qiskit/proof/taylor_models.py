"""Taylor models with noise symbols, for many boxes at once, rounded outwards.

A model stands for polynomial(z) + Σ noise_i·e_i ± radius. The z in [-1, 1] are the place of a
candidate in its box. Each e_i in [-1, 1] is one earlier error, which keeps its sign wherever it
goes, so a rotation does not widen the model as it would an interval.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

ROUNDING = 2.0**-44
"""Of an operation's magnitude: 512 roundings of a double, added to every radius."""
_UPWARDS = 1 + 2.0**-30
"""Covers the rounding in a sum of up to 2^22 positive terms."""
_UNDERFLOW = 1e-150
_DEGREES = (0, 6, 4, 3, 2, 2, 2)


class NoRule(Exception):
    """Something that the proof cannot enclose, by name."""


class Basis:
    """The monomials up to a degree, the constant first and then each variable."""

    def __init__(self, variables: int) -> None:
        self.degree = _DEGREES[variables] if variables < len(_DEGREES) else 1
        monomials = [
            each
            for degree in range(self.degree + 1)
            for each in itertools.combinations_with_replacement(range(variables), degree)
        ]
        place = {each: at for at, each in enumerate(monomials)}
        self.size, degrees = len(monomials), np.array([len(each) for each in monomials])
        self.dropped = 1.0 * (degrees[:, None] + degrees > self.degree)
        """One for each pair of monomials whose product is not kept."""
        self.left, self.right = np.nonzero(self.dropped == 0)
        self.gather = np.zeros((self.size, len(self.left)))
        for pair, (i, j) in enumerate(zip(self.left, self.right, strict=True)):
            self.gather[place[tuple(sorted(monomials[i] + monomials[j]))], pair] = 1


basis_of = cache(Basis)


@dataclass(frozen=True, eq=False)
class TaylorModel:
    """Each array ends in the boxes' shape. A radius that is not finite means nothing is known."""

    basis: Basis
    polynomial: Floats
    noise: Floats
    radius: Floats

    @classmethod
    def between(cls, basis: Basis, low: Floats, high: Floats) -> TaylorModel:
        polynomial = np.zeros((basis.size, *low.shape))
        polynomial[0] = (low + high) / 2
        radius = (high - low) / 2 + ROUNDING * np.maximum(abs(low), abs(high))
        return cls(basis, polynomial, polynomial[:0], radius)

    def interval(self, low: ArrayLike, high: ArrayLike) -> TaylorModel:
        """An interval on the same boxes."""
        zero = np.zeros(self.radius.shape)
        return self.between(self.basis, zero + np.asarray(low), zero + np.asarray(high))

    @property
    def centre(self) -> Floats:
        return self.polynomial[0]

    @cached_property
    def remainder(self) -> Floats:
        """How far the value may be from the polynomial."""
        return (abs(self.noise).sum(axis=0) + self.radius) * _UPWARDS

    @cached_property
    def spread(self) -> Floats:
        """How far the value may be from the centre."""
        return (abs(self.polynomial[1:]).sum(axis=0) + self.remainder) * _UPWARDS

    @cached_property
    def magnitude(self) -> Floats:
        size = (abs(self.centre) + self.spread) * (1 + ROUNDING)
        return np.where(np.isnan(size), np.inf, size)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        known, reach = np.isfinite(self.magnitude), self.spread + ROUNDING * self.magnitude
        low, high = self.centre - reach, self.centre + reach
        return np.where(known, low, -np.inf), np.where(known, high, np.inf)

    def __add__(self, other: TaylorModel | float) -> TaylorModel:
        if isinstance(other, TaylorModel):
            return combination([(1.0, self), (1.0, other)])
        return combination([(1.0, self)], other)

    def __sub__(self, other: TaylorModel) -> TaylorModel:
        return combination([(1.0, self), (-1.0, other)])

    def __mul__(self, other: TaylorModel | float) -> TaylorModel:
        if not isinstance(other, TaylorModel):
            return combination([(other, self)])
        basis, a, b = self.basis, self.polynomial, other.polynomial
        polynomial = _along(basis.gather, a[basis.left] * b[basis.right])
        noise = _weighted([(other.centre, self.noise), (self.centre, other.noise)])
        radius = (abs(a) * _along(basis.dropped, abs(b))).sum(axis=0)
        radius += abs(self.centre) * other.radius + abs(other.centre) * self.radius
        radius += self.spread * other.remainder + abs(b[1:]).sum(axis=0) * self.remainder
        radius += ROUNDING * self.magnitude * other.magnitude
        return TaylorModel(basis, polynomial, noise, radius * _UPWARDS + _UNDERFLOW)

    def widened(self, by: Floats | float) -> TaylorModel:
        return TaylorModel(self.basis, self.polynomial, self.noise, (self.radius + by) * _UPWARDS)

    def named(self, symbol: int) -> TaylorModel:
        """With its radius as a noise symbol, whose number no earlier model has."""
        noise = np.zeros((symbol + 1, *self.radius.shape))
        noise[: len(self.noise)], noise[symbol] = self.noise, self.radius
        return TaylorModel(self.basis, self.polynomial, noise, np.zeros_like(self.radius))

    def anonymous(self) -> TaylorModel:
        """With its noise in its radius, so that it can meet models with other symbols."""
        return TaylorModel(self.basis, self.polynomial, self.polynomial[:0], self.remainder)

    def unless(self, where: Flags, other: TaylorModel) -> TaylorModel:
        """The other model on some of the boxes."""
        if not where.any():
            return self
        noise = _weighted(
            [(1.0, np.where(where, 0, self.noise)), (1.0, np.where(where, other.noise, 0))]
        )
        polynomial = np.where(where, other.polynomial, self.polynomial)
        radius = np.where(where, other.radius, self.radius)
        return TaylorModel(self.basis, polynomial, noise, radius)

    def rearranged(self, pick: Callable[[Floats], Floats]) -> TaylorModel:
        """`pick` indexes or repeats the last axes, which are the boxes'."""
        polynomial = pick(self.polynomial)
        return TaylorModel(self.basis, polynomial, polynomial[:0], pick(self.remainder))


def combination(
    terms: Sequence[tuple[Floats | float, TaylorModel]], constant: Floats | float = 0.0
) -> TaylorModel:
    """Σ weight·model + constant. The weights and the constant may each be a few roundings off."""
    rounding = ROUNDING * (1 + len(terms) / 128)
    polynomial = _weighted([(weight, each.polynomial) for weight, each in terms])
    polynomial[0] += constant
    radius: Floats = rounding * np.abs(constant)
    for weight, each in terms:
        radius = radius + np.abs(weight) * (each.radius + rounding * each.magnitude)
    noise = _weighted([(weight, each.noise) for weight, each in terms])
    return TaylorModel(terms[0][1].basis, polynomial, noise, radius * _UPWARDS + _UNDERFLOW)


def joined(models: Iterable[TaylorModel]) -> TaylorModel:
    """One model shaped (moment, box), from some that are shaped so, or by box alone."""
    parts = [
        each.rearranged(lambda a, lone=each.radius.ndim == 1: a[..., None, :] if lone else a)  # type: ignore[misc]
        for each in models
    ]
    polynomial = np.concatenate([each.polynomial for each in parts], axis=1)
    radius = np.concatenate([each.radius for each in parts])
    return TaylorModel(parts[0].basis, polynomial, polynomial[:0], radius)


def _along(matrix: Floats, array: Floats) -> Floats:
    return (matrix @ array.reshape(len(array), -1)).reshape(len(matrix), *array.shape[1:])


def _weighted(terms: Sequence[tuple[Floats | float, Floats]]) -> Floats:
    """A shorter array ends in zeros."""
    (weight, longest), *others = sorted(terms, key=lambda term: -len(term[1]))
    total = weight * longest
    for weight, array in others:
        if len(array):
            total[: len(array)] += weight * array
    return total
