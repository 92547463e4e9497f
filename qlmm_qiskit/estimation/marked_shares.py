"""The share of the candidates that the gates mark. Only the simulated shots may see it."""

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit import progress
from qlmm_qiskit.errors import VerificationError
from qlmm_qiskit.estimation.chunked import in_chunks
from qlmm_qiskit.estimation.operators import Scale
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.oracle.goal.objective import Objective
from qlmm_qiskit.search.gate_scores import GateScores, GateSpace, can_sweep, check_faults
from qlmm_qiskit.simulation import Simulator
from qlmm_qiskit.verification import verify
from qlmm_qiskit.verification.findings import Findings
from qlmm_qiskit.verification.inspector import Inspector

FIRST_SAMPLE, MOST_SAMPLED = 1 << 14, 1 << 22
_TRIED = 256


class GateSample(GateScores):
    """What the gates give on random candidates, each of which is verified too."""

    def __init__(self, oracle: Oracle, count: int, rng: np.random.Generator) -> None:
        grid, inspector = oracle.problem.model.grid, Inspector(oracle)
        verification = verify(oracle)
        check_faults(verification.faults)
        inspector.runner.simulator.expect(count << oracle.blocks.time_bits)
        self.indices = np.unique(
            grid.indices([rng.integers(each.count, size=count) for each in grid.parameters])
        )
        found = Findings.joined(
            in_chunks("Running random candidates", inspector.inspect, self.indices, inspector.chunk)
        )
        check_faults(found.faults)
        super().__init__(oracle, verification, found.feasible, found.scores, len(self.indices))

    def any_known(self, rng: np.random.Generator, count: int) -> NDArray[np.int64]:
        return rng.choice(self.indices, count)


def gate_space(
    oracle: Oracle, count: int = FIRST_SAMPLE, rng: np.random.Generator | None = None
) -> GateScores:
    """Verified, and with each feasible candidate once, whatever a time register holds.

    Of a grid that is too large to sweep, it holds `count` random candidates.
    """
    grid, time_bits = oracle.problem.model.grid, oracle.blocks.time_bits
    count = min(count, max(MOST_SAMPLED >> time_bits, FIRST_SAMPLE // 4))
    space = (
        GateSpace(oracle)
        if can_sweep(oracle)
        else GateSample(oracle, count, rng or np.random.default_rng(0))
    )
    if time_bits:
        indices, counts = np.unique(space.feasible % (1 << grid.bits), return_counts=True)
        for index in indices[counts > 1][:1]:
            raise VerificationError(f"{grid.describe(index)}: the oracle marks it at two times")
    return space


def below_threshold(oracle: Oracle, space: GateScores, threshold: float | None) -> float:
    limit = None if threshold is None else oracle.blocks.limit(threshold)
    return len(space.marked(limit)) / space.candidates


def below_register(oracle: Oracle, space: GateScores, objective: Objective) -> float:
    """A feasible candidate is marked under each word of `threshold` whose score is worse."""
    worst = Scale.of(objective).worst_score
    _check_comparison(oracle, space, objective, worst)
    beaten = np.sum(worst - space.scores, dtype=float)
    return float(beaten / space.candidates / 2.0**objective.register.bits)


def _check_comparison(oracle: Oracle, space: GateScores, objective: Objective, worst: int) -> None:
    """Run that whole oracle on a spread of candidates, at the words around each one's own."""
    progress.report("Checking the comparison")
    layout, words = oracle.layout_with_threshold_register(), 1 << objective.register.bits
    rng = np.random.default_rng(0)
    indices = np.concatenate([_spread(space.feasible), space.any_known(rng, _TRIED)])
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
