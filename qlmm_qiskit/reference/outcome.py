"""What the goal makes of a solution, and the signals from which that is read.

The signals that are watched on the way are, in order: each `always` margin negated, the goal's
maxima, the objective if it is a peak, and the `until` margin. Each is read as a maximum.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit.problem.model import Goal, Model, scaled_by
from qlmm_qiskit.tape.evaluator import Tape, model_tape
from qlmm_qiskit.tape.instructions import Floats, Integers

# How a signal is read.
PEAK, ALWAYS, STRICTLY, UNTIL = range(4)

GRAZE = 0.01
"""A turn of the `until` margin grazes zero if it is within the tolerance, and within this share of
the margin's depth before the event. The tolerance alone may be in other units, and excuse any."""

OUT_DEPTH, OUT_SHARE = 4.0, 0.1
"""A candidate is out of the running once an `always` margin is below zero by this many tolerances,
and by this share of its largest value so far."""

FAILED_DEPTH = 1.001
"""One that cannot be followed is out from when a margin fell this many tolerances below zero."""

DIP = 0.1
"""A margin's initial rise ends where it falls back by this share of its unit, or fails."""

DECIDED_TO, MOST_DOUBLINGS = 0.01, 20
"""A design decides a condition to this share of its largest margin, or to the tolerance if that is
less, but never to more than so many bits below the tolerance."""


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
    out_time: Floats
    """Up to when each candidate is in the running, so that its states must be right. It is before
    `end_time` if `always` has clearly failed, and then everything else is read up to it."""
    sums: Floats
    """Shaped (sum, candidate)."""
    maxima: Floats
    """Shaped (maximum, candidate)."""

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


def watched(goal: Goal) -> tuple[sympy.Expr, ...]:
    return (
        *(scaled_by(-1, condition.margin) for condition in goal.always),
        *(maximum.expression for maximum in goal.maxima),
        *([goal.objective] if goal.peak else []),
        *([goal.until.margin] if goal.until else []),
    )


def watched_roles(goal: Goal) -> Integers:
    roles = [STRICTLY if condition.strict else ALWAYS for condition in goal.always]
    roles += [PEAK] * (len(goal.maxima) + goal.peak) + [UNTIL] * bool(goal.until)
    return np.array(roles, dtype=np.int64)


def units(goal: Goal, sizes: Floats) -> Floats:
    """How finely signals of these sizes must be known."""
    return np.clip(DECIDED_TO * sizes, goal.tolerance / 2**MOST_DOUBLINGS, goal.tolerance)


def out_depth(model: Model) -> float:
    """In tolerances. An accuracy binds every candidate, so then a failure puts none out."""
    return np.inf if any(state.accuracy for state in model.states) else OUT_DEPTH


@lru_cache(maxsize=16)
def end_tape(model: Model) -> Tape:
    """The objective and the `at_end` margins, from (TIME, *states, *parameters, *sums, *maxima)."""
    goal = model.goal
    objective = sympy.S.Zero if goal.objective is None or goal.peak else goal.objective
    margins = (condition.margin for condition in goal.at_end)
    return model_tape(model, (objective, *margins), others=tuple(total_symbols(goal)))


def total_symbols(goal: Goal) -> list[sympy.Symbol]:
    return [each.symbol for each in goal.sums] + [each.symbol for each in goal.maxima]


def maxima_among(goal: Goal, tops: Floats) -> Floats:
    return tops[len(goal.always) :][: len(goal.maxima)]


def outcome_of(
    goal: Goal,
    tops: Floats,
    ends: Floats,
    sums: Floats,
    times: tuple[Floats, Floats],
    doubtful: NDArray[np.bool_],
) -> Outcome:
    """From the watched signals' maxima, `end_tape`'s values, and the end and out times."""
    last = len(tops) - bool(goal.until)
    objective = tops[last - 1] if goal.peak else ends[0]
    margins = np.concatenate([-tops[: len(goal.always)], ends[1:], tops[last:]])
    # What is undefined for a candidate that is out no longer matters.
    out = times[1] < times[0]
    objective = np.where(out & ~np.isfinite(objective), 0, objective)
    margins[out & ~np.isfinite(margins)] = 0
    maxima = maxima_among(goal, tops).copy()
    return Outcome(objective, margins, times[0], doubtful & ~out, times[1], sums, maxima)
