"""Where a polynomial's roots lie, by the Schur–Cohn reduction. Coefficients go lowest first."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike, NDArray

# How far outside the circle, relatively, a root may lie and still count as on it.
_BOUNDARY = 1e-9


def meets_root_condition(coefficients: Sequence[Fraction]) -> bool:
    """Whether no root lies outside the unit circle, and those on it are simple.

    This is Miller's test in integers: floating-point roots split a double root and accept it.
    """
    scale = math.lcm(*(c.denominator for c in coefficients))
    p = [c.numerator * (scale // c.denominator) for c in coefficients]
    may_touch = True
    while len(p) > 1:
        reduced = [p[-1] * p[i] - p[0] * p[-1 - i] for i in range(1, len(p))]
        if abs(p[0]) < abs(p[-1]):
            common = math.gcd(*reduced)
            p = [c // common for c in reduced]
        elif may_touch and not any(reduced):
            # The roots mirror in the circle. They are on it and simple just if p' has all inside.
            p = [i * p[i] for i in range(1, len(p))]
            may_touch = False
        else:
            return False
    return True


def roots_within(coefficients: Sequence[ArrayLike], radius: ArrayLike) -> NDArray[np.bool_]:
    """Whether every root has at most this modulus, for arrays of complex polynomials."""
    reach = np.asarray(radius, dtype=float) * (1 + _BOUNDARY)
    with np.errstate(all="ignore"):
        scaled = [np.asarray(c, dtype=complex) * reach**i for i, c in enumerate(coefficients)]
        p = np.array(np.broadcast_arrays(*scaled))
        inside = np.ones(p.shape[1:], dtype=bool)
        while len(p) > 1:
            p = p / p[-1]
            inside &= np.abs(p[0]) < 1
            p = p[1:] - p[0] * p[-2::-1].conj()
    return inside
