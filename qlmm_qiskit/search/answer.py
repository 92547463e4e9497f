"""Search a compiled oracle, simulated exactly from the set that its gates mark."""

from dataclasses import dataclass, field

from qlmm_qiskit import progress
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.search.explanations import caveat, ruled_out
from qlmm_qiskit.search.extremum import run_search
from qlmm_qiskit.search.gate_scores import GateSpace
from qlmm_qiskit.verification import Verification


@dataclass(frozen=True)
class Improvement:
    """A candidate that beat all before it, after so many oracle calls."""

    oracle_calls: int
    candidate: dict[str, float | list[float]]
    value: float | None


@dataclass(frozen=True)
class Answer:
    best: dict[str, float | list[float]] | None
    """The parameters' values, or None if the search found no feasible candidate."""
    value: float | None
    """The objective there, as the gates compute it; None if the goal has no objective."""
    index: int | None
    """The content of the candidate register."""
    oracle_calls: int
    progress: list[Improvement]
    reason: str | None
    """With no answer, what rules the candidates out."""
    verification: Verification = field(repr=False)
    caveat: str | None = None
    """Why the tolerance's promise does not settle this candidate, if it does not."""


def find_best(oracle: Oracle, *, seed: int | None = None, confidence: float = 0.99) -> Answer:
    """Verify the oracle, then find the best candidate, or with no objective any feasible one.

    The simulation runs every candidate: it checks the algorithm, and is no speed-up.
    """
    if not 0 < confidence < 1:
        raise InputError(f"confidence: {confidence} is not between 0 and 1. Try 0.99.")
    space, grid, objective = GateSpace(oracle), oracle.problem.model.grid, oracle.blocks.objective
    progress.report("Searching")
    trace = run_search(space, optimise=objective is not None, confidence=confidence, seed=seed)
    steps = [
        Improvement(
            each.calls,
            grid.candidate(each.candidate % (1 << grid.bits)),
            float(f"{objective.values(each.score):.14g}") if objective else None,
        )
        for each in trace.progress
    ]
    if trace.best is None:
        reason = "the search missed; try another seed" if len(space.feasible) else ruled_out(oracle)
        return Answer(None, None, None, trace.oracle_calls, [], reason, space.verification)
    best, index = steps[-1], trace.best % (1 << grid.bits)
    return Answer(
        best=best.candidate,
        value=best.value,
        index=index,
        oracle_calls=trace.oracle_calls,
        progress=steps,
        reason=None,
        verification=space.verification,
        caveat=caveat(oracle, index),
    )
