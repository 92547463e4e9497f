"""Comparisons that flip a flag and leave their operands alone."""

from collections.abc import Sequence
from functools import cached_property

from qlmm_qiskit.arithmetic.integer import ripple
from qlmm_qiskit.arithmetic.integer.add import Add
from qlmm_qiskit.arithmetic.integer.constant_add import AddConstant
from qlmm_qiskit.arithmetic.integer.ladder_plans import (
    Chain,
    Plan,
    lean_plan,
    refuse_spare,
)
from qlmm_qiskit.arithmetic.integer.lean_ladder import LeanLadder
from qlmm_qiskit.arithmetic.integer.words import Adder, as_integer, check
from qlmm_qiskit.circuit import Block, Cost, Qubits, Values, Wiring
from qlmm_qiskit.circuit.cost import total_cost


class _Comparison(Block):
    """A block around one carry ladder, which can do with fewer work qubits."""

    _chain: Chain
    _lean: Plan | None
    _other_work = 0

    def _ladder_work(self, chain: Chain, spare: int | None, other_work: int = 0) -> int:
        self._chain, self._other_work = chain, other_work
        if spare is not None and spare < self.least_work:
            refuse_spare(spare, self.least_work)
        self._lean = lean_plan(chain, None if spare is None else spare - other_work)
        return other_work + (self._lean.work if self._lean else chain.carries)

    @cached_property
    def least_work(self) -> int:
        return self._other_work + self._chain.least_work

    def _carry_out(
        self, wiring: Wiring, addend: Sequence[ripple.Bit], a: Qubits, carry: int | None
    ) -> None:
        if self._lean:
            LeanLadder(wiring, self._lean, addend, a, carry).carry_out(*wiring["flag"])
        else:
            ripple.carry_out(wiring, addend, a, carry, *wiring["flag"])


class LessThan(_Comparison):
    """|a>|b>|flag> -> |a>|b>|flag xor (a < b)>. Ripple-carry takes 2n - 1 Toffolis."""

    def __init__(
        self, bits: int, *, signed: bool = False, adder: Adder = "ripple", spare: int | None = None
    ) -> None:
        check(adder, bits=bits)
        self.bits, self.signed, self.adder = bits, signed, adder
        chain = Chain((bits - 1) * (adder == "ripple"), own=bits, carry_in=False)
        work = self._ladder_work(chain, spare, other_work=adder == "qft")
        identity = signed, adder, *(self._lean or ())
        super().__init__("less_than", {"a": bits, "b": bits, "flag": 1}, work, identity)

    def _fitted(self, spare: int) -> Block:
        return LessThan(self.bits, signed=self.signed, spare=spare)

    def wire(self, wiring: Wiring) -> None:
        a, b, (flag,) = wiring["a"], wiring["b"], wiring["flag"]
        with wiring.record() as preparation:
            if self.signed:
                wiring.x(a[-1], b[-1])
            if self.adder == "ripple":
                wiring.x(*a)
            else:
                (borrow,) = wiring.take(1)
                wiring.apply(self._difference(), source=b, target=[*a, borrow])
        if self.adder == "ripple":
            self._carry_out(wiring, b, a, None)
        else:
            wiring.cx(borrow, flag)
        wiring.undo(preparation)

    def _difference(self) -> Block:
        return Add(self.bits + 1, self.bits, adder="qft").inverse()

    @property
    def cost(self) -> Cost:
        if self.adder == "ripple":
            return self._lean.cost if self._lean else _ladder_cost(self.bits)
        return total_cost([Cost(depth=3), *[self._difference().cost] * 2])

    def act(self, values: Values) -> Values:
        a, b = (as_integer(values[port], self.bits, self.signed) for port in "ab")
        return {"flag": values["flag"] ^ (a < b)}


