"""Read one formula of the recurrence as gates, in a design's number formats."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np

from qlmm_qiskit.circuit import Block, Composite, Qubits
from qlmm_qiskit.expressions import plan
from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.expressions.ports import Bank, Ports
from qlmm_qiskit.expressions.register import Register
from qlmm_qiskit.expressions.statement import Statement
from qlmm_qiskit.oracle.origins import Among, Steps, When
from qlmm_qiskit.oracle.scope import Scope
from qlmm_qiskit.oracle.signature import LEFTOVERS, SPARE, Port
from qlmm_qiskit.recurrence.formulas import (
    Assignment,
    Clock,
    Entry,
    Jumped,
    Read,
    Role,
    Slopes,
    Solve,
    Stage,
    Sum,
    Write,
    rule_for,
    slot,
)
from qlmm_qiskit.recurrence.updates import Update

Entries = Callable[[int], Linear]
"""A vector's entry for each state."""

_SWAPPED_OUT = (Write.REPLACE, Write.CLEAR)
_OFFSETS = {Write.TO_REMAINDER: 1.0, Write.FROM_REMAINDER: -1.0}


class FormulaGates:
    """Declares the formula's expressions. Its blocks can be made once the plan is finished.

    A place is the port `<name><d>` for state d. `leftovers<d>` takes what scaling loses, and
    `spare<d>` a value that is replaced.
    """

    def __init__(self, scope: Scope, updates: Sequence[Update]) -> None:
        self._scope, self._formula, design = scope, updates[0].formula, scope.design
        formula, self._when = self._formula, _when(scope, updates)
        self._scales = any(each.write is Write.SCALE for each in formula.assignments)
        # Fixed point adds each term straight in, so there is no sum to uncompute.
        self._through_a_sum = self._scales and not design.in_place
        self._stages: list[list[Linear]] = []
        self._vectors: dict[str, Entries] = {}
        for name, vector in formula.vectors.items():
            self._vectors[name] = rule_for(_RULES, vector)(self, vector)

        for each in formula.assignments:
            self._register(each)
            if each.write in _SWAPPED_OUT:
                scope.state_register(SPARE, each.state)
        groups: Sequence[Sequence[Assignment]] = formula.groups
        if self._through_a_sum:
            groups = [[each] for each in self._one_at_a_time()]
        self._lowered = cache(self._lower)
        self._statements: dict[range, list[tuple[list[Assignment], Statement]]] = {}
        # The first to be declared chooses the units.
        for reach in dict.fromkeys(u.reach for u in sorted(updates, key=lambda u: -u.steps)):
            made = [[each for each in group if each.ahead in reach] for group in groups]
            self._statements[reach] = [(group, self._statement(group)) for group in made]

    def _one_at_a_time(self) -> list[Assignment]:
        """By state, but one with a shorter history waits if a deeper one reads its oldest value."""
        states, k = self._scope.model.states, self._scope.design.k
        deep = [each.state for each in self._formula.assignments if each.place.lag == k]

        def turn(each: Assignment) -> tuple[bool, int]:
            later = (states[d].derivative for d in deep if d > each.state and each.place.lag < k)
            return any(slope.has(states[each.state].symbol) for slope in later), each.state

        return sorted(self._formula.assignments, key=turn)

    def _sum(self, terms: Sum, constant: float = 0.0) -> Linear:
        total = Linear({}, constant)
        for weight, of, _ in terms:
            value = self._vectors[of.vector](of.state) if isinstance(of, Entry) else self._sum(of)
            total += value if weight == 1 else value * weight
        return total

    def _all(self, vector: str) -> list[Linear]:
        return [*map(self._vectors[vector], range(len(self._scope.model.states)))]

    def _clock(self, _: Clock) -> Entries:
        self._moments = self._scope.moments(self._when, self._formula.step)
        return list[Linear]().__getitem__

    def _read(self, vector: Read) -> Entries:
        leading = self._formula.role not in (Role.CLEAR, Role.JUMP)
        bank = Bank(vector.place.name)
        return self._scope.states(bank, self._when, vector.back, leading=leading).__getitem__

    def _slopes(self, vector: Slopes) -> Entries:
        translate = self._scope.translator(self._all(vector.of), self._moments.within(vector.at))
        return [*map(translate, vector.expressions)].__getitem__

    def _jumped(self, vector: Jumped) -> Entries:
        translate = self._scope.translator(self._all(vector.of), self._moments.at(0))
        return lambda state: translate(vector.expressions[state])

    def _stage(self, vector: Stage) -> Entries:
        self._stages.append([self._scope.graph.stage(self._sum(each)) for each in vector.sums])
        return self._stages[-1].__getitem__

    def _solve(self, vector: Solve) -> Entries:
        return self._scope.solver(self._formula.step)([*map(self._sum, vector.sums)]).__getitem__

    def _register(self, each: Assignment) -> Register:
        return self._scope.state_register(Bank(each.place.name), each.state)

    def _statement(self, group: Sequence[Assignment]) -> Statement:
        return self._scope.plan.statement(
            (self._lowered(each) for each in group if each.write is not Write.CLEAR),
            repeated=self._formula.role is Role.STEP,
            cut=self._scope.design.cut_bits * self._scales,
            stages=self._stages,
        )

    def _lower(self, each: Assignment) -> plan.Assignment:
        """A register holds a state less its offset, but a remainder as it is."""
        scope, register = self._scope, self._register(each)
        if each.write in (Write.FRESH, Write.REPLACE):
            spare = each.write is Write.REPLACE and scope.state_register(SPARE, each.state)
            return plan.Assignment(spare or register, self._sum(each.value))
        scaled = each.write is Write.SCALE
        offset = register.offset * (each.keep - 1 if scaled else _OFFSETS.get(each.write, 0.0))
        bias = scope.storages[each.state].bias if scaled else 0.0
        if self._formula.furthest:
            return plan.Assignment(register, self._share(each) + offset, False, bias, each.state)
        if self._through_a_sum:
            register = replace(register, name="sum", offset=0.0)
        return plan.Assignment(register, self._sum(each.value, offset), self._through_a_sum, bias)

    def _share(self, share: Assignment) -> Linear:
        """What is the same at every step is added only once to each value, when it is begun."""
        if share.write is not Write.SCALE:
            return _varying(self._sum(share.value))
        own = [self._sum(a.value) for a in self._formula.assignments if a.state == share.state]
        return _varying(own[-1]) + Linear.total(each - _varying(each) for each in own)

    def block(self, reach: range, lean: bool) -> Block:
        scope, ports = self._scope, self._scope.ports()
        wiring, design = ports.wiring, scope.design
        histories: list[list[Qubits]] = []
        control: Qubits = ()
        if self._scales and not self._formula.furthest:
            for state, method in enumerate(design.methods):
                banks = [Bank(slot(lag, design.k).name) for lag in range(method.k, 0, -1)]
                histories.append([ports[bank[state]] for bank in banks])
            ports.declare(LEFTOVERS[state] for state in range(len(histories)))
            control = wiring.port(Port.ACTIVE, design.controlled)

        above = self._pass_on_spills(ports) if self._formula.furthest else {}
        for group, statement in self._statements[reach]:
            for each in group:
                if each.write is Write.SCALE:
                    leftovers = ports[LEFTOVERS[each.state]]
                    oldest = ports[self._register(each).name]
                    scope.storages[each.state].scale(wiring, oldest, leftovers, control)
            if self._through_a_sum:
                self._add(ports, statement, group[0], control)
            else:
                statement.lay(ports, lean=lean, above=above)
        for each in self._formula.assignments:
            if each.write in _SWAPPED_OUT:
                wiring.swap(ports[self._register(each).name], ports[SPARE[each.state]])
        for history in histories if design.reads_oldest else ():
            for older, newer in pairwise(history):
                wiring.swap(older, newer, control)
        return Composite(self._kind, wiring)

    @property
    def _kind(self) -> str:
        if self._formula.role is Role.JUMP:
            return "jump"
        return "step" if self._scales else "runge_kutta" if self._formula.vectors else "set_aside"

    def _pass_on_spills(self, ports: Ports) -> dict[str, Qubits]:
        """Under the guard a partial sum has further high bits, which move on with it.

        Those of the sum that this step completes are alarms.
        """
        above: dict[str, Qubits] = {}
        spare = iter(ports[Port.HIGH_BITS] if self._scope.high_bits else ())
        for state, bits in self._scope.plan.spills_of_totals.items():
            shares = [each for each in self._formula.assignments if each.state == state]
            chain = [ports.new_alarms(bits)]
            chain += [[next(spare) for _ in range(bits)] for _ in shares[1:]]
            for sooner, later in pairwise(chain):
                ports.wiring.swap(sooner, later)
            above |= {self._register(a).name: own for a, own in zip(shares, chain, strict=True)}
        return above

    def _add(self, ports: Ports, summing: Statement, each: Assignment, control: Qubits) -> None:
        """The paper's g_2, g_3 and g_4: form the sum in a register, add it, and uncompute it."""
        with ports.wiring.temporaries() as forming:
            increment = ports.take(self._lowered(each).register)
            if self._scope.lean:
                summing.lay(ports, lean=True)
            else:
                summing.lay_dirty(ports)
        oldest, leftovers = ports[self._register(each).name], ports[LEFTOVERS[each.state]]
        self._scope.storages[each.state].add(ports.wiring, increment, oldest, leftovers, control)
        ports.wiring.undo(forming)


_RULES: dict[type, Callable[[FormulaGates, Any], Entries]] = {
    Clock: FormulaGates._clock,
    Read: FormulaGates._read,
    Slopes: FormulaGates._slopes,
    Jumped: FormulaGates._jumped,
    Stage: FormulaGates._stage,
    Solve: FormulaGates._solve,
}


def _when(scope: Scope, updates: Sequence[Update]) -> When:
    formula = updates[0].formula
    if scope.design.stretches or formula.furthest:
        return Among(np.array([number for each in updates for number in each.numbers]))
    multistep = formula.role is Role.STEP and scope.design.multistep
    return Steps.MULTISTEP if multistep else Steps.STARTING


def _varying(linear: Linear) -> Linear:
    return Linear({node: weight for node, weight in linear.terms.items() if not node.steady})
