"""What a design needs to know of a problem, from true solutions of some of its candidates."""

from functools import cached_property

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit import progress
from qlmm_qiskit.design.pacing import Pacing
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle.compiled import Provenance
from qlmm_qiskit.problem.model import TIME, Model, Where
from qlmm_qiskit.problem.pins import WHOLLY_VERIFIED
from qlmm_qiskit.recurrence.scheme import Timing
from qlmm_qiskit.reference import hunt_for, switch_times
from qlmm_qiskit.reference.breaks import time_resolution
from qlmm_qiskit.reference.hunt.deciding import deciding_for
from qlmm_qiskit.reference.landmarks import can_jump
from qlmm_qiskit.reference.samples import Samples, sampled_solutions, samples_at
from qlmm_qiskit.tape.evaluator import derivative_tape, model_tape
from qlmm_qiskit.tape.series import jacobian_eigenvalues

_RANGE_STEPS = 1024
# A pinned file holds no more.
_MOST_WITNESSES = 256
# A trial runs so many candidates.
_WHOLLY_SCREENED = 2048
_EIGENVALUE_SECTORS = 16
# A change of slope that moves a state by less than this share of its span over the whole run.
_NO_JUMP = 1e-6


class Analysis:
    """The ranges of intermediate values are found later, from the same solutions at the steps."""

    def __init__(
        self, model: Model, witnesses: tuple[int, ...], headroom: float, *, seeks: bool = True
    ) -> None:
        """With `seeks`, the candidates that decide the answer join the `witnesses`."""
        self.model, self.headroom = model, headroom
        if any(index >> model.grid.bits or not model.grid.valid(index)[0] for index in witnesses):
            raise InputError("design.witnesses: one of them names no candidate. Remove the key.")
        self.deciding = deciding_for(model) if seeks and _sample_may_miss(model) else None
        if self.deciding:
            ranked = [*dict.fromkeys((*witnesses, *self.deciding.witnesses))]
            witnesses = tuple(sorted(ranked[:_MOST_WITNESSES]))
        self.witnesses, self.solutions = witnesses, sampled_solutions(model, witnesses)
        self.exhaustive = len(self.solutions.indices) == model.grid.count
        calls = (each.derivative.atoms(Where, sympy.sign, sympy.floor) for each in model.states)
        self.jumps_by_candidate = any(
            call.args[0].free_symbols != {TIME} for each in calls for call in each
        )
        self._paced: dict[Pacing, NDArray[np.complex128]] = {}

    @cached_property
    def jumps(self) -> bool:
        """Whether f does. A switch in t between branches that meet is no jump."""
        model = self.model
        if self.jumps_by_candidate or not any(can_jump(each.derivative) for each in model.states):
            return self.jumps_by_candidate
        times, inset = switch_times(model)[:_RANGE_STEPS], 4 * time_resolution(model)
        rest = *self.solutions.states(times).swapaxes(0, 1), *self.solutions.parameters
        before, after = (derivative_tape(model)(times[:, None] + s, *rest) for s in (-inset, inset))
        moves = np.abs(after - before) * (model.end - model.start)
        return bool((moves > _NO_JUMP * self.spans[:, None, None]).any())

    @property
    def description(self) -> str:
        count = len(self.solutions.indices)
        if self.exhaustive:
            return f"every one of the {count} candidates"
        return (
            f"{count} of the {self.model.grid.count:,} candidates (the grid's corners, an even "
            f"spread and any witnesses), with a margin of {self.headroom:.1%}"
        )

    def screen(self, size: int) -> NDArray[np.int64]:
        """So many candidates to try a design on, and as many again where the answer is decided."""
        nearby = self.deciding.nearby if self.deciding else np.zeros(0, dtype=np.int64)
        return np.union1d(self.model.grid.sample(size), nearby[:: 1 + len(nearby) // size])

    def provenance(self, local_error: float) -> Provenance:
        """Of a design that is sized on this sample, and not yet checked."""
        unsettled = () if self.exhaustive else hunt_for(self.model).unsettled
        unsettled += self.deciding.unsettled if self.deciding else ()
        return Provenance(
            "pinned", None, self.description, local_error, self.solutions.method, 0, unsettled
        )

    @cached_property
    def _fine(self) -> Samples:
        """A short pulse has its extreme at a switch, and a jump has two sides."""
        model, jumps = self.model, [jump.time for jump in self.model.jumps]
        times = np.linspace(model.start, model.end, _RANGE_STEPS + 1)
        times = np.unique([*times, *switch_times(model)[:_RANGE_STEPS], *jumps])
        return samples_at(self.solutions, tuple(np.sort([*times, *jumps]).tolist()))

    def samples(self, timing: Timing) -> Samples:
        return samples_at(self.solutions, tuple(timing.times(self.model.start).tolist()))

    def live_states(self, times: NDArray[np.float64]) -> NDArray[np.float64]:
        """Shaped (time, state, candidate), and NaN for one that is no longer in the running."""
        live = times[:, None] <= self._fine.truth.out_time
        return np.where(live[:, None], self.solutions.states(times), np.nan)

    @cached_property
    def relative_tolerance(self) -> float:
        """Roughly, by what share of its span a state may err."""
        model, goal, fine = self.model, self.model.goal, self._fine
        known = {TIME, *(each.symbol for each in model.states)}
        known |= {each.symbol for each in model.grid.parameters}
        read = [each.margin for _, each in goal.conditions] + [goal.objective or sympy.S.Zero]
        tape = model_tape(
            model, tuple(each for each in read if each.free_symbols <= known) or (TIME,)
        )
        values = tape(fine.times[:, None], *fine.states.swapaxes(0, 1), *self.solutions.parameters)
        moves = np.fmax.reduce(values, axis=1) - np.fmin.reduce(values, axis=1)
        shares = [goal.tolerance / max(np.nan_to_num(moves, posinf=0).max(), 25 * goal.tolerance)]
        shares += [
            s.accuracy / span
            for s, span in zip(model.states, self.spans, strict=True)
            if s.accuracy
        ]
        return float(min(shares))

    @cached_property
    def spans(self) -> NDArray[np.float64]:
        """How far each state moves, or failing that its size: its scale for errors."""
        low, high = (
            np.nanmin(self._fine.states, axis=(0, 2)),
            np.nanmax(self._fine.states, axis=(0, 2)),
        )
        spans = np.maximum(high - low, np.maximum(-low, high) / 1024)
        return np.where(spans > 0, spans, self.model.goal.tolerance)

    def ranges(self, timing: Timing | None = None) -> list[tuple[float, float]]:
        """What each state's register must hold, up to the steps just past an event or a failure."""
        states, truth = self._fine.states, self._fine.truth
        if timing and (timing.stretches or (truth.out_time < self.model.end).any()):
            states = np.concatenate([states, self.samples(timing).states])
        lows, highs = np.nanmin(states, axis=(0, 2)), np.nanmax(states, axis=(0, 2))
        # A sample may miss the extremes; every candidate's solution misses only the method's error.
        pads = self.spans * self.headroom / (4 if self.exhaustive else 2)
        return [
            state.bounds or (float(low - pad), float(high + pad))
            for state, low, high, pad in zip(self.model.states, lows, highs, pads, strict=True)
        ]

    def check_bounds(self) -> None:
        samples = self._fine
        live = samples.times[:, None] <= samples.truth.out_time
        for place, state in enumerate(self.model.states):
            if state.bounds:
                values, (low, high) = samples.states[:, place], state.bounds
                excess = np.where(live, np.maximum(low - values, values - high), 0)
                row, lane = np.unravel_index(np.argmax(excess), excess.shape)
                if excess[row, lane] > 1e-6 * (high - low):
                    raise InputError(
                        f"bounds.{state.name} = [{low:g}, {high:g}] would overflow: for "
                        f"{self.model.grid.describe(samples.indices[lane])}, {state.name} reaches "
                        f"{values[row, lane]:.6g} at "
                        f"t = {self.model.user_time(samples.times[row]):.4g}. Widen or remove them."
                    )

    @cached_property
    def eigenvalues(self) -> NDArray[np.complex128]:
        """The Jacobian's that limit the step: in each direction, the largest decaying one."""
        return _limiting(self.solutions.eigenvalues())

    def eigenvalues_at(self, times: NDArray[np.float64]) -> NDArray[np.complex128]:
        """The Jacobian's, shaped (time, any), for up to sixteen of the candidates."""
        lanes = np.linspace(0, len(self.solutions.indices) - 1, 16).round().astype(int)
        lanes = np.unique(lanes)
        states = self.live_states(times)[:, :, lanes].swapaxes(0, 1)
        rows = np.broadcast_arrays(times[:, None], *states, *self.solutions.parameters[:, lanes])
        points = np.reshape(rows, (len(rows), -1))
        found = jacobian_eigenvalues(derivative_tape(self.model), points, self.spans / 1000)
        return np.where(np.isnan(points.T).any(axis=1, keepdims=True), 0, found).reshape(
            len(times), -1
        )

    def paced_eigenvalues(self, pacing: Pacing | None) -> NDArray[np.complex128]:
        """Those that limit the steps, each times the step size that one step in all would give."""
        if pacing is None:
            return self.eigenvalues * (self.model.end - self.model.start)
        if pacing not in self._paced:
            ends = np.array([self.model.start, *pacing.ends])
            times = ends[:-1, None] + np.diff(ends)[:, None] * np.linspace(0.001, 0.999, 9)
            found = self.eigenvalues_at(times.ravel()).reshape(len(times), -1)
            found *= np.diff(ends)[:, None]
            # A stretch in which nothing happens is stable at any step.
            self._paced[pacing] = _limiting(
                (found / np.array(pacing.shares)[:, None])[abs(found) > 0.5]
            )
        return self._paced[pacing]


def _sample_may_miss(model: Model) -> bool:
    """Where every candidate gets checked, a sample serves unless none of it is feasible."""
    if model.grid.count > WHOLLY_VERIFIED:
        return True
    few = model.grid.count <= _WHOLLY_SCREENED
    return not (few or (sampled_solutions(model).outcome(model.end).margin > 0).any())


def _limiting(found: NDArray[np.complex128]) -> NDArray[np.complex128]:
    found = found[np.isfinite(found) & (found.real <= 1e-9 * np.abs(found)) & (found != 0)]
    found = np.minimum(found.real, 0) + 1j * np.abs(found.imag)
    sectors = np.rint(np.angle(found) / (np.pi / 2) * _EIGENVALUE_SECTORS)
    largest = [max(found[sectors == sector], key=abs) for sector in np.unique(sectors)]
    return np.array(largest, dtype=complex)


def analysis_for(request: Request) -> Analysis:
    progress.report("Solving the equations")
    # A pinned design keeps its gates, even if its file leaves the ranges to be measured.
    seeks = not request.complete
    return Analysis(request.model, request.pins.witnesses, request.headroom, seeks=seeks)
