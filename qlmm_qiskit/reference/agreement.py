"""Solve each candidate more and more finely until two passes agree. If none do, SciPy decides."""

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference import refusals
from qlmm_qiskit.reference.outcome import OUT_DEPTH, Outcome, units
from qlmm_qiskit.reference.second_opinion import Budget, decide
from qlmm_qiskit.reference.solver.lane_state import EXHAUSTED, SOUND
from qlmm_qiskit.reference.solver.passes import Pass
from qlmm_qiskit.reference.solver.solver_pass import Solver
from qlmm_qiskit.reference.solver.step_tape import DEEPEST
from qlmm_qiskit.reference.stiffness import first_pass, stiff_twin
from qlmm_qiskit.tape.instructions import Floats, Integers

QUICK, FINE = (0, 1, 2, 3, 4), (1, 3, 4)
"""The levels to go through. The first is only there to be compared with."""
_RELATIVE = (2, 3, 4)

AGREEMENT = 0.1
"""The share of the tolerance by which two passes may differ. The finer is far closer than that."""
_ROUNDING = 1e-12
# A candidate that takes more of the steps meant for sliding is beyond an adaptive method.
_MOST_SLIDING = 100


def settle(
    solver: Solver, levels: tuple[int, ...], indices: Integers, times: Floats, trail: bool = False
) -> Pass:
    """Raises `InputError` for a candidate that cannot be followed while it is in the running."""
    model = solver.model
    parameters = model.grid.values(indices)
    coarse, stiff = first_pass(solver, levels[0], parameters)
    # A finer pass could only take more steps.
    for lane in np.flatnonzero(coarse.lanes["fault"] == EXHAUSTED)[:1]:
        refusals.check_fault(model, indices[lane], coarse.lanes[lane], coarse.last[:, lane])
    steps = int(trail) and 12 * int(coarse.lanes["steps"].max(initial=0)) + 256
    if not stiff.any():
        return _refine(solver, levels, indices, times, coarse, steps)
    order, parts = np.argsort(stiff, kind="stable"), []
    for pair, lanes in zip(
        (solver, stiff_twin(solver)), np.split(order, [(~stiff).sum()]), strict=True
    ):
        parts.append(_refine(pair, levels, indices[lanes], times, coarse.take(lanes), steps))
    return Pass.joined(parts).take(np.argsort(order))


def _refine(
    solver: Solver,
    levels: tuple[int, ...],
    indices: Integers,
    times: Floats,
    coarse: Pass,
    steps: int,
) -> Pass:
    model = solver.model
    parameters = model.grid.values(indices)
    found = fine = solver(levels[1], parameters, times, coarse.sizes, steps)
    lanes, doubts = np.arange(len(indices)), np.zeros(len(indices), dtype=bool)
    for level in (*levels[2:], None):
        failed = (coarse.lanes["fault"] != SOUND) & (fine.lanes["fault"] != SOUND)
        apart = ~failed & ~_agree(model, coarse, fine, AGREEMENT)
        doubts[lanes[failed]] = True
        if level is None:
            slides = fine.lanes["slid"] > _MOST_SLIDING
            for lane in lanes[apart & slides & ~_agree(model, coarse, fine, 1)][:1]:
                raise refusals.unreliable(model, indices[lane], found.outcome.out_time[lane])
            doubts[lanes[apart & ~slides]] = True
        if level is None or not apart.any():
            break
        lanes, coarse = lanes[apart], fine.take(np.flatnonzero(apart))
        fine = solver(level, parameters[:, lanes], times, coarse.sizes, 2 * steps)
        found.put(lanes, fine)
    # The first goes alone, since it often ends in a refusal.
    budget = Budget()
    for group in np.split(np.flatnonzero(doubts), [1]):
        for here in _keep_digits(solver, parameters, times, found, group, 2 * steps)[:, None]:
            found.put(here, _ask_scipy(solver, indices[here[0]], times, found.take(here), budget))
    return found


