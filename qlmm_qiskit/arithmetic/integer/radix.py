"""Multiplication by a small number in place, which runs backwards as division with remainder."""

from qlmm_qiskit.arithmetic.integer.add import add_constant
from qlmm_qiskit.arithmetic.integer.compare import LessThanConstant, flip_if_equal
from qlmm_qiskit.arithmetic.integer.words import Adder, check
from qlmm_qiskit.circuit import Composite, Values, Wiring


class PushDigit(Composite):
    """|digit, number> -> |radix·number + digit> in one register, for a digit below the radix.

    The digit starts in the lowest `digit_bits` qubits, and travels up as the carry.
    """

    def __init__(self, bits: int, radix: int, digit_bits: int, *, adder: Adder = "ripple") -> None:
        check(adder, bits=bits, radix=radix, digit_bits=digit_bits)
        if radix >= 1 << digit_bits:
            raise ValueError(f"radix {radix} needs more than {digit_bits} digit bits")
        self.radix, self.digit_bits = radix, digit_bits
        wiring = Wiring(target=bits)
        stage = _Stage(radix, digit_bits, adder)
        for low in range(bits - digit_bits):
            wiring.apply(stage, window=wiring["target"][low : low + digit_bits + 1])
        super().__init__("push_digit", wiring)

    def act(self, values: Values) -> Values:
        number, digit = divmod(values["target"], 1 << self.digit_bits)
        return {"target": self.radix * number + digit}


class _Stage(Composite):
    """|carry, bit> -> |carry + radix·bit>."""

    def __init__(self, radix: int, digit_bits: int, adder: Adder) -> None:
        wiring = Wiring(window=digit_bits + 1)
        *carry, bit = wiring["window"]
        if radix == (1 << digit_bits) - 1:
            # The sum is the window less the bit, which borrows only from a carry of zero.
            add_constant(wiring, -1, carry, adder, [bit])
            flip_if_equal(wiring, carry, -1, bit)
        else:
            with wiring.borrow(1) as top:
                add_constant(wiring, radix, [*carry, *top], adder, [bit])
                # The bit was set exactly when the sum reaches the radix.
                small = LessThanConstant(digit_bits + 1, radix, adder=adder)
                wiring.apply(small, a=[*carry, *top], flag=[bit])
                wiring.x(bit)
                wiring.swap(top, [bit])
        super().__init__("push_digit_stage", wiring)
