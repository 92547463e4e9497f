import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qlmm_qiskit.arithmetic import (
    Fixed,
    FixedAdd,
    FixedDivide,
    FixedFunction,
    FixedLessThan,
    FixedMultiply,
    FixedSquare,
    FixedSquareRoot,
    MultiplyAccumulate,
    WithoutScratch,
)
from qlmm_qiskit.arithmetic.fixed.accumulate import Accumulate
from qlmm_qiskit.arithmetic.fixed.rows import Product, Scaled
from qlmm_qiskit.arithmetic.fixed.shrink import Halve, PackedShrink, shrink_bias
from tests.arithmetic.checks import ADDERS, cases, check_builder

both_adders = pytest.mark.parametrize("adder", ADDERS)
SMALL = [Fixed(bits, -1, signed) for bits in (1, 2, 3, 4) for signed in (True, False)]
formats = st.builds(Fixed, st.integers(1, 20), st.integers(-12, 3), st.booleans())


def places_off(target, word, exact):
    """The error in last places, modulo the target's range."""
    span = 2**target.bits
    return (word - exact / target.resolution + span / 2) % span - span / 2


@both_adders
def test_a_sum_keeps_each_operands_format_in_both_orders(adder):
    mixed = [Fixed(4, -2), Fixed(3, 1, signed=False), Fixed(5, 0), Fixed(2, -1, signed=False)]
    for source, target in itertools.permutations(mixed, 2):
        block = FixedAdd(source, target, adder=adder)
        for before, after in check_builder(block, cases(block)):
            exact = source.decode(before["source"]) + target.decode(before["target"])
            assert abs(places_off(target, after["target"], exact)) <= 0.5


@pytest.mark.parametrize("coefficient", [0.5, -0.5, 0.25, 0.625, -0.375, 0.7427])
def test_rounding_does_not_drift(coefficient):
    source, target = Fixed(12), Fixed(14)
    block = MultiplyAccumulate(source, coefficient, target)
    errors = [
        places_off(target, after["target"], coefficient * source.decode(before["source"]))
        for before, after in check_builder(block, cases(block, target=[0], most=4096))
    ]
    assert abs(np.mean(errors)) < 0.04


@both_adders
def test_products_are_exact_with_fractions_negatives_and_the_most_negative_value(adder):
    for a, b in itertools.product(SMALL, SMALL):
        target = Fixed(a.bits + b.bits + 1, -2)
        block = FixedMultiply(a, b, target, adder=adder)
        for before, after in check_builder(block, cases(block, target=[0]), count=a.bits == 3):
            assert target.decode(after["target"]) == a.decode(before["a"]) * b.decode(before["b"])


@both_adders
def test_squares_use_one_register_as_both_operands(adder):
    for a in SMALL:
        target = Fixed(2 * a.bits, -2, signed=False)
        block = FixedSquare(a, target, adder=adder)
        for before, after in check_builder(block, cases(block, target=[0])):
            assert target.decode(after["target"]) == a.decode(before["a"]) ** 2


@both_adders
def test_narrow_and_truncated_products(adder):
    a, b = Fixed(4, -1), Fixed(3, -1)
    for bits, exponent in itertools.product([1, 2, 3, 4], [-2, -1, 0, 1]):
        target = Fixed(bits, exponent)
        block = FixedMultiply(a, b, target, adder=adder)
        for before, after in check_builder(block, cases(block, target=[0])):
            exact = a.decode(before["a"]) * b.decode(before["b"])
            assert abs(places_off(target, after["target"], exact)) <= (exponent > -2) * 2


def test_a_truncated_32_bit_product_takes_at_most_1500_toffolis():
    word = Fixed(32, -31)
    block = FixedMultiply(word, word, word)
    errors = [
        places_off(word, after["target"], word.decode(before["a"]) * word.decode(before["b"]))
        for before, after in check_builder(block, cases(block, target=[0]))
    ]
    assert block.cost.toffoli <= 1500
    assert np.abs(errors).max() < 8
    assert abs(np.mean(errors)) < 0.25


@both_adders
@given(
    a=formats,
    b=formats,
    target=formats,
    coefficient=st.floats(-9, 9),
    power=st.integers(-3, 3),
    fresh=st.booleans(),
)
def test_any_sum_of_products_is_close(adder, a, b, target, coefficient, power, fresh):
    terms = [Scaled("a", coefficient), Product("a", "b", power, fresh), Product("b", "b")]
    block = Accumulate(target, [("a", a), ("b", b)], terms, 1.3, fresh=fresh, adder=adder)
    inputs = cases(block, most=64, **({"target": [0]} if fresh else {}))
    for before, after in check_builder(block, inputs, count=False):
        x, y = a.decode(before["a"]), b.decode(before["b"])
        exact = coefficient * x + (-1) ** fresh * 2.0**power * x * y + y * y + 1.3
        exact += target.decode(before["target"])
        rounding = 3 + sum(row.shift < 0 for row in block.rows) / 2
        assert (
            abs(places_off(target, after["target"], exact))
            <= rounding + 2**-50 * abs(exact) / target.resolution
        )


@both_adders
def test_comparison_across_formats(adder):
    for a, b in itertools.product([Fixed(3, -1), Fixed(2, 1, signed=False)], SMALL):
        block = FixedLessThan(a, b, adder=adder)
        for before, after in check_builder(block, cases(block, flag=[0])):
            assert after["flag"] == (a.decode(before["a"]) < b.decode(before["b"]))


