"""Signed multiplication out of place, by a register or by a constant."""

import math
from fractions import Fraction

from qlmm_qiskit.arithmetic.fixed.accumulate import Accumulate, FixedMultiply
from qlmm_qiskit.arithmetic.fixed.fixed_format import Fixed
from qlmm_qiskit.arithmetic.fixed.rows import Scaled
from qlmm_qiskit.arithmetic.floating.float_format import Float
from qlmm_qiskit.arithmetic.floating.pack import pack
from qlmm_qiskit.arithmetic.integer.words import Adder
from qlmm_qiskit.circuit import Block, Composite, Values, Wiring

_GUARD_BITS = 4


class FloatMultiply(Composite):
    """|a>|b>|0> -> |a>|b>|a·b>, correctly rounded."""

    def __init__(self, a: Float, b: Float, target: Float, *, adder: Adder = "ripple") -> None:
        self.a, self.b, self.target = a, b, target
        wiring = Wiring(a=a.bits, b=b.bits, target=target.bits)
        a_mantissa, a_exponent, a_sign = a.split(wiring["a"])
        b_mantissa, b_exponent, b_sign = b.split(wiring["b"])
        with wiring.temporaries() as computation:
            product = wiring.take(a.mantissa_bits + b.mantissa_bits)
            formats = (Fixed(len(each), signed=False) for each in (a_mantissa, b_mantissa, product))
            multiply = FixedMultiply(*formats, adder=adder)
            wiring.apply(multiply, a=a_mantissa, b=b_mantissa, target=product)
            negative = wiring.take(1)
            for sign in a_sign + b_sign:
                wiring.cx(sign, *negative)
        pack(
            wiring,
            target,
            adder,
            magnitude=product,
            exponents=[a_exponent, b_exponent],
            offset=a.unit + b.unit,
            negative=negative,
            most_zeros=1,
        )
        wiring.undo(computation)
        super().__init__("float_multiply", wiring)

    def act(self, values: Values) -> Values:
        product = self.a.exact(values["a"]) * self.b.exact(values["b"])
        return {"target": values["target"] ^ self.target.wrapped(product)}


class FloatScale(Composite):
    """|a>|0> -> |a>|coefficient·a>, within the target's last place; 1 converts between formats."""

    def __init__(
        self, a: Float, coefficient: float, target: Float, *, adder: Adder = "ripple"
    ) -> None:
        self.a, self.target, self.negative = a, target, coefficient < 0
        fraction, self._power = math.frexp(abs(coefficient))
        # A spare bit on top takes a product that rounds up to the next power of two.
        bits = target.mantissa_bits + _GUARD_BITS + 3
        self._product = Fixed(bits, a.mantissa_bits + 1 - bits, signed=False)
        source = (("a", Fixed(a.mantissa_bits, signed=False)),)
        self._multiply: Block = Accumulate(
            self._product, source, (Scaled("a", fraction),), fresh=True, adder=adder
        )

        wiring = Wiring(a=a.bits, target=target.bits)
        mantissa, exponent, sign = a.split(wiring["a"])
        with wiring.record() as computation:
            product = wiring.take(bits)
            wiring.apply(self._multiply, a=mantissa, target=product)
            negative = sign or wiring.take(1)
            wiring.load(self.negative, negative)
        pack(
            wiring,
            target,
            adder,
            magnitude=product,
            exponents=[exponent],
            offset=a.unit + self._power + self._product.exponent,
            negative=negative,
            most_zeros=3,
        )
        wiring.undo(computation)
        super().__init__("float_scale", wiring)

    def act(self, values: Values) -> Values:
        mantissa, exponent, sign = self.a.fields(values["a"])
        product = self._multiply.act({"a": mantissa, "target": 0})["target"]
        power = exponent + self.a.unit + self._power + self._product.exponent
        result = (-product if sign ^ self.negative else product) * Fraction(2) ** power
        return {"target": values["target"] ^ self.target.wrapped(result)}
