"""Solve each candidate more and more finely until two passes agree. If none do, SciPy decides."""

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference import refusals
from qlmm_qiskit.reference.outcome import Outcome, units
from qlmm_qiskit.reference.second_opinion import decide
from qlmm_qiskit.reference.solver_pass import Pass, Solver
from qlmm_qiskit.reference.step_control import EXHAUSTED, SOUND
from qlmm_qiskit.tape.instructions import Floats, Integers

QUICK, FINE = (0, 1, 2, 3, 4), (1, 3, 4)
"""The levels to go through. The first is only there to be compared with."""

AGREEMENT = 0.1
"""The share of the tolerance by which two passes may differ. The finer is some 30 times closer."""


def settle(
    solver: Solver, levels: tuple[int, ...], indices: Integers, times: Floats, trail: bool = False
) -> Pass:
    """Raises `InputError` for a candidate that cannot be followed while it is in the running."""
    model = solver.model
    parameters = model.grid.values(indices)
    coarse = solver(levels[0], parameters, times[:0], None)
    for lane in np.flatnonzero(coarse.fault == EXHAUSTED)[:1]:
        # A finer pass could only take more steps.
        ours = coarse.take(np.array([lane]))
        refusals.check_fault(model, indices[lane], EXHAUSTED, ours.reached[0], ours.last)
    # Each level takes about 2.5 times the steps of the one before.
    steps = int(trail) and 8 * int(coarse.steps.max(initial=0)) + 256
    found = fine = solver(levels[1], parameters, times, coarse.sizes, steps)
    lanes, hopeless = np.arange(len(indices)), []
    for level in (*levels[2:], None):
        failed = (coarse.fault != SOUND) & (fine.fault != SOUND)
        open_ = ~failed & ~_agree(model, coarse, fine)
        hopeless += lanes[failed | (open_ & (level is None))].tolist()
        if level is None or not open_.any():
            break
        lanes, coarse = lanes[open_], fine.take(np.flatnonzero(open_))
        fine = solver(level, parameters[:, lanes], times, coarse.sizes, 2 * steps)
        found.put(lanes, fine, np.arange(len(lanes)))
    for lane in sorted(hopeless):
        here = np.array([lane])
        ours = found.take(here)
        refusals.check_fault(model, indices[lane], ours.fault[0], ours.reached[0], ours.last)
        theirs = decide(solver, indices[lane], times, ours)
        apart = abs(theirs.last - ours.last) > theirs.sizes[: len(ours.last)] / 100
        if ours.fault[0] == SOUND and apart.any() and not _agree(model, ours, theirs)[0]:
            raise refusals.unreliable(model, indices[lane], theirs.outcome.out_time[0])
        found.put(here, theirs, np.array([0]))
    return found


def _agree(model: Model, coarse: Pass, fine: Pass) -> NDArray[np.bool_]:
    """In all that the promise binds."""
    goal, a, b = model.goal, coarse.outcome, fine.outcome
    sizes = fine.sizes[: len(model.states)]
    accuracies = np.array([[state.accuracy or np.inf] for state in model.states])
    allowed = np.full(b.margins.shape, goal.tolerance)
    allowed[: len(goal.always)] = units(goal, fine.sizes[len(sizes) :][: len(goal.always)])
    with np.errstate(invalid="ignore"):
        ours, theirs = (_clipped(model, each) for each in (a, b))
        # A margin that is far from zero need not be known as finely.
        close = abs(ours - theirs) <= AGREEMENT * np.maximum(allowed, abs(theirs) / 100)
        same = (close | (ours == theirs)).all(axis=0)
        same &= abs(a.objective - b.objective) <= AGREEMENT * goal.tolerance
        # A state with no accuracy of its own is still reported, so it must be roughly right.
        rough = np.minimum(np.maximum(sizes / 100, goal.tolerance), accuracies)
        near = (abs(coarse.last - fine.last) <= AGREEMENT * rough).all(axis=0)
    out = (a.out_time < a.end_time) & (b.out_time < b.end_time)
    sound = (coarse.fault == SOUND) & (fine.fault == SOUND)
    return sound & ((same & near) | out | (a.doubtful & b.doubtful))


def _clipped(model: Model, outcome: Outcome) -> Floats:
    """How far an event overshoots does not matter, once it clearly comes."""
    margins = outcome.margins.copy()
    if model.goal.until:
        margins[-1] = np.minimum(margins[-1], 2 * model.goal.tolerance)
    return margins
