"""Choose for each candidate between the explicit pair and the one for stiff problems."""

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.reference.solver.lane_state import EXHAUSTED, SOUND
from qlmm_qiskit.reference.solver.passes import LEVELS, Pass
from qlmm_qiskit.reference.solver.solver_pass import Solver
from qlmm_qiskit.tape.instructions import Floats

# The pairs take turns, with these many tries and then all, until one of them reaches the end.
_BUDGETS = (600, 6000)


def stiff_twin(solver: Solver) -> Solver:
    return Solver(solver.model, solver.end, solver.linger, stiff=True)


def first_pass(solver: Solver, level: int, parameters: Floats) -> tuple[Pass, NDArray[np.bool_]]:
    """A pass with no states read off, and which candidates took the stiff pair for it."""
    goal, stiff = solver.model.goal, np.zeros(parameters.shape[1], dtype=bool)
    found = solver.probe(level, parameters, _BUDGETS[0])
    budgets = (*_BUDGETS, LEVELS[level].most_tries)
    for budget, more in zip(budgets, (*budgets[1:], 0), strict=True):
        # One that has failed already is out if it cannot be followed cheaply.
        failed = (found.outcome.margins[: len(goal.always)] < -goal.tolerance).any(axis=0)
        slow = np.flatnonzero((found.lanes["fault"] == EXHAUSTED) & ~failed)
        if not len(slow):
            break
        other = stiff_twin(solver).probe(level, parameters[:, slow], budget)
        done = other.lanes["fault"] != EXHAUSTED if not more else other.lanes["fault"] == SOUND
        stiff[slow[done]] = True
        found.put(slow[done], other.take(np.flatnonzero(done)))
        if more and not done.all():
            found.put(slow[~done], solver.probe(level, parameters[:, slow[~done]], more))
    for chosen, lanes in ((False, ~stiff), (True, stiff)):
        if goal.always and len(faulty := np.flatnonzero(lanes & (found.lanes["fault"] != SOUND))):
            again = stiff_twin(solver) if chosen else solver
            found.put(faulty, again(level, parameters[:, faulty], np.empty(0), None))
    return found, stiff
