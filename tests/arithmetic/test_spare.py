"""Adders and comparators on any number of work qubits, unitary and measured."""

import itertools

import numpy as np
import pytest

from qlmm_qiskit import export_circuit
from qlmm_qiskit.arithmetic import (
    Add,
    AddConstant,
    Equals,
    Fixed,
    FixedDivide,
    FixedFunction,
    FixedMultiply,
    Increment,
    LessThan,
    LessThanConstant,
    Lookup,
    Subtract,
    WithoutScratch,
)
from qlmm_qiskit.arithmetic.fixed.accumulate import Accumulate
from qlmm_qiskit.arithmetic.fixed.rows import Product, Scaled
from qlmm_qiskit.circuit import Wiring
from qlmm_qiskit.circuit.measured import measured, measured_circuit
from qlmm_qiskit.circuit.pebbling import MeasuredCall
from qlmm_qiskit.resources import count_circuit
from qlmm_qiskit.simulation import Simulator
from tests.arithmetic.checks import cases, check_builder, port_qubits, run_gates
from tests.measuring import call_circuit, run_in_kickmix


def check_every_fit(roomy, inputs):
    toffolis = []
    for spare in range(roomy.least_work, roomy.most_work + 1):
        block = roomy.within(spare)
        assert block.work <= spare
        assert block.ports == roomy.ports
        # A twin's first row is made of ANDs that it never erases.
        results = check_builder(block, inputs, count=not roomy.script)
        assert block.cost.toffoli == count_circuit(block.circuit()).toffoli
        places = port_qubits(block)
        run = Simulator(measured_circuit(block.circuit())).run(
            {places[port]: np.array([case[port] for case in inputs]) for port in places}
        )
        assert not run.uncorrected.any()
        for port, qubits in places.items():
            assert run.read(qubits).tolist() == [after[port] for _, after in results]
        toffolis.append(block.cost.toffoli)
    return toffolis


