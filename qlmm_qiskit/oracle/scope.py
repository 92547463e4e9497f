"""What an oracle's blocks share: one plan of expressions, and registers known by name."""

import math
from collections.abc import Sequence
from dataclasses import replace

from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.expressions.plan import Plan
from qlmm_qiskit.expressions.ports import Ports
from qlmm_qiskit.expressions.ranges import Ranges
from qlmm_qiskit.expressions.register import Register
from qlmm_qiskit.expressions.translate import Translator
from qlmm_qiskit.oracle.design_record import Design
from qlmm_qiskit.oracle.origins import Position, StateAt, Steps, TimeAt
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
        self.plan = Plan(ranges, design.adders, design.guard_bits, design.headroom, self.lean)
        self.graph = self.plan.graph
        self.widths: dict[str, int] = {}
        clock_bits = (design.steps + design.k).bit_length()
        self.clock = self.declare(Register.whole(Port.CLOCK, clock_bits))
        self.time_register = self.declare(Register.whole(Port.TIME, design.steps.bit_length()))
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
        self, bank: Bank, steps: Steps, back: int = 0, *, leading: bool = False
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

    def translator(self, states: Sequence[Linear], time: Linear) -> Translator:
        symbols = dict(zip((state.symbol for state in self.model.states), states, strict=False))
        # A switch need be no sharper than a small part of what one step moves.
        sharpness = 1 / (16 * self.design.steps * 2.0**self.design.guard_bits)
        return Translator(self.graph, self._indices, symbols | {TIME: time}, sharpness)

    def initial_states(self) -> list[Linear]:
        return [self.steady(state.initial) for state in self.model.states]

    def slopes(self, states: Sequence[Linear], time: Linear) -> list[Linear]:
        translate = self.translator(states, time)
        return [translate(state.derivative) for state in self.model.states]

    def ports(self) -> Ports:
        """A new block's registers, for use once the plan is finished."""
        return Ports(self.widths | self.plan.kept)
