"""Multiply a signed register in place by a factor below one, keeping only what that loses."""

from fractions import Fraction

from qlmm_qiskit.arithmetic.integer.add import add_constant
from qlmm_qiskit.arithmetic.integer.radix import PushDigit
from qlmm_qiskit.arithmetic.integer.shift import shift_down
from qlmm_qiskit.arithmetic.integer.words import Adder, as_integer, check, wrap
from qlmm_qiskit.circuit import Composite, Values, Wiring


def shrink_bias(factor: Fraction) -> float:
    """The mean error of `Halve` and `PackedShrink`, in last places."""
    return float(factor - 1) / 2


class Halve(Composite):
    """|target>|0> -> |target >> places>|the bits that fell off>."""

    def __init__(self, bits: int, places: int = 1, *, controlled: bool = False) -> None:
        check("ripple", places=places, **{"bits - places": bits - places})
        self.bits, self.places = bits, places
        wiring = Wiring(target=bits, dropped=places, control=int(controlled))
        target, control = wiring["target"], wiring["control"]
        shift_down(wiring, wiring["dropped"] + target, places, control)
        wiring.copy([target[-places - 1]] * places, target[-places:], control)
        super().__init__("halve", wiring)

    def act(self, values: Values) -> Values:
        if not values.get("control", 1):
            return {}
        whole, dropped = divmod(as_integer(values["target"], self.bits, True), 1 << self.places)
        return {"target": wrap(whole, self.bits), "dropped": dropped}


class PackedShrink(Composite):
    """Multiply by m/2^j, packing the remainder into a buffer as range coding does.

    The target's lowest j bits join the buffer, which gives back a digit below m, so the buffer
    grows by only log2(2^j/m) bits (Maclaurin, Duvenaud and Adams, 2015). It must be below
    factor·2^buffer_bits beforehand.
    """

    def __init__(
        self, bits: int, factor: Fraction, buffer_bits: int, *, adder: Adder = "ripple"
    ) -> None:
        self.bits, self.factor = bits, factor
        places = factor.denominator.bit_length() - 1
        if not 0 < factor < 1 or factor.denominator != 1 << places:
            raise ValueError(f"the factor must be m/2^j between 0 and 1, not {factor}")
        check(adder, buffer_bits=buffer_bits, **{"bits - j": bits - places})
        wiring = Wiring(target=bits, buffer=buffer_bits)
        target, radix = wiring["target"], factor.numerator
        divide = PushDigit(places + buffer_bits, radix, places, adder=adder).inverse()
        wiring.apply(divide, target=target[:places] + wiring["buffer"])
        # The multiplication is unsigned, so shift the range up and take the excess off after.
        wiring.x(target[-1])
        wiring.apply(PushDigit(bits, radix, places, adder=adder), target=target)
        add_constant(wiring, -radix, target[-places - 1 :], adder)
        super().__init__("packed_shrink", wiring)

    def act(self, values: Values) -> Values:
        radix, base = self.factor.numerator, self.factor.denominator
        whole, rest = divmod(as_integer(values["target"], self.bits, True), base)
        buffer, digit = divmod(values["buffer"] * base + rest, radix)
        return {"target": wrap(radix * whole + digit, self.bits), "buffer": buffer}
