"""The last stage of every float operation: normalise, round and write the result."""

from collections.abc import Sequence

from qlmm_qiskit.arithmetic.floating.float_format import Float
from qlmm_qiskit.arithmetic.integer.add import add_constant, add_register
from qlmm_qiskit.arithmetic.integer.compare import equality
from qlmm_qiskit.arithmetic.integer.shift import Normalise
from qlmm_qiskit.arithmetic.integer.words import Adder, bits_for
from qlmm_qiskit.circuit import Qubits, Wiring


def pack(
    wiring: Wiring,
    target: Float,
    adder: Adder,
    *,
    magnitude: Qubits,
    exponents: Sequence[Qubits],
    offset: int,
    negative: Qubits,
    most_zeros: int | None = None,
) -> None:
    """XOR ±magnitude·2^(Σ exponents + offset) into the port `target`, and restore the rest."""
    with wiring.record() as preparation:
        padding = wiring.take(max(target.mantissa_bits + 1 - len(magnitude), 0))
        normalise = Normalise(len(magnitude), most_zeros)
        zeros = wiring.take(normalise.count_bits)
        wiring.apply(normalise, target=magnitude, zeros=zeros)
        half, *mantissa = [*padding, *magnitude][-target.mantissa_bits - 1 :]
        (rounded_over,) = wiring.take(1)
        add_constant(wiring, 1, [*mantissa, rounded_over], adder, [half])
        wiring.cx(rounded_over, mantissa[-1])

        base = offset + len(magnitude) - target.mantissa_bits - target.unit
        highest = base + sum(2 ** len(each) - 1 for each in exponents) + 1
        width = bits_for(min(base - 2 ** len(zeros), -1), highest)
        exponent = wiring.take(max(width, target.exponent_bits + 1))
        wiring.load(base, exponent)
        for each in exponents:
            add_register(wiring, each, exponent, adder)
        add_register(wiring, zeros, exponent, adder, subtract=True)
        add_constant(wiring, 1, exponent, adder, [rounded_over])

        forbidden_sign = [] if target.signed else negative
        nonzero = equality(wiring, [mantissa[-1], exponent[-1], *forbidden_sign], 1)
    result = [*mantissa, *exponent[: target.exponent_bits], *(negative if target.signed else ())]
    wiring.copy(result, wiring["target"][: len(result)], [nonzero])
    wiring.undo(preparation)
