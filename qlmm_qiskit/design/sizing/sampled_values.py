"""An expression graph's values on the true trajectories of some candidates.

They are shaped (step, candidate), with NaN where a run is over.
"""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.arithmetic.fixed.function import elementary
from qlmm_qiskit.design.sizing.telling_times import telling_times
from qlmm_qiskit.expressions import nodes
from qlmm_qiskit.expressions.nodes import Linear, Node
from qlmm_qiskit.oracle import Design, origins
from qlmm_qiskit.oracle.origins import Among, Events, Latch, Rows, Steps, When
from qlmm_qiskit.reference import Solutions
from qlmm_qiskit.reference.samples import samples_at
from qlmm_qiskit.tape.evaluator import model_tape

Array = NDArray[np.float64]

_MOST_ROWS = 2048


class SampledValues:
    def __init__(self, solutions: Solutions, design: Design) -> None:
        self._solutions, self._model, self._design = solutions, solutions.model, design
        self._samples = samples_at(solutions, tuple(design.times(self._model.start).tolist()))
        self._known: dict[Node, Array] = {}
        self._states: dict[tuple[When, int], Array] = {}

    def __call__(self, value: Node | Linear) -> Array:
        with np.errstate(all="ignore"):
            if isinstance(value, Linear):
                parts = (weight * self(node) for node, weight in value.terms.items())
                return sum(parts, np.full((1, 1), value.constant))
            if value not in self._known:
                self._known[value] = self._evaluate(value)
        return self._known[value]

    def among(self, value: Linear, events: object) -> Array:
        """Its values, with NaN for those that do not count."""
        if events is None:
            return self(value)
        near = self(value) + self._happens
        clear = np.where(self._samples.truth.doubtful, np.nan, near[[0]])
        return near if events is Events.NEAR else clear

    def _evaluate(self, node: Node) -> Array:
        operands = [self(operand) for operand in node.operands]
        match node:
            case nodes.Input():
                return self._held(node.origin) - node.register.offset
            case nodes.Table():
                return np.array(node.entries)[operands[0].astype(int)]
            case nodes.Given(origin=origins.TimeAt(steps)):
                return node.entries[self._rows(steps)]
            case nodes.Given(origin=Rows() as rows):
                return node.entries[_some_of(rows), None]
            case nodes.Floor():
                return np.floor(operands[0])
            case nodes.Sum():
                return self(node.linear)
            case nodes.Product():
                # A branch that is switched off may be undefined, and still gives zero.
                a, b = (each.is_bit & (self(each) == 0) for each in node.operands)
                return np.where(a | b, 0.0, operands[0] * operands[1])
            case nodes.Quotient():
                return operands[0] / operands[1]
            case nodes.Function():
                return elementary(node.function)(node.scale * operands[0])
        assert isinstance(node, nodes.Below)
        below = operands[0] <= node.bound if node.inclusive else operands[0] < node.bound
        return np.where(np.isnan(operands[0]), np.nan, below ^ node.negated)

    def _held(self, origin: object) -> Array:
        match origin:
            case origins.Position(parameter):
                return self._model.grid.positions(self._samples.indices)[[parameter]].astype(float)
            case origins.PieceAt(parameters, steps):
                positions = self._model.grid.positions(self._samples.indices).astype(float)
                numbers = self._rows(steps)
                if isinstance(steps, Rows):
                    numbers = steps.piece_steps[_some_of(steps), None]
                return positions[np.array(parameters)[numbers], np.arange(positions.shape[1])]
            case origins.TimeAt(steps, back):
                return self._model.start + self._design.step * (self._rows(steps) - back)
            case origins.StateAt(state, steps, back, leading):
                values = self._states_at(steps, back)[state]
                over = leading and np.isnan(self._states_at(steps, 0)).any(axis=0)
                return np.where(over, np.nan, values)
            case origins.Total(term, rows):
                terms = self(term) + np.zeros((len(_some_of(rows)), 1))
                return np.asarray(terms.mean(axis=0, keepdims=True) * len(rows.steps))
            case origins.Highest(expression, steps, back):
                samples, tape = self._samples, model_tape(self._model, (expression,))
                states = samples.states.swapaxes(0, 1)
                values = tape(samples.times[:, None], *states, *self._solutions.parameters)[0]
                numbers = self._rows(steps)[: 1 if steps is Steps.AROUND_THE_EVENT else None]
                return np.take_along_axis(np.fmax.accumulate(values), numbers - back, axis=0)
        assert isinstance(origin, origins.Latched)
        last, change = (self.among(each, Events.NEAR) for each in (origin.last, origin.change))
        if origin.latch is Latch.BETWEEN:
            return np.vstack([last, last + change])
        shares = [[0.0], [-0.5], [-1.0]] if origin.latch is Latch.SHORTFALL else np.ones((3, 1))
        return np.asarray(shares * change[[0]])

    def _states_at(self, steps: When, back: int) -> Array:
        if (steps, back) not in self._states:
            self._states[steps, back] = self._samples.at(self._rows(steps) - back)
        return self._states[steps, back]

    def _rows(self, steps: When) -> NDArray[np.int64]:
        """Step numbers, shaped (row, 1) or (row, candidate)."""
        samples, design = self._samples, self._design
        match steps:
            case Rows():
                return steps.steps[_some_of(steps), None]
            case Among(numbers):
                spread = numbers[np.linspace(0, len(numbers) - 1, 256).astype(np.int64)]
                edges = numbers[np.diff(numbers, prepend=-1) != 1]
                return np.unique([*spread, *edges, *np.intersect1d(numbers, self._telling_rows)])[
                    :, None
                ]
            case Steps.LAST:
                return np.array([[design.steps]])
            case Steps.AROUND_THE_EVENT:
                return np.clip(samples.event_step + np.array([[0], [-1], [1]]), 1, design.steps)
            case Steps.UP_TO_THE_EVENT:
                rows = samples.event_step + np.array([[-2], [-1], [0]])
                return np.clip(rows, 0, design.steps - 1)
            case Steps.STARTING if design.multistep:
                return np.arange(1, min(design.k, design.steps + 1))[:, None]
        return self._telling_rows[
            self._telling_rows >= (design.k if steps is Steps.MULTISTEP else 1)
        ][:, None]

    @cached_property
    def _telling_rows(self) -> NDArray[np.int64]:
        design, rows = self._design, self._samples.rows(1)[:, 0]
        if len(rows) == design.steps:
            return rows
        steps = np.searchsorted(self._samples.times, telling_times(self._solutions)) - 1
        # A step reads the few before it.
        around = np.add.outer(steps.astype(np.int64), np.arange(design.k + 1))
        return np.union1d(rows, around.clip(1, design.steps))

    @cached_property
    def _happens(self) -> Array:
        happens = self._samples.truth.margins[-1] > -self._model.goal.tolerance
        return np.where(happens, 0.0, np.nan) + np.zeros((3, 1))


def _some_of(rows: Rows) -> NDArray[np.int64]:
    count = len(rows.steps)
    return np.linspace(0, count - 1, min(count, _MOST_ROWS)).round().astype(np.int64)
