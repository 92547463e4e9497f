"""Quick solutions of the candidates that the hunt looks at."""

import numpy as np

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference.hunt.lattice import Lattice
from qlmm_qiskit.reference.solver.lane_state import SOUND
from qlmm_qiskit.reference.solver.passes import Pass
from qlmm_qiskit.reference.solver.solver_pass import Solver
from qlmm_qiskit.reference.stiffness import first_pass, stiff_twin
from qlmm_qiskit.tape.instructions import Floats, Integers

INTERVALS = 256
_LEVEL = 2
_CUBIC = np.linalg.inv(np.vander(np.arange(4.0)))


class Scouts(Lattice):
    def __init__(self, model: Model, sample: Integers) -> None:
        super().__init__(model.grid)
        self.model, span = model, model.end - model.start
        self.times = np.linspace(model.start, model.end, INTERVALS + 1)
        self.tries = 0
        """The solver's work so far."""
        self.faulty: list[int] = []
        """Candidates that could not be followed."""
        self._solver = Solver(model, model.end, linger=4 * span / INTERVALS)
        first, stiff = first_pass(self._solver, 0, model.grid.values(sample))
        self._solver = stiff_twin(self._solver) if stiff.any() else self._solver
        self._sizes = np.fmax.reduce(first.sizes, axis=1, keepdims=True)

    def solve(self, indices: Integers) -> Pass:
        """With the states at `times`."""
        return self._solve(indices, self.times)

    def ends(self, indices: Integers) -> Pass:
        """With no states on the way."""
        return self._solve(indices, self.times[:0])

    def _solve(self, indices: Integers, times: Floats) -> Pass:
        sizes = np.repeat(self._sizes, len(indices), axis=1)
        found = self._solver(_LEVEL, self.model.grid.values(indices), times, sizes)
        self.tries += int(found.lanes["tries"].sum())
        self.faulty += indices[found.lanes["fault"] != SOUND].tolist()
        return found

    def live_states(self, found: Pass) -> Floats:
        """Shaped (time, state, lane), and NaN once out of the running."""
        live = self.times[:, None] <= found.outcome.out_time
        return np.where(live[:, None], found.states, np.nan)

    def states_at(self, found: Pass, times: Floats, lanes: Integers) -> Floats:
        """Shaped (*the broadcast shape, state), by the cubic through the four nearest times."""
        place = (times - self.times[0]) / (self.times[-1] - self.times[0]) * INTERVALS
        first = (place.astype(int) - 1).clip(0, INTERVALS - 3)
        weights = ((place - first)[..., None] ** np.arange(3, -1, -1)) @ _CUBIC
        base = found.states[first, :, lanes]
        terms = (
            weights[..., n, None] * (found.states[first + n, :, lanes] - base) for n in (1, 2, 3)
        )
        return np.where((place == first)[..., None], base, base + sum(terms))


def at_the_end(found: Pass) -> Floats:
    """The end's time, states, sums and maxima, shaped (value, lane); NaN if it is not reached."""
    outcome = found.outcome
    values = np.vstack([outcome.end_time, found.last, outcome.sums, outcome.maxima])
    return np.where(outcome.out_time < outcome.end_time, np.nan, values)
