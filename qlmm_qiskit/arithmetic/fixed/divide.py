"""Division and square root, digit by digit without restoring.

Each addition leaves the remainder's old sign behind, and that sign is the next digit, so the
result grows in place. What remains of the remainder stays in the port `scratch`.
"""

import math

from qlmm_qiskit.arithmetic.fixed.fixed_format import Fixed
from qlmm_qiskit.arithmetic.integer.add import add_constant, add_or_subtract, add_register
from qlmm_qiskit.arithmetic.integer.words import Adder, check, wrap
from qlmm_qiskit.circuit import Composite, Qubits, Values, Wiring


class FixedDivide(Composite):
    """|a>|b>|0>|0> -> |a>|b>|a/b>|scratch>, to the nearest place.

    The target must be signed, and wide enough for the quotient.
    """

    def __init__(self, a: Fixed, b: Fixed, target: Fixed, *, adder: Adder = "ripple") -> None:
        check(adder)
        if not target.signed:
            raise ValueError("a quotient needs a signed format")
        self.a, self.b, self.target = a, b, target
        # One digit past the last place decides the rounding.
        self._shift = a.exponent - b.exponent - target.exponent + 1
        window = b.bits + (not b.signed)
        wiring = Wiring(a=a.bits, b=b.bits, target=target.bits, scratch=window + 1)
        remainder = wiring["scratch"] + wiring["target"]
        digits = remainder[window:]
        divisor = wiring["b"]

        _load_shifted(wiring, wiring["a"], self._shift, remainder, extend_sign=a.signed)
        for place, digit in reversed(list(enumerate(digits))):
            if b.signed:
                wiring.cx(divisor[-1], digit)
            wiring.x(digit)
            if place:
                part = remainder[place - 1 : place + window]
                add_or_subtract(wiring, divisor, part, digit, adder, signed=b.signed)
        # The digits stand for +1 and -1; flipping the top one reads them in two's complement.
        wiring.x(digits[-1])
        add_constant(wiring, 1, digits[1:], adder, digits[:1])
        super().__init__("divide", wiring)

    def act(self, values: Values) -> Values:
        dividend = _shifted(self.a.integer(values["a"]), self._shift)
        divisor = self.b.integer(values["b"])
        halves = dividend // divisor if divisor > 0 else -(-dividend // divisor) - 1
        return {"target": wrap((halves + 1) >> 1, self.target.bits)}


class FixedSquareRoot(Composite):
    """|a>|0>|0> -> |a>|√a>|scratch>, to the nearest place of an unsigned target that holds it.

    A negative operand, as rounding can make of zero, gives zero.
    """

    def __init__(self, a: Fixed, target: Fixed, *, adder: Adder = "ripple") -> None:
        check(adder)
        if target.signed:
            raise ValueError("a square root needs an unsigned format")
        self.a, self.target = a, target
        self._shift = a.exponent - 2 * (target.exponent - 1)
        count = target.bits + 1
        wiring = Wiring(a=a.bits, target=target.bits, scratch=count + 2)
        remainder = wiring["scratch"] + wiring["target"]
        signs = remainder[count + 1 :]
        magnitude, negative = wiring["a"][: a.bits - a.signed], wiring["a"][a.bits - a.signed :]

        wiring.x(*negative)
        _load_shifted(wiring, magnitude, self._shift, remainder[:-1], control=negative)
        wiring.x(*negative)
        add_constant(wiring, -1, remainder[-3:], adder)
        for place in reversed(range(count - 1)):
            # With q the root so far, subtract 4q + 1, or add 4q + 3 if the remainder is negative.
            sign, earlier = signs[place + 1], signs[place + 2 :]
            with wiring.record() as operand:
                low = wiring.take(3)
                wiring.load(0b101, low)
                wiring.x(*earlier)
                wiring.cx(sign, *earlier)
            part = remainder[2 * place : place + count + 2]
            add_register(wiring, [*low, *earlier, sign], part, adder, subtract=True, signed=True)
            wiring.undo(operand)
        wiring.x(*signs)
        add_constant(wiring, 1, signs[1:], adder, signs[:1])
        super().__init__("square_root", wiring)

    def act(self, values: Values) -> Values:
        halves = math.isqrt(_shifted(max(self.a.integer(values["a"]), 0), self._shift))
        return {"target": wrap((halves + 1) >> 1, self.target.bits)}


def _shifted(number: int, shift: int) -> int:
    return number << shift if shift >= 0 else number >> -shift


def _load_shifted(
    wiring: Wiring,
    source: Qubits,
    shift: int,
    target: Qubits,
    *,
    extend_sign: bool = False,
    control: Qubits = (),
) -> None:
    for place, qubit in enumerate(target):
        origin = min(place - shift, len(source) - 1) if extend_sign else place - shift
        if 0 <= origin < len(source):
            wiring.copy([source[origin]], [qubit], control)
