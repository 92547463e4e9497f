"""Comparison across fixed-point formats."""

from qlmm_qiskit.arithmetic.fixed.fixed_format import Fixed
from qlmm_qiskit.arithmetic.integer.compare import LessThan
from qlmm_qiskit.arithmetic.integer.words import Adder
from qlmm_qiskit.circuit import Composite, Values, Wiring


class FixedLessThan(Composite):
    """|a>|b>|flag> -> |a>|b>|flag xor (a < b)>, exactly, whatever the two formats."""

    def __init__(self, a: Fixed, b: Fixed, *, adder: Adder = "ripple") -> None:
        self._formats = {"a": a, "b": b}
        self._lowest = min(a.exponent, b.exponent)
        signed = a.signed or b.signed
        top = max(each.exponent + each.bits + (signed and not each.signed) for each in (a, b))
        wiring = Wiring(a=a.bits, b=b.bits, flag=1)
        aligned = {}
        with wiring.record() as alignment:
            for port, each in self._formats.items():
                extension = wiring.take(top - each.exponent - each.bits)
                if each.signed:
                    wiring.cx(wiring[port][-1], *extension)
                aligned[port] = wiring.take(each.exponent - self._lowest) + wiring[port] + extension
        comparison = LessThan(top - self._lowest, signed=signed, adder=adder)
        wiring.apply(comparison, **aligned, flag=wiring["flag"])
        wiring.undo(alignment)
        super().__init__("fixed_less_than", wiring)

    def act(self, values: Values) -> Values:
        a, b = (
            each.integer(values[port]) << (each.exponent - self._lowest)
            for port, each in self._formats.items()
        )
        return {"flag": values["flag"] ^ (a < b)}
