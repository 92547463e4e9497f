"""The recurrence: which formula runs at which steps, and what the goal does between them.

Steps are numbered through the whole run, and a jump is a step that takes no time.
"""

from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.expressions.rewriting import tape_of
from qlmm_qiskit.problem.model import TIME, Model, Where
from qlmm_qiskit.recurrence.formulas import Assignment, Formula, Role
from qlmm_qiskit.recurrence.goal_updates import GoalUpdates, goal_updates
from qlmm_qiskit.recurrence.jump_formula import jump_formula
from qlmm_qiskit.recurrence.multistep_formula import multistep_formula
from qlmm_qiskit.recurrence.one_step_formulas import clearing_formula, one_step_formula
from qlmm_qiskit.recurrence.scheme import Scheme


class Update(NamedTuple):
    """A formula at so many `steps`, from the one numbered `first`."""

    formula: Formula
    first: int
    steps: int = 1
    turn: int = 0
    """Added to each lag, round the ring of a state's history."""
    reach: range = range(1)
    """Only the assignments that are so far `ahead` are made."""

    @property
    def numbers(self) -> range:
        return range(self.first, self.first + self.steps)

    @property
    def role(self) -> Role:
        return self.formula.role

    @property
    def assignments(self) -> list[Assignment]:
        return [each for each in self.formula.assignments if each.ahead in self.reach]

    @property
    def completes(self) -> bool:
        """Whether it makes a step's value, which the goal then sees."""
        return self.role is not Role.CLEAR and 0 in self.reach

    @property
    def advances(self) -> bool:
        """Whether the oldest place then becomes the newest."""
        return self.completes and self.role is not Role.JUMP

    @property
    def begins(self) -> bool:
        """Whether it is a step that gives up an old value, and so may leave garbage."""
        return self.role is Role.STEP and self.formula.furthest in self.reach

    def position(self, lag: int, depth: int) -> int:
        """Where a place is in a history of this depth, counted from its oldest value."""
        return -(lag + self.turn) % depth


@dataclass(frozen=True, eq=False)
class Recurrence:
    model: Model
    scheme: Scheme
    times: NDArray[np.float64]
    insides: NDArray[np.float64]
    """For each step, the earliest and the latest time that lie surely within its stretch."""
    updates: tuple[Update, ...]

    @cached_property
    def goal(self) -> GoalUpdates:
        return goal_updates(self.model.goal, self.times)

    @cached_property
    def uses(self) -> dict[Formula, list[Update]]:
        """The formulas by role and by kind, each with its updates."""
        found: dict[Formula, list[Update]] = {}
        for update in sorted(self.updates, key=lambda u: (_ROLES.index(u.role), u.formula.kind)):
            found.setdefault(update.formula, []).append(update)
        return found

    @cached_property
    def jumps(self) -> list[Formula]:
        return [each for each in self.uses if each.role is Role.JUMP]

    def pieces(self, count: int) -> NDArray[np.int64]:
        """For each step, in which of so many equal pieces of the time it lies."""
        times = self.times
        middles = (times + np.append(times[0], times[:-1])) / 2
        shares = (middles - times[0]) / (times[-1] - times[0])
        return np.minimum(shares * count + 1e-9, count - 1).astype(np.int64)


_ROLES = list(Role)


@lru_cache(maxsize=64)
def recurrence_of(model: Model, scheme: Scheme) -> Recurrence:
    timing, k = scheme.timing, scheme.k
    times = timing.times(model.start)
    insides = np.tile([[model.start], [model.end]], len(times))
    sizes: list[float] = []
    """The step size of each kind of stretch."""

    @cache
    def formula(role: Role, kind: int) -> Formula:
        if role is Role.CLEAR:
            return clearing_formula(model, scheme, sizes[kind], kind)
        if role is Role.STEP and scheme.methods:
            return multistep_formula(model, scheme, sizes[kind], kind)
        return one_step_formula(model, scheme, role, sizes[kind], kind)

    updates: list[Update] = []

    def run(role: Role, kind: int, first: int, steps: int, turn: int = 0) -> None:
        if steps:
            updates.append(Update(formula(role, kind), first, steps, turn))

    if not timing.stretches:
        sizes.append(timing.step)
        run(Role.START, 0, 1, k - 1)
        run(Role.STEP, 0, k, timing.steps - (k - 1) * (not scheme.overshoots))

    kinds: dict[object, int] = {}
    jump_formulas: dict[tuple[sympy.Expr, ...], Formula] = {}
    jumps, done = {each.time: each.values for each in model.jumps}, 0
    unchanged = tuple(state.symbol for state in model.states)
    inset = 64 * np.spacing(max(abs(model.start), abs(model.end)))
    for end, steps in timing.stretches:
        start = times[done]
        if start == end:
            if (values := jumps.pop(end, unchanged)) not in jump_formulas:
                jump_formulas[values] = jump_formula(model, scheme, values, len(jump_formulas))
            updates.append(Update(jump_formulas[values], done + 1))
        else:
            step = (end - start) / steps
            alike = f"{step:.11g}", _branches(model, (start + end) / 2)
            kind = kinds.setdefault(alike, len(kinds))
            sizes += [step] * (kind == len(sizes))
            insides[:, done + 1 : done + steps + 1] = [[start + inset], [end - inset]]
            run(Role.RESTART if done else Role.START, kind, done + 1, k - 1)
            run(Role.STEP, kind, done + k, steps - k + 1)
            for older in range(k - 1) if done + steps < timing.steps else ():
                run(Role.CLEAR, kind, done + steps - k + 2 + older, 1, -older)
        done += steps
    if jumps:
        time = model.user_time(min(jumps))
        raise InputError(f"design.stretches: none ends at the jump at t = {time:g}. Add one.")
    return Recurrence(model, scheme, times, insides, tuple(updates))


def _branches(model: Model, time: float) -> tuple[bool, ...]:
    return tuple(bool(tape_of(each, (TIME,))(time)[0] > 0) for each in _switches_in_time(model))


@lru_cache(maxsize=8)
def _switches_in_time(model: Model) -> list[sympy.Expr]:
    calls = {call for state in model.states for call in state.derivative.atoms(Where, sympy.sign)}
    return sorted((call.args[0] for call in calls if call.args[0].free_symbols == {TIME}), key=str)
