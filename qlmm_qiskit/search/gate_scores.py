"""The search register as an oracle's gates see it: its feasible contents, and their scores."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.errors import InputError, VerificationError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.simulation import Simulator
from qlmm_qiskit.verification import Fault, Verification, verify

_MOST_SWEPT = 1 << 24


def can_sweep(oracle: Oracle) -> bool:
    """Whether the gates can be run on every content of the search register."""
    return oracle.problem.model.grid.count << oracle.blocks.time_bits <= _MOST_SWEPT


def check_faults(faults: Sequence[Fault]) -> None:
    if faults:
        raise VerificationError(f"the oracle fails verification: {faults[0]}")


class GateScores:
    """The sorted feasible contents among so many `candidates`, and their scores.

    Only the comparison depends on the threshold. So the rest of the oracle is run once, and each
    threshold's comparison gates are then run on the scores that it left.
    """

    def __init__(
        self,
        oracle: Oracle,
        verification: Verification,
        feasible: NDArray[np.int64],
        scores: NDArray[np.int64],
        candidates: int,
    ) -> None:
        self.verification, self.candidates = verification, candidates
        self.size = 1 << (oracle.problem.model.grid.bits + oracle.blocks.time_bits)
        self._objective = oracle.blocks.objective
        self.feasible, self.scores = feasible, scores
        self._distinct, self._which = np.unique(scores, return_inverse=True)

    def marked(self, threshold: int | None) -> NDArray[np.int64]:
        if threshold is None or self._objective is None:
            return self.feasible
        bits, comparison = self._objective.register.bits, self._objective.better(threshold)
        words = self._objective.words(self._distinct)
        flags = Simulator(comparison.circuit()).run({tuple(range(bits)): words}).read([bits])
        return np.asarray(self.feasible[flags[self._which] == 1])

    def measure(self, index: int) -> int | None:
        place = int(np.searchsorted(self.feasible, index))
        found = place < len(self.feasible) and self.feasible[place] == index
        return int(self.scores[place]) if found else None

    def any_known(self, rng: np.random.Generator, count: int) -> NDArray[np.int64]:
        """Random contents for which `measure` is right."""
        return rng.integers(self.size, size=count)


class GateSpace(GateScores):
    """Of every candidate, verified."""

    def __init__(self, oracle: Oracle) -> None:
        count = oracle.problem.model.grid.count
        if not can_sweep(oracle):
            raise InputError(
                f"candidates: finding the marked set runs all {count << oracle.blocks.time_bits:,} "
                f"states of the search register, over the limit of {_MOST_SWEPT:,}. Use fewer; "
                "design, count, export, search and verifying a sample have no such limit."
            )
        verification = verify(oracle, everything=True)
        check_faults(verification.faults)
        findings = verification._findings
        super().__init__(oracle, verification, findings.feasible, findings.scores, count)
