"""Draws from the distributions themselves, each solved beside the candidate that stands for it.

The difference within such a pair is what the grid loses. It assumes nothing of how the outcome
varies between neighbouring values.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import ndtr

from qlmm_qiskit.estimation.chunked import in_chunks
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.problem.grid import Grid
from qlmm_qiskit.problem.parameter import Distribution
from qlmm_qiskit.reference import Reference

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

_CHUNK, _FIRST_CHUNK = 1 << 13, 8


class Draws(NamedTuple):
    """Values are shaped (parameter, draw)."""

    real: Floats
    on_grid: Floats
    weights: Floats
    """A weighted mean over all the draws estimates an expectation."""
    beyond: Flags
    """Whether it lies beyond the grid's outermost values."""
    inset: Floats
    """In standard deviations, how far it is from the furthest that any draw can lie."""


class Solved(NamedTuple):
    feasible: Flags
    objective: Floats


def draw(grid: Grid, count: int, rng: np.random.Generator, *, far: bool) -> Draws:
    """With `far`, in the second half one distribution's normal score is spread evenly instead."""
    positions = np.array([rng.integers(each.count, size=count) for each in grid.parameters])
    laws = {row: each.distribution for row, each in enumerate(grid.parameters) if each.distribution}
    furthest = np.array([[_furthest(law)] for law in laws.values()])
    scores, weights = rng.standard_normal((len(laws), count)), np.ones(count)
    if far:
        moved = np.arange(count // 2, count)
        which = rng.integers(len(laws), size=len(moved))
        scores[which, moved] = furthest[which, 0] * rng.uniform(-1, 1, len(moved))
        excess = math.sqrt(math.pi / 2) / furthest * np.exp(scores**2 / 2)
        weights = 2 / (1 + np.mean(excess * (abs(scores) <= furthest), axis=0))
    counts = np.array([[grid.parameters[row].count] for row in laws])
    # Counted from the nearer end, since a probability close to 1 has lost its digits.
    outer = ndtr(-abs(scores)) * counts
    positions[[*laws]] = np.where(scores < 0, outer // 1, counts - 1 - outer // 1)
    on_grid = grid.values(grid.indices(positions))
    real = on_grid.copy()
    real[[*laws]] = [_quantile(*each) for each in zip(laws.values(), scores, strict=True)]
    return Draws(
        real, on_grid, weights, (outer < 0.5).any(axis=0), (furthest - abs(scores)).min(axis=0)
    )


def _furthest(law: Distribution) -> float:
    """A lognormal's square has most of its mean 2σ out."""
    return {"uniform": 6.0, "normal": 8.0, "lognormal": min(8 + 2 * law.numbers[1], 30)}[law.kind]


def _quantile(law: Distribution, scores: Floats) -> Floats:
    first, second = law.numbers
    if law.kind == "uniform":
        return np.asarray(first + (second - first) * ndtr(scores))
    return first + second * scores if law.kind == "normal" else first * np.exp(second * scores)


@dataclass(frozen=True, eq=False)
class _Points(Grid):
    """Index i names column i of a table, so that the reference can solve off the grid."""

    table: Floats

    __eq__, __hash__ = object.__eq__, object.__hash__

    @property
    def count(self) -> int:
        return self.table.shape[1]

    def valid(self, indices: ArrayLike) -> Flags:
        return np.atleast_1d(np.asarray(indices) < self.count)

    def values(self, indices: ArrayLike) -> Floats:
        return self.table[:, np.atleast_1d(indices)]


def solved(oracle: Oracle, values: Floats, looser: float = 1.0) -> Solved:
    """Raises `InputError` where there is no solution; the first few columns are tried first."""
    model, indices = oracle.problem.model, np.arange(values.shape[1])
    model = replace(
        model,
        grid=_Points(model.grid.parameters, values),
        goal=replace(model.goal, tolerance=model.goal.tolerance * looser),
    )
    reference = Reference.at(model, oracle.design.times(model.start)[[0, -1]])
    conditions = [each for _, each in model.goal.conditions]
    strict = np.array([each.strict for each in conditions], dtype=bool)[:, None]

    def solve(some: NDArray[np.int64]) -> Solved:
        outcome = reference.solve(some)[1]
        holds = np.where(strict, outcome.margins > 0, outcome.margins >= 0)
        return Solved(holds.all(axis=0) & np.isfinite(outcome.objective), outcome.objective)

    parts = [Solved(np.zeros(0, dtype=bool), np.zeros(0))]
    for some in np.split(indices, [_FIRST_CHUNK]):
        parts += in_chunks("Solving between the grid's values", solve, some, _CHUNK)
    return Solved(*map(np.concatenate, zip(*parts, strict=True)))
