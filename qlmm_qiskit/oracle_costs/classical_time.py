"""Time a classical solve on this machine, and find where the search would overtake a sweep."""

import time

import numpy as np

from qlmm_qiskit.problem.model import Model
from qlmm_qiskit.reference import Reference
from qlmm_qiskit.search.call_counts import expected_calls

_BATCH, _ENOUGH_SECONDS = 512, 0.25
_MOST_BITS = 200


def seconds_per_solve(model: Model) -> float:
    """CPU time on one core to solve a candidate and read its goal, with error control."""
    reference = Reference(model, model.end - model.start, 1)
    sample = model.grid.sample(_BATCH)
    reference.solve(sample[:1])  # Compiling is no part of a sweep.
    # A sweep solves many candidates at once, so a small grid is repeated to fill a batch.
    for size in (_BATCH // 32, _BATCH):
        start = time.thread_time()
        reference.solve(np.resize(sample[:: max(len(sample) // size, 1)], size))
        if (spent := time.thread_time() - start) > _ENOUGH_SECONDS:
            break
    return spent / size


def bits_to_break_even(
    call_seconds: float, solve_seconds: float, optimise: bool, confidence: float, time_bits: int
) -> int | None:
    """From 2^this many candidates the search is quicker, if calls and solves take no longer."""

    def is_ahead(bits: int) -> bool:
        solves = 2.0**bits if optimise else (2.0**bits + 1) / 2
        calls = expected_calls(1 << bits + time_bits, optimise, confidence)
        return calls * call_seconds < solves * solve_seconds

    low, high = 1, _MOST_BITS
    if not is_ahead(high):
        return None
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if is_ahead(middle) else (middle + 1, high)
    return high
