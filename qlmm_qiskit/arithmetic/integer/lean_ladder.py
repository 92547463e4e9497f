"""The gates of a carry ladder that has fewer work qubits than carries."""

from collections.abc import Sequence
from itertools import pairwise

from qlmm_qiskit.arithmetic.integer.carry_pebbles import put_split, visit_split
from qlmm_qiskit.arithmetic.integer.ladder_plans import Plan
from qlmm_qiskit.arithmetic.integer.ripple import Bit, xor_bit
from qlmm_qiskit.circuit import Qubits, Wiring


class LeanLadder:
    """Climbs the places of `target + addend + carry`."""

    def __init__(
        self, wiring: Wiring, plan: Plan, addend: Sequence[Bit], target: Qubits, carry: int | None
    ) -> None:
        self._wiring, self._plan, self._addend, self._target = wiring, plan, addend, target
        self._carries: dict[int, int | None] = {0: carry}
        self._control: int | None = None
        self._out: int | None = None
        self._sums = True

    def add(self, control: int | None = None) -> None:
        """target += addend + carry, where the control is set."""
        if control is None:
            self._out = self._target[-1]
            xor_bit(self._wiring, self._addend[-1], self._out)
        self._control = control
        self._run()

    def carry_out(self, flag: int) -> None:
        """flag ^= the carry out, and nothing else changes."""
        self._out, self._sums = flag, False
        self._run()

    def _run(self) -> None:
        plan, wiring = self._plan, self._wiring
        if plan.hosted and not plan.work and not plan.chain.carry_in:
            self._without_work()
            return
        lead = int(plan.hosted and not plan.chain.carry_in)
        hosts = [(place, self._qubit(place)) for place in range(lead, lead + plan.hosted)]
        if lead:
            self._put(0, 1, 1)
        for place, host in hosts:
            wiring.ccx(*self._mask(place), host)
            self._carries[place + 1] = host
        low = lead + plan.hosted
        self._visit(low, plan.chain.carries - low, plan.work - lead)
        for place, host in reversed(hosts):
            wiring.ccx(self._carry(place), self._target[place], host)
            self._leave(place, self._sums)
        if lead:
            self._drop(0, 1, 1, self._sums)

    def _visit(self, low: int, length: int, qubits: int) -> None:
        if length:
            split = 1 if qubits >= length else visit_split(length, qubits)
            self._put(low, split, qubits)
            self._visit(low + split, length - split, qubits - 1)
            self._drop(low, split, qubits, self._sums)
            return
        controls = self._mask(low)
        if self._out is not None:
            self._wiring.ccx(*controls, self._out)
            self._unmask_result(low, self._out)
        self._leave(low, self._sums)

    def _put(self, low: int, length: int, qubits: int) -> None:
        if length > 1:
            split = put_split(length, qubits)
            self._put(low, split, qubits)
            self._put(low + split, length - split, qubits - 1)
            self._drop(low, split, qubits - 1, summing=False)
            return
        made = self._carries[low + 1] = self._wiring.conjunction(*self._mask(low))
        self._unmask_result(low, made)
        self._leave(low, summing=False)

    def _drop(self, low: int, length: int, qubits: int, summing: bool) -> None:
        """Undo `_put`; with `summing`, each place gets its sum once no carry depends on it."""
        if length > 1:
            split = put_split(length, qubits)
            self._put(low, split, qubits - 1)
            self._drop(low + split, length - split, qubits - 1, summing)
            self._drop(low, split, qubits, summing)
            return
        self._unmask_result(low, self._carry(low + 1))
        self._wiring.erase(*self._mask(low), self._carry(low + 1))
        self._leave(low, summing)

    def _mask(self, place: int) -> tuple[int, int]:
        """Two qubits whose AND is the next carry, XORed with the addend if there is a carry in."""
        bit, carry, target = self._addend[place], self._carries[place], self._target[place]
        if carry is None:
            return self._qubit(place), target
        xor_bit(self._wiring, bit, target)
        xor_bit(self._wiring, bit, carry)
        return carry, target

    def _unmask_result(self, place: int, qubit: int) -> None:
        if self._carries[place] is not None:
            xor_bit(self._wiring, self._addend[place], qubit)

    def _leave(self, place: int, summing: bool) -> None:
        """Undo `_mask`, and write the place's sum if asked."""
        wiring, bit = self._wiring, self._addend[place]
        carry, target = self._carries[place], self._target[place]
        control = [] if self._control is None else [self._control]
        if carry is None:
            if summing:
                wiring.copy([self._qubit(place)], [target], control)
        elif summing and not control:
            xor_bit(wiring, bit, carry)
            wiring.cx(carry, target)
        else:
            if summing:
                wiring.copy([carry], [target], control)
            xor_bit(wiring, bit, carry)
            xor_bit(wiring, bit, target)

    def _without_work(self) -> None:
        """Each addend qubit above the lowest comes to hold itself XOR the carry into its place."""
        wiring, places = self._wiring, self._plan.chain.carries + 1
        addend, target = [*map(self._qubit, range(places))], self._target[:places]
        assert self._out is not None
        wiring.copy(addend[1:], target[1:])
        for lower, upper in reversed([*pairwise([*addend[1:], self._out])]):
            wiring.cx(lower, upper)
        rungs = [*zip(addend, target, [*addend[1:], self._out], strict=True)]
        for rung in rungs:
            wiring.ccx(*rung)
        for place in reversed(range(1, places)):
            if self._sums:
                wiring.cx(addend[place], target[place])
            wiring.ccx(*rungs[place - 1])
        for lower, upper in pairwise(addend[1:]):
            wiring.cx(lower, upper)
        lowest = int(not self._sums)
        wiring.copy(addend[lowest:], target[lowest:])

    def _qubit(self, place: int) -> int:
        bit = self._addend[place]
        assert isinstance(bit, int)
        return bit

    def _carry(self, place: int) -> int:
        carry = self._carries[place]
        assert carry is not None
        return carry
