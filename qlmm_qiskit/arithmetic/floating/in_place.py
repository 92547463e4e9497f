"""The in-place adder of the paper's Appendix A."""

from qlmm_qiskit.arithmetic.floating.float_format import Float
from qlmm_qiskit.arithmetic.integer.add import add_constant, add_register
from qlmm_qiskit.arithmetic.integer.compare import below
from qlmm_qiskit.arithmetic.integer.shift import NonNegativeShifter, Shifter
from qlmm_qiskit.arithmetic.integer.words import Adder, check, wrap
from qlmm_qiskit.circuit import Composite, Qubits, Values, Wiring


def leftover_bits(margin: int) -> int:
    """A + floor(log2 A) + 3."""
    return margin + margin.bit_length() + 2


class InPlaceFloatAdd(Composite):
    """a += b for unsigned floats, where b's exponent exceeds a's by at most `margin` (A).

    The ports are the figure's. Q0 and Q1 hold a's exponent and Q6 its mantissa, and end with the
    truncated sum's; Q2 and Q9 hold b's. Q7 and Q8 return to zero. Q3, Q4, Q5 and Q10 are left over.

    Two things go past the figure: the exponents' difference gets a sign qubit of its own, so that
    it cannot wrap, and a b that would be shifted further than its mantissa adds nothing.
    """

    def __init__(self, operands: Float, margin: int, *, adder: Adder = "ripple") -> None:
        check(adder, margin=margin)
        exponent_bits, mantissa_bits = operands.exponent_bits, operands.mantissa_bits
        if operands.signed or margin.bit_length() > exponent_bits:
            raise ValueError("the operands must be unsigned, and the margin below 2^exponent_bits")
        self.operands, self.margin = operands, margin
        widths = [exponent_bits - 1, 1, exponent_bits, margin.bit_length(), 1, margin]
        widths += [mantissa_bits, 1, mantissa_bits, mantissa_bits, 1]
        wiring = Wiring(**{f"Q{index}": width for index, width in enumerate(widths)})
        q = [wiring[f"Q{index}"] for index in range(len(widths))]
        exponent = q[0] + q[1]

        with wiring.record() as difference:
            b_larger = wiring.take(1)
            add_register(wiring, q[2], exponent + b_larger, adder, subtract=True)
        # Figure (b): Q3 = e_b - e_a where that is positive.
        wiring.copy(exponent[: len(q[3])], q[3], b_larger)
        wiring.cx(b_larger[0], *q[3])
        add_constant(wiring, 1, q[3], adder, b_larger)
        wiring.apply(Shifter(margin + mantissa_bits, len(q[3])), amount=q[3], target=q[5] + q[6])

        with wiring.record() as alignment:
            unshifted = b_larger
            if 2**exponent_bits - 1 > mantissa_bits:
                far = below(wiring, exponent + b_larger, mantissa_bits + 1, adder, signed=True)
                wiring.x(far)
                wiring.swap(q[8], q[9], [far])
                wiring.cx(b_larger[0], far)
                unshifted = [far]
            amount = exponent[: mantissa_bits.bit_length()]
            shifter = NonNegativeShifter(2 * mantissa_bits, len(amount))
            wiring.apply(shifter, amount=amount, sign=unshifted, target=q[8] + q[9])
        add_register(wiring, q[9], q[6] + q[7], adder)
        wiring.undo(alignment)
        wiring.undo(difference)
        add_register(wiring, q[3], exponent, adder)

        wiring.copy(q[7], q[10])
        add_constant(wiring, 1, exponent, adder, q[7])
        wiring.apply(Shifter(mantissa_bits + 2, 1), amount=q[10], target=q[4] + q[6] + q[7])
        super().__init__("in_place_float_add", wiring)

    def lay(self, wiring: Wiring, a: Qubits, b: Qubits, leftovers: Qubits) -> None:
        """Lay the adder on two whole float registers and `leftover_bits` fresh qubits."""
        a_mantissa, a_exponent, _ = self.operands.split(a)
        b_mantissa, b_exponent, _ = self.operands.split(b)
        rounded_off, overflow, *rest = leftovers
        with wiring.borrow(len(b_mantissa) + 1) as (carry, *spill):
            registers = [a_exponent[:-1], a_exponent[-1:], b_exponent, rest[self.margin :]]
            registers += [[rounded_off], rest[: self.margin], a_mantissa, [carry], spill]
            registers += [b_mantissa, [overflow]]
            wiring.apply(self, **{f"Q{index}": each for index, each in enumerate(registers)})

    def act(self, values: Values) -> Values:
        low_bits = self.operands.exponent_bits - 1
        exponent = values["Q1"] << low_bits | values.get("Q0", 0)
        lift = max(values["Q2"] - exponent, 0)
        aligned, shifted_out = divmod(values["Q6"] << self.margin >> lift, 1 << self.margin)
        total = aligned + (values["Q9"] >> max(exponent - values["Q2"], 0))
        overflow = total >> self.operands.mantissa_bits
        top, low = divmod(wrap(exponent + lift + overflow, low_bits + 1), 1 << low_bits)
        result = {"Q1": top, "Q3": lift, "Q4": total & overflow, "Q5": shifted_out}
        return (
            result | {"Q6": total >> overflow, "Q10": overflow} | ({"Q0": low} if low_bits else {})
        )
