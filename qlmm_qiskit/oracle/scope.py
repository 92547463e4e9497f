"""What an oracle's blocks share: one plan of expressions, and registers known by name."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import sympy

from qlmm_qiskit.expressions.graph import Graph
from qlmm_qiskit.expressions.nodes import Input, Linear
from qlmm_qiskit.expressions.plan import Plan
from qlmm_qiskit.expressions.ports import Ports
from qlmm_qiskit.expressions.ranges import Ranges
from qlmm_qiskit.expressions.register import Register
from qlmm_qiskit.expressions.translate import Givens, Translator
from qlmm_qiskit.oracle.design_record import Design
from qlmm_qiskit.oracle.origins import Position, Rows, StateAt, Steps, TimeAt
from qlmm_qiskit.oracle.signature import (
    INDEX,
    Bank,
    Port,
)
from qlmm_qiskit.problem.model import TIME, Model


class Scope:
    def __init__(self, model: Model, design: Design, ranges: Ranges) -> None:
        self.model = replace(model, goal=model.goal.weighted(ranges.condition_weights()))
        self.design, self.ranges, self.lean = design, ranges, design.workspace == "lean"
        # A switch need be no sharper than a small part of what one step moves.
        self.graph = Graph(ranges, 1 / (16 * design.steps * 2.0**design.guard_bits), design.guarded)
        self.plan = Plan(self.graph, design.adders, design.guard_bits, design.headroom, self.lean)
        self.widths: dict[str, int] = {}
        clock_bits = (design.steps + design.k).bit_length()
        self.clock = self.declare(Register.whole(Port.CLOCK, clock_bits))
        self.time_register = self.declare(Register.whole(Port.TIME, design.steps.bit_length()))
        if design.guarded:
            # Each block that is laid may count, and the count must never wrap round to zero.
            each_step = 4 + len(model.goal.maxima)
            once = 16 + len(model.states) + sum(len(each.times) for each in model.goal.sums)
            most = each_step * (design.steps + 1) + once
            self.declare(Register.whole(Port.ESCAPES, most.bit_length()))
        self._indices = {}
        for place, parameter in enumerate(model.grid.parameters):
            self._indices[parameter] = Linear()
            if parameter.bits:
                index = self.declare(Register.whole(INDEX[place], parameter.bits))
                self._indices[parameter] = self.graph.input(index, Position(place), steady=True)
        self.steady = self.translator((), Linear({}, model.start))
        """Translates what depends on the candidate alone."""
        self.at_start = self.translator(self.initial_states(), Linear({}, model.start))

    def declare(self, register: Register) -> Register:
        self.widths[register.name] = register.bits
        return register

    def state_register(self, bank: Bank, state: int) -> Register:
        return self.declare(self.design.formats[state].register(bank[state]))

    def read(self, register: Register, origin: object) -> Linear:
        """A register that holds the result of many rounded steps."""
        return self.graph.input(self.declare(register), origin, noise=2 * register.unit)

    def states(
        self, bank: Bank, steps: Steps | Rows, back: int = 0, *, leading: bool = False
    ) -> list[Linear]:
        """The bank's registers, which hold the states as `StateAt` describes."""
        drift = 2 * math.sqrt(self.design.steps)
        return [
            self.graph.input(
                self.state_register(bank, state),
                StateAt(state, steps, back, leading),
                noise=drift * stored.resolution,
            )
            for state, stored in enumerate(self.design.formats)
        ]

    def time(self, steps: Steps, back: int = 0, register: Register | None = None) -> Linear:
        """The time at the step whose number the clock, or this register, holds."""
        counter = replace(register or self.clock, unit=self.design.step, offset=self.model.start)
        return self.graph.input(self.declare(counter), TimeAt(steps, back))

    def translator(
        self,
        states: Sequence[Linear],
        time: Linear | Givens,
        others: Mapping[sympy.Expr, Linear] | None = None,
    ) -> Translator:
        """`others` gives further expressions their meaning."""
        known = dict(zip((state.symbol for state in self.model.states), states, strict=False))
        if isinstance(time, Linear):
            known[TIME], time = time, self._on_the_clock(time)
        return Translator(self.graph, self._indices, {**known, **(others or {})}, time)

    def _on_the_clock(self, time: Linear) -> Givens:
        """The time for each content of the clock, unless it is constant or in superposition."""
        model, design = self.model, self.design
        for node in time.terms:
            if isinstance(node, Input) and node.register.name == Port.CLOCK:
                times = time.constant + design.step * np.arange(design.steps + design.k)
                return Givens({TIME: times.clip(model.start, model.end)}, node.origin)
        return Givens({})

    def initial_states(self) -> list[Linear]:
        return [self.steady(state.initial) for state in self.model.states]

    def slopes(self, states: Sequence[Linear], time: Linear | Givens) -> list[Linear]:
        translate = self.translator(states, time)
        return [translate(state.derivative) for state in self.model.states]

    def ports(self) -> Ports:
        """A new block's registers, for use once the plan is finished."""
        givens = {name: bits for name, (bits, _) in self.plan.givens.items()}
        return Ports(self.widths | self.plan.kept | givens)
