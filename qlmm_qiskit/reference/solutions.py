"""The true solutions of a few hundred candidates, and what a design needs to know of them."""

from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference import refusals
from qlmm_qiskit.reference.adaptive import Stack
from qlmm_qiskit.reference.curves import Curves
from qlmm_qiskit.reference.fixed_step import fine_curves
from qlmm_qiskit.reference.goal_values import Watch
from qlmm_qiskit.reference.landmarks import landmarks
from qlmm_qiskit.reference.outcome import Outcome, signals
from qlmm_qiskit.tape.evaluator import derivative_tape, initial_values, model_tape
from qlmm_qiskit.tape.instructions import Floats
from qlmm_qiskit.tape.series import jacobian_eigenvalues, time_derivatives

_HIGHEST_ORDER = 6
_MOST_EIGENVALUES = 3000
# The share of its range by which a state must be moved for a slope to count.
_NUDGE = 1e-3
# The share of its largest margin to which a design decides a condition.
_DECIDED_TO = 0.01
_MOST_DOUBLINGS = 20


class Solutions:
    """Candidates solved in continuous time. Each is live from the start to its event or the end.

    One that blows up or is undefined while live, or is too stiff, raises `InputError`.
    """

    def __init__(self, model: Model, indices: ArrayLike) -> None:
        self.model = model
        self.indices = np.array(indices, dtype=np.int64, ndmin=1)
        self.parameters = model.grid.values(self.indices)
        self._initial = initial_values(model, self.parameters)
        self._check_start()
        self._curves = self._solve()
        self._watch = Watch(model, self.indices, self._curves)

    @property
    def method(self) -> str:
        """How they were solved, for a person."""
        return self._curves.method

    def states(self, times: ArrayLike) -> Floats:
        """Shaped (time, state, candidate). NaN outside the span, or past a late singularity."""
        times = np.array(times, dtype=float, ndmin=1)
        start, end = self.model.start, self.model.end
        states = np.ascontiguousarray(self._curves.at(times.clip(start, end)).swapaxes(0, 1))
        states[times == start] = self._initial
        states[abs(times - times.clip(start, end)) > 1e-6 * (end - start)] = np.nan
        return states

    def outcome(self, first_step_time: float, end: float) -> Outcome:
        """The goal's true values for a run to `end`, with `always` held from the first step."""
        return self._watch.outcome(first_step_time, min(end, self.model.end))

    def eigenvalues(self) -> NDArray[np.complex128]:
        """The Jacobian's, over live times and candidates. Of those close together, the largest."""
        return self._eigenvalues.copy()

    def derivative_bounds(self, order: int) -> Floats:
        """Each state's largest |d^order y/dt^order| while live. A jump at a switch is left out."""
        if not 0 <= order <= _HIGHEST_ORDER:
            raise ValueError(f"derivatives are known up to order {_HIGHEST_ORDER}, not {order}")
        return self._derivative_bounds[order].copy()

    @cached_property
    def condition_weights(self) -> Floats:
        """For each condition, a power of two that makes the tolerance small beside its margin.

        One tolerance serves them all. Chosen for an objective in seconds, it would leave a
        condition on a concentration undecided.
        """
        goal = self.model.goal
        margins = model_tape(self.model, signals(goal))(*self._points)[1:]
        sizes = np.fmax.reduce(abs(margins), axis=1)
        with np.errstate(all="ignore"):
            doublings = np.ceil(np.log2(goal.tolerance / (_DECIDED_TO * sizes)))
        # A margin that stays at zero, such as a conserved quantity's, shows only rounding.
        return np.exp2(np.where(doublings <= _MOST_DOUBLINGS, doublings.clip(min=0), 0))

    def _check_start(self) -> None:
        model = self.model
        slopes = derivative_tape(model)(model.start, *self._initial, *self.parameters)
        if until := model.goal.until:
            margin = model_tape(model, (until.margin,))(
                model.start, *self._initial, *self.parameters
            )
            slopes[:, margin[0] > 0] = 0
        for what, values in (
            ("initial: the value", self._initial),
            ("equations: the slope", slopes),
        ):
            for state, lane in np.argwhere(~np.isfinite(values))[:1]:
                name = f"{what} of {model.states[state].name}"
                raise refusals.undefined(model, self.indices[lane], model.start, name)

    def _solve(self) -> Curves:
        stops = None
        scale = np.where(self._initial == 0, 1, abs(self._initial).clip(1e-14, 1))
        try:
            stops = landmarks(self.model, self.parameters)
            curves = Stack(self.model, self.indices, scale).solve(stops)
            # A state that starts at zero shows its units only once it has been solved.
            sizes = np.fmax.reduce(abs(curves.at(curves.breaks)), axis=(1, 2))[:, None]
            tiny = (sizes < 1e-4 * scale) & (sizes > 1e-14)
            if tiny.any():
                curves = Stack(self.model, self.indices, np.where(tiny, sizes, scale)).solve(stops)
        except refusals.TooRough:
            stops = landmarks(self.model) if stops is None else stops
            return fine_curves(self.model, self.indices, stops)
        return curves

    def _live_points(self, count: int) -> Floats:
        """About this many inputs of f, shaped (input, point), with each start and end."""
        nodes = self._curves.nodes(1024)
        lanes = np.arange(len(self.indices))
        per_lane = min(max(count // len(lanes), 16), len(nodes))
        # Each lane looks at other nodes, so that together they miss no brief moment.
        picks = (np.arange(-1, per_lane + 1)[:, None] + lanes * 0.618 % 1) * len(nodes) / per_lane
        times = np.minimum(nodes[picks.astype(int).clip(0, len(nodes) - 1)], self._watch.event)
        states = self._curves.at(times, lanes)
        states[:, 0] = self._initial
        rows = np.broadcast_arrays(times, *states, *self.parameters)
        return np.array(rows).reshape(len(rows), -1)

    @cached_property
    def _points(self) -> Floats:
        return self._live_points(4096)

    @cached_property
    def _derivative_bounds(self) -> Floats:
        tape, points = derivative_tape(self.model), self._live_points(2**15)
        bounds = np.zeros((_HIGHEST_ORDER + 1, len(self.model.states)))
        for part in np.array_split(points, -(-points.shape[1] // 4096), axis=1):
            sizes = abs(time_derivatives(tape, part, _HIGHEST_ORDER))
            bounds = np.maximum(bounds, sizes.max(axis=2, where=np.isfinite(sizes), initial=0))
        return bounds

    @cached_property
    def _eigenvalues(self) -> NDArray[np.complex128]:
        nudges = _NUDGE * np.ptp(self._points[1 : 1 + len(self.model.states)], axis=1)
        found = jacobian_eigenvalues(derivative_tape(self.model), self._points, nudges).ravel()
        found = found[np.argsort(-abs(found))]
        cell = 1e-6
        while True:
            cells = np.round(np.log(found + 1e-300) / cell)
            found = found[np.sort(np.unique(cells, return_index=True)[1])]
            if len(found) <= _MOST_EIGENVALUES:
                return found
            cell *= 4


def solutions_for(model: Model, indices: ArrayLike) -> Solutions:
    """`Solutions`, shared with the last few callers that asked for the same."""
    return _cached(model, tuple(np.ravel(indices).tolist()))


@lru_cache(maxsize=4)
def _cached(model: Model, indices: tuple[int, ...]) -> Solutions:
    return Solutions(model, indices)
