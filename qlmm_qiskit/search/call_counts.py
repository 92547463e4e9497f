"""The oracle calls that `run_search` makes, worked out without running it."""

import math
from functools import lru_cache

import numpy as np

from qlmm_qiskit.search.rounds import (
    EXACT_COUNTS,
    Floats,
    grover_angles,
    round_miss,
    search_limit,
    search_rounds,
)

_POINTS_PER_BIT = 8
_RUNS = 2000
_SURELY_AHEAD = 24
"""At this many qubits the search beats a sweep at every confidence that a float can hold."""


def _mean_calls(choices: range) -> float:
    """A round's iterations and its one check."""
    return (choices.start + choices.stop + 1) / 2


def _calls_to_find(size: int, marked: Floats, rounds: tuple[range, ...]) -> Floats:
    """The mean calls of one search, for each number of marked candidates."""
    angles = grover_angles(size, marked)
    calls, still_looking = np.zeros_like(angles), np.ones_like(angles)
    for choices in rounds:
        calls += still_looking * _mean_calls(choices)
        still_looking *= round_miss(choices, angles)
    return calls


def expected_calls(size: int, optimise: bool, confidence: float = 0.99) -> float:
    """The mean oracle calls of a search over `size` basis states.

    With `optimise` all are taken to be feasible with different scores, and without it exactly one
    is taken to be feasible. The rare runs that give up early are counted as if they went on.
    """
    rounds = search_rounds(size, confidence)
    if not optimise:
        return float(_calls_to_find(size, np.ones(1), rounds)[0])
    # The candidate with t better ones is at some time the best so far with probability 1/(t + 1).
    few = np.arange(1.0, min(size, EXACT_COUNTS))
    calls = float(np.sum(_calls_to_find(size, few, rounds) / (few + 1)))
    if size > EXACT_COUNTS:
        points = _POINTS_PER_BIT * size.bit_length()
        many = np.geomspace(EXACT_COUNTS - 0.5, size - 0.5, points)
        calls += float(np.trapezoid(_calls_to_find(size, many, rounds), np.log(many + 1)))
    first_guess = 1
    last_search = sum(map(_mean_calls, rounds))
    return first_guess + calls + last_search


@lru_cache
def calls_quantile(size: int, optimise: bool, confidence: float, share: float) -> int:
    """The calls within which this share of seeded runs ends, on `expected_calls`'s assumption.

    A run needs only the number of better candidates, which each success lowers to a uniform draw.
    """
    rng, rounds = np.random.default_rng(0), search_rounds(size, confidence)
    calls, better = np.zeros(_RUNS), np.full(_RUNS, float(size) if optimise else 1.0)
    running = np.arange(_RUNS)
    while len(running):
        looking, angles = running, grover_angles(size, better)
        for choices in rounds:
            width = float(choices.stop - choices.start)
            iterations = choices.start + np.floor(width * rng.random(len(looking)))
            calls[looking] += iterations + 1
            chances = np.sin((2 * iterations + 1) * angles[looking]) ** 2
            looking = looking[rng.random(len(looking)) >= chances]
            if not len(looking):
                break
        running = np.setdiff1d(running, looking) if optimise else running[:0]
        better[running] = np.floor(better[running] * rng.random(len(running)))
    return math.ceil(np.quantile(calls, share))


def most_calls(size: int, optimise: bool, confidence: float = 0.99) -> int:
    """The cap that no run exceeds, whatever the oracle does."""
    one_search = sum(choices.stop for choices in search_rounds(size, confidence))
    return one_search * (search_limit(size, confidence) if optimise else 1)


@lru_cache
def break_even(optimise: bool, confidence: float = 0.99, time_bits: int = 0) -> int:
    """The number of candidates from which the search takes fewer calls than trying each.

    The search pays for a register rounded up to whole qubits, and for any time register. A sweep
    for the best candidate tries all n, and one for the only feasible one (n + 1)/2 on average.
    """
    for qubits in range(_SURELY_AHEAD + time_bits, 0, -1):
        calls = expected_calls(1 << qubits + time_bits, optimise, confidence)
        last_tie = math.floor(calls if optimise else 2 * calls - 1)
        if last_tie > 1 << (qubits - 1):
            return min(last_tie, 1 << qubits) + 1
    return 2
