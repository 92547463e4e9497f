"""A right truth table is not enough: a stray phase would break Grover's search."""

from fractions import Fraction

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from qlmm_qiskit import arithmetic as builders
from qlmm_qiskit.arithmetic import Fixed, Float
from qlmm_qiskit.arithmetic.fixed.shrink import Halve, PackedShrink
from tests.arithmetic.checks import (
    ADDERS,
    cases,
    check_amplitudes,
    flattened,
    port_qubits,
    run_gates,
)

TINY = Float(1, 2, 0, signed=False)
BUILDERS = {
    "Add": (3, 2),
    "Subtract": (3,),
    "AddConstant": (4, 11),
    "Increment": (4,),
    "LessThan": (3,),
    "LessThanConstant": (3, 5),
    "Multiply": (2, 2),
    "FixedAdd": (Fixed(4, -2), Fixed(3)),
    "MultiplyAccumulate": (Fixed(4), -0.7, Fixed(4)),
    "FixedMultiply": (Fixed(3, -1), Fixed(3, -1), Fixed(4)),
    "FixedSquare": (Fixed(3), Fixed(5, signed=False)),
    "FixedLessThan": (Fixed(3, -1), Fixed(2, signed=False)),
    "FixedDivide": (Fixed(3), Fixed(2), Fixed(3)),
    "FixedSquareRoot": (Fixed(3, signed=False), Fixed(2, signed=False)),
    "FixedFunction": ("sin", Fixed(3, -1), Fixed(3, -1)),
    "FloatLessThan": (Float(1, 2, 0),),
    "FloatToFixed": (TINY, Fixed(2, signed=False)),
    "FixedToFloat": (Fixed(2, signed=False), TINY),
    "InPlaceFloatAdd": (TINY, 1),
}


@pytest.mark.parametrize("adder", ADDERS)
@pytest.mark.parametrize("name", BUILDERS)
def test_builders_agree_with_aer_on_a_superposition(name, adder):
    block = getattr(builders, name)(*BUILDERS[name], adder=adder)
    check_amplitudes(block, cases(block, most=256))


@pytest.mark.parametrize(
    "block",
    [
        builders.Shifter(5, 2),
        builders.NonNegativeShifter(4, 2),
        builders.Equals(4, 9),
        builders.Lookup(3, 3, [1, 5, 2, 2, 7]),
        builders.Add(3, 2, signed=True, carry=True, controlled=True, adder="qft"),
        Halve(4, controlled=True),
        PackedShrink(4, Fraction(3, 4), 3, adder="qft"),
    ],
    ids=lambda block: type(block).__name__,
)
def test_other_blocks_agree_with_aer_on_a_superposition(block):
    check_amplitudes(block, cases(block, most=256))


@pytest.mark.parametrize("adder", ADDERS)
@pytest.mark.parametrize(
    ("name", "arguments"),
    [("FloatAdd", (TINY,)), ("FloatMultiply", (TINY,) * 3), ("FloatScale", (TINY, 0.7, TINY))],
)
def test_float_builders_agree_with_aer_on_a_superposition(name, arguments, adder):
    # Even the smallest are too wide for a quick statevector, so Aer runs a matrix product state.
    block = getattr(builders, name)(*arguments, adder=adder)
    inputs, places = cases(block, target=[0]), port_qubits(block)
    circuit = QuantumCircuit(block.num_qubits)
    circuit.h(range(places["target"][0]))
    circuit.compose(flattened(block.circuit()), inplace=True)
    outputs = run_gates(block, inputs)
    circuit.save_amplitudes(
        [sum(after[port] << places[port][0] for port in places) for after in outputs]
    )
    result = AerSimulator(method="matrix_product_state").run(circuit, shots=1).result()
    assert np.allclose(result.data()["amplitudes"], len(inputs) ** -0.5)
