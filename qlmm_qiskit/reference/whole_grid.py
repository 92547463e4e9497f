"""The reference solution at an oracle's steps, fast enough for every candidate of a large grid."""

import numpy as np
from numpy.typing import ArrayLike

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference import refusals
from qlmm_qiskit.reference.curves import subdivide
from qlmm_qiskit.reference.fixed_step import Stepper
from qlmm_qiskit.reference.landmarks import landmarks, time_resolution
from qlmm_qiskit.reference.outcome import Outcome
from qlmm_qiskit.reference.readout import Readout
from qlmm_qiskit.reference.solutions import Solutions, solutions_for
from qlmm_qiskit.tape.evaluator import initial_values
from qlmm_qiskit.tape.instructions import BLOCK, Floats, Integers

_SCIPY_CANDIDATES = 256
_SAMPLE = 64
# The share of the tolerance and the accuracies that the reference's own error may take.
_AGREEMENT = 0.02
# Across a jump the error falls only as fast as the step, so refinement has to stop somewhere.
_MOST_NODES = 2**14


class Reference:
    """The states at start + n·step for n = 0 … steps, and the goal's values in continuous time.

    It can be pickled, and `solve` can be called from several threads.
    """

    def __init__(self, model: Model, step: float, steps: int) -> None:
        self.model = model
        self.times = model.start + step * np.arange(steps + 1)
        small = model.grid.count <= _SCIPY_CANDIDATES
        sample = solutions_for(model, model.grid.sample(_SCIPY_CANDIDATES if small else _SAMPLE))
        self._sample = sample.indices
        self._known = self._read(sample)
        self._march: _March | None = None
        self.description = sample.method
        if not small:
            self._march, error = self._calibrate(sample)
            self.description = (
                f"RK4 in {self._march.steps:,} steps, within {max(error, 0.001):.1%} of the "
                f"tolerance on {len(self._sample)} candidates solved by {sample.method}"
            )

    def solve(self, indices: ArrayLike) -> tuple[Floats, Outcome]:
        """The states, shaped (time, state, lane), and the outcome of these candidates."""
        indices = np.array(indices, dtype=np.int64, ndmin=1)
        if not self.model.grid.valid(indices).all():
            raise ValueError("an index names no candidate")
        if self._march is None or not len(indices):
            lanes = np.searchsorted(self._sample, indices)
            return self._known[0].take(lanes, axis=2), self._known[1].take(lanes)
        states, outcome = self._march(self.model.grid.values(indices))
        # SciPy decides whether a lane truly blows up, or only outran the fixed step.
        broken = np.flatnonzero(np.isnan(outcome.objective))
        for first in range(0, len(broken), _SAMPLE):
            lanes = broken[first : first + _SAMPLE]
            states[:, :, lanes], exact = self._read(Solutions(self.model, indices[lanes]))
            outcome.put(lanes, exact)
        return states, outcome

    def _read(self, solutions: Solutions) -> tuple[Floats, Outcome]:
        return solutions.states(self.times), solutions.outcome(self.times[1], self.times[-1])

    def _calibrate(self, sample: Solutions) -> tuple["_March", float]:
        """The fewest substeps that agree with the sample, and how well they do."""
        states, outcome = self._known
        live = (self.times[:, None] <= outcome.end_time)[:, None]
        sizes = abs(states).max(axis=(0, 2), where=live, initial=0)
        limits = 1000 * np.maximum(sample.derivative_bounds(0), self.model.goal.tolerance)
        # A state with no accuracy of its own is still reported, so it must be roughly right.
        allowed = [
            state.accuracy or max(size / 100, self.model.goal.tolerance)
            for state, size in zip(self.model.states, sizes, strict=True)
        ]
        stops, substeps = landmarks(self.model), 1
        while True:
            march = _March(self.model, self.times, substeps, stops, limits)
            tried, read = march(sample.parameters)
            with np.errstate(invalid="ignore"):
                misses = abs(tried - states).max(axis=(0, 2), where=live, initial=0) / allowed
                error = np.max([misses.max(), self._disagreement(read)])
            if error <= _AGREEMENT:
                return march, float(error)
            if march.steps >= _MOST_NODES and substeps >= 4:
                # Handing a good part of a large grid to SciPy would take hours.
                for lane in np.flatnonzero(np.isnan(read.objective))[:1]:
                    raise refusals.unreliable(
                        self.model, self._sample[lane], outcome.end_time[lane]
                    )
                return march, float(error)
            substeps += max(substeps // 2, 1)

    def _disagreement(self, read: Outcome) -> float:
        """The largest error in what the promise binds, as a share of the tolerance."""
        goal, true = self.model.goal, self._known[1]
        if np.isnan(read.objective).any():
            return np.inf
        ours, theirs = (np.vstack([each.objective, each.margins]) for each in (read, true))
        binding = np.ones(ours.shape, dtype=bool)
        if goal.until:
            binding[:-1] = ~(true.doubtful | read.doubtful) & (abs(theirs[-1]) > goal.tolerance)
            for margins in (ours[-1], theirs[-1]):
                margins.clip(max=2 * goal.tolerance, out=margins)
        errors = abs(ours - theirs).max(where=binding & (ours != theirs), initial=0)
        return float(errors) / goal.tolerance


class _March:
    """Runge–Kutta steps that land on the oracle's steps and on every switch in time."""

    def __init__(
        self, model: Model, times: Floats, substeps: int, stops: Floats, limits: Floats
    ) -> None:
        regular = subdivide(times, substeps)
        stops = stops[stops < times[-1]]
        nearest = regular[np.rint((stops - times[0]) / (regular[1] - times[0])).astype(int)]
        stops = np.where(abs(stops - nearest) < time_resolution(model) / 2, nearest, stops)
        nodes = np.union1d(regular, stops)
        smooth = ~np.isin(nodes, [nodes[0], *stops, nodes[-1]])
        self.steps = len(nodes) - 1
        self._model = model
        self._kept: Integers = np.searchsorted(nodes, times)
        self._stepper = Stepper(model, nodes)
        self._readout = Readout(
            model, nodes, points=4, first_step=int(self._kept[1]), smooth=smooth, limits=limits
        )

    def __call__(self, parameters: Floats) -> tuple[Floats, Outcome]:
        initial = initial_values(self._model, parameters)
        states = np.empty((len(self._kept), *initial.shape))
        # A slab is read while it is still in the cache, and only the oracle's steps are kept.
        per_lane = self.steps * len(initial)
        width = min(BLOCK * max(2**18 // (BLOCK * per_lane), 1), 32 * max(2**18 // per_lane, 1))
        parts = []
        for first in range(0, initial.shape[1], width):
            slab = slice(first, first + width)
            fine = self._stepper(initial[:, slab], parameters[:, slab])
            parts.append(self._readout(fine, parameters[:, slab]))
            states[:, :, slab] = fine if len(fine) == len(states) else fine[self._kept]
        return states, Outcome.joined(parts)
