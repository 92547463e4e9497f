"""Run an oracle's gates on the candidates that a plot shows."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.design.analysis.sample_analysis import Analysis
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.design.survey.double_precision_runs import Pilot
from qlmm_qiskit.errors import VerificationError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.simulation import Run
from qlmm_qiskit.verification.gate_runner import Indices, Observation
from qlmm_qiskit.verification.inspector import Inspector

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Histories:
    """States shaped (step, state, candidate), and NaN after a candidate's end."""

    indices: Indices
    times: Array
    quantum: Array
    classical: Array
    """The same method and step in double precision."""
    true: Array
    feasible: NDArray[np.bool_]


@dataclass(frozen=True)
class Verdicts:
    """What the gates make of some candidates, beside the truth."""

    feasible: NDArray[np.bool_]
    value: Array
    """The objective as the gates compute it; NaN if there is none, or they rule it out."""
    true_value: Array
    true_margin: Array


@lru_cache(maxsize=1)
def _inspector(oracle: Oracle) -> Inspector:
    return Inspector(oracle)


def _observe(oracle: Oracle, indices: Indices) -> tuple[Observation, Run]:
    seen = _inspector(oracle).runner.observe(indices)
    if seen.run is None:
        raise VerificationError(f"the oracle's gates cannot be run: {seen.faults[0]}")
    return seen, seen.run


def _named(oracle: Oracle, seen: Observation) -> Indices:
    """The feasible candidates, without the time register's bits."""
    return seen.feasible & ((1 << oracle.problem.model.grid.bits) - 1)


@lru_cache(maxsize=1)
def histories(oracle: Oracle, also: int | None) -> Histories:
    """The candidates that the design was sized on, and one more."""
    model, design = oracle.problem.model, oracle.design
    extra = () if also is None else (also,)
    analysis = Analysis(model, design.witnesses + extra, design.headroom)
    samples = analysis.samples(design.timing)
    request = Request(oracle.pinned_problem())
    assert request.method
    assert request.steps
    classical = Pilot(request, analysis).run(request.method, request.steps)
    seen, run = _observe(oracle, samples.indices)
    quantum = _inspector(oracle).runner.trajectories(run, len(samples.indices))
    # After its event a candidate's registers may hold anything, and nothing reads them.
    live = (samples.times[:, None] <= samples.truth.out_time + 1e-9 * design.step)[:, None]
    quantum, classical, true = (
        np.where(live, states, np.nan) for states in (quantum, classical, samples.states)
    )
    feasible = np.isin(samples.indices, _named(oracle, seen))
    return Histories(samples.indices, samples.times, quantum, classical, true, feasible)


def verdicts(oracle: Oracle, indices: Indices) -> Verdicts:
    """For valid indices in any order."""
    inspector, objective = _inspector(oracle), oracle.blocks.objective
    distinct, which = np.unique(indices, return_inverse=True)
    feasible = np.zeros(len(distinct), dtype=bool)
    value, true_value, true_margin = np.full((3, len(distinct)), np.nan)
    for first in range(0, len(distinct), inspector.chunk):
        chunk = slice(first, first + inspector.chunk)
        seen, _ = _observe(oracle, distinct[chunk])
        lanes = np.searchsorted(distinct, _named(oracle, seen))
        feasible[lanes] = True
        if objective:
            value[lanes] = objective.values(seen.scores)
        truth = inspector.reference.solve(distinct[chunk])[1]
        true_value[chunk], true_margin[chunk] = truth.objective, truth.margin
    return Verdicts(feasible[which], value[which], true_value[which], true_margin[which])
