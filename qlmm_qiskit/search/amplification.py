"""Grover's iteration, simulated exactly, and the search for an unknown number of solutions."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import ArrayLike


def _check_counts(size: int, marked: int) -> None:
    if size < 1 or not 0 <= marked <= size:
        raise ValueError(f"cannot mark {marked} of {size} candidates")


def success_probability(size: int, marked: int, iterations: int) -> float:
    """The chance of measuring a marked index: sin²((2j + 1)θ), where sin²θ = marked / size."""
    _check_counts(size, marked)
    if iterations < 0:
        raise ValueError(f"cannot run {iterations} iterations")
    if marked == size:
        return 1.0
    return math.sin((2 * iterations + 1) * math.asin(math.sqrt(marked / size))) ** 2


def optimal_iterations(size: int, marked: int) -> int:
    """The iterations that reach the first peak of the success probability: floor(π / 4θ)."""
    _check_counts(size, marked)
    if marked == 0 or 2 * marked >= size:
        return 0
    # The answer has half the bits of `size`, which soon is more than a float holds.
    digits = int(size).bit_length() // 3 + 30
    angle = sympy.asin(sympy.sqrt(sympy.Rational(marked, size).evalf(digits)))
    return int(sympy.pi.evalf(digits) / (4 * angle))


class GroverRegister:
    """The search register under an oracle that marks the given sorted, distinct indices.

    From the uniform state, the marked indices share one amplitude and the others share another,
    so a measurement is a biased coin and then a uniform draw.
    """

    def __init__(self, size: int, marked: ArrayLike) -> None:
        self._size = size
        self._marked = np.asarray(marked, dtype=np.int64)
        # Entry i is the number of unmarked indices below the i-th marked one.
        self._gaps = self._marked - np.arange(len(self._marked))
        if np.any(np.diff(self._gaps, prepend=0, append=size - len(self._marked)) < 0):
            raise ValueError(f"marked indices must be sorted, distinct and in range({size})")

    def sample(self, iterations: int, rng: np.random.Generator) -> int:
        """Prepare the uniform state, iterate and measure."""
        count = len(self._marked)
        if rng.random() < success_probability(self._size, count, iterations):
            return int(self._marked[rng.integers(count)])
        rank = int(rng.integers(self._size - count))
        return rank + int(np.searchsorted(self._gaps, rank, side="right"))


class Finding(NamedTuple):
    """The end of one search."""

    candidate: int | None
    """An index that passed its check, or None if every round failed."""
    oracle_calls: int


def find_marked(
    register: GroverRegister,
    check: Callable[[int], bool],
    rounds: Iterable[range],
    rng: np.random.Generator,
) -> Finding:
    """Search for one of an unknown number of solutions (Boyer, Brassard, Høyer and Tapp).

    Each round draws a number of iterations from its range, measures, and spends one more oracle
    call on checking the outcome. `rounds.search_rounds` gives ranges with a known chance to miss.
    """
    calls = 0
    for choices in rounds:
        iterations = int(rng.integers(choices.start, choices.stop))
        outcome = register.sample(iterations, rng)
        calls += iterations + 1
        if check(outcome):
            return Finding(outcome, calls)
    return Finding(None, calls)
