"""Dürr–Høyer minimum finding, among candidates of which any number may be infeasible."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from qlmm_qiskit.search.amplification import GroverRegister, find_marked
from qlmm_qiskit.search.rounds import search_limit, search_rounds


class SearchSpace(Protocol):
    """An oracle as the search sees it. Scores are integers, and lower is better."""

    @property
    def size(self) -> int:
        """The number of basis states of the search register."""

    def marked(self, threshold: int | None) -> ArrayLike:
        """The sorted indices that are feasible and, given a threshold, score strictly below it.

        This stands for the physics: only the simulated register sees it, never the algorithm.
        """

    def measure(self, index: int) -> int | None:
        """One oracle call on a basis state: its score, or None if it is infeasible."""


class Improvement(NamedTuple):
    """A candidate that beat all before it, and the oracle calls made until then."""

    calls: int
    candidate: int
    score: int


@dataclass(frozen=True)
class SearchTrace:
    """What a search found and what it spent."""

    best: int | None
    score: int | None
    oracle_calls: int
    """Grover iterations and checks of measured candidates, together."""
    progress: list[Improvement]


def run_search(
    space: SearchSpace, *, optimise: bool, confidence: float = 0.99, seed: int | None
) -> SearchTrace:
    """Find a feasible candidate with the least score or, without `optimise`, any feasible one.

    The answer is wrong with probability at most 1 - confidence, and a candidate that is returned
    is always feasible. The calls never exceed `cost.most_calls`.
    """
    size = int(space.size)
    rounds = search_rounds(size, confidence)
    rng = np.random.default_rng(seed)
    best: int | None = None
    threshold: int | None = None
    calls = 0
    progress: list[Improvement] = []

    def improves(index: int) -> bool:
        nonlocal best, threshold
        score = space.measure(index)
        if score is None or (threshold is not None and score >= threshold):
            return False
        best, threshold = index, int(score)
        return True

    for _ in range(search_limit(size, confidence) if optimise else 1):
        register = GroverRegister(size, space.marked(threshold))
        found, spent = find_marked(register, improves, rounds, rng)
        calls += spent
        if found is None or threshold is None:
            break
        progress.append(Improvement(calls, found, threshold))
    return SearchTrace(best, threshold, calls, progress)
