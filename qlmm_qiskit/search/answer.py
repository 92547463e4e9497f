"""Search a compiled oracle: simulated exactly from what its gates mark, or else classically."""

from dataclasses import dataclass, field, replace

from qlmm_qiskit import progress
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.search.call_counts import expected_calls
from qlmm_qiskit.search.explanations import caveat, ruled_out
from qlmm_qiskit.search.extremum import run_search
from qlmm_qiskit.search.gate_scores import GateSpace, can_sweep, check_faults
from qlmm_qiskit.verification import Verification, verify
from qlmm_qiskit.verification.gate_search import best_marked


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
    """Those that the simulated search made, or else those that it is expected to make."""
    progress: list[Improvement]
    reason: str | None
    """With no answer, what rules the candidates out."""
    verification: Verification = field(repr=False)
    caveat: str | None = None
    """Why the tolerance's promise does not settle this candidate, if it does not."""
    simulated: bool = True
    """If not, this is the best that a classical search of the gates found, and not proved best."""
    tried: int | None = None
    """On how many candidates that classical search ran the gates."""


def find_best(oracle: Oracle, *, seed: int | None = None, confidence: float = 0.99) -> Answer:
    """Verify the oracle, then find the best candidate, or with no objective any feasible one.

    The simulation runs every candidate: it checks the algorithm, and is no speed-up. A register of
    over 2^24 states is searched classically instead, and `simulated` is false.
    """
    if not 0 < confidence < 1:
        raise InputError(f"confidence: {confidence} is not between 0 and 1. Try 0.99.")
    if not can_sweep(oracle):
        return _searched_classically(oracle, confidence)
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


def _searched_classically(oracle: Oracle, confidence: float) -> Answer:
    """A candidate that is clearly feasible comes before a better one that the tolerance let in."""
    verification, model = verify(oracle), oracle.problem.model
    check_faults(verification.faults)
    found, size = best_marked(oracle), 1 << model.grid.bits + oracle.blocks.time_bits
    calls = round(expected_calls(size, model.goal.objective is not None, confidence))
    nothing = Answer(None, None, None, calls, [], None, verification, None, False, found.tried)
    if found.index is None:
        reason = f"the gates mark none of the {found.tried:,} that a classical search tried"
        return replace(nothing, reason="; ".join(filter(None, [reason, ruled_out(oracle)])))
    index, value = (
        (found.index, found.value) if found.clear is None else (found.clear, found.clear_value)
    )
    doubt = caveat(oracle, index)
    if found.value is not None and value != found.value:
        doubt = (
            f"this is the best that is clearly feasible. The gates also mark index {found.index} "
            f"({model.grid.describe(found.index)}) with {model.goal.shown(found.value)}, which is "
            "within the tolerance of failing a condition, and Grover's search may end there"
        )
    return replace(
        nothing, best=model.grid.candidate(index), value=value, index=index, caveat=doubt
    )
