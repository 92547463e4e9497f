"""Minimise costs over a grid that is too large to sweep, and remember every candidate tried."""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy.optimize import OptimizeResult, differential_evolution

from qlmm_qiskit.reference.hunt.lattice import Lattice
from qlmm_qiskit.tape.instructions import Floats, Integers

Measure = Callable[[Integers], Floats]
"""What is known of some candidates once they are tried, shaped (row, candidate)."""
Cost = Callable[[Floats], Floats]
"""A finite number for each column of a measure."""

POPULATION = 128
_FEWEST_MEMBERS = 5
_FEW, _MOST_PAIRS, _PATIENCE = 2, 512, 3


class Optimiser:
    """Its work is bounded by counts of tries, scaled by `effort`, and is the same every time."""

    def __init__(self, lattice: Lattice, measure: Measure, starts: Integers, effort: float) -> None:
        self.lattice, self._measure, self._effort = lattice, measure, effort
        self._rng = np.random.default_rng(0)
        self._tried: list[tuple[Integers, Floats]] = []
        self._pairs = np.array([(0, 0), *combinations(range(len(lattice.last_ranks)), 2)])
        self._trades = self._moves(self._pairs[np.ptp(self._pairs, axis=1) <= 2], (-1,))
        self.visit(starts)

    def visit(self, indices: Integers) -> Floats:
        """The measure of these candidates, shaped (row, *their shape)."""
        distinct, places = np.unique(indices, return_inverse=True)
        self._tried.append((distinct, self._measure(distinct)))
        return self._tried[-1][1][:, places.reshape(indices.shape)]

    @property
    def known(self) -> tuple[Integers, Floats]:
        """Every candidate tried so far, sorted, and its measure."""
        if len(self._tried) > 1:
            indices, rows = (np.hstack(each) for each in zip(*self._tried, strict=True))
            indices, places = np.unique(indices, return_index=True)
            self._tried = [(indices, rows[:, places])]
        return self._tried[0]

    def best(self, cost: Cost, count: int = 1) -> Integers:
        """The cheapest that are known, the cheapest first."""
        indices, rows = self.known
        return indices[np.argsort(cost(rows), kind="stable")[:count]]

    def evolve(
        self, cost: Cost, members: Integers, tries: int, *, greedy: bool, enough: float = -np.inf
    ) -> None:
        """SciPy's differential evolution, until half of the members cost no more than `enough`.

        Its moves are differences of members, so they follow a thin set in any direction.
        """
        last = self.lattice.last_ranks
        members = np.resize(members, max(len(members), _FEWEST_MEMBERS))

        def is_done(intermediate_result: OptimizeResult) -> bool:
            together = (np.ptp(intermediate_result.population, axis=0) < 1).all()
            return bool(together or np.median(intermediate_result.population_energies) <= enough)

        differential_evolution(
            lambda points: cost(self.visit(self.lattice.indices(points.astype(np.int64)))),
            [(0, each + 1) for each in last.tolist()],
            strategy="currenttobest1bin" if greedy else "rand1bin",
            maxiter=max(int(tries * self._effort) // len(members), 1),
            init=self.lattice.ranks(members).T + self._rng.random((len(members), len(last))),
            mutation=(0.4, 0.9),
            recombination=0.9,
            tol=0,
            polish=False,
            callback=is_done,
            vectorized=True,
            updating="deferred",
            seed=self._rng,
        )

    def polish(self, cost: Cost, tries: int) -> None:
        """Best-first local search, until it stops gaining: widely from a few, closely from many."""
        left, idle, least = tries * self._effort, 0, np.inf
        widely = closely = np.zeros(0, dtype=np.int64)
        while left > 0 and idle < _PATIENCE:
            ranked = self.best(cost, len(closely) + POPULATION)
            few = ranked[~np.isin(ranked, widely)][:_FEW]
            many = ranked[~np.isin(ranked, closely)][:POPULATION]
            widely, closely = np.append(widely, few), np.append(closely, many)
            pairs = self._rng.permutation(self._pairs)[:_MOST_PAIRS]
            around = [
                self.lattice.neighbours(few),
                self.lattice.moved(few, self._moves(pairs, (1, -1))),
                # Two pieces of an input that trade places change it far less than one flip does.
                self.lattice.moved(many, self._trades),
            ]
            new = np.setdiff1d(np.concatenate(around), self.known[0])
            if len(new):
                self.visit(self._rng.permutation(new)[: int(left) + 1])
            lowest = cost(self.known[1]).min()
            left, idle, least = left - len(new), (idle + 1) * (lowest >= least), lowest

    def _moves(self, pairs: Integers, signs: tuple[int, ...]) -> Integers:
        """One place along each axis of a pair, the same way or not, shaped (axis, move)."""
        first, second = np.eye(len(self.lattice.last_ranks), dtype=np.int64)[pairs.T]
        moves = np.vstack([first + sign * second for sign in signs]).T
        return np.hstack([moves, -moves])
