"""How candidates stand with the goal, as costs that lead an optimiser to the answer."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference.hunt.optimiser import Cost
from qlmm_qiskit.reference.outcome import Outcome
from qlmm_qiskit.tape.instructions import Floats

# Costs are logarithms, so these set the classes apart whatever the units.
_FEASIBLE, _OUT, _UNDEFINED = -1e3, 1e3, 1e6


def standings(model: Model, outcome: Outcome) -> Floats:
    """The measure that `Standing.of` reads."""
    goal, span = model.goal, model.end - model.start
    badness = -outcome.objective if goal.maximize else outcome.objective
    lost = np.where(outcome.out_time < outcome.end_time, (model.end - outcome.out_time) / span, 0)
    return np.vstack([badness, lost, outcome.doubtful, outcome.margins])


class Standing(NamedTuple):
    badness: Floats
    """The objective, negated if it is to be maximised; NaN if the run is undefined."""
    lost: Floats
    """The share of the run for which `always` has put it out."""
    doubtful: NDArray[np.bool_]
    margins: Floats

    @staticmethod
    def of(rows: Floats) -> "Standing":
        return Standing(rows[0], rows[1], rows[2] > 0, rows[3:])

    @property
    def margin(self) -> Floats:
        return np.where(np.isnan(self.badness), np.nan, self.margins.min(axis=0, initial=np.inf))

    def holds(self, level: float) -> NDArray[np.bool_]:
        """Whether every margin is over the level. Over a positive one, no event may graze."""
        return (self.margin > level) & ~(self.doubtful & (level > 0))


class Aims:
    """Each condition counts in units of its usual margin in the `sample`, a measure."""

    def __init__(self, model: Model, sample: Floats) -> None:
        self._tolerance, self._always = model.goal.tolerance, len(model.goal.always)
        sizes = abs(np.nan_to_num(Standing.of(sample).margins, posinf=0, neginf=0))
        self._units = np.maximum(np.median(sizes, axis=1, keepdims=True), self._tolerance)

    def feasible(self, level: float) -> Cost:
        """Zero where every margin is over the level."""

        def cost(rows: Floats) -> Floats:
            each = Standing.of(rows)
            gaps = (level - each.margins).clip(min=0) / self._units
            # Its run was cut short, so only `always` and how long it lasted say how near it came.
            out = _OUT * (1 + each.lost) + np.arcsinh(gaps[: self._always].sum(axis=0))
            costs = np.where(each.lost > 0, out, np.arcsinh(np.linalg.norm(gaps, axis=0)))
            return np.where(np.isfinite(costs + each.badness), costs, _UNDEFINED)

        return cost

    def optimum(self, level: float, sign: int = 1) -> Cost:
        """The best of those that hold at the level come first; with a sign of -1, the worst."""
        feasible = self.feasible(level)

        def cost(rows: Floats) -> Floats:
            each = Standing.of(rows)
            ranked = _FEASIBLE + np.arcsinh(sign * each.badness / self._tolerance)
            return np.where(each.holds(level) & np.isfinite(ranked), ranked, feasible(rows))

        return cost
