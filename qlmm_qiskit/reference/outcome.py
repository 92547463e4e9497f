"""What the goal makes of a solution, and the signals from which that is read.

The signals are, in order: the objective, each `always` margin negated, each `at_end` margin, and
the `until` margin. The negation makes every value that is watched on the way a maximum.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit.problem.model import Goal
from qlmm_qiskit.tape.instructions import Floats, Integers

# How a signal is read.
AT_END, PEAK, ALWAYS, UNTIL = range(4)

GRAZE = 0.01
"""A turn of the `until` margin grazes zero if it is within the tolerance, and within this share of
the margin's depth before the event. The tolerance alone may be in other units, and excuse any."""


@dataclass(frozen=True, eq=False)
class Outcome:
    """The goal's values, one for each candidate."""

    objective: Floats
    """Zero if there is none, NaN where undefined. If no event comes, it is read at the end."""
    margins: Floats
    """Shaped (condition, candidate): `always`, `at_end`, then the most that `until` reaches."""
    end_time: Floats
    doubtful: NDArray[np.bool_]
    """The event only grazes, so a small error could make it a different one."""

    @property
    def out_time(self) -> Floats:
        """Up to when each candidate is in the running, so that its states must be right."""
        return self.end_time

    @property
    def margin(self) -> Floats:
        """The least margin of all: a candidate is feasible if it is positive."""
        least = self.margins.min(axis=0, initial=np.inf)
        return np.where(np.isnan(self.objective), np.nan, least)

    def take(self, lanes: Integers) -> "Outcome":
        """The outcome of some of the candidates."""
        return Outcome(*(array[..., lanes] for array in vars(self).values()))

    def put(self, lanes: Integers, other: "Outcome") -> None:
        """Overwrite some of the candidates."""
        for name, array in vars(self).items():
            array[..., lanes] = getattr(other, name)

    @staticmethod
    def joined(parts: Sequence["Outcome"]) -> "Outcome":
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return Outcome(*(np.concatenate(column, axis=-1) for column in columns))


def signals(goal: Goal) -> tuple[sympy.Expr, ...]:
    return (
        sympy.S.Zero if goal.objective is None else goal.objective,
        *(-condition.margin for condition in goal.always),
        *(condition.margin for condition in goal.at_end),
        *([goal.until.margin] if goal.until else []),
    )


def signal_roles(goal: Goal) -> Integers:
    roles = [PEAK if goal.peak else AT_END] + [ALWAYS] * len(goal.always)
    return np.array(roles + [AT_END] * len(goal.at_end) + [UNTIL] * bool(goal.until))


def outcome_of(
    goal: Goal, readings: Floats, end_time: Floats, doubtful: NDArray[np.bool_]
) -> Outcome:
    """From each signal's reading, shaped (signal, candidate)."""
    signs = np.where(signal_roles(goal) == ALWAYS, -1.0, 1.0)
    return Outcome(readings[0], signs[1:, None] * readings[1:], end_time, doubtful)
