"""Schoolbook multiplication of unsigned integers."""

from qlmm_qiskit.arithmetic.integer.add import add_register
from qlmm_qiskit.arithmetic.integer.words import Adder, check, wrap
from qlmm_qiskit.circuit import Composite, Values, Wiring


class Multiply(Composite):
    """|a>|b>|target> -> |a>|b>|target + a·b>, by one controlled addition for each bit of a."""

    def __init__(
        self, a_bits: int, b_bits: int, bits: int | None = None, *, adder: Adder = "ripple"
    ) -> None:
        self.bits = a_bits + b_bits if bits is None else bits
        check(adder, a_bits=a_bits, b_bits=b_bits, bits=self.bits)
        wiring = Wiring(a=a_bits, b=b_bits, target=self.bits)
        for place, qubit in enumerate(wiring["a"]):
            add_register(wiring, wiring["b"], wiring["target"][place:], adder, control=[qubit])
        super().__init__("multiply", wiring)

    def act(self, values: Values) -> Values:
        return {"target": wrap(values["target"] + values["a"] * values["b"], self.bits)}
