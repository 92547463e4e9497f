"""The grid as a lattice of ranks: each parameter's position once its values are sorted."""

import numpy as np

from qlmm_qiskit.problem.grid import Grid
from qlmm_qiskit.tape.instructions import Floats, Integers


class Lattice:
    """Ranks are shaped (parameter, candidate)."""

    def __init__(self, grid: Grid) -> None:
        self.grid = grid
        self.last_ranks = np.array([each.count - 1 for each in grid.parameters])
        self._orders = [
            None if each.listed is None else np.argsort(each.listed) for each in grid.parameters
        ]
        self._places = [None if order is None else np.argsort(order) for order in self._orders]

    def indices(self, ranks: Integers) -> Integers:
        """A rank beyond an end stands for that end."""
        pairs = zip(self._orders, ranks.clip(0, self.last_ranks[:, None]), strict=True)
        return self.grid.indices([r if order is None else order[r] for order, r in pairs])

    def ranks(self, indices: Integers) -> Integers:
        pairs = zip(self._places, self.grid.positions(indices), strict=True)
        return np.array([p if places is None else places[p] for places, p in pairs])

    def points(self, indices: Integers) -> Floats:
        """The ranks as shares of their axes."""
        return np.asarray(self.ranks(indices) / np.maximum(self.last_ranks, 1)[:, None])

    def neighbours(self, starts: Integers) -> Integers:
        """The starts, and the candidates 1, 2, 4 … places from them along each axis."""
        axes, moves = np.eye(len(self.last_ranks), dtype=np.int64), []
        for axis, last in zip(axes, self.last_ranks.tolist(), strict=True):
            strides = 1 << np.arange(last.bit_length() + 1)
            moves.append(np.outer(axis, [0, *strides, *-strides]))
        return np.unique(self.indices(self._after(starts, np.hstack(moves))))

    def moved(self, starts: Integers, moves: Integers) -> Integers:
        """Each start after each move that stays on the grid."""
        ranks = self._after(starts, moves)
        return self.indices(ranks[:, ((ranks >= 0) & (self.last_ranks >= ranks.T).T).all(axis=0)])

    def _after(self, starts: Integers, moves: Integers) -> Integers:
        return (self.ranks(starts)[:, :, None] + moves[:, None]).reshape(len(moves), -1)

    def between(self, ends: Integers, parts: int) -> Integers:
        """From `ends` (2, line), candidates (point, line) that cut each into so many parts."""
        first, last = (self.ranks(each)[:, None] for each in ends)
        # Each axis rounds at a point of its own, or those with two values would all flip at once.
        dither = (0.5 + 0.6180339887498949 * np.arange(len(first))[:, None, None]) % 1
        along = np.linspace(0, 1, parts + 1)[:, None]
        ranks = first + np.floor(along * (last - first) + dither).astype(np.int64)
        ranks[:, -1:] = last
        return self.indices(ranks.reshape(len(first), -1)).reshape(parts + 1, -1)

    def spread(self, indices: Integers, count: int) -> Integers:
        """Up to so many of them, the first and then each the farthest from those already taken."""
        points = self.points(indices)
        taken: list[int] = []
        distances = np.full(len(indices), np.inf)
        while len(taken) < count and distances.max(initial=0) > 0:
            taken.append(int(distances.argmax()))
            distances = np.minimum(distances, abs(points - points[:, taken[-1:]]).sum(axis=0))
        return indices[taken]
