"""Compare a register of either number format with a real bound."""

import math
from fractions import Fraction

from qlmm_qiskit.arithmetic import Fixed, Float, LessThanConstant
from qlmm_qiskit.arithmetic.integer.words import Adder
from qlmm_qiskit.circuit import Composite, Wiring


class Comparison(Composite):
    """target ^= a < bound, or a <= bound if `inclusive`, or the opposite if `negated`."""

    def __init__(
        self, a: Fixed | Float, bound: float, inclusive: bool, negated: bool, adder: Adder
    ) -> None:
        wiring = Wiring(a=a.bits, target=1)
        if isinstance(a, Float):
            limit = _first_word_past(a, bound, inclusive)
        else:
            limit = math.floor(bound) + 1 if inclusive else math.ceil(bound)
        if a.signed and limit == 0:
            wiring.copy(wiring["a"][-1:], wiring["target"])
        else:
            comparison = LessThanConstant(a.bits, limit, signed=a.signed, adder=adder)
            wiring.apply(comparison, a=wiring["a"], flag=wiring["target"])
        wiring.load(negated, wiring["target"])
        super().__init__("comparison", wiring)


def _first_word_past(a: Float, bound: float, inclusive: bool) -> int:
    """Unsigned floats order as their words do. The bound is rounded as a stored value would be."""
    if bound >= 2.0 ** (a.top + 1) * (1 - 2.0 ** -(a.mantissa_bits + 1)):
        return 1 << a.bits
    if bound < 2.0**a.bottom:
        return int(bound > 0 or (inclusive and bound == 0))
    return a.wrapped(Fraction(bound)) + inclusive
