"""The moments at which some part of the user's expressions is at its extreme."""

from functools import lru_cache

import numpy as np
import sympy
from numpy.typing import NDArray

from qlmm_qiskit.problem.pins import MAX_STEPS
from qlmm_qiskit.reference import Solutions
from qlmm_qiskit.reference.samples import samples_at
from qlmm_qiskit.tape.evaluator import model_tape

_MOST_PARTS, _ROWS_AT_ONCE = 64, 256


@lru_cache(maxsize=4)
def telling_times(solutions: Solutions) -> NDArray[np.float64]:
    """Ranges are measured at some of the steps, which could pass over a spike without these."""
    model, goal = solutions.model, solutions.model.goal
    roots = [state.derivative for state in model.states]
    roots += [each.margin for _, each in goal.conditions] + [goal.objective or sympy.S.Zero]
    roots += [each.expression for each in goal.maxima]
    totals = {each.symbol for each in goal.sums} | {each.symbol for each in goal.maxima}
    calls = {call for root in roots for call in root.atoms(sympy.Function, sympy.Max, sympy.Min)}
    calls |= {each for root in roots for each in root.atoms(sympy.Pow) if not each.exp.is_Integer}
    calls |= {each for root in roots for each in root.atoms(sympy.Pow) if each.exp.is_negative}
    parts = {part for call in calls for part in (call, call.args[0])}
    kept = sorted((each for each in parts if not each.free_symbols & totals), key=str)[:_MOST_PARTS]
    if not kept:
        return np.zeros(0)

    samples = samples_at(
        solutions, tuple(np.linspace(model.start, model.end, MAX_STEPS + 1).tolist())
    )
    tape, extremes = model_tape(model, tuple(kept)), []
    for first in range(0, MAX_STEPS + 1, _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        states = samples.states[rows].swapaxes(0, 1)
        values = tape(samples.times[rows, None], *states, *solutions.parameters)
        extremes.append(np.fmax.reduce(np.concatenate([values, -values]), axis=2))
    highest = np.nan_to_num(np.concatenate(extremes, axis=1), nan=-np.inf).argmax(axis=1)
    return np.asarray(samples.times[np.unique(highest)])