def _keep_digits(
    solver: Solver, parameters: Floats, times: Floats, found: Pass, lanes: Integers, steps: int
) -> Integers:
    """Settle those that need digits far below a state's size, and give the lanes that are left.

    A state may fall by many decades and grow again, or a goal may read its logarithm.
    """
    if not len(lanes):
        return lanes
    exact = Solver(solver.model, solver.end, solver.linger, solver.stiff, relative=True)
    coarse, left = exact(_RELATIVE[0], parameters[:, lanes], times, None), lanes
    for level in _RELATIVE[1:]:
        sound = np.flatnonzero(coarse.lanes["fault"] == SOUND)
        lanes, coarse = lanes[sound], coarse.take(sound)
        fine = exact(level, parameters[:, lanes], times, coarse.sizes, steps)
        lost = (abs(fine.last) < DEEPEST) & (fine.sizes[: len(fine.last)] > 0)
        good = _agree(solver.model, coarse, fine, AGREEMENT) & ~lost.any(axis=0)
        found.put(lanes[good], fine.take(np.flatnonzero(good)))
        left = np.setdiff1d(left, lanes[good])
        lanes, coarse = lanes[~good], fine.take(np.flatnonzero(~good))
    return left


def _ask_scipy(solver: Solver, index: int, times: Floats, ours: Pass, budget: Budget) -> Pass:
    model = solver.model
    refusals.check_fault(model, index, ours.lanes[0], ours.last[:, 0])
    theirs = decide(solver, index, times, ours, budget)
    astray = (abs(theirs.last - ours.last) > ours.sizes[: len(ours.last)] / 100).any()
    if ours.lanes["fault"][0] == SOUND and astray and not _agree(model, ours, theirs, AGREEMENT)[0]:
        raise refusals.unreliable(model, index, theirs.outcome.out_time[0])
    return theirs


def _agree(model: Model, coarse: Pass, fine: Pass, share: float) -> NDArray[np.bool_]:
    """To within this share, in all that the promise binds."""
    goal, a, b, always = model.goal, coarse.outcome, fine.outcome, len(model.goal.always)
    sizes = fine.sizes[: len(model.states)]
    accuracies = np.array([[state.accuracy or np.inf] for state in model.states])
    allowed = np.full(b.margins.shape, goal.tolerance)
    allowed[:always] = units(goal, fine.sizes[len(sizes) :][:always])

    def close(ours: Floats, theirs: Floats, allowed: Floats | float) -> NDArray[np.bool_]:
        near = abs(ours - theirs) <= share * allowed + _ROUNDING * abs(theirs)
        return np.asarray(np.atleast_2d(near | (ours == theirs)).all(axis=0))

    with np.errstate(invalid="ignore"):
        ours, theirs = (_clipped(model, each) for each in (a, b))
        # A margin that is far from zero need not be known as finely.
        same = close(ours, theirs, np.maximum(allowed, abs(theirs) / 100))
        same &= close(a.objective, b.objective, goal.tolerance)
        # A state with no accuracy of its own is still reported, so it must be roughly right.
        rough = np.minimum(np.maximum(sizes / 100, goal.tolerance), accuracies)
        same &= close(coarse.last, fine.last, rough)
    # A candidate that all but reaches the level that puts it out has failed either way.
    failing = a.margins[:always].min(axis=0, initial=0) < -OUT_DEPTH * goal.tolerance / 2
    out = (b.out_time < b.end_time) & (failing | (a.out_time < a.end_time))
    sound = (coarse.lanes["fault"] == SOUND) & (fine.lanes["fault"] == SOUND)
    return sound & (same | out | (a.doubtful & b.doubtful))


def _clipped(model: Model, outcome: Outcome) -> Floats:
    """How far an event overshoots does not matter, once it clearly comes."""
    margins = outcome.margins.copy()
    if model.goal.until:
        margins[-1] = np.minimum(margins[-1], 2 * model.goal.tolerance)
    return margins
