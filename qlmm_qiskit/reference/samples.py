"""True trajectories of some candidates at the steps. They size registers and never enter a gate."""

from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference.breaks import sided
from qlmm_qiskit.reference.hunt.witnesses import even_sample, hunt_for
from qlmm_qiskit.reference.solutions import Solutions, solutions_for

Steps = NDArray[np.int64]

_MOST_ROWS = 400
# A step reads the slopes of the few rows before its own.
_AROUND_AN_EXTREME = np.arange(5)


def sampled_solutions(model: Model, witnesses: Iterable[int] = ()) -> Solutions:
    """Every candidate if few; else an even sample, the hunt's witnesses and these."""
    more = np.array([*hunt_for(model).witnesses, *witnesses], dtype=np.int64)
    return solutions_for(model, np.union1d(even_sample(model), more))


class Samples:
    """A candidate is followed to one step past its `out_time`, since rounding can delay that."""

    def __init__(self, solutions: Solutions, times: ArrayLike) -> None:
        """`times` begin at the start and never fall. A jump's stands twice: before, and after."""
        model, self.times = solutions.model, np.array(times, dtype=float)
        self.indices, self.steps = solutions.indices, len(self.times) - 1
        exact = sided(model, self.times)
        self.truth = solutions.outcome(exact[-1])
        ends = np.array([self.truth.end_time, self.truth.out_time])
        nodes = np.searchsorted(exact, ends - 1e-12 * (model.end - model.start)).clip(1, self.steps)
        # What ends at a jump ends after it.
        nodes += (exact[nodes] < ends) & np.append(
            np.diff(exact) <= np.spacing(abs(exact[1:])), False
        )[nodes]
        event_step, out_step = nodes
        self.event_step: Steps = event_step
        """The first step at or after each candidate's end."""
        self.states = solutions.states(self.times)
        """Shaped (step, state, candidate), and NaN once a candidate is no longer followed."""
        over = np.arange(self.steps + 1)[:, None] > out_step + 1
        self.states[np.broadcast_to(over[:, None], self.states.shape)] = np.nan

    def rows(self, first: int) -> Steps:
        """Step numbers from `first` on, shaped (row, 1); of many, those that tell the most."""
        spread = np.linspace(first, self.steps, _MOST_ROWS).round().astype(np.int64)
        early = np.arange(first, min(first + _MOST_ROWS // 8, self.steps))
        extreme = self._extreme_rows.clip(first, self.steps)
        return np.unique(np.concatenate([spread, early, extreme]))[:, None]

    @cached_property
    def _extreme_rows(self) -> Steps:
        """Around each state's extremes and its sharpest moves, which a spread could step over."""
        found = [
            np.nan_to_num(np.fmax.reduce(sign * values, axis=2), nan=-np.inf).argmax(axis=0)
            for values in (self.states, np.diff(self.states, axis=0))
            for sign in (1, -1)
        ]
        return np.add.outer(found, _AROUND_AN_EXTREME).ravel()

    def at(self, rows: Steps) -> NDArray[np.float64]:
        """States shaped (state, row, candidate), at rows shaped (row, 1) or (row, candidate)."""
        lanes = np.arange(len(self.indices))
        return np.moveaxis(self.states[np.clip(rows, 0, self.steps), :, lanes], -1, 0)


@lru_cache(maxsize=8)
def samples_at(solutions: Solutions, times: tuple[float, ...]) -> Samples:
    return Samples(solutions, times)
