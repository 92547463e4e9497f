"""What a design needs to know of a problem, from true solutions of some of its candidates."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit import progress
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle.compiled import Provenance
from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference import hunt_for
from qlmm_qiskit.reference.landmarks import can_jump
from qlmm_qiskit.reference.samples import sampled_solutions, samples_for

_RANGE_STEPS = 1024
_EIGENVALUE_SECTORS = 16


class Analysis:
    """The ranges of intermediate values are found later, from the same solutions at the steps."""

    def __init__(self, model: Model, witnesses: tuple[int, ...], headroom: float) -> None:
        self.model, self.witnesses, self.headroom = model, witnesses, headroom
        if any(index >> model.grid.bits or not model.grid.valid(index)[0] for index in witnesses):
            raise InputError("design.witnesses: one of them names no candidate. Remove the key.")
        self.solutions = sampled_solutions(model, witnesses)
        self.exhaustive = len(self.solutions.indices) == model.grid.count
        self.jumps = any(can_jump(state.derivative) for state in model.states)

    @property
    def description(self) -> str:
        count = len(self.solutions.indices)
        if self.exhaustive:
            return f"every one of the {count} candidates"
        return (
            f"{count} of the {self.model.grid.count:,} candidates (the grid's corners, an even "
            f"spread and any witnesses), with a margin of {self.headroom:.1%}"
        )

    def provenance(self, local_error: float) -> Provenance:
        """Of a design that is sized on this sample, and not yet checked."""
        unsettled = () if self.exhaustive else hunt_for(self.model).unsettled
        return Provenance(
            "pinned", None, self.description, local_error, self.solutions.method, 0, unsettled
        )

    @cached_property
    def _fine_states(self) -> NDArray[np.float64]:
        step = (self.model.end - self.model.start) / _RANGE_STEPS
        return samples_for(self.solutions, step, _RANGE_STEPS).states

    @cached_property
    def spans(self) -> NDArray[np.float64]:
        """How far each state moves, or failing that its size: its scale for errors."""
        low, high = (
            np.nanmin(self._fine_states, axis=(0, 2)),
            np.nanmax(self._fine_states, axis=(0, 2)),
        )
        spans = np.maximum(high - low, np.maximum(-low, high) / 1024)
        return np.where(spans > 0, spans, self.model.goal.tolerance)

    def ranges(self, step: float | None = None, steps: int = 0) -> list[tuple[float, float]]:
        """What each state's register must hold; with an event, up to the steps just past it."""
        states = self._fine_states
        if step and self.model.goal.until:
            states = np.concatenate([states, samples_for(self.solutions, step, steps).states])
        lows, highs = np.nanmin(states, axis=(0, 2)), np.nanmax(states, axis=(0, 2))
        # A sample may miss the extremes; every candidate's solution misses only the method's error.
        pads = self.spans * self.headroom / (4 if self.exhaustive else 2)
        return [
            state.bounds or (float(low - pad), float(high + pad))
            for state, low, high, pad in zip(self.model.states, lows, highs, pads, strict=True)
        ]

    def check_bounds(self) -> None:
        step = (self.model.end - self.model.start) / _RANGE_STEPS
        samples = samples_for(self.solutions, step, _RANGE_STEPS)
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
                        f"{values[row, lane]:.6g} at t = {samples.times[row]:.4g}. "
                        "Widen or remove them."
                    )

    @cached_property
    def eigenvalues(self) -> NDArray[np.complex128]:
        """The Jacobian's that limit the step: in each direction, the largest decaying one."""
        found = self.solutions.eigenvalues()
        found = found[np.isfinite(found) & (found.real <= 1e-9 * np.abs(found)) & (found != 0)]
        found = np.minimum(found.real, 0) + 1j * np.abs(found.imag)
        sectors = np.rint(np.angle(found) / (np.pi / 2) * _EIGENVALUE_SECTORS)
        largest = [max(found[sectors == sector], key=abs) for sector in np.unique(sectors)]
        return np.array(largest, dtype=complex)


def analysis_for(request: Request) -> Analysis:
    progress.report("Solving the equations")
    return Analysis(request.model, request.pins.witnesses, request.headroom)
