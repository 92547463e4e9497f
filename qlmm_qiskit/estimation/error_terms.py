"""What may part an estimate from the truth. It never changes the estimate."""

import math
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit import cluster, progress
from qlmm_qiskit.estimation.chunked import in_chunks
from qlmm_qiskit.estimation.grid_errors import Shift
from qlmm_qiskit.estimation.iterative import clopper_pearson
from qlmm_qiskit.estimation.marked_shares import GateSample
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.search.gate_scores import GateScores
from qlmm_qiskit.verification.batches import Batches
from qlmm_qiskit.verification.inspector import Inspector

Floats = NDArray[np.float64]

_TASK = "Counting the borderline candidates"
_MOST_SOLVED = 1 << 20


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
    tail_shift: Shift
    """How far down, and how far up, those tails may move the figure."""
    grid_shift: Shift
    """The same for what lies between the grid's values."""
    sampling: float
    """The part of `statistical` that comes of running the gates on random candidates only."""

    def widened(self, low: float, high: float) -> tuple[float, float]:
        """From an interval for the gates' figure, one for the real problem's."""
        return (
            low - self.tolerance - self.grid_shift.down - self.tail_shift.down,
            high + self.tolerance + self.grid_shift.up + self.tail_shift.up,
        )


@dataclass(frozen=True)
class Truth:
    """The true objectives of the candidates that were run, by what the promise says of them."""

    feasible: Floats
    borderline: Floats
    """Within the tolerance of a condition."""
    doubtful: Floats
    """Their event only grazes, so the promise binds neither their verdict nor their objective."""
    escaped: int

    @staticmethod
    def joined(parts: "list[Truth]") -> "Truth":
        return Truth(
            np.concatenate([part.feasible for part in parts]),
            np.concatenate([part.borderline for part in parts]),
            np.concatenate([part.doubtful for part in parts]),
            sum(part.escaped for part in parts),
        )


_swept: WeakKeyDictionary[Oracle, Truth] = WeakKeyDictionary()


class ToleranceTerms:
    """What the tolerance leaves open. From a sample they are limits, which miss with `risk`."""

    def __init__(self, oracle: Oracle, space: GateScores, risk: float) -> None:
        sample = None
        if isinstance(space, GateSample):
            sample = np.sort(np.random.default_rng(0).permutation(space.indices)[:_MOST_SOLVED])
        self._oracle, self._risk, self._sampled = oracle, risk, sample is not None
        self._candidates = space.candidates if sample is None else len(sample)
        self._truth = _truth(oracle, sample)
        self.escaped = self._truth.escaped / self._candidates

    def borderline(self, threshold: float | None = None) -> float:
        """The share that the gates may decide either way."""
        truth, goal = self._truth, self._oracle.problem.model.goal
        undecided = len(truth.borderline)
        if threshold is not None:
            sense = 1 if goal.maximize else -1
            undecided = int(np.sum(sense * (truth.borderline - threshold) >= -goal.tolerance))
            undecided += int(np.sum(np.abs(truth.feasible - threshold) <= goal.tolerance))
        elif not goal.conditions:
            return 0.0
        return self._share(undecided + len(truth.doubtful))[1]

    def of_a_mean(self) -> float:
        """Each value may be off by the tolerance, and borderline candidates may count or not."""
        truth, objective = self._truth, self._oracle.blocks.objective
        assert objective
        unbound = np.repeat(objective.register.limits, len(truth.doubtful))
        optional = np.sort(np.concatenate([truth.borderline, truth.doubtful, unbound]))
        if self._sampled:
            optional_share, sure_share = self.borderline(), self._share(len(truth.feasible))[0]
            span = float(np.ptp(np.concatenate([truth.feasible, optional])))
            swing = span * optional_share / (optional_share + sure_share)
        else:
            least = _least_mean(truth.feasible, optional)
            swing = -_least_mean(-truth.feasible, -optional[::-1]) - least
        return self._oracle.problem.model.goal.tolerance + max(swing, 0.0)

    def _share(self, count: int) -> tuple[float, float]:
        if self._sampled:
            return clopper_pearson(count, self._candidates, self._risk / 2)
        return count / self._candidates, count / self._candidates


def _least_mean(certain: Floats, rising: Floats) -> float:
    """Of the certain values, with any choice of the others."""
    totals = certain.sum() + np.concatenate([[0.0], np.cumsum(rising)])
    counts = len(certain) + np.arange(len(totals))
    return float(np.min(totals[counts > 0] / counts[counts > 0], initial=math.inf))


def _truth(oracle: Oracle, sample: NDArray[np.int64] | None) -> Truth:
    if oracle in _swept:
        return _swept[oracle]
    inspector = Inspector(oracle)
    if sample is not None:
        solve_some = partial(_solved, inspector)
        return Truth.joined(in_chunks(_TASK, solve_some, sample, inspector.chunk))
    batches = Batches(oracle.problem.model.grid, inspector.chunk, None, ())

    def solve(batch: int) -> list[Truth]:
        return [_solved(inspector, indices) for indices in batches.chunks(batch)]

    parts: list[Truth] = []
    with closing(cluster.on_threads(solve, range(len(batches)))) as solved:
        for done, more in enumerate(solved, 1):
            parts += more
            progress.report(_TASK, done, len(batches))
    _swept[oracle] = Truth.joined(parts)
    return _swept[oracle]


def _solved(inspector: Inspector, indices: NDArray[np.int64]) -> Truth:
    oracle = inspector.runner.oracle
    model = oracle.problem.model
    indices = indices[model.grid.valid(indices)]
    if not len(indices):
        return Truth(np.zeros(0), np.zeros(0), np.zeros(0), 0)
    outcome, tolerance = inspector.reference.solve(indices)[1], model.goal.tolerance
    margin, sure = outcome.margin, ~outcome.doubtful
    return Truth(
        outcome.objective[sure & (margin > tolerance)],
        outcome.objective[sure & (np.abs(margin) <= tolerance)],
        np.nan_to_num(outcome.objective[~sure]),
        len(inspector.runner.observe(indices).escaped) if oracle.design.guarded else 0,
    )
