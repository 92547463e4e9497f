"""Verify one chunk of candidates: the unit of work for a thread or a worker."""

import numpy as np

from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.oracle.compiled import Layout
from qlmm_qiskit.oracle.first_half import FirstHalf
from qlmm_qiskit.problem.pins import WHOLLY_VERIFIED
from qlmm_qiskit.reference import Reference
from qlmm_qiskit.reference.hunt.deciding import deciding_for
from qlmm_qiskit.reference.samples import sampled_solutions
from qlmm_qiskit.verification.findings import Findings
from qlmm_qiskit.verification.gate_runner import GateRunner, Indices
from qlmm_qiskit.verification.judge import judge

# A chunk's true states should stay in the last-level cache, and must stay in bounds. Between the
# two limits, filling one block of the simulator's lanes comes first.
_CACHED_REFERENCE_VALUES, _MOST_REFERENCE_VALUES = 1 << 19, 1 << 22
_BLOCK_LANES = 2048


def telling_threshold(oracle: Oracle) -> float | None:
    """A threshold that about half the feasible candidates beat, so the comparison is tried too."""
    model, design = oracle.problem.model, oracle.design
    if model.goal.objective is None:
        return None
    truth = sampled_solutions(model, design.witnesses).outcome(design.times(model.start)[-1])
    feasible = truth.objective[truth.margin > 0]
    return float(np.median(feasible if feasible.size else truth.objective))


def keep_freed_memory() -> None:
    """Have the allocator reuse one chunk's arrays for the next, and not fault in fresh pages.

    glibc keeps freed memory in proportion to the largest block, up to 32 MiB, that it has seen
    freed. The block is never touched, so it costs nothing, there or with another allocator.
    """
    np.empty(31 << 20, dtype=np.uint8)


class Inspector:
    """Any number of threads may call `inspect`."""

    def __init__(self, oracle: Oracle, layout: Layout | FirstHalf | None = None) -> None:
        """A `layout` of the caller's own must be at `telling_threshold`."""
        self._model, design = oracle.problem.model, oracle.design
        self.runner = GateRunner(oracle, telling_threshold(oracle), layout)
        finely = self._model.grid.count > WHOLLY_VERIFIED and deciding_for(self._model).sensitive
        self.reference = Reference.at(self._model, design.times(self._model.start), finely=finely)

    @property
    def chunk(self) -> int:
        """How many candidates to inspect at once, for full speed in bounded memory."""
        lanes, each = self.runner.simulator.preferred_lanes, self.runner.lanes_per_candidate
        values = len(self.reference.times) * len(self._model.states)
        cached, affordable = (
            1 << (limit // values).bit_length()
            for limit in (_CACHED_REFERENCE_VALUES, _MOST_REFERENCE_VALUES)
        )
        return max(min(lanes // each, max(cached, _BLOCK_LANES // each), max(affordable, 256)), 1)

    def inspect(self, indices: Indices, strictness: float = 1.0) -> Findings:
        """Sorted indices, of which those that name no candidate must never be marked."""
        valid = self._model.grid.valid(indices)
        seen = self.runner.observe(np.concatenate([indices[valid], indices[~valid]]))
        return judge(
            self.runner, indices[valid], seen, *self.reference.solve(indices[valid]), strictness
        )
