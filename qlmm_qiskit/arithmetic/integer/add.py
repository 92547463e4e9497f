"""In-place integer addition, modulo the target's width."""

from functools import cached_property

from qlmm_qiskit.arithmetic.integer import ripple
from qlmm_qiskit.arithmetic.integer.constant_add import AddConstant, add_by_plan
from qlmm_qiskit.arithmetic.integer.fourier import (
    Fourier,
    PhaseAdd,
    fourier_basis,
)
from qlmm_qiskit.arithmetic.integer.ladder_plans import (
    Chain,
    Plan,
    plan_chain,
    refuse_spare,
)
from qlmm_qiskit.arithmetic.integer.words import Adder, as_integer, check, wrap
from qlmm_qiskit.circuit import Block, Cost, Qubits, Values, Wiring
from qlmm_qiskit.circuit.cost import total_cost


class Add(Block):
    """|source>|target> -> |source>|target + source>: the paper's g_+.

    The source may be narrower than the target, and is sign-extended if `signed`. `carry` adds a
    carry-in port and `controlled` a control. Ripple-carry takes 2n - 3 Toffolis, and a control two
    more for each source qubit. It uses at most `spare` work qubits.
    """

    _direction = 1

    def __init__(
        self,
        bits: int,
        source_bits: int | None = None,
        *,
        signed: bool = False,
        carry: bool = False,
        controlled: bool = False,
        adder: Adder = "ripple",
        spare: int | None = None,
    ) -> None:
        source_bits = bits if source_bits is None else source_bits
        check(adder, bits=bits, source_bits=source_bits)
        if source_bits > bits:
            raise ValueError(f"a source of {source_bits} bits does not fit a target of {bits}")
        self.bits, self.source_bits, self.adder = bits, source_bits, adder
        self.signed, self.carry = signed, carry
        self._masked = (source_bits + carry) * controlled
        own = source_bits - signed
        # The top place takes its addend first, so an extension by one place shares no qubit.
        self._chain = Chain(ripple.add_work(bits), bits if source_bits >= bits - 1 else own, carry)
        self._gated = Chain(bits - 1, own, carry, controlled=True) if controlled else None
        self._lean: Plan | None = None
        if adder == "ripple" and spare is not None and spare < self._masked + self._chain.carries:
            self._choose_lean(spare)
        ports = {"source": source_bits, "target": bits}
        ports |= {"carry": int(carry), "control": int(controlled)}
        work = self._masked + (ripple.add_work(bits) if adder == "ripple" else 0)
        identity: tuple[object, ...] = signed, adder
        if self._lean:
            work, identity = self._masked + self._lean.work, (*identity, self._lean)
        super().__init__("add" if self._direction > 0 else "subtract", ports, work, identity)

    def _choose_lean(self, spare: int) -> None:
        """A control either masks the source, or gates each place's sum."""
        ways = [(self._masked, plan_chain(self._chain, spare - self._masked))]
        ways += [(0, plan_chain(self._gated, spare))] if self._gated else []
        possible = [(masked, plan) for masked, plan in ways if plan]
        if not possible:
            refuse_spare(spare, self._least_ripple_work())
        self._masked, self._lean = min(possible, key=lambda way: 2 * way[0] + way[1].cost.toffoli)

    def _least_ripple_work(self) -> int:
        if self._gated is None:
            return self._chain.least_work
        return min(self._gated.least_work, self.source_bits + self.carry + self._chain.least_work)

    @cached_property
    def least_work(self) -> int:
        return self._least_ripple_work() if self.adder == "ripple" else self.work

    def _fitted(self, spare: int) -> Block:
        options = {"signed": self.signed, "carry": self.carry, "controlled": bool(self._gated)}
        return type(self)(self.bits, self.source_bits, **options, adder="ripple", spare=spare)

    def wire(self, wiring: Wiring) -> None:
        source, target, carry = wiring["source"], wiring["target"], wiring["carry"]
        masks, gates = (wiring["control"], []) if self._masked else ([], wiring["control"])
        with wiring.record() as masking:
            for control in masks:
                source = [wiring.conjunction(control, qubit) for qubit in source]
                carry = [wiring.conjunction(control, qubit) for qubit in carry]
        if self.adder == "qft":
            phases = self._phases() if self._direction > 0 else self._phases().inverse()
            with fourier_basis(wiring, target):
                wiring.apply(phases, source=source, target=target, carry=carry)
        else:
            extension: ripple.Bit = source[-1] if self.signed else "0"
            addend = [*source, *[extension] * (self.bits - self.source_bits)]
            with wiring.backwards(self._direction < 0):
                add_by_plan(wiring, self._lean, addend, target, carry, gates)
        wiring.undo(masking)

    def _phases(self) -> Block:
        return PhaseAdd(self.source_bits, self.bits, self.signed, self.carry)

    @property
    def cost(self) -> Cost:
        masking = Cost(toffoli=2 * self._masked, erasable=self._masked, depth=2 * self._masked)
        if self.adder == "ripple":
            ladder = self._lean.cost if self._lean else ripple.add_cost(self.bits)
            return total_cost([masking, ladder])
        return total_cost([masking, self._phases().cost, *[Fourier(self.bits).cost] * 2])

    def act(self, values: Values) -> Values:
        addend = as_integer(values["source"], self.source_bits, self.signed)
        addend = (addend + values.get("carry", 0)) * values.get("control", 1)
        return {"target": wrap(values["target"] + self._direction * addend, self.bits)}


class Subtract(Add):
    """|source>|target> -> |source>|target - source>: the paper's g_-, with `Add`'s options."""

    _direction = -1


def add_register(
    wiring: Wiring,
    source: Qubits,
    target: Qubits,
    adder: Adder,
    *,
    subtract: bool = False,
    signed: bool = False,
    carry: Qubits = (),
    control: Qubits = (),
) -> None:
    """Lay the adder that fits these registers; source bits past the target's width drop out."""
    source = source[: len(target)]
    if source:
        block = Add(
            len(target),
            len(source),
            signed=signed,
            carry=bool(carry),
            controlled=bool(control),
            adder=adder,
        )
        laid = block.inverse() if subtract else block
        wiring.apply(laid, source=source, target=target, carry=carry, control=control)


def add_constant(
    wiring: Wiring, value: int, target: Qubits, adder: Adder, control: Qubits = ()
) -> None:
    """Lay the constant adder that fits this register, if it would change anything."""
    if value := wrap(value, len(target)):
        block = AddConstant(len(target), value, controlled=bool(control), adder=adder)
        wiring.apply(block, target=target, control=control)


def add_or_subtract(
    wiring: Wiring, source: Qubits, target: Qubits, subtract: int, adder: Adder, *, signed: bool
) -> None:
    """Add the source, or subtract it where the qubit `subtract` is set, at one adder's cost."""
    # t - s is the complement of (the complement of t) + s.
    wiring.cx(subtract, *target)
    add_register(wiring, source, target, adder, signed=signed)
    wiring.cx(subtract, *target)