def check_division(a, b, target, adder, count=True):
    def fits(case):
        divisor = b.decode(case["b"])
        return divisor and abs(a.decode(case["a"]) / divisor) < target.most * target.resolution

    block = FixedDivide(a, b, target, adder=adder)
    inputs = cases(block, target=[0], where=fits) or [{"a": 0, "b": 1, "target": 0, "scratch": 0}]
    for before, after in check_builder(block, inputs, count=count):
        error = target.decode(after["target"]) - a.decode(before["a"]) / b.decode(before["b"])
        # Dividend bits below the last digit are cut off first.
        assert abs(error) <= target.resolution * (0.5 + 0.5 / abs(b.integer(before["b"])))


@both_adders
def test_division(adder):
    for a, b in itertools.product(SMALL[4:], SMALL):
        check_division(a, b, Fixed(6, -2), adder, count=a.bits == 3)


@given(a=formats, b=formats, bits=st.integers(2, 24), exponent=st.integers(-14, 0))
def test_wide_division(a, b, bits, exponent):
    check_division(a, b, Fixed(bits, exponent), "ripple", count=False)


@both_adders
def test_square_root_is_correctly_rounded_and_zero_below_zero(adder):
    for a, exponent in itertools.product([*SMALL, Fixed(9, -3), Fixed(30, -20)], [0, -1, -5]):
        target = Fixed.covering(0, math.sqrt(a.most * a.resolution) + 1, exponent)
        block = FixedSquareRoot(a, target, adder=adder)
        for before, after in check_builder(block, cases(block, target=[0], most=256)):
            exact = math.sqrt(max(a.decode(before["a"]), 0))
            assert abs(target.decode(after["target"]) - exact) <= target.resolution / 2


@pytest.mark.parametrize(
    ("function", "reference", "low", "high"),
    [
        ("sin", math.sin, -7, 7),
        ("cos", math.cos, 0, 1),
        ("cos", math.cos, -3.01, -2.99),
        ("exp", math.exp, -0.3, 0.2),
        ("tan", math.tan, -1.4, 1.4),
        ("exp", math.exp, -20, 3),
        ("log", math.log, 1e-3, 500),
        ("tanh", math.tanh, -30, 30),
        (0.7, lambda x: x**0.7, 0, 9),
        (-1.3, lambda x: x**-1.3, 0.05, 40),
    ],
)
@pytest.mark.parametrize(("exponent", "adder"), [(-4, "qft"), (-12, "ripple"), (-20, "ripple")])
def test_functions_are_within_two_places(function, reference, low, high, exponent, adder):
    a = Fixed.covering(low, high, -20)
    points = [*np.linspace(low, high, 300), *(low + np.geomspace(1e-5, high - low, 100))]
    values = [reference(point) for point in points]
    target = Fixed.covering(min(values) - 1, max(values) + 1, exponent)
    block = FixedFunction(function, a, target, domain=(low, high), adder=adder)
    inputs = cases(block, a=[a.encode(point) for point in points[1:]], target=[0])
    for before, after in check_builder(block, inputs, count=exponent > -20):
        exact = reference(a.decode(before["a"]))
        assert abs(target.decode(after["target"]) - exact) <= 2 * target.resolution


def test_without_scratch_leaves_only_the_result():
    block = WithoutScratch(FixedSquareRoot(Fixed(6, signed=False), Fixed(4, signed=False)))
    assert list(block.ports) == ["a", "target"]
    for before, after in check_builder(block, cases(block, target=[0])):
        assert after["target"] == round(math.sqrt(before["a"]))


def test_halving():
    for places, controlled in itertools.product([1, 2], [False, True]):
        block = Halve(5, places, controlled=controlled)
        check_builder(block, cases(block, dropped=[0]))


@both_adders
@pytest.mark.parametrize("factor", [Fraction(3, 4), Fraction(7, 8), Fraction(5, 8)])
def test_packed_shrink_has_the_stated_mean_error(adder, factor):
    word = Fixed(6)
    block = PackedShrink(word.bits, factor, 4, adder=adder)
    errors = [
        word.decode(after["target"]) - factor * word.decode(before["target"])
        for before, after in check_builder(block, cases(block, buffer=range(int(16 * factor))))
    ]
    assert np.mean(errors) == pytest.approx(shrink_bias(factor))
    assert np.abs(errors).max() < factor.denominator


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("adder", ADDERS)
def test_a_folded_square_is_exact_or_within_half_a_place_a_row(signed, adder):
    for bits, dropped in [(1, 0), (2, 0), (3, 0), (6, 0), (6, 3), (7, 7)]:
        a, target = Fixed(bits, -2, signed), Fixed(2 * bits + 1 - dropped, dropped - 4)
        block = FixedSquare(a, target, adder=adder, folded=True)
        for before, after in check_builder(block, cases(block, target=[0])):
            error = target.integer(after["target"]) - a.integer(before["a"]) ** 2 / 2**dropped
            assert abs(error) <= (len(block.rows) + 2) / 2 * bool(dropped)


@pytest.mark.parametrize("dropped", [0, 24])
def test_a_folded_square_takes_little_over_half_of_a_product(dropped):
    formats = Fixed(24), Fixed(48 - dropped, dropped)
    folded, plain = (FixedSquare(*formats, folded=each).cost.toffoli for each in (True, False))
    assert folded < 0.65 * plain
