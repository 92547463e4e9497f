"""What an oracle's blocks share: one plan of expressions, and registers known by name."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
import sympy

from qlmm_qiskit.circuit import Block, Composite
from qlmm_qiskit.expressions.graph import Graph
from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.expressions.plan import Plan
from qlmm_qiskit.expressions.ports import Ports
from qlmm_qiskit.expressions.ranges import Ranges
from qlmm_qiskit.expressions.register import Register
from qlmm_qiskit.expressions.statement import Statement
from qlmm_qiskit.expressions.translate import Givens, Translator
from qlmm_qiskit.oracle.design_record import Design
from qlmm_qiskit.oracle.linear_solve import Solver
from qlmm_qiskit.oracle.moments import Moments, Time
from qlmm_qiskit.oracle.origins import PieceAt, Position, StateAt, TimeAt, When
from qlmm_qiskit.oracle.signature import (
    INDEX,
    LEFTOVERS,
    PIECE,
    Bank,
    Port,
)
from qlmm_qiskit.oracle.storage import storage_for
from qlmm_qiskit.problem.model import TIME, Model
from qlmm_qiskit.problem.tabulated import Stepwise
from qlmm_qiskit.recurrence.formulas import Role
from qlmm_qiskit.recurrence.goal_updates import BOTH_PIECES
from qlmm_qiskit.recurrence.linear_terms import split_linear


class Scope:
    def __init__(self, model: Model, design: Design, ranges: Ranges) -> None:
        self.model = replace(model, goal=model.goal.weighted(ranges.condition_weights()))
        self.design, self.ranges, self.lean = design, ranges, design.workspace == "lean"
        # A switch need be no sharper than a small part of what one step moves.
        sharpness = 1 / (16 * design.steps * 2.0**design.guard_bits)
        self.graph = Graph(ranges, sharpness, design.guarded, design.fused_functions)
        self.plan = Plan(
            self.graph,
            design.adders,
            design.guard_bits,
            design.headroom,
            self.lean,
            design.folded_squares,
        )
        self.recurrence = design.recurrence(model)
        if sum(each.steps for each in self.recurrence.updates if each.role is Role.JUMP) > len(
            model.jumps
        ):
            ranges.adopts(BOTH_PIECES)
        self.storages = [
            storage_for(stored, -method.alpha[0], design.multistep_count, design.adders)
            for stored, method in zip(design.formats, design.methods, strict=False)
        ]
        self.widths: dict[str, int] = {
            LEFTOVERS[state]: each.fresh_bits + each.buffer_bits
            for state, each in enumerate(self.storages)
        }
        clock_bits = (design.steps + design.k).bit_length()
        self.clock = self.declare(Register.whole(Port.CLOCK, clock_bits))
        self.time_register = self.declare(Register.whole(Port.TIME, design.steps.bit_length()))
        if design.guarded:
            # Each block that is laid may count, and the count must never wrap round to zero.
            each_step = 4 + len(model.goal.maxima)
            once = (
                16
                + design.k * len(design.stretches) * (1 + design.scatters)
                + len(model.states)
                + sum(len(each.times) for each in model.goal.sums)
            )
            most = each_step * (design.steps + 1) + once
            self.declare(Register.whole(Port.ESCAPES, most.bit_length()))
        self._indices, self._piece_inputs = {}, dict[tuple[int, When], Linear]()
        for place, parameter in enumerate(model.grid.parameters):
            self._indices[parameter] = Linear()
            if parameter.bits:
                index = self.declare(Register.whole(INDEX[place], parameter.bits))
                self._indices[parameter] = self.graph.input(index, Position(place), steady=True)
        self.pieces = {each: self._parameters_by_step(each) for each in _inputs_in_pieces(model)}
        self.solver = cache(self._solver)
        self.steady = self.translator((), constant_time(model.start))
        """Translates what depends on the candidate alone."""
        self.at_start = self.translator(self.initial_states(), constant_time(model.start))

    def _parameters_by_step(self, stepwise: Stepwise) -> tuple[int, ...]:
        symbols = [parameter.symbol for parameter in self.model.grid.parameters]
        places = np.array([symbols.index(each) for each in stepwise.args[2:]])
        return tuple(places[self.recurrence.pieces(len(places))].tolist())

    def declare(self, register: Register) -> Register:
        self.widths[register.name] = register.bits
        return register

    def state_register(self, bank: Bank, state: int) -> Register:
        return self.declare(self.design.formats[state].register(bank[state]))

    def read(self, register: Register, origin: object) -> Linear:
        """A register that holds the result of many rounded steps."""
        return self.graph.input(self.declare(register), origin, noise=2 * register.unit)

    def states(
        self, bank: Bank, steps: When, back: int = 0, *, leading: bool = False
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

    def moments(
        self, when: When, step: float = 0.0, register: Register | None = None, back: int = 0
    ) -> Moments:
        """For a block with this step size. A time `register` takes the place of the clock."""
        if self.design.stretches:
            return Moments(self.recurrence, when, None, step)
        step = self.design.step
        held = self.declare(replace(register or self.clock, unit=step, offset=self.model.start))
        counter = self.graph.input(held, TimeAt(when, back))
        return Moments(self.recurrence, when, counter, step, is_classical=register is None)

    def translator(
        self,
        states: Sequence[Linear],
        time: Time,
        others: Mapping[sympy.Expr, Linear] | None = None,
    ) -> Translator:
        """`others` gives further expressions their meaning."""
        known = dict(zip((state.symbol for state in self.model.states), states, strict=False))
        known |= {TIME: time.value} if time.value else {}
        known |= {each: self._piece(place, each, time) for place, each in enumerate(self.pieces)}
        return Translator(self.graph, self._indices, {**known, **(others or {})}, time.givens)

    def _piece(self, place: int, stepwise: Stepwise, time: Time) -> Linear:
        """One block serves every piece: the assembly hands it the present one's qubits."""
        by_step = self.pieces[stepwise]
        at_start = time.value is not None and time.value.constant == self.model.start
        parameter = self.model.grid.parameters[by_step[0 if at_start else -1]]
        index, values = self._indices[parameter], parameter.values(np.arange(parameter.count))
        if time.when and parameter.bits:
            if (place, time.when) not in self._piece_inputs:
                register = self.declare(Register.whole(PIECE[place], parameter.bits))
                origin = PieceAt(by_step, time.when)
                self._piece_inputs[place, time.when] = self.graph.input(register, origin)
            index = self._piece_inputs[place, time.when]
        if np.allclose(np.diff(values, 2), 0, atol=1e-14 * np.abs(values).max()):
            return index * float(values[-1] - values[0]) * (1 / max(len(values) - 1, 1)) + float(
                values[0]
            )
        return self.graph.table(index, values)

    def initial_states(self) -> list[Linear]:
        return [self.steady(state.initial) for state in self.model.states]

    def _solver(self, step: float) -> Solver:
        matrix = [[*map(self.steady, row)] for row in split_linear(self.model).matrix]
        return Solver(self.graph, matrix, step * self.design.implicit)

    def ports(self) -> Ports:
        """A new block's registers, for use once the plan is finished."""
        givens = {name: bits for name, (bits, _) in self.plan.givens.items()}
        return Ports(self.widths | self.plan.kept | givens | {Port.HIGH_BITS: self.high_bits})

    @property
    def high_bits(self) -> int:
        """Those that the guard keeps above the partial sums."""
        spills = self.plan.spills_of_totals.items()
        return sum(bits * (self.design.scheme.depth(state) - 2) for state, bits in spills)

    def block(self, kind: str, statement: Statement, lean: bool) -> Block:
        ports = self.ports()
        statement.lay(ports, lean=lean)
        return Composite(kind, ports.wiring)


def constant_time(time: float) -> Time:
    return Time(Linear({}, time), Givens({}), None)


@lru_cache(maxsize=8)
def _inputs_in_pieces(model: Model) -> list[Stepwise]:
    goal = model.goal
    roots = [state.derivative for state in model.states] + [goal.objective or sympy.S.Zero]
    roots += [each.margin for _, each in goal.conditions]
    roots += [each.expression for each in goal.sums] + [each.expression for each in goal.maxima]
    roots += [value for jump in model.jumps for value in jump.values]
    return sorted({each for root in roots for each in root.atoms(Stepwise)}, key=str)