@pytest.mark.parametrize("bits", [1, 2, 3, 4, 7])
def test_additions_on_every_number_of_work_qubits(bits):
    for source_bits in {1, max(bits // 2, 1), max(bits - 2, 1), max(bits - 1, 1), bits}:
        for signed, carry, controlled in itertools.product([False, True], repeat=3):
            builder = Subtract if signed == carry else Add
            block = builder(bits, source_bits, signed=signed, carry=carry, controlled=controlled)
            check_every_fit(block, cases(block, most=64))


@pytest.mark.parametrize("bits", [1, 2, 3, 5, 10])
def test_constants_and_comparisons_on_every_number_of_work_qubits(bits):
    value = 0b1011010101 % (1 << bits)
    blocks = [AddConstant(bits, value), AddConstant(bits, -3, controlled=True), Increment(bits)]
    blocks += [LessThan(bits), LessThan(bits, signed=True), Equals(bits, value)]
    blocks += [LessThanConstant(bits, bound, signed=True) for bound in (-value // 2, 0, 1 << bits)]
    for block in blocks:
        toffolis = check_every_fit(block, cases(block, most=1024 if len(block.ports) < 3 else 128))
        assert toffolis == sorted(toffolis, reverse=True)


@pytest.mark.parametrize(
    ("roomy", "zero"),
    [
        (FixedMultiply(Fixed(4), Fixed(5), Fixed(7, 2)), {"target": [0]}),
        (FixedDivide(Fixed(4), Fixed(3), Fixed(6, -1)), {"target": [0], "b": range(1, 8)}),
        (WithoutScratch(FixedFunction("sin", Fixed(5, -3), Fixed(5, -3))), {"target": [0]}),
    ],
)
def test_a_block_of_blocks_passes_its_spare_qubits_down(roomy, zero):
    assert roomy.least_work < roomy.work
    check_every_fit(roomy, cases(roomy, most=32, **zero))


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("coefficient", [0.25, -0.125, 0.43, -0.81, 3.3, -2.0])
def test_a_sum_made_of_ands_is_the_same_sum_and_cheaper_to_undo(coefficient, signed):
    sources = (("a", Fixed(6, signed=signed)), ("b", Fixed(1 + signed, signed=signed)))
    for terms in [Scaled("a", coefficient)], [Product("b", "a", -signed, coefficient < 0)]:
        block = Accumulate(Fixed(10), sources, tuple(terms), fresh=True)
        inputs = cases(block, target=[0])
        results = [after for _, after in check_builder(block, inputs, count=False)]
        assert all(run_gates(twin, inputs) == results for twin in block.twins)
        undoing = measured(block.inverse(), spare=block.most_work)
        run = Simulator(undoing.netlist().circuit("undo")).run(
            {own: [case[port] for case in results] for port, own in port_qubits(block).items()}
        )
        assert run.zero(port_qubits(block)["target"]).all()
        assert not run.uncorrected.any()
        plain = block.cost.toffoli - block.cost.erasable
        assert undoing.cost.toffoli < plain or not plain


def test_twins_agree_on_a_fresh_target_that_may_not_be_zero():
    sources = (("a", Fixed(5)), ("b", Fixed(3, -2)))
    block = Accumulate(Fixed(6), sources, (Product("b", "a"),), fresh=True, sure=False)
    assert block.twins
    assert all(run_gates(t, cases(block)) == run_gates(block, cases(block)) for t in block.twins)


def test_small_rows_are_gathered_where_there_is_room():
    sources = (("u", Fixed(9, -8)), ("b", Fixed(9)))
    block = Accumulate(Fixed(20), sources, (Product("u", "b"), Scaled("b", -0.3)))
    toffolis = check_every_fit(block, cases(block, most=32))
    assert toffolis[-1] < 0.85 * block.cost.toffoli


@pytest.mark.parametrize(("address_bits", "bits", "ands"), [(2, 1, 2), (5, 3, 14), (8, 20, 28)])
def test_a_lookup_is_erased_in_about_the_root_of_its_cost(tmp_path, address_bits, bits, ands):
    table = tuple(np.random.default_rng(3).permutation(1 << address_bits) * 40503 % (1 << bits))
    lookup = Lookup(address_bits, bits, table, fresh=True)
    wiring = Wiring(candidate=address_bits, flag=1)
    entry = wiring.take(bits)
    wiring.apply(lookup, address=wiring["candidate"], target=entry)
    computed = len(wiring.entries)
    wiring.copy(entry[-1:], wiring["flag"])
    call = MeasuredCall(wiring, computed)
    circuit = call_circuit(call, call.most_work)
    counted, cost = count_circuit(circuit), call.cost(call.plan(call.most_work))
    assert counted.toffoli == cost.toffoli <= lookup.cost.erasable + ands
    assert counted.depth <= cost.depth

    addresses = np.arange(1 << address_bits)
    assert not Simulator(circuit).run({tuple(range(address_bits)): addresses}).uncorrected.any()
    export_circuit(circuit, tmp_path / "lookup.kmx")
    flags = run_in_kickmix(tmp_path / "lookup.kmx", addresses.tolist())[1]
    assert flags == [word >> bits - 1 for word in table]


def test_a_32_bit_addition_trades_a_qubit_for_a_toffoli():
    chance = np.random.default_rng(1)
    a, b = chance.integers(1 << 32, size=(2, 500))
    for spare in (0, 1, 7, 29, 30):
        circuit = measured_circuit(Add(32, spare=spare).circuit())
        counted = count_circuit(circuit)
        assert (counted.qubits, counted.toffoli) == (64 + spare, 61 - spare)
        assert measured(Add(32), spare=spare).cost.toffoli == 61 - spare
        run = Simulator(circuit).run({tuple(range(32)): a, tuple(range(32, 64)): b})
        assert (run.read(range(32, 64)) == (a + b) % (1 << 32)).all()
        assert not run.uncorrected.any()


def test_a_constant_needs_the_logarithm_of_its_width():
    assert [AddConstant(bits, -1 + 2**bits // 3 * 2).least_work for bits in (10, 34, 258)] == [
        3,
        5,
        8,
    ]
    assert LessThan(64).least_work == 0
    with pytest.raises(ValueError, match="at least 5 work qubits"):
        AddConstant(32, 12345, spare=2)
