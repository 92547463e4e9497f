"""What the goal does at the start, after each step and at the end."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit.problem.model import Condition, Goal, Maximum, Sum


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
class AddRows:
    """Add each row's term to a sum, after the first step that has reached the row's time.

    The states are read on the parabola through the last two steps that has the last one's slope.
    """

    place: int
    wanted: Sum
    step_times: NDArray[np.float64]

    @cached_property
    def times(self) -> NDArray[np.float64]:
        return np.minimum(self.wanted.times, self.step_times[-1])

    @cached_property
    def steps(self) -> NDArray[np.int64]:
        near = 1e-12 * (self.step_times[-1] - self.step_times[0])
        return np.searchsorted(self.step_times, self.times - near).clip(min=1)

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
        rows=tuple(AddRows(place, each, times) for place, each in enumerate(goal.sums)),
        at_end=(*event, Verdict(goal)),
    )
