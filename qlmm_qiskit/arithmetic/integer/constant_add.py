"""In-place addition of a constant, modulo the target's width."""

from collections.abc import Sequence
from functools import cached_property

from qlmm_qiskit.arithmetic.integer import ripple
from qlmm_qiskit.arithmetic.integer.fourier import (
    Fourier,
    add_constant_phases,
    constant_angles,
    fourier_basis,
)
from qlmm_qiskit.arithmetic.integer.ladder_plans import (
    Chain,
    Plan,
    lean_plan,
)
from qlmm_qiskit.arithmetic.integer.lean_ladder import LeanLadder
from qlmm_qiskit.arithmetic.integer.words import Adder, check, wrap
from qlmm_qiskit.circuit import Block, Cost, Qubits, Values, Wiring
from qlmm_qiskit.circuit.cost import total_cost


class AddConstant(Block):
    """|target> -> |target + value>, for a value of either sign.

    Only the places from the value's lowest set bit upwards take part.
    """

    def __init__(
        self,
        bits: int,
        value: int,
        *,
        controlled: bool = False,
        adder: Adder = "ripple",
        spare: int | None = None,
    ) -> None:
        check(adder, bits=bits)
        self.bits, self.value, self.adder = bits, wrap(value, bits), adder
        self._lowest = (self.value & -self.value).bit_length() - 1 if self.value else bits
        # Without a control, the lowest place that takes part serves as its own carry.
        self._ladder = max(bits - self._lowest - (not controlled), 0)
        carries = ripple.add_work(self._ladder) if adder == "ripple" else 0
        self._chain = Chain(carries, carry_in=not controlled)
        self._lean = lean_plan(self._chain, spare)
        ports = {"target": bits, "control": int(controlled)}
        work = self._lean.work if self._lean else carries
        super().__init__("add_constant", ports, work, (self.value, adder, *(self._lean or ())))

    @cached_property
    def least_work(self) -> int:
        return self._chain.least_work

    def _fitted(self, spare: int) -> Block:
        return AddConstant(self.bits, self.value, controlled="control" in self.ports, spare=spare)

    def wire(self, wiring: Wiring) -> None:
        target, control = wiring["target"][self._lowest :], wiring["control"]
        value = self.value >> self._lowest
        if not target:
            return
        if self.adder == "qft":
            with fourier_basis(wiring, target):
                add_constant_phases(wiring, value, target, control)
        elif control:
            add_by_plan(
                wiring, self._lean, ripple.constant_bits(value, len(target), control[0]), target
            )
        else:
            if target[1:]:
                addend = ripple.constant_bits(value, len(target))
                add_by_plan(wiring, self._lean, addend[1:], target[1:], carry=target[:1])
            wiring.x(target[0])

    @property
    def cost(self) -> Cost:
        active = self.bits - self._lowest
        if self._lean:
            return self._lean.cost
        if self.adder == "ripple" or not active:
            return ripple.add_cost(self._ladder)._replace(depth=8 * active)
        angles = len(constant_angles(self.value >> self._lowest, active))
        return total_cost([Cost(phases=angles, depth=angles), *[Fourier(active).cost] * 2])

    def act(self, values: Values) -> Values:
        return {"target": wrap(values["target"] + self.value * values.get("control", 1), self.bits)}


class Increment(AddConstant):
    """|target> -> |target + 1>: the paper's g_+1."""

    def __init__(
        self,
        bits: int,
        *,
        controlled: bool = False,
        adder: Adder = "ripple",
        spare: int | None = None,
    ) -> None:
        super().__init__(bits, 1, controlled=controlled, adder=adder, spare=spare)


def add_by_plan(
    wiring: Wiring,
    lean: Plan | None,
    addend: Sequence[ripple.Bit],
    target: Qubits,
    carry: Qubits = (),
    control: Qubits = (),
) -> None:
    """On the lean ladder if there is a plan for it, and else on the plain one."""
    carry_in = carry[0] if carry else None
    if lean:
        LeanLadder(wiring, lean, addend, target, carry_in).add(*control)
    else:
        ripple.add(wiring, addend, target, carry_in)
