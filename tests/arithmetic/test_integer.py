import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit.library import ModularAdderGate
from qiskit.quantum_info import Operator

from qlmm_qiskit.arithmetic import (
    Add,
    AddConstant,
    Equals,
    Increment,
    LessThan,
    LessThanConstant,
    Lookup,
    Multiply,
    NonNegativeShifter,
    Shifter,
    Subtract,
)
from qlmm_qiskit.arithmetic.integer.radix import PushDigit
from qlmm_qiskit.arithmetic.integer.shift import Normalise
from tests.arithmetic.checks import ADDERS, cases, check_builder

both_adders = pytest.mark.parametrize("adder", ADDERS)
either = [False, True]


@both_adders
@pytest.mark.parametrize("builder", [Add, Subtract])
def test_adders_at_every_small_width(builder, adder):
    for bits, signed, carry, controlled in itertools.product([1, 2, 3, 5], either, either, either):
        for source_bits in {1, min(2, bits), bits}:
            options = {"signed": signed, "carry": carry, "controlled": controlled}
            block = builder(bits, source_bits, adder=adder, **options)
            check_builder(block, cases(block, most=4096))


def test_the_qft_adder_is_qiskits_modular_adder():
    reference = QuantumCircuit(6)
    reference.append(ModularAdderGate(3), range(6))
    assert Operator(Add(3, adder="qft").circuit()) == Operator(reference)


@both_adders
@given(bits=st.integers(6, 60), value=st.integers(-(2**60), 2**60), flag=st.booleans())
def test_wide_adders_and_comparisons(adder, bits, value, flag):
    for block in [
        Add(bits, 1 + value % bits, signed=flag, carry=not flag, adder=adder),
        AddConstant(bits, value, controlled=flag, adder=adder),
        LessThan(bits, signed=flag, adder=adder),
        LessThanConstant(bits, value % 2**bits, adder=adder),
    ]:
        check_builder(block, cases(block, most=32), count=False)


@both_adders
def test_constant_adders(adder):
    for bits, controlled in itertools.product([1, 2, 3, 4], either):
        blocks = [
            AddConstant(bits, v, controlled=controlled, adder=adder) for v in range(-1, 2**bits)
        ]
        for block in [*blocks, Increment(bits, controlled=controlled, adder=adder)]:
            check_builder(block, cases(block))


@both_adders
def test_comparisons_with_bounds_inside_and_outside_the_range(adder):
    for bits, signed in itertools.product([1, 2, 3], either):
        bounds = range(-(2**bits) - 1, 2**bits + 2)
        blocks = [LessThanConstant(bits, bound, signed=signed, adder=adder) for bound in bounds]
        assert len({(block.num_qubits, block.cost.toffoli) for block in blocks}) == 1
        for block in [*blocks, LessThan(bits, signed=signed, adder=adder)]:
            check_builder(block, cases(block))


@both_adders
def test_multiplier_with_every_narrow_output(adder):
    for a, b, bits in itertools.product([1, 3], [1, 2, 4], [1, 2, 3, 4, None]):
        block = Multiply(a, b, bits, adder=adder)
        check_builder(block, cases(block))


def test_equals_and_lookup():
    tables = [[5], [1, 2], [3, 3, 3, 3, 0, 7], [-1, 2, 2, 2, 4, 4, 6, 1]]
    blocks = [Lookup(3, 3, table) for table in tables] + [Lookup(1, 2, [1, 2])]
    for block in blocks + [
        Equals(bits, value % 2**bits) for bits in (1, 2, 5) for value in (0, 13)
    ]:
        check_builder(block, cases(block))


@pytest.mark.parametrize("builder", [Shifter, NonNegativeShifter])
def test_shifters(builder):
    for bits, amount_bits in [(1, 1), (3, 1), (6, 2), (7, 3), (4, 4)]:
        block = builder(bits, amount_bits)
        inputs = cases(
            block, most=4096, where=lambda case: case["target"] % 2 ** case["amount"] == 0
        )
        check_builder(block, inputs)


def test_normalise():
    for bits in (1, 2, 3, 5, 8):
        block = Normalise(bits)
        check_builder(block, cases(block, zeros=[0]))


@both_adders
@pytest.mark.parametrize(("radix", "digit_bits"), [(1, 1), (3, 2), (5, 3), (7, 3), (3, 3), (15, 4)])
def test_push_digit(adder, radix, digit_bits):
    block = PushDigit(7, radix, digit_bits, adder=adder)
    check_builder(block, cases(block, where=lambda case: case["target"] % 2**digit_bits < radix))


@pytest.mark.parametrize(
    "build",
    [
        lambda: Add(0),
        lambda: Add(2, 3),
        lambda: Add(2, adder="fast"),
        lambda: Lookup(1, 1, [0] * 3),
    ],
)
def test_bad_arguments_are_refused(build):
    with pytest.raises(ValueError, match=r"must be|fit"):
        build()
