"""One number for how wrong a run is: 1 where it just keeps the tolerance and the accuracies."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit import jit
from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.recurrence.scheme import Timing
from qlmm_qiskit.reference import Outcome, read_steps

Array = NDArray[np.float64]

# Even a state that the goal hardly reads must stay near its truth, or its ranges would not hold.
_ROUGHLY_RIGHT = 0.04
# The share of the run by which a state may lag after a jump.
_MOST_DELAY = 0.002
_FEWEST_LIVE_STEPS, _SURELY_ENOUGH = 6, 2048


class Yardstick:
    """It looks at margins, not only at decisions, so that no design passes by luck."""

    def __init__(self, analysis: Analysis, timing: Timing, interpolate: bool) -> None:
        self._analysis, self._interpolate = analysis, interpolate
        model = analysis.model
        self.samples = analysis.samples(timing)
        truth, tolerance = self.samples.truth, model.goal.tolerance
        self._live = (self.samples.times[:, None] <= truth.out_time)[:, None]
        self._rough = analysis.spans[:, None] * _ROUGHLY_RIGHT
        if analysis.jumps_by_candidate if timing.stretches else analysis.jumps:
            # A step sees a jump up to a step late, so a sharp transient is only shifted in time.
            moves = np.nan_to_num(np.abs(np.diff(self.samples.states, axis=0)))
            moves = np.pad(moves, ((1, 1), (0, 0), (0, 0)))
            lag = min(2, _MOST_DELAY * timing.steps)
            self._rough = self._rough + lag * np.maximum(moves[1:], moves[:-1])
        accuracies = np.array([[state.accuracy or np.inf] for state in model.states])
        self._allowed = np.minimum(self._rough, accuracies) + np.zeros_like(self.samples.states)

        # In a sample, a candidate stands for neighbours that are closer to the boundary.
        nearness = 2 if analysis.exhaustive else 8
        margin = self._margin(truth)
        self._margin_allowed = np.maximum(tolerance, np.abs(margin) / nearness)
        self._out = truth.out_time < truth.end_time
        near = margin >= -tolerance * nearness / 2
        if analysis.deciding and not near.any():
            # The nearest miss stands for any feasible candidate that was not found.
            near = np.isin(self.samples.indices, analysis.deciding.witnesses)
            self._margin_allowed[near] = tolerance
        # If every candidate soon fails, steps that leap past that would pass on luck alone.
        seen = self._live.sum(axis=0).max()
        self._leaps = self._out.all() and truth.out_time.max() > model.start
        self._leaps &= seen < _FEWEST_LIVE_STEPS and timing.steps < _SURELY_ENOUGH
        self._decided = ~truth.doubtful & np.isfinite(margin)
        self._valued = ~truth.doubtful & ~self._out & near
        if model.goal.until:
            self._valued &= truth.margins[-1] > 0

    def read(self, states: Array) -> Outcome:
        solutions, times = self._analysis.solutions, self.samples.times
        # The oracle reads the start from the initial expressions, not from rounded registers.
        states = np.concatenate([self.samples.states[:1], states[1:]])
        return read_steps(
            solutions.model, times, states, solutions.parameters, interpolate=self._interpolate
        )

    def miss(self, states: Array, against: tuple[Array, Outcome] | None = None) -> float:
        """For states shaped (step, state, candidate), against the truth or a run and its `read`."""
        if self._leaps:
            return np.inf
        read = self.read(states)
        others, expected = against or (self.samples.states, self.samples.truth)
        compared = states, others, self._allowed
        with np.errstate(all="ignore"):
            shift = self._margin(read) - self._margin(expected)
            # One that is out of the running may fail by any amount, as long as it clearly does.
            shift = np.where(self._out, np.maximum(shift, 0), shift)
            misses = [
                np.array([_largest_share(*map(np.ascontiguousarray, compared), self._live)]),
                (np.abs(shift) / self._margin_allowed)[self._decided],
                np.abs(read.objective - expected.objective)[self._valued]
                / self._analysis.model.goal.tolerance,
            ]
        return float(np.nan_to_num(np.concatenate(misses), nan=np.inf, posinf=np.inf).max())

    def strays(self, states: Array) -> list[int]:
        """The states that are not even roughly right, which no looser tolerance would mend."""
        near = (np.abs(states - self.samples.states) <= self._rough) | ~self._live
        return [int(state) for state in np.flatnonzero(~near.all(axis=(0, 2)))]

    def _margin(self, outcome: Outcome) -> Array:
        """The least margin. How far an event overshoots does not matter, once it clearly comes."""
        goal, weights = self._analysis.model.goal, self._analysis.solutions.condition_weights
        margins = outcome.margins * weights[:, None]
        if goal.until:
            comes = self.samples.truth.margins[-1] * weights[-1] > goal.tolerance
            comes &= margins[-1] > 0
            margins[-1] = np.where(
                comes, 2 * goal.tolerance, np.minimum(margins[-1], goal.tolerance)
            )
        return np.asarray(margins.min(axis=0, initial=np.inf))


@jit.njit(error_model="numpy")
def _largest_share(states: Array, others: Array, allowed: Array, live: NDArray[np.bool_]) -> float:
    """Of what is allowed, by which live states differ; infinite if one is undefined."""
    worst = np.zeros(states.shape[2])
    for step, state in np.ndindex(states.shape[:2]):
        for lane in range(len(worst)):
            share = abs(states[step, state, lane] - others[step, state, lane])
            share = share / allowed[step, state, lane] if live[step, 0, lane] else 0.0
            worst[lane] = max(worst[lane], share if share == share else np.inf)
    return float(worst.max())


@lru_cache(maxsize=24)
def yardstick_for(analysis: Analysis, timing: Timing, interpolate: bool) -> Yardstick:
    return Yardstick(analysis, timing, interpolate)
