"""What an oracle's blocks share: one plan of expressions, and registers known by name."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from qlmm_qiskit.circuit import Qubits, Wiring
from qlmm_qiskit.expressions.nodes import Array, Linear
from qlmm_qiskit.expressions.plan import Plan
from qlmm_qiskit.expressions.register import Register
from qlmm_qiskit.expressions.translate import Translator
from qlmm_qiskit.oracle.design_record import Design
from qlmm_qiskit.problem.model import TIME, Model
from qlmm_qiskit.reference.samples import Steps, sampled_solutions, samples_for


class Scope:
    """Register names: `index<p>` is parameter p's position, `clock` the newest step's number."""

    def __init__(self, model: Model, design: Design) -> None:
        solutions = sampled_solutions(model, design.witnesses)
        self.model = replace(model, goal=model.goal.weighted(solutions.condition_weights))
        self.design, self.lean = design, design.workspace == "lean"
        self.samples = samples_for(solutions, design.step, design.steps)
        self.plan = Plan(design.adders, design.guard_bits, design.headroom, self.lean)
        self.graph = self.plan.graph
        self.widths: dict[str, int] = {}
        self.clock = self.declare(Register.whole("clock", (design.steps + design.k).bit_length()))
        self.time_register = self.declare(Register.whole("time", design.steps.bit_length()))

        self._indices = {}
        positions = model.grid.positions(self.samples.indices).astype(float)
        for place, parameter in enumerate(model.grid.parameters):
            self._indices[parameter] = Linear()
            if parameter.bits:
                index = self.declare(Register.whole(f"index{place}", parameter.bits))
                self._indices[parameter] = self.graph.input(index, positions[[place]], steady=True)
        self.steady = self.translator((), Linear({}, model.start))
        """Translates what depends on the candidate alone."""
        self.at_start = self.translator(self.initial_states(), Linear({}, model.start))

    def declare(self, register: Register) -> Register:
        self.widths[register.name] = register.bits
        return register

    def state_register(self, prefix: str, state: int) -> Register:
        return self.declare(self.design.formats[state].register(f"{prefix}{state}"))

    def read(self, register: Register, samples: Array) -> Linear:
        """A register that holds the result of many rounded steps."""
        return self.graph.input(self.declare(register), samples, noise=2 * register.unit)

    def states(self, prefix: str, samples: Array) -> list[Linear]:
        """The registers `<prefix><state>`, with samples shaped (state, row, candidate)."""
        drift = 2 * math.sqrt(self.design.steps)
        return [
            self.graph.input(
                self.state_register(prefix, state), samples[state], noise=drift * stored.resolution
            )
            for state, stored in enumerate(self.design.formats)
        ]

    def time(self, rows: Steps, register: Register | None = None) -> Linear:
        """The time at the step whose number the clock, or this register, holds."""
        counter = replace(register or self.clock, unit=self.design.step, offset=self.model.start)
        return self.graph.input(self.declare(counter), self.model.start + self.design.step * rows)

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

    def ports(self) -> "Ports":
        """A new wiring's registers, for use once the plan is finished."""
        return Ports(self.widths | self.plan.kept)


def unless_over(samples: Array, later: Array) -> Array:
    """The samples, but NaN wherever the later states that they lead to are not followed."""
    return np.where(np.isnan(later).any(axis=0), np.nan, samples)


class Ports(dict[str, Qubits]):
    """Registers by name. One that is not there yet becomes a port, so a block has what it uses."""

    def __init__(self, widths: dict[str, int]) -> None:
        super().__init__()
        self.wiring, self._widths = Wiring(), widths

    def __missing__(self, name: str) -> Qubits:
        self[name] = self.wiring.port(name, self._widths[name])
        return self[name]

    def take(self, register: Register) -> Qubits:
        """Work qubits for a register that lives inside the block."""
        self[register.name] = self.wiring.take(register.bits)
        return self[register.name]
