"""When a search may give up: its rounds, and a proven bound on the chance of a wrong answer.

Let miss(t) be the chance that every round fails although t candidates are marked. Each success of
Dürr–Høyer strictly lowers t, so it meets each t at most once, whatever the scores and their ties.
It therefore stops too early with probability at most miss(1) + ... + miss(size), and rounds are
added until that sum is small enough.
"""

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.search.amplification import optimal_iterations

Floats = NDArray[np.float64]

EXACT_COUNTS = 1024
"""Numbers of marked candidates up to this are treated one by one, and larger ones in bands."""
_GROWTH = 6 / 5
_WIDEST = 0.35
"""The widest range, as a share of √size; beyond it, rounds aimed at one t are cheaper. It must be
above 1/4, or repeating it would not lower the bound of every band."""
_LIMIT_SHARE = 1e-3
"""The share of the allowed failure probability that is spent on the limit on searches."""
_MOST_QUBITS = 1000


def round_miss(choices: range, angles: Floats) -> Floats:
    """The chance that one round fails: the mean of cos²((2j + 1)θ) over its choices of j."""
    width = float(choices.stop - choices.start)
    if width == 1:
        return np.cos((2.0 * choices.start + 1) * angles) ** 2
    # The sum of cos(2(2j + 1)θ) telescopes. Its closed form is 0/0 where all are marked.
    swing = np.sin(4.0 * choices.stop * angles) - np.sin(4.0 * choices.start * angles)
    miss = 0.5 + swing / (4 * width * np.sin(2 * angles))
    return np.where(angles < math.pi / 2, np.clip(miss, 0, 1), 0.0)


def grover_angles(size: int, marked: Floats) -> Floats:
    """θ for each number of marked candidates."""
    return np.arcsin(np.sqrt(np.minimum(marked / float(size), 1)))


class _Misses:
    """Upper bounds on miss(t) for every t, kept up to date as rounds are added."""

    def __init__(self, size: int) -> None:
        exact = min(size, EXACT_COUNTS)
        self._angles = grover_angles(size, np.arange(1.0, exact + 1))
        self.few = np.ones(exact)
        # Bands shrink towards both ends, where sin 2θ changes fastest. None has t = size, at
        # which the first round cannot fail.
        powers = [1 << bits for bits in range(size.bit_length())]
        edges = {exact + 1, size, *powers, *(size - power for power in powers)}
        starts = sorted(edge for edge in edges if exact < edge <= size)
        bands = [(low, high - 1) for low, high in pairwise(starts)]
        self.many = np.array([float(high - low + 1) for low, high in bands])
        self._unmarked = np.array([(size - low) / size for low, _ in bands])
        # sin 2θ = 2√(t(size - t))/size is concave, so it is least at an end of its band.
        self._least_sine = np.array(
            [2 * math.sqrt(min(t * (size - t) for t in band) / size**2) for band in bands]
        )

    def add(self, choices: range) -> None:
        self.few *= round_miss(choices, self._angles)
        if choices == range(1):
            self.many *= self._unmarked
        elif choices.start == 0:
            self.many *= np.minimum(1, 0.5 + 1 / (4.0 * choices.stop * self._least_sine))

    def total(self) -> float:
        return float(self.few.sum() + self.many.sum())


def _allowed_failure(size: int, confidence: float) -> float:
    if not 0 < confidence < 1:
        raise InputError(f"confidence is {confidence}; give a number between 0 and 1, like 0.99.")
    if not 1 <= size <= 1 << _MOST_QUBITS:
        raise InputError(f"a search needs between 1 and 2^{_MOST_QUBITS} candidates.")
    return 1 - confidence


@lru_cache(maxsize=256)
def search_rounds(size: int, confidence: float) -> tuple[range, ...]:
    """For each round of one search, the numbers of Grover iterations to draw from."""
    allowed = _allowed_failure(size, confidence) * (1 - _LIMIT_SHARE)
    misses = _Misses(size)
    widest = range(math.ceil(_WIDEST * math.sqrt(size)))
    rounds: list[range] = []
    while misses.total() > allowed:
        choices = range(math.ceil(_GROWTH ** len(rounds)))
        if choices.stop > widest.stop:
            if misses.many.sum() > misses.few.sum():
                choices = widest
            else:
                # A random round halves every miss(t); this one all but removes the largest.
                iterations = optimal_iterations(size, int(misses.few.argmax()) + 1)
                choices = range(iterations, iterations + 1)
        misses.add(choices)
        rounds.append(choices)
    return tuple(rounds)


def search_limit(size: int, confidence: float) -> int:
    """The most searches that minimum finding may start.

    A success is uniform among the t marked candidates. By induction the number K of successes
    has E[2^K] <= t + 1, so by Markov's inequality P(K > k) <= (size + 1) / 2^k.
    """
    allowed = _allowed_failure(size, confidence) * _LIMIT_SHARE
    return math.ceil(math.log2(size + 1) - math.log2(allowed))
