"""Signed addition out of place, and comparison (after Häner, Soeken, Roetteler and Svore, 2018)."""

from fractions import Fraction

from qlmm_qiskit.arithmetic.floating.float_format import Float
from qlmm_qiskit.arithmetic.floating.pack import pack
from qlmm_qiskit.arithmetic.integer.add import add_or_subtract, add_register
from qlmm_qiskit.arithmetic.integer.compare import LessThan, below
from qlmm_qiskit.arithmetic.integer.shift import Shifter
from qlmm_qiskit.arithmetic.integer.words import Adder
from qlmm_qiskit.circuit import Composite, Values, Wiring

_GUARD_BITS = 3


class FloatAdd(Composite):
    """|a>|b>|0> -> |a>|b>|a + b>, within 3/4 of the operands' last place; cancellation is exact."""

    def __init__(
        self, operands: Float, target: Float | None = None, *, adder: Adder = "ripple"
    ) -> None:
        self.operands, self.target = operands, target or operands
        wiring = Wiring(a=operands.bits, b=operands.bits, target=self.target.bits)
        large, large_exponent, large_sign = operands.split(wiring["a"])
        small, small_exponent, small_sign = operands.split(wiring["b"])
        longest_shift = min(len(small) + _GUARD_BITS - 1, 2**operands.exponent_bits - 1)

        with wiring.record() as computation:
            swapped = wiring.take(1)
            order = LessThan(len(large + large_exponent), adder=adder)
            wiring.apply(order, a=large + large_exponent, b=small + small_exponent, flag=swapped)
            wiring.swap(wiring["a"], wiring["b"], swapped)

            gap = wiring.take(operands.exponent_bits)
            wiring.copy(large_exponent, gap)
            add_register(wiring, small_exponent, gap, adder, subtract=True)
            near = below(wiring, gap, longest_shift + 1, adder)
            window = wiring.take(max(longest_shift, _GUARD_BITS) + len(small))
            wiring.copy(small, window[-len(small) :], [near])
            amount = gap[: longest_shift.bit_length()]
            wiring.apply(Shifter(len(window), len(amount)), amount=amount, target=window)

            aligned = window[-len(small) - _GUARD_BITS :]
            total = wiring.take(_GUARD_BITS) + large + wiring.take(1)
            if operands.signed:
                wiring.copy(large_sign, small_sign)
                add_or_subtract(wiring, aligned, total, small_sign[0], adder, signed=False)
            else:
                add_register(wiring, aligned, total, adder)
        pack(
            wiring,
            self.target,
            adder,
            magnitude=total,
            exponents=[large_exponent],
            offset=operands.unit - _GUARD_BITS,
            negative=large_sign,
        )
        wiring.undo(computation)
        super().__init__("float_add", wiring)

    def act(self, values: Values) -> Values:
        small, large = sorted(
            (values["a"], values["b"]), key=lambda word: abs(self.operands.exact(word))
        )
        exponent = self.operands.fields(large)[1]
        place = Fraction(2) ** (exponent + self.operands.unit - _GUARD_BITS)
        total = self.operands.exact(large) + int(self.operands.exact(small) / place) * place
        return {"target": values["target"] ^ self.target.wrapped(total)}


class FloatLessThan(Composite):
    """|a>|b>|flag> -> |a>|b>|flag xor (a < b)>."""

    def __init__(self, operands: Float, *, adder: Adder = "ripple") -> None:
        self.operands = operands
        wiring = Wiring(a=operands.bits, b=operands.bits, flag=1)
        # With the magnitude of a negative number complemented, floats order as integers do.
        with wiring.record() as ordering:
            for register in (wiring["a"], wiring["b"]) if operands.signed else ():
                wiring.cx(register[-1], *register[:-1])
        comparison = LessThan(operands.bits, signed=operands.signed, adder=adder)
        wiring.apply(comparison, a=wiring["a"], b=wiring["b"], flag=wiring["flag"])
        wiring.undo(ordering)
        super().__init__("float_less_than", wiring)

    def act(self, values: Values) -> Values:
        less = self.operands.exact(values["a"]) < self.operands.exact(values["b"])
        return {"flag": values["flag"] ^ less}
