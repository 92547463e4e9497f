"""What may part an estimate from the truth, beside chance. It never changes the estimate."""

import math
from contextlib import closing
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit import cluster, progress
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.problem.grid import Grid
from qlmm_qiskit.verification.batches import Batches
from qlmm_qiskit.verification.inspector import Inspector

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Errors:
    statistical: float
    """How far the interval reaches from the estimate."""
    tolerance: float
    """The most by which the gates' probability or mean may differ from the true one on the grid."""
    borderline: float
    """The share of candidates that the tolerance lets the gates decide either way."""
    escaped: float
    """The share that the guard rules out. Verification has shown that they fail a condition."""
    tails: float
    """The distributions' share that lies beyond the grid's outermost values."""


@dataclass(frozen=True)
class _Truth:
    """True objectives, by what the promise says of their candidates."""

    feasible: Floats
    borderline: Floats
    """Within the tolerance of a condition."""
    doubtful: Floats
    """Their event only grazes, so the promise binds neither their verdict nor their objective."""
    escaped: int


_truths: WeakKeyDictionary[Oracle, _Truth] = WeakKeyDictionary()


def share_errors(oracle: Oracle, threshold: float | None, statistical: float) -> Errors:
    truth, model = _truth(oracle), oracle.problem.model
    undecided = len(truth.borderline)
    if threshold is not None:
        sense, tolerance = 1 if model.goal.maximize else -1, model.goal.tolerance
        undecided = int(np.sum(sense * (truth.borderline - threshold) >= -tolerance))
        undecided += int(np.sum(np.abs(truth.feasible - threshold) <= tolerance))
    share = (undecided + len(truth.doubtful)) / model.grid.count
    return Errors(statistical, share, share, truth.escaped / model.grid.count, tails(model.grid))


def mean_errors(oracle: Oracle, statistical: float) -> Errors:
    """Each value may be off by the tolerance, and borderline candidates may count or not."""
    truth, model, objective = _truth(oracle), oracle.problem.model, oracle.blocks.objective
    assert objective
    unbound = np.repeat(objective.register.limits, len(truth.doubtful))
    optional = np.sort(np.concatenate([truth.borderline, truth.doubtful, unbound]))
    swing = _least_mean(truth.feasible, optional) + _least_mean(-truth.feasible, -optional[::-1])
    return Errors(
        statistical,
        model.goal.tolerance + max(-swing, 0.0),
        (len(truth.borderline) + len(truth.doubtful)) / model.grid.count,
        truth.escaped / model.grid.count,
        tails(model.grid),
    )


def tails(grid: Grid) -> float:
    """Half of a value's share lies beyond each end of a distribution."""
    return 1.0 - math.prod(1 - 1 / each.count for each in grid.parameters if each.distribution)


def _least_mean(certain: Floats, rising: Floats) -> float:
    """Of the certain values, with any choice of the others."""
    totals = certain.sum() + np.concatenate([[0.0], np.cumsum(rising)])
    counts = len(certain) + np.arange(len(totals))
    return float(np.min(totals[counts > 0] / counts[counts > 0], initial=np.inf))


def _truth(oracle: Oracle) -> _Truth:
    if oracle not in _truths:
        inspector = Inspector(oracle)
        batches = Batches(oracle.problem.model.grid, inspector.chunk, None, ())

        def solve(batch: int) -> list[_Truth]:
            return [_solved(inspector, indices) for indices in batches.chunks(batch)]

        parts: list[_Truth] = []
        with closing(cluster.on_threads(solve, range(len(batches)))) as solved:
            for done, more in enumerate(solved, 1):
                parts += more
                progress.report("Counting the borderline candidates", done, len(batches))
        _truths[oracle] = _Truth(
            np.concatenate([part.feasible for part in parts]),
            np.concatenate([part.borderline for part in parts]),
            np.concatenate([part.doubtful for part in parts]),
            sum(part.escaped for part in parts),
        )
    return _truths[oracle]


def _solved(inspector: Inspector, indices: NDArray[np.int64]) -> _Truth:
    oracle = inspector.runner.oracle
    model = oracle.problem.model
    indices = indices[model.grid.valid(indices)]
    if not len(indices):
        return _Truth(np.zeros(0), np.zeros(0), np.zeros(0), 0)
    outcome, tolerance = inspector.reference.solve(indices)[1], model.goal.tolerance
    margin, sure = outcome.margin, ~outcome.doubtful
    return _Truth(
        outcome.objective[sure & (margin > tolerance)],
        outcome.objective[sure & (np.abs(margin) <= tolerance)],
        np.nan_to_num(outcome.objective[~sure]),
        len(inspector.runner.observe(indices).escaped) if oracle.design.guarded else 0,
    )
