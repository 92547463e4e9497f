import itertools
from fractions import Fraction as F

import numpy as np
import pytest
import sympy

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.methods import Multistep

PAPER = [-0.5, -0.7427, 0.2427]


@pytest.mark.parametrize(
    ("alpha", "beta", "order", "error_constant"),
    [
        ([-1], [1], 1, F(1, 2)),
        ([-1, 0], [0, 2], 2, F(1, 3)),
        ([0, 0, -1], [0, F(-1, 2), F(3, 2)], 2, F(5, 12)),
        ([0, 0, 0, -1], [0, F(5, 12), F(-16, 12), F(23, 12)], 3, F(3, 8)),
        ([-1, 0, 0, 0], [0, F(8, 3), F(-4, 3), F(8, 3)], 4, F(14, 45)),
    ],
    ids=["euler", "leapfrog", "adams-bashforth 2", "adams-bashforth 3", "milne"],
)
def test_textbook_methods(alpha, beta, order, error_constant):
    method = Multistep.checked(alpha)
    assert (method.k, method.beta) == (len(alpha), tuple(beta))
    assert (method.order, method.error_constant) == (order, error_constant)
    assert {method} == {Multistep.checked(alpha, [float(b) for b in beta])}


def test_floats_are_read_as_typed():
    assert Multistep.checked(PAPER).beta == (0, F("0.87135"), F("1.87135"))
    assert Multistep.from_alpha([-(2.0**-60), np.float64(0.1)]).alpha == (-F(1, 2**60), F(1, 10))


def test_rounding_is_repaired_in_an_inexact_coefficient():
    method = Multistep.checked([-1 / 6, -1 / 3, -0.5], [0, 0.1 + 0.2, 5 / 3 - 0.3])
    assert (sum(method.alpha), method.alpha[2], method.order) == (-1, F(-1, 2), 1)


@pytest.mark.parametrize(
    ("alpha", "beta", "message"),
    [
        ([-0.5, -0.4], None, r"sums to -0.9, not -1.*\[-0.5, -0.5\]"),
        (PAPER, [0, 0.8714, 1.8714], r"inconsistent.*\[0, 0.87135, 1.87135\]"),
        ([-5, 4], None, "zero-stable"),
        ([-0.5, 2, -2.5], None, "zero-stable"),
        ([-1], [2], "inconsistent"),
        ([-1, 0], [2], "has 1 coefficients but alpha has 2"),
        ([], None, "empty"),
        ([float("nan")], None, "finite"),
    ],
)
def test_refusals(alpha, beta, message):
    with pytest.raises(InputError, match=message):
        Multistep.checked(alpha, beta)


def test_zero_stability_of_polynomials_with_known_roots():
    r = sympy.Poly(sympy.Symbol("r"))
    inside = [r, 2 * r - 1, 4 * r**2 + 3]
    on = [r - 1, r + 1, r**2 + 1, r**2 + r + 1]
    outside = [r - 2, 1000 * r**2 + 1001]
    for factors in itertools.combinations_with_replacement(inside + on + outside, 3):
        rho = sympy.prod(factors).monic().all_coeffs()
        method = Multistep.from_alpha(F(int(c.p), int(c.q)) for c in rho[:0:-1])
        bad = any(f in outside or (f in on and factors.count(f) > 1) for f in factors)
        assert method.zero_stable != bad, factors


@pytest.mark.parametrize("alpha", [[-1], [-0.5, -0.5], PAPER, [-0.5, 0.5, 1.25, -2.25]])
def test_absolute_stability_agrees_with_numpy_roots(alpha):
    method, rng = Multistep.checked(alpha), np.random.default_rng(1)
    z = rng.normal(0, 0.2, 300) + 1j * rng.normal(0, 0.2, 300)
    radius = rng.uniform(0.9, 1.4, 300)
    a, b = np.array(method.alpha, float), np.array(method.beta, float)
    largest = np.array([abs(np.roots([1, *(a - each * b)[::-1]])).max() for each in z])
    assert (method.stable(z) == (largest <= 1)).all()
    assert (method.stable(z, radius) == (largest <= radius)).all()
    assert method.stable(0)


def test_leapfrog_is_stable_just_on_the_imaginary_axis():
    stable = Multistep.checked([-1, 0]).stable([0, 0.5j, -0.99j, 1.01j, -1e-6, np.nan])
    assert stable.tolist() == [True, True, True, False, False, False]
