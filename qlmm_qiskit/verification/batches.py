"""Cut the contents of the candidate register into chunks, without ever listing them all."""

from collections.abc import Iterator, Sequence

import numpy as np

from qlmm_qiskit.problem.grid import Grid
from qlmm_qiskit.verification.gate_runner import Indices

_UNNAMED_TRIED = 1021
_DENSE_UP_TO = 1.125
_TRIED_PAST_AN_END = 64
# A batch is long enough to be worth sending to a worker, while there are enough to go round.
_FEWEST_BATCHES = 64
_MOST_CHUNKS_IN_A_BATCH = 16


class Batches:
    """Every index, unless many of them name no candidate; then only a spread of those.

    A batch is a run of chunks of at most `size` indices. With `sample`, they cover that many
    candidates and the `witnesses`, and not all.
    """

    def __init__(
        self, grid: Grid, size: int, sample: int | None, witnesses: Sequence[int] = ()
    ) -> None:
        self._grid, self._size, space = grid, size, 1 << grid.bits
        self._dense = sample is None and space <= max(grid.count * _DENSE_UP_TO, size)
        self._counted = space if self._dense else 0 if sample else grid.count
        self._listed = np.zeros(0, dtype=np.int64)
        if not self._dense:
            spread = np.linspace(0, 1, _UNNAMED_TRIED)[:-1] * space
            spread = np.append(spread.astype(np.int64), space - 1)
            spread = np.concatenate([spread, *_just_past_the_ends(grid)])
            sampled = grid.sample(sample) if sample else self._listed
            sampled = np.append(sampled, np.array(witnesses, dtype=np.int64))
            self._listed = np.union1d(sampled, spread[~grid.valid(spread)])
        self._counted_chunks = -(-self._counted // size)
        self._chunks = self._counted_chunks + -(-len(self._listed) // size)
        self._run = min(max(self._chunks // _FEWEST_BATCHES, 1), _MOST_CHUNKS_IN_A_BATCH)

    def __len__(self) -> int:
        return -(-self._chunks // self._run)

    def chunks(self, batch: int) -> Iterator[Indices]:
        """Each chunk's indices, sorted."""
        for chunk in range(batch * self._run, min((batch + 1) * self._run, self._chunks)):
            if chunk < self._counted_chunks:
                first = chunk * self._size
                numbers = np.arange(first, min(first + self._size, self._counted))
                yield numbers if self._dense else self._nth_candidates(numbers)
            else:
                first = (chunk - self._counted_chunks) * self._size
                yield self._listed[first : first + self._size]

    def _nth_candidates(self, numbers: Indices) -> Indices:
        counts = [parameter.count for parameter in self._grid.parameters]
        return self._grid.indices(np.unravel_index(numbers, counts, order="F"))


def _just_past_the_ends(grid: Grid) -> Iterator[Indices]:
    """Indices with one parameter one past its last value, which a wrong bound would mark first."""
    for place, parameter in enumerate(grid.parameters):
        if parameter.count < 1 << parameter.bits:
            positions = grid.positions(grid.sample(_TRIED_PAST_AN_END))
            positions[place] = parameter.count
            yield grid.indices(positions)
