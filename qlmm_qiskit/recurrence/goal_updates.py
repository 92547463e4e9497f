"""What the goal does at the start, after each step and at the end."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, TypeVar

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit.expressions.nodes import Linear
from qlmm_qiskit.problem.model import Condition, Goal, Maximum, Sum
from qlmm_qiskit.problem.tabulated import Stepwise

_Number = TypeVar("_Number", Linear, NDArray[np.float64])

BOTH_PIECES = "watches_both_pieces"
"""In a design's ranges, if it has a step of no length at each of the `watched_breaks`."""


class Watch(NamedTuple):
    """Count the steps at which `until` holds, and the failures of `always` before the first."""

    always: tuple[Condition, ...]
    until: Condition | None


class Peak(NamedTuple):
    """Count the readings that reach the threshold, up to the event."""

    expression: sympy.Expr


class Rise(NamedTuple):
    """Raise a running maximum, up to the event."""

    place: int
    maximum: Maximum


@dataclass(frozen=True, eq=False)
class RowTimes:
    """Each row is read after the first step that has reached its time."""

    times: NDArray[np.float64]
    step_times: NDArray[np.float64]

    @cached_property
    def steps(self) -> NDArray[np.int64]:
        near = 1e-12 * (self.step_times[-1] - self.step_times[0])
        return np.searchsorted(self.step_times, self.times - near).clip(1, len(self.step_times) - 1)

    @cached_property
    def sizes(self) -> NDArray[np.float64]:
        return self.step_times[self.steps] - self.step_times[self.steps - 1]

    @cached_property
    def back(self) -> NDArray[np.float64]:
        """How far each row lies before its step's end, as a share of the step."""
        return ((self.step_times[self.steps] - self.times) / self.sizes).clip(0, 1).round(9)

    @property
    def piece_steps(self) -> NDArray[np.int64]:
        """Whose piece of an input each row reads: a piece includes its first moment."""
        return np.minimum(self.steps + (self.back == 0), len(self.step_times) - 1)

    @cached_property
    def after(self) -> dict[int, list[int]]:
        """The rows that follow each step."""
        rows: dict[int, list[int]] = {}
        for row, step in enumerate(self.steps.tolist()):
            rows.setdefault(step, []).append(row)
        return rows


@dataclass(frozen=True, eq=False)
class AddRows(RowTimes):
    """Add each row's term to a sum, with the states `on_the_parabola` through two steps."""

    place: int
    wanted: Sum


def on_the_parabola(
    times: Callable[[_Number, _Number], _Number],
    states: tuple[_Number, _Number, _Number],
    size: _Number,
    back: _Number,
    bend: _Number,
) -> _Number:
    """From a step's last value, the one before and its last slope; `bend` is back·(1 - back)."""
    last, before, slope = states
    # What the parabola adds to the straight line is small, and so takes few bits.
    curving = times(bend, before - last + times(size, slope))
    return last + times(back, before - last) - curving


class Interpolate(NamedTuple):
    """Read what the goal needs at the event, on the line between the two steps around it."""

    until: Condition


class Verdict(NamedTuple):
    goal: Goal


GoalUpdate = Watch | Peak | Rise | AddRows | Interpolate | Verdict


class GoalUpdates(NamedTuple):
    at_start: tuple[GoalUpdate, ...]
    after_step: tuple[GoalUpdate, ...]
    rows: tuple[AddRows, ...]
    at_end: tuple[GoalUpdate, ...]


def goal_updates(goal: Goal, times: NDArray[np.float64]) -> GoalUpdates:
    watch = [Watch(goal.always, goal.until)] if goal.always or goal.until else []
    peak = [Peak(goal.objective)] if goal.peak else []
    rises = [Rise(*each) for each in enumerate(goal.maxima)]
    event: list[GoalUpdate] = [Interpolate(goal.until), *peak] if goal.until else []
    return GoalUpdates(
        at_start=(*watch, *rises, *peak),
        after_step=(*watch, *peak, *rises),
        rows=tuple(
            AddRows(np.minimum(each.times, times[-1]), times, place, each)
            for place, each in enumerate(goal.sums)
        ),
        at_end=(*event, Verdict(goal)),
    )


@lru_cache(maxsize=8)
def watched_breaks(goal: Goal) -> list[float]:
    """Where an input that the goal reads on the way takes a new piece. It must see both sides."""
    read = [each.margin for key, each in goal.conditions if key != "at_end" or goal.until]
    read += [each.expression for each in goal.maxima]
    read += [goal.objective] if goal.objective is not None and (goal.peak or goal.until) else []
    return sorted({time for root in read for each in root.atoms(Stepwise) for time in each.breaks})
