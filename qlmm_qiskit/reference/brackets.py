"""Narrowing many brackets at once, to a maximum or a change. Neither needs smoothness."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.tape.instructions import Floats, Integers


def humps(values: Floats) -> tuple[Integers, ...]:
    """The indices of local maxima along the first axis, those at the two ends included."""
    top = ~np.isnan(values)
    top[1:] &= values[1:] > values[:-1]
    top[:-1] &= ~(values[:-1] < values[1:])
    return np.nonzero(top)


def summits(
    function: Callable[[Floats], Floats], nodes: Floats, at: Integers
) -> tuple[Floats, Floats]:
    """Time and value of the maximum next to each node `at`; `function` takes (trial, bracket)."""
    low, high = nodes[np.maximum(at - 1, 0)], nodes[np.minimum(at + 1, len(nodes) - 1)]
    best, brackets = nodes[at], np.arange(len(at))
    for _ in range(18):
        # The best so far stays among the trials, so that a narrow spike is never lost.
        trials = np.concatenate([np.linspace(low, best, 5)[:-1], np.linspace(best, high, 5)])
        values = function(trials)
        values[np.isnan(values)] = -np.inf
        pick = np.where(values[4] >= values.max(axis=0), 4, values.argmax(axis=0))
        low, best, high = (trials[np.clip(pick + side, 0, 8), brackets] for side in (-1, 0, 1))
    return best, values[pick, brackets]


def first_true(holds: Callable[[Floats], NDArray[np.bool_]], low: Floats, high: Floats) -> Floats:
    """Where a test that fails at `low` and holds at `high` comes true, to the last bit."""
    for _ in range(52):
        middle = (low + high) / 2
        true = holds(middle)
        low, high = np.where(true, low, middle), np.where(true, middle, high)
    return high
