import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from qlmm_qiskit.arithmetic import (
    Fixed,
    FixedToFloat,
    Float,
    FloatAdd,
    FloatLessThan,
    FloatMultiply,
    FloatScale,
    FloatToFixed,
    InPlaceFloatAdd,
)
from qlmm_qiskit.arithmetic.floating.weighted_sum import FloatSum
from tests.arithmetic.checks import ADDERS, cases, check_builder, float_words

both_adders = pytest.mark.parametrize("adder", ADDERS)
SMALL = [Float(1, 2, 0), Float(2, 3, 1), Float(3, 2, 2), Float(2, 2, 3, signed=False)]
wide = st.builds(Float, st.integers(2, 6), st.integers(4, 26), st.integers(-3, 9), st.booleans())


def roomy(number_format):
    """A signed format of the same precision in which no result of these tests overflows."""
    return Float(8, number_format.mantissa_bits, 40)


def check_pairs(block, operands, count=True):
    words = float_words(operands)
    inputs = cases(block, a=words, b=words, target=[0], flag=[0], most=1200 if count else 200)
    for before, after in check_builder(block, inputs, count=count):
        yield operands.decode(before["a"]), operands.decode(before["b"]), after


def check_add_multiply_compare(operands, adder, count=True):
    target, place = roomy(operands), 2.0 ** (1 - operands.mantissa_bits)
    for a, b, after in check_pairs(FloatAdd(operands, target, adder=adder), operands, count):
        assert abs(target.decode(after["target"]) - (a + b)) <= 0.75 * place * abs(a + b)
    multiply = FloatMultiply(operands, operands, target, adder=adder)
    for a, b, after in check_pairs(multiply, operands, count):
        assert abs(target.decode(after["target"]) - a * b) <= 0.5 * place * abs(a * b)
        assert a * b or after["target"] == 0
    for a, b, after in check_pairs(FloatLessThan(operands, adder=adder), operands, count):
        assert after["flag"] == (a < b)


@both_adders
@pytest.mark.parametrize("operands", SMALL)
def test_every_small_pair_with_zero_and_cancellation(operands, adder):
    check_add_multiply_compare(operands, adder)
    # In the operands' own format, results also underflow and wrap.
    assert list(check_pairs(FloatAdd(operands, adder=adder), operands))
    assert list(check_pairs(FloatMultiply(operands, operands, operands, adder=adder), operands))


@given(operands=wide)
def test_wide_pairs(operands):
    check_add_multiply_compare(operands, "ripple", count=False)


def test_the_papers_widths_with_qft_adders():
    check_add_multiply_compare(Float(4, 27, 6), "qft", count=False)


@both_adders
@pytest.mark.parametrize("coefficient", [1, -0.5, 0.7427, -40, 0.99999])
def test_scaling_by_a_constant(coefficient, adder):
    for source, mantissa in [(Float(2, 4, 1), 3), (Float(3, 12, 4, signed=False), 14)]:
        target = Float(6, mantissa, 20)
        block = FloatScale(source, coefficient, target, adder=adder)
        for before, after in check_builder(block, cases(block, a=float_words(source), target=[0])):
            exact = coefficient * source.decode(before["a"])
            assert target.decode(after["target"]) == pytest.approx(exact, rel=2.0 ** (1 - mantissa))


@pytest.mark.parametrize(("count", "constant"), [(0, 2.5), (1, 0), (1, -1), (2, 0), (2, 0.3)])
def test_weighted_sums(count, constant):
    source, working = Float(2, 6, 1), Float(5, 10, 5)
    terms = [("a", source, 0.3), ("b", source, -1.7)][:count]
    block = FloatSum(terms, constant, working, working)
    inputs = cases(block, a=float_words(source), b=float_words(source), target=[0], most=200)
    for before, after in check_builder(block, inputs):
        exact = constant + sum(weight * source.decode(before[port]) for port, _, weight in terms)
        assert working.decode(after["target"]) == pytest.approx(exact, abs=0.03)


@both_adders
def test_conversions_round_to_nearest(adder):
    fixed_formats = [
        Fixed(6, -2),
        Fixed(5, 0, signed=False),
        Fixed(9, -7),
        Fixed(1, 0, signed=False),
    ]
    for fixed, floating in itertools.product(fixed_formats, [Float(4, 3, 5), Float(1, 4, 0)]):
        block = FixedToFloat(fixed, floating, adder=adder)
        for before, after in check_builder(block, cases(block, target=[0])):
            number = fixed.decode(before["a"])
            if 2**floating.bottom <= abs(number) <= 2**floating.top:
                assert floating.decode(after["target"]) == pytest.approx(number, rel=2**-3)

        low, high = fixed.least * fixed.resolution, fixed.most * fixed.resolution
        words = [word for word in float_words(floating) if low <= floating.decode(word) <= high]
        block = FloatToFixed(floating, fixed, adder=adder)
        for before, after in check_builder(block, cases(block, a=words, target=[0])):
            error = fixed.decode(after["target"]) - floating.decode(before["a"])
            assert abs(error) <= fixed.resolution / 2


def in_place_inputs(block):
    operands, low_bits = block.operands, block.operands.exponent_bits - 1
    inputs = []
    for a, b in itertools.product(float_words(operands)[1:], float_words(operands)):
        (a_mantissa, a_exponent, _), (b_mantissa, b_exponent, _) = map(operands.fields, (a, b))
        if b_exponent - a_exponent <= block.margin:
            top, low = divmod(a_exponent, 1 << low_bits)
            given = {"Q0": low, "Q1": top, "Q2": b_exponent, "Q6": a_mantissa, "Q9": b_mantissa}
            inputs.append({port: given.get(port, 0) for port in block.ports})
    return inputs[:: max(len(inputs) // 1500, 1)]


@both_adders
@pytest.mark.parametrize(
    ("exponent_bits", "mantissa_bits", "margin"),
    [(1, 2, 1), (2, 3, 1), (2, 4, 3), (4, 3, 2), (3, 25, 1), (5, 18, 1), (4, 4, 5)],
)
def test_appendix_a_adder(exponent_bits, mantissa_bits, margin, adder):
    operands = Float(exponent_bits, mantissa_bits, 3, signed=False)
    block = InPlaceFloatAdd(operands, margin, adder=adder)
    dirty = set()

    def exponent(case):
        return case["Q1"] << (exponent_bits - 1) | case.get("Q0", 0)

    for before, after in check_builder(block, in_place_inputs(block)):
        exact = math.ldexp(before["Q6"], exponent(before)) + math.ldexp(before["Q9"], before["Q2"])
        if exact < 2 ** (mantissa_bits + 2**exponent_bits - 1):
            assert 0 <= exact - math.ldexp(after["Q6"], exponent(after)) < 2 ** exponent(after)
        dirty |= {port for port in after if after[port] and not before[port]} - {"Q0", "Q1"}
    assert dirty == {"Q3", "Q4", "Q5", "Q10"}
    assert sum(block.ports[port] for port in dirty) == margin + math.floor(math.log2(margin)) + 3
