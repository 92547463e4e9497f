"""The true solutions of a few hundred candidates, and what a design needs to know of them."""

from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference import refusals
from qlmm_qiskit.reference.agreement import FINE, settle
from qlmm_qiskit.reference.breaks import sided
from qlmm_qiskit.reference.outcome import DECIDED_TO, MOST_DOUBLINGS, Outcome, end_tape
from qlmm_qiskit.reference.solver.passes import Pass
from qlmm_qiskit.reference.solver.solver_pass import Solver
from qlmm_qiskit.tape.evaluator import derivative_tape, model_tape
from qlmm_qiskit.tape.instructions import Floats, Integers
from qlmm_qiskit.tape.series import jacobian_eigenvalues, time_derivatives

METHOD = (
    "Dormand–Prince 5(4), or Rosenbrock if stiff, with each candidate's own steps and error control"
)

_HIGHEST_ORDER = 6
_MOST_EIGENVALUES = 3000
# The share of its range by which a state must be moved for a slope to count.
_NUDGE = 1e-3
_EVEN_POINTS = 1024
# Solutions that take long to find are found once, at this many even times.
_TABLE_POINTS, _COSTLY_STEPS = 2**15, 30_000


class Solutions:
    """Candidates solved in continuous time. Each is live from the start to its `out_time`.

    One that blows up or is undefined while live, or is too stiff, raises `InputError`.
    """

    def __init__(self, model: Model, indices: ArrayLike) -> None:
        self.model, self.method = model, METHOD
        self.indices = np.array(indices, dtype=np.int64, ndmin=1)
        self.parameters = model.grid.values(self.indices)
        refusals.check_start(model, self.indices)
        self._even = np.linspace(model.start, model.end, _EVEN_POINTS + 1)
        self._whole = self._solve(model.end, self._even, trail=True)
        self._outcomes = {model.end: self._whole.outcome}

    def states(self, times: ArrayLike) -> Floats:
        """Shaped (time, state, candidate). NaN outside the span, or past a late singularity.

        A jump's time gives the states just before it, and those just after it when it is repeated.
        """
        model, times = self.model, np.array(times, dtype=float, ndmin=1)
        order, within = np.argsort(times, kind="stable"), times.clip(model.start, model.end)
        inside = sided(model, within[order])
        if self._whole.lanes["tries"].max() > _COSTLY_STEPS and not model.jumps:
            states = self._from_table(inside)[np.argsort(order)]
        else:
            states = self._solve(model.end, inside).states[np.argsort(order)]
        states[abs(times - within) > 1e-6 * (model.end - model.start)] = np.nan
        return states

    def outcome(self, end: float) -> Outcome:
        """The goal's true values for a run to `end`."""
        model = self.model
        end = model.end if end > model.end - 1e-12 * (model.end - model.start) else end
        if end not in self._outcomes:
            self._outcomes[end] = self._solve(end, np.empty(0)).outcome
        return self._outcomes[end].take(np.arange(len(self.indices)))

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
        goal, points, whole = self.model.goal, self._points, self._whole.outcome
        totals = np.concatenate([whole.sums, whole.maxima])[:, self._live_lanes(4096)]
        watched = [each.margin for key, each in goal.conditions if key != "at_end"]
        margins = model_tape(self.model, tuple(watched))(*points)
        at_end, always = end_tape(self.model)(*points, *totals)[1:], len(goal.always)
        sizes = np.fmax.reduce(abs(np.vstack([margins[:always], at_end, margins[always:]])), axis=1)
        with np.errstate(all="ignore"):
            doublings = np.ceil(np.log2(goal.tolerance / (DECIDED_TO * sizes)))
        # A margin that stays at zero, such as a conserved quantity's, shows only rounding.
        return np.exp2(np.where(doublings <= MOST_DOUBLINGS, doublings.clip(min=0), 0))

    def _solve(self, end: float, times: Floats, trail: bool = False) -> Pass:
        return settle(Solver(self.model, end, np.inf), FINE, self.indices, times, trail)

    @cached_property
    def _table(self) -> Floats:
        model = self.model
        return self._solve(model.end, np.linspace(model.start, model.end, _TABLE_POINTS + 1)).states

    def _from_table(self, times: Floats) -> Floats:
        """By the cubic through the four nearest entries."""
        place = (times - self.model.start) / (self.model.end - self.model.start) * _TABLE_POINTS
        first = (place.astype(int) - 1).clip(0, _TABLE_POINTS - 3)
        weights = np.vander(place - first, 4) @ np.linalg.inv(np.vander(np.arange(4.0)))
        base = self._table[first]
        with np.errstate(all="ignore"):
            terms = (weights[:, n, None, None] * (self._table[first + n] - base) for n in (1, 2, 3))
            return np.where((place == first)[:, None, None], base, base + sum(terms))

    @cached_property
    def _live(self) -> tuple[Floats, Integers]:
        """The times and states that are known while live, as (1 + state, point), and their lanes.

        First come each lane's start and end, then the solver's own steps and an even spread.
        """
        whole, out_time = self._whole, self._whole.outcome.out_time
        times = np.broadcast_to(self._even[:, None], whole.states[:, 0].shape)
        even = np.concatenate([times[None], whole.states.swapaxes(0, 1)])
        ends = np.vstack([out_time, whole.last])[:, None]
        points = np.concatenate([even[:, :1], ends, whole.trail, even[:, 1:]], axis=1)
        live = points[0] <= out_time
        return points[:, live], np.nonzero(live)[1]

    def _picks(self, count: int) -> Integers:
        """About this many of the live points, with each start and end."""
        edges, known = 2 * len(self.indices), len(self._live[1])
        # An irrational stride gives each lane other times, so that together they miss no moment.
        spread = (np.arange(count) * 0.6180339887498949 % 1 * known).astype(np.int64)
        return np.union1d(np.arange(edges), spread)

    def _live_lanes(self, count: int) -> Integers:
        return self._live[1][self._picks(count)]

    def _live_points(self, count: int) -> Floats:
        """About this many inputs of f, shaped (input, point)."""
        parameters = self.parameters[:, self._live_lanes(count)]
        return np.vstack([self._live[0][:, self._picks(count)], parameters])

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
