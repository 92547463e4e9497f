"""A run as a list of moves: steps, and the restarts and jumps between its stretches.

Steps are numbered through the whole run, and a jump is a step that takes no time.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit.expressions.rewriting import tape_of
from qlmm_qiskit.oracle.design_record import Design
from qlmm_qiskit.problem.model import TIME, Model, Where


class Action(Enum):
    STEP = auto()
    """A multistep step, or a baseline's."""
    FINISH = auto()
    """A scattering step so near its stretch's end that it begins no value, and leaves nothing."""
    UNWIND = auto()
    """Subtract from an older register what a step backwards from the next one predicts for it."""
    SET_ASIDE = auto()
    """Swap the older registers for zeros, where a step backwards would be unstable."""
    JUMP = auto()
    RESTART = auto()
    """Add a Runge–Kutta step to a register that has been cleared."""


class Move(NamedTuple):
    """So many `steps` from the one numbered `first`; `kind` tells which block of the action's."""

    action: Action
    kind: int
    first: int
    steps: int = 1
    reach: range = range(0)
    """Of a scattering step: to which values it adds, counted from the one of its own number."""

    @property
    def is_watched(self) -> bool:
        """Whether it completes a value."""
        return self.action not in (Action.UNWIND, Action.SET_ASIDE) and not self.reach.start

    @property
    def numbers(self) -> range:
        return range(self.first, self.first + self.steps)


@dataclass
class Timeline:
    times: NDArray[np.float64]
    insides: NDArray[np.float64]
    """For each step, the earliest and the latest time that lie surely within its stretch."""
    paces: list[float] = field(default_factory=list)
    """The step size of each kind of stretch. Those of one kind share their blocks."""
    jumps: list[tuple[sympy.Expr, ...]] = field(default_factory=list)
    """The new values, for each kind of jump."""
    moves: list[Move] = field(default_factory=list)
    """All that follows the start-up, which is of the first kind."""

    def numbers(self, action: Action, kind: int) -> NDArray[np.int64]:
        chosen = [move.numbers for move in self.moves if move[:2] == (action, kind)]
        return np.array([number for numbers in chosen for number in numbers], dtype=np.int64)

    def kinds(self, action: Action) -> list[int]:
        return sorted({move.kind for move in self.moves if move.action is action})

    def pieces(self, count: int) -> NDArray[np.int64]:
        """For each step, in which of so many equal pieces of the time it lies."""
        times = self.times
        middles = (times + np.append(times[0], times[:-1])) / 2
        shares = (middles - times[0]) / (times[-1] - times[0])
        return np.minimum(shares * count + 1e-9, count - 1).astype(np.int64)


def timeline_of(model: Model, design: Design) -> Timeline:
    times, k = design.times(model.start), design.k
    line = Timeline(times, np.tile([[model.start], [model.end]], len(times)))
    if not design.stretches:
        line.paces.append(design.step)
        line.moves += _steps(design, 0, k, design.multistep_count)
        return line

    kinds: dict[object, int] = {}
    jumps, kind, done = iter(model.jumps), 0, 0
    inset = 64 * np.spacing(max(abs(model.start), abs(model.end)))
    for end, steps in design.stretches:
        start = times[done]
        if start == end:
            values = next(jumps).values
            line.jumps += [values] * (values not in line.jumps)
            line.moves.append(Move(Action.JUMP, line.jumps.index(values), done + 1))
        else:
            step = (end - start) / steps
            kind = kinds.setdefault(
                (f"{step:.11g}", _branches(model, (start + end) / 2)), len(kinds)
            )
            line.paces += [step] * (kind == len(line.paces))
            line.insides[:, done + 1 : done + steps + 1] = [[start + inset], [end - inset]]
            line.moves += [Move(Action.RESTART, kind, done + 1, (k - 1) * bool(done))]
            line.moves += _steps(design, kind, done + k, steps - k + 1)
            if done + steps < design.steps:
                clearing = Action.SET_ASIDE if design.implicit else Action.UNWIND
                line.moves += [Move(clearing, kind, done + steps - k + 2, k - 1)]
        done += steps
    line.moves = [move for move in line.moves if move.steps]
    return line


def _steps(design: Design, kind: int, first: int, count: int) -> Iterator[Move]:
    """Those that make `count` values. Scattering adds to each from k - 2 steps before it is due."""
    if not (design.scatters and count):
        yield Move(Action.STEP, kind, first, count)
        return
    ahead, end = design.k - 2, first + count

    def reach(number: int) -> range:
        return range(max(first - number, 0), min(end - number, ahead + 1))

    for window, group in groupby(range(first - ahead, end), reach):
        action, numbers = Action.STEP if ahead in window else Action.FINISH, list(group)
        yield Move(action, kind, numbers[0], len(numbers), window)


def _branches(model: Model, time: float) -> tuple[bool, ...]:
    return tuple(bool(tape_of(each, (TIME,))(time)[0] > 0) for each in _switches_in_time(model))


@lru_cache(maxsize=8)
def _switches_in_time(model: Model) -> list[sympy.Expr]:
    calls = {call for state in model.states for call in state.derivative.atoms(Where, sympy.sign)}
    return sorted((call.args[0] for call in calls if call.args[0].free_symbols == {TIME}), key=str)
