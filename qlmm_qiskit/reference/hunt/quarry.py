"""What the hunt is after: the values that a branch, a pole or a steep function could take."""

from typing import NamedTuple

import numpy as np
import sympy

from qlmm_qiskit.problem.model import TIME, Model
from qlmm_qiskit.reference.landmarks import POLE, landmarks_of, symbols_within
from qlmm_qiskit.reference.outcome import total_symbols, watched
from qlmm_qiskit.tape.evaluator import Tape


class Target(NamedTuple):
    expression: sympy.Expr
    shown: sympy.Expr | None
    """How to name it to a user, unless it only guides the hunt."""


class Quarry:
    """The targets, as expressions of `inputs`.

    Those are the time, the states and the parameters, and then what is known at the end of a run:
    its time, the states, the sums and the maxima.
    """

    def __init__(self, model: Model, event_seen: bool) -> None:
        goal, self._parameters = model.goal, [each.symbol for each in model.grid.parameters]
        moving = [TIME, *(state.symbol for state in model.states)]
        late = {symbol: sympy.Dummy(symbol.name, real=True) for symbol in moving}
        totals = total_symbols(goal)
        self.inputs = [*moving, *self._parameters, *late.values(), *totals]
        self._reach = self._influences(model)
        self._reach |= {late[each]: self._reach[each] - {TIME} for each in moving}
        # Any parameter may move an event, and with it all that is read at the end.
        for symbol in [*totals, *(late.values() if goal.until else ())]:
            self._reach[symbol] = set(self._parameters)

        running = [each for state in model.states for each in (state.derivative, state.initial)]
        running += dict.fromkeys(each for jump in model.jumps for each in jump.values)
        running += [*watched(goal), *(each.expression for each in goal.sums)]
        at_end = [condition.margin for condition in goal.at_end]
        at_end += [] if goal.objective is None or goal.peak else [goal.objective]
        found = _targets(running) + (
            [_side(goal.until.margin, 1)] if goal.until and not event_seen else []
        )
        with sympy.evaluate(False):
            found += [Target(each.xreplace(late), shown) for each, shown in _targets(at_end)]
        within = symbols_within(tuple(each.expression for each in found))
        self.targets = [
            each
            for each in dict.fromkeys(found)
            if within[each.expression] <= {*self.inputs}
            and self._reached(within[each.expression]) - {TIME}
        ]
        self.expressions = [each.expression for each in self.targets]
        held = [within[each] for each in self.expressions]
        self.axes = np.array(
            [[axis in self._reached(each) for axis in (*self._parameters, TIME)] for each in held]
        )
        """Shaped (target, axis): whether it depends on each parameter, and on the time."""
        solved = frozenset().union(*held) - {TIME, *self._parameters}
        self.needs_solutions = bool(solved)
        self.solved_axes = [n for n, p in enumerate(self._parameters) if p in self._reached(solved)]
        self.tape = Tape(self.expressions, self.inputs)

    def poles(self) -> dict[sympy.Expr, list[int]]:
        """For each value that must not be zero, the targets that hold such a pole."""
        found: dict[sympy.Expr, list[int]] = {}
        for number, expression in enumerate(self.expressions):
            for node in filter(has_pole, symbols_within((expression,))):
                mark = next(each for each in landmarks_of(node) if each.kind == POLE)
                found.setdefault(mark.argument, []).append(number)
        return found

    def _reached(self, symbols: frozenset[sympy.Symbol]) -> set[sympy.Symbol]:
        return set().union(*(self._reach[symbol] for symbol in symbols))

    def _influences(self, model: Model) -> dict[sympy.Symbol, set[sympy.Symbol]]:
        """The axes along which each input changes."""
        self._reach = {each: {each} for each in (TIME, *self._parameters)}
        self._reach |= {state.symbol: {TIME} for state in model.states}
        sources = [
            (state.derivative, state.initial, *{jump.values[n] for jump in model.jumps})
            for n, state in enumerate(model.states)
        ]
        held = [frozenset().union(*symbols_within(each).values()) for each in sources]
        for state, symbols in [*zip(model.states, held, strict=True)] * len(model.states):
            self._reach[state.symbol] |= self._reached(symbols)
        return self._reach


def has_pole(node: sympy.Expr) -> bool:
    negative = node.is_Pow and node.exp.is_Number and node.exp < 0
    return bool(negative) or node.func in (sympy.log, sympy.tan)


def _targets(roots: list[sympy.Expr]) -> list[Target]:
    """Each function that has a landmark, what is built on it, and both sides of each switch."""
    found, featured = [], set()
    for node in symbols_within(tuple(roots)):
        marks, parts = list(landmarks_of(node)), [each for each in node.args if each in featured]
        if not (marks or parts):
            continue
        featured.add(node)
        found += [_side(m.argument, side) for m in marks if m.walls == (0.0,) for side in (1, -1)]
        # A sum's plain terms add no feature, and would only blur its enclosure.
        if not node.is_Add:
            # Nor does a plain factor, though it can tell where the feature counts most.
            found.append(Target(node, None if node.is_Mul and len(parts) == 1 else node))
        elif len(parts) > 1:
            found.append(Target(*[sympy.Add(*parts, evaluate=False)] * 2))
    return found


def _side(margin: sympy.Expr, side: int) -> Target:
    return Target((sympy.Max if side > 0 else sympy.Min)(margin, 0, evaluate=False), None)
