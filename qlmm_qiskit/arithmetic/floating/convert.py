"""Conversion between floats and fixed point, which gives floats every fixed-point function."""

import math
from fractions import Fraction

from qlmm_qiskit.arithmetic.fixed.fixed_format import Fixed
from qlmm_qiskit.arithmetic.floating.float_format import Float
from qlmm_qiskit.arithmetic.floating.pack import pack
from qlmm_qiskit.arithmetic.integer.add import add_constant, add_register
from qlmm_qiskit.arithmetic.integer.compare import below
from qlmm_qiskit.arithmetic.integer.shift import Shifter
from qlmm_qiskit.arithmetic.integer.words import Adder, wrap
from qlmm_qiskit.circuit import Composite, Qubits, Values, Wiring


class FixedToFloat(Composite):
    """|a>|0> -> |a>|a as a float>, correctly rounded."""

    def __init__(self, a: Fixed, target: Float, *, adder: Adder = "ripple") -> None:
        self.a, self.target = a, target
        wiring = Wiring(a=a.bits, target=target.bits)
        with wiring.record() as absolute:
            negative = wiring.take(a.signed)
            wiring.copy(wiring["a"][a.bits - a.signed :], negative)
            _negate(wiring, wiring["a"], negative, adder)
        magnitude = wiring["a"]
        pack(
            wiring,
            target,
            adder,
            magnitude=magnitude,
            exponents=[],
            offset=a.exponent,
            negative=negative,
        )
        wiring.undo(absolute)
        super().__init__("fixed_to_float", wiring)

    def act(self, values: Values) -> Values:
        number = self.a.integer(values["a"]) * Fraction(2) ** self.a.exponent
        return {"target": values["target"] ^ self.target.wrapped(number)}


class FloatToFixed(Composite):
    """|a>|0> -> |a>|a in a fixed format that holds it>.

    It is rounded to the nearest place, with ties away from zero.
    """

    def __init__(self, a: Float, target: Fixed, *, adder: Adder = "ripple") -> None:
        self.a, self.target = a, target
        wiring = Wiring(a=a.bits, target=target.bits)
        mantissa, exponent, sign = a.split(wiring["a"])
        # Start from the largest exponent that fits, and shift down by what the operand lacks.
        largest = max(min(target.exponent + target.bits - 1, a.top) - a.bottom, 0)
        longest_shift = max(min(largest, a.bottom + largest - target.exponent + 1), 0)
        lowest_place = largest + a.unit - longest_shift - target.exponent

        with wiring.record() as alignment:
            gap = wiring.take(a.exponent_bits + 1)
            wiring.load(largest, gap)
            add_register(wiring, exponent, gap, adder, subtract=True)
            visible = below(wiring, gap, longest_shift + 1, adder)
            window = wiring.take(longest_shift + a.mantissa_bits)
            wiring.copy(mantissa, window[longest_shift:], [visible])
            if amount := gap[: longest_shift.bit_length()]:
                wiring.apply(Shifter(len(window), len(amount)), amount=amount, target=window)
        for place, qubit in enumerate(window, start=lowest_place):
            if 0 <= place < target.bits:
                wiring.cx(qubit, wiring["target"][place])
        if 0 < -lowest_place <= len(window):
            add_constant(wiring, 1, wiring["target"], adder, [window[-lowest_place - 1]])
        wiring.undo(alignment)
        _negate(wiring, wiring["target"], sign, adder)
        super().__init__("float_to_fixed", wiring)

    def act(self, values: Values) -> Values:
        places = self.a.exact(values["a"]) / Fraction(2) ** self.target.exponent
        size = math.floor(abs(places) + Fraction(1, 2))
        return {"target": wrap(-size if places < 0 else size, self.target.bits)}


def _negate(wiring: Wiring, register: Qubits, control: Qubits, adder: Adder) -> None:
    if control:
        wiring.cx(control[0], *register)
        add_constant(wiring, 1, register, adder, control)
