"""How much of the superposition the gates mark. Only the simulated shots may see it."""

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit import progress
from qlmm_qiskit.errors import VerificationError
from qlmm_qiskit.estimation.operators import Scale
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.oracle.goal.objective import Objective
from qlmm_qiskit.search.answer import GateSpace
from qlmm_qiskit.simulation import Simulator

_TRIED = 256


def gate_space(oracle: Oracle) -> GateSpace:
    """Verified, and with each feasible candidate once, whatever a time register holds."""
    space, grid = GateSpace(oracle), oracle.problem.model.grid
    if oracle.blocks.time_bits:
        indices, counts = np.unique(space.feasible % (1 << grid.bits), return_counts=True)
        for index in indices[counts > 1][:1]:
            raise VerificationError(f"{grid.describe(index)}: the oracle marks it at two times")
    return space


def below_threshold(oracle: Oracle, space: GateSpace, threshold: float | None) -> float:
    limit = None if threshold is None else oracle.blocks.limit(threshold)
    return len(space.marked(limit)) / space.size


def below_register(oracle: Oracle, space: GateSpace, objective: Objective) -> float:
    """A feasible candidate is marked under each word of `threshold` whose score is worse."""
    worst = Scale.of(objective).worst_score
    _check_comparison(oracle, space, objective, worst)
    beaten = np.sum(worst - space.scores, dtype=float)
    return float(beaten / space.size / 2.0**objective.register.bits)


def _check_comparison(oracle: Oracle, space: GateSpace, objective: Objective, worst: int) -> None:
    """Run that whole oracle on a spread of candidates, at the words around each one's own."""
    progress.report("Checking the comparison")
    layout, words = oracle.layout_with_threshold_register(), 1 << objective.register.bits
    rng = np.random.default_rng(0)
    indices = np.concatenate([_spread(space.feasible), rng.integers(space.size, size=_TRIED)])
    found = [space.measure(index) for index in indices.tolist()]
    scores = np.array([worst if score is None else score for score in found])
    held = [scores - 1, scores, scores + 1, worst - rng.integers(words, size=len(scores))]
    thresholds = np.clip([*held, np.full_like(scores, worst)], worst - words + 1, worst)

    searched = layout.qubits("candidate") + layout.qubits("time")
    inputs = {
        searched: np.tile(indices, len(thresholds)),
        layout.qubits("threshold"): objective.words(thresholds.ravel()),
    }
    inputs = {qubits: values for qubits, values in inputs.items() if qubits}
    run = Simulator(layout.circuit).run(inputs)
    right = run.read(layout.qubits("flag")) == (scores < thresholds).ravel()
    right &= run.zero(layout.qubits("work")) & (run.phase == 0)
    for qubits, values in inputs.items():
        right &= run.read(qubits) == values
    if not right.all():
        index = indices[np.argmin(right) % len(indices)]
        raise VerificationError(f"index {index}: the comparison with a register is wrong")


def _spread(indices: NDArray[np.int64]) -> NDArray[np.int64]:
    return indices[:: len(indices) // _TRIED + 1]
