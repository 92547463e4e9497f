"""One step of the quantum linear multistep method: the paper's U_n."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

from qlmm_qiskit.circuit import Block, Composite, Qubits
from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.expressions.plan import Assignment
from qlmm_qiskit.expressions.ports import Ports
from qlmm_qiskit.expressions.register import Register
from qlmm_qiskit.expressions.statement import Statement
from qlmm_qiskit.methods.implicit import linear_weights
from qlmm_qiskit.methods.stormer import Stormer
from qlmm_qiskit.oracle.linear_part import velocity_of
from qlmm_qiskit.oracle.origins import When
from qlmm_qiskit.oracle.scope import Scope
from qlmm_qiskit.oracle.signature import (
    LEFTOVERS,
    Port,
    slot,
)
from qlmm_qiskit.oracle.storage import Storage


class MultistepStep:
    """y_n <- -α0·y_n + g(y_n+1 … y_n+k-1), for every state.

    The port `slot<j>_<d>` holds state d at step n + j, and `leftovers<d>` takes what scaling loses.
    A state whose own method has k - 1 steps has no slot 0. Unless `rotates`, the new value stays
    in the oldest slot, and the caller renames the registers.
    """

    def __init__(self, scope: Scope, storages: Sequence[Storage], when: When, step: float) -> None:
        self._scope, self.storages, design = scope, storages, scope.design
        self.first_slots = [design.k - method.k for method in design.methods]
        self.rotates = design.reads_oldest
        # Fixed point adds each term straight in, so there is no sum to uncompute.
        self._direct = not design.reads_oldest

        assignments = [
            Assignment(self._target(state), increment, not self._direct, self.storages[state].bias)
            for state, increment in enumerate(self._weighted_sums(when, step))
        ]
        # The deeper states go first, since they read the others' oldest slot.
        states = range(len(assignments))
        groups = [[d for d in states if self.first_slots[d] == first] for first in (0, 1)]
        self._groups: list[tuple[list[int], Statement]] = [
            (
                group,
                scope.plan.statement(
                    (assignments[d] for d in group), repeated=True, cut=design.cut_bits
                ),
            )
            for group in (groups if self._direct else [[d] for d in states])
        ]

    def _slot(self, place: int, state: int) -> Register:
        return self._scope.state_register(slot(place), state)

    def _target(self, state: int) -> Register:
        oldest = self._slot(self.first_slots[state], state)
        return oldest if self._direct else replace(oldest, name="sum", offset=0.0)

    def _weighted_sums(self, when: When, step: float) -> list[Linear]:
        """g_2: -Σ α_i y_n+i + h Σ β_j f_n+j, less what the registers' offsets make of it."""
        scope, design = self._scope, self._scope.design
        moments, values, slopes = scope.moments(when, step), {}, {}
        for place in range(1, design.k):
            values[place] = scope.states(slot(place), when, design.k - place, leading=True)
            slopes[place] = scope.slopes(values[place], moments.within(place - design.k))

        sums, pushes = [], []
        for state, (method, first) in enumerate(zip(design.methods, self.first_slots, strict=True)):
            total = Linear({}, -float(1 + method.alpha[0]) * self._slot(first, state).offset)
            push, linear = Linear(), linear_weights(method, design.implicit)
            for place, (alpha, beta, weight) in enumerate(
                zip(method.alpha, method.beta, linear, strict=True), first
            ):
                if place > first:
                    total -= values[place][state] * float(alpha)
                if design.implicit and place > first:
                    # h·M·A is (M - I)/γ, so the stiff terms are never formed.
                    share = values[place][state] * (weight / design.implicit)
                    total, push = (
                        total - share,
                        push + share + slopes[place][state] * (step * float(beta)),
                    )
                elif beta:
                    slope, size = driving_slope(scope, state, slopes[place], step)
                    total += slope * (size * float(beta))
            sums.append(total)
            pushes.append(push)
        solved = scope.solver(step)(pushes) if design.implicit else pushes
        return [total + each for total, each in zip(sums, solved, strict=True)]

    def block(self) -> Block:
        scope, ports = self._scope, self._scope.ports()
        wiring = ports.wiring
        slots = [
            [ports[self._slot(place, state).name] for place in range(first, scope.design.k)]
            for state, first in enumerate(self.first_slots)
        ]
        leftovers = [
            wiring.port(LEFTOVERS[state], storage.fresh_bits + storage.buffer_bits)
            for state, storage in enumerate(self.storages)
        ]
        control = wiring.port(Port.ACTIVE, scope.design.controlled)

        for group, weighted_sum in self._groups:
            for state in group:
                self.storages[state].scale(wiring, slots[state][0], leftovers[state], control)
            if self._direct:
                weighted_sum.lay(ports, lean=scope.lean)
            else:
                (state,) = group
                self._add(ports, weighted_sum, state, slots[state][0], leftovers[state], control)
        if self.rotates:
            for history in slots:
                for older, newer in pairwise(history):
                    wiring.swap(older, newer, control)
        return Composite("step", wiring)

    def _add(
        self,
        ports: Ports,
        weighted_sum: Statement,
        state: int,
        oldest: Qubits,
        leftovers: Qubits,
        control: Qubits,
    ) -> None:
        """g_2, g_3 and g_4: form the sum in a register, add it, and uncompute it."""
        with ports.wiring.temporaries() as summing:
            increment = ports.take(self._target(state))
            if self._scope.lean:
                weighted_sum.lay(ports, lean=True)
            else:
                weighted_sum.lay_dirty(ports)
        self.storages[state].add(ports.wiring, increment, oldest, leftovers, control)
        ports.wiring.undo(summing)


def driving_slope(
    scope: Scope, state: int, slopes: Sequence[Linear], step: float
) -> tuple[Linear, float]:
    """What β weighs, as two factors: h·f, or for Störmer's methods h² times the acceleration."""
    if not isinstance(scope.design.methods[state], Stormer):
        return slopes[state], step
    factor, velocity = velocity_of(scope.model, state) or (0.0, state)
    return slopes[velocity], factor * step**2
