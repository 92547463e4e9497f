"""The reference solution at an oracle's steps, fast enough for every candidate of a large grid."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference import refusals
from qlmm_qiskit.reference.agreement import FINE, QUICK, settle
from qlmm_qiskit.reference.breaks import sided
from qlmm_qiskit.reference.outcome import Outcome
from qlmm_qiskit.reference.solutions import METHOD
from qlmm_qiskit.reference.solver.solver_pass import Solver
from qlmm_qiskit.tape.instructions import Floats

# Up to this many candidates, far more digits than the tolerance needs cost next to nothing.
_FINE_UP_TO = 4096
_MOST_ROW_VALUES = 2**22


class Reference:
    """The states at an oracle's times, and the goal's values in continuous time.

    The times only say where states are read and where the run ends. A candidate's result does not
    depend on which others are solved with it. It can be pickled, and threads can share it.
    """

    def __init__(self, model: Model, step: float, steps: int) -> None:
        self._prepare(model, model.start + step * np.arange(steps + 1))

    @classmethod
    def at(cls, model: Model, times: ArrayLike, *, finely: bool = False) -> Self:
        """`times` begin at the start and never fall. A jump's stands twice: before, and after.

        With `finely`, a large grid is solved as closely as a small one.
        """
        reference = cls.__new__(cls)
        reference._prepare(model, np.array(times, dtype=float), finely)
        return reference

    def _prepare(self, model: Model, times: Floats, finely: bool = False) -> None:
        self.model, self.times, self.description = model, times, METHOD
        self._levels = FINE if finely or model.grid.count <= _FINE_UP_TO else QUICK
        self._sided = sided(model, times)
        self._solver = Solver(model, self._sided[-1], linger=2 * np.diff(times).max(initial=0))

    def solve(self, indices: ArrayLike) -> tuple[Floats, Outcome]:
        """The states, shaped (time, state, lane), and the outcome of these candidates.

        Soon after a candidate is out of the running, its states may be NaN.
        """
        model, indices = self.model, np.array(indices, dtype=np.int64, ndmin=1)
        if not model.grid.valid(indices).all():
            raise ValueError("an index names no candidate")
        refusals.check_start(model, indices)
        values = len(indices) * len(model.states) * sum(len(each.times) for each in model.goal.sums)
        parts = [
            settle(self._solver, self._levels, part, self._sided)
            for part in np.array_split(indices, 1 + values // _MOST_ROW_VALUES)
        ]
        if len(parts) == 1:
            return parts[0].states, parts[0].outcome
        states = np.concatenate([part.states for part in parts], axis=2)
        return states, Outcome.joined([part.outcome for part in parts])
