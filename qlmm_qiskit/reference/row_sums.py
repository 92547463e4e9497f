"""The goal's sums over rows of data, from the states at the rows' times."""

from functools import lru_cache

import numpy as np

from qlmm_qiskit.problem.model import Goal, Model
from qlmm_qiskit.tape.evaluator import Tape, model_tape
from qlmm_qiskit.tape.instructions import Floats


def row_times(goal: Goal, end: float) -> Floats:
    """The distinct times at which rows are read, sorted. One past the run's end is read there."""
    return np.unique(np.minimum(np.concatenate([[], *(each.times for each in goal.sums)]), end))


def sums_of(model: Model, end: float, states: Floats, parameters: Floats) -> Floats:
    """Shaped (sum, lane), from the states at `row_times`, shaped (time, state, lane)."""
    sums = np.zeros((len(model.goal.sums), parameters.shape[1]))
    if not len(sums):
        return sums
    known = row_times(model.goal, end)
    for total, (tape, times, columns) in zip(sums, _terms(model), strict=True):
        times = np.minimum(times, end)
        at_rows = states[np.searchsorted(known, times)].swapaxes(0, 1)
        terms = tape(times[:, None], *at_rows, *parameters, *columns[:, :, None])[0]
        # In order, so that a lane's sum does not depend on how many lanes there are.
        with np.errstate(all="ignore"):
            total[:] = np.add.accumulate(terms)[-1] if len(terms) else 0
    return sums


@lru_cache(maxsize=16)
def _terms(model: Model) -> list[tuple[Tape, Floats, Floats]]:
    return [
        (
            model_tape(model, (each.expression,), others=each.columns),
            np.array(each.times),
            np.array(each.rows, dtype=float).reshape(len(each.times), len(each.columns)).T,
        )
        for each in model.goal.sums
    ]