class LessThanConstant(_Comparison):
    """|a>|flag> -> |a>|flag xor (a < bound)>, for any integer bound.

    The width and the Toffoli count do not depend on the bound, so one count of an oracle holds for
    every threshold.
    """

    def __init__(
        self,
        bits: int,
        bound: int,
        *,
        signed: bool = False,
        adder: Adder = "ripple",
        spare: int | None = None,
    ) -> None:
        check(adder, bits=bits)
        self.bits, self.bound, self.signed, self.adder = bits, bound, signed, adder
        # Flipping the sign bit shifts a signed range up to start at zero.
        self._unsigned_bound = min(max(bound + (signed << (bits - 1)), 0), 1 << bits)
        work = self._ladder_work(Chain((bits - 1) * (adder == "ripple")), spare, other_work=1)
        identity = self._unsigned_bound, signed, adder, *(self._lean or ())
        super().__init__("less_than_constant", {"a": bits, "flag": 1}, work, identity)

    def _fitted(self, spare: int) -> Block:
        return LessThanConstant(self.bits, self.bound, signed=self.signed, spare=spare)

    def wire(self, wiring: Wiring) -> None:
        a, (flag,) = wiring["a"], wiring["flag"]
        with wiring.record() as preparation:
            (spare,) = wiring.take(1)
            if self.signed:
                wiring.x(a[-1])
            if self.adder == "qft":
                wiring.apply(self._difference(), target=[*a, spare])
            elif self._unsigned_bound == 0:
                wiring.x(spare)
        if self.adder == "qft":
            wiring.cx(spare, flag)
        else:
            # a + (2^n - bound) carries exactly when a >= bound; 2^n itself needs the carry-in.
            addend = min((1 << self.bits) - self._unsigned_bound, (1 << self.bits) - 1)
            self._carry_out(wiring, ripple.constant_bits(addend, self.bits), a, spare)
            wiring.x(flag)
        wiring.undo(preparation)

    def _difference(self) -> Block:
        return AddConstant(self.bits + 1, -self._unsigned_bound, adder="qft")

    @property
    def cost(self) -> Cost:
        if self.adder == "ripple":
            return self._lean.cost if self._lean else _ladder_cost(self.bits)
        return total_cost([Cost(depth=3), *[self._difference().cost] * 2])

    def act(self, values: Values) -> Values:
        below = as_integer(values["a"], self.bits, self.signed) < self.bound
        return {"flag": values["flag"] ^ below}


class Equals(_Comparison):
    """|a>|flag> -> |a>|flag xor (a == value)>, with 2n - 3 Toffolis."""

    def __init__(self, bits: int, value: int, *, spare: int | None = None) -> None:
        check("ripple", bits=bits)
        if not 0 <= value < 1 << bits:
            raise ValueError(f"{value} does not fit {bits} bits")
        self.bits, self.value = bits, value
        work = self._ladder_work(Chain(max(bits - 2, 0)), spare)
        identity = (value, self._lean) if self._lean else value
        super().__init__("equals", {"a": bits, "flag": 1}, work, identity)

    def _fitted(self, spare: int) -> Block:
        return Equals(self.bits, self.value, spare=spare)

    def wire(self, wiring: Wiring) -> None:
        a, (flag,) = wiring["a"], wiring["flag"]
        with wiring.record() as ladder:
            wiring.load(~self.value, a)
            so_far = a[0]
            for qubit in () if self._lean else a[1:-1]:
                so_far = wiring.conjunction(so_far, qubit)
        if self._lean:
            # Adding only a carry carries out of a register of ones.
            self._carry_out(wiring, ripple.constant_bits(0, self.bits - 1), a[1:], so_far)
        elif self.bits == 1:
            wiring.cx(so_far, flag)
        else:
            wiring.ccx(so_far, a[-1], flag)
        wiring.undo(ladder)

    @property
    def cost(self) -> Cost:
        if self._lean:
            return self._lean.cost
        return Cost(toffoli=max(2 * self.bits - 3, 0), erasable=self.work, depth=2 * self.bits + 1)

    def act(self, values: Values) -> Values:
        return {"flag": values["flag"] ^ (values["a"] == self.value)}


def flip_if_equal(wiring: Wiring, register: Qubits, value: int, flag: int) -> None:
    """flag ^= (register == value); an empty register equals zero, and -1 means all ones."""
    if register:
        wiring.apply(Equals(len(register), value % (1 << len(register))), a=register, flag=[flag])
    else:
        wiring.x(flag)


def equality(wiring: Wiring, register: Qubits, value: int) -> int:
    """A new work qubit that holds register == value."""
    (flag,) = wiring.take(1)
    flip_if_equal(wiring, register, value, flag)
    return flag


def below(
    wiring: Wiring, register: Qubits, bound: int, adder: Adder, *, signed: bool = False
) -> int:
    """A new work qubit that holds register < bound."""
    flag = wiring.take(1)
    comparison = LessThanConstant(len(register), bound, signed=signed, adder=adder)
    wiring.apply(comparison, a=register, flag=flag)
    return flag[0]


def _ladder_cost(bits: int) -> Cost:
    return Cost(toffoli=2 * bits - 1, erasable=bits - 1, depth=8 * bits + 4)
