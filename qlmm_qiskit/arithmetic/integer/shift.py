"""Shifts by an amount that is itself in a register (Häner, Soeken, Roetteler and Svore, 2018)."""

from qlmm_qiskit.arithmetic.integer.compare import flip_if_equal
from qlmm_qiskit.arithmetic.integer.words import check
from qlmm_qiskit.circuit import Block, Composite, Cost, Qubits, Values, Wiring


def shift_down(wiring: Wiring, register: Qubits, places: int, control: Qubits = ()) -> None:
    """Move every bit down by `places`; the lowest ones, meant to be zero, come in at the top."""
    wiring.swap(register[: max(len(register) - places, 0)], register[places:], control)


class Shifter(Block):
    """|amount>|target> -> |amount>|target >> amount>: the paper's g_s.

    Nothing can be dropped, so the lowest `amount` bits of the target must be zero.
    """

    def __init__(self, bits: int, amount_bits: int) -> None:
        check("ripple", bits=bits, amount_bits=amount_bits)
        self.bits, self.amount_bits = bits, amount_bits
        super().__init__("shifter", {"amount": amount_bits, "target": bits}, 0, None)

    def wire(self, wiring: Wiring) -> None:
        for place, qubit in enumerate(wiring["amount"]):
            shift_down(wiring, wiring["target"], 1 << place, [qubit])

    @property
    def cost(self) -> Cost:
        swaps = sum(max(self.bits - (1 << place), 0) for place in range(self.amount_bits))
        return Cost(toffoli=swaps, depth=swaps)

    def act(self, values: Values) -> Values:
        return {"target": values["target"] >> values["amount"]}


class NonNegativeShifter(Composite):
    """A `Shifter` that acts only where the qubit `sign` is zero: the paper's g_s2."""

    def __init__(self, bits: int, amount_bits: int) -> None:
        wiring = Wiring(amount=amount_bits, sign=1, target=bits)
        (sign,) = wiring["sign"]
        with wiring.record() as masking:
            wiring.x(sign)
            amount = [wiring.conjunction(sign, qubit) for qubit in wiring["amount"]]
        wiring.apply(Shifter(bits, amount_bits), amount=amount, target=wiring["target"])
        wiring.undo(masking)
        super().__init__("non_negative_shifter", wiring)

    def act(self, values: Values) -> Values:
        return {"target": values["target"] >> (0 if values["sign"] else values["amount"])}


class Normalise(Composite):
    """|target>|0> -> |target << zeros>|zeros>, so that the top bit is set; zero gives all ones.

    `most_zeros` promises a limit on the shift, which saves the longer stages.
    """

    def __init__(self, bits: int, most_zeros: int | None = None) -> None:
        check("ripple", bits=bits)
        self.bits, self.count_bits = bits, min(bits - 1, most_zeros or bits).bit_length()
        wiring = Wiring(target=bits, zeros=self.count_bits)
        top_first = wiring["target"][::-1]
        for place, qubit in reversed(list(enumerate(wiring["zeros"]))):
            flip_if_equal(wiring, top_first[: 1 << place], 0, qubit)
            shift_down(wiring, top_first, 1 << place, [qubit])
        super().__init__("normalise", wiring)

    def act(self, values: Values) -> Values:
        word = values["target"]
        zeros = self.bits - word.bit_length() if word else (1 << self.count_bits) - 1
        return {"target": word << zeros} | ({"zeros": zeros} if self.count_bits else {})
