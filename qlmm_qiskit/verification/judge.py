"""Hold what the gates computed to the goal's promise."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.reference import Outcome
from qlmm_qiskit.verification.findings import Fault, Findings, first_faults
from qlmm_qiskit.verification.gate_runner import GateRunner, Indices, Observation
from qlmm_qiskit.verification.state_checks import StateCheck

_FAULTS_OF_A_KIND = 2


def judge(
    runner: GateRunner,
    indices: Indices,
    seen: Observation,
    states: NDArray[np.float64],
    truth: Outcome,
    strictness: float = 1.0,
) -> Findings:
    """`indices` are sorted candidates, the first lanes of `seen`, whose truth is given.

    A `strictness` below one tightens the tolerance and the accuracies by that factor.
    """
    model, design = runner.oracle.problem.model, runner.oracle.design
    faults, errors, objective_error = list(seen.faults), np.full(len(model.states), np.nan), np.nan
    if seen.run is not None and len(indices):
        times = design.times(model.start)
        last = np.searchsorted(times, truth.out_time + 1e-12 * (times[-1] - times[0]), "right") - 1
        # One that a jump takes out of the running need not survive that jump.
        last -= (times[last] == times[last - 1]) & (truth.out_time < truth.end_time)
        for state in range(len(model.states)):
            words = partial(runner.words, seen.run, state)
            check = StateCheck(model, design, state, indices, words, states, last)
            errors[state] = check.errors.max()
            faults += check.faults(strictness)
        objective_error = _judge_goal(runner, indices, seen, truth, strictness, faults)
    return Findings(
        len(indices), first_faults(faults), errors, objective_error, seen.feasible, seen.scores
    )


def _judge_goal(
    runner: GateRunner,
    indices: Indices,
    seen: Observation,
    truth: Outcome,
    strictness: float,
    faults: list[Fault],
) -> float:
    """Add the goal's faults; gives the largest error of an objective that is bound, or else NaN."""
    model, objective = runner.oracle.problem.model, runner.oracle.blocks.objective
    grid, goal, tolerance = model.grid, model.goal, model.goal.tolerance * strictness
    candidates = seen.feasible & ((1 << grid.bits) - 1)
    named = grid.valid(candidates)
    lanes = np.searchsorted(indices, candidates[named])
    feasible = np.zeros(len(indices), dtype=bool)
    feasible[lanes] = True

    margin = truth.margin
    escaped = np.isin(indices, seen.escaped)
    for index in indices[escaped & ~(margin < -tolerance)][:_FAULTS_OF_A_KIND].tolist():
        message = f"{grid.describe(index)}: a value leaves its range, so the guard rules it out"
        faults.append(Fault("overflow", message, index, runner.oracle.design.steps))
    wrong = np.where(feasible, margin < -tolerance, margin > tolerance) & ~truth.doubtful & ~escaped
    for lane in np.flatnonzero(wrong)[:_FAULTS_OF_A_KIND]:
        verdict, true = ("feasible", "fail") if feasible[lane] else ("infeasible", "hold")
        message = (
            f"the oracle finds it {verdict}, but its conditions {true} by {abs(margin[lane]):.3g}"
        )
        faults.append(
            Fault("decision", f"{grid.describe(indices[lane])}: {message}", int(indices[lane]))
        )
    if objective is None:
        return np.nan

    values = objective.values(seen.scores[named])
    errors = np.abs(values - truth.objective[lanes])
    errors[(truth.doubtful | wrong)[lanes]] = np.nan
    over = np.flatnonzero(errors > tolerance)
    for place in over[np.argsort(-errors[over], kind="stable")][:_FAULTS_OF_A_KIND]:
        index, true = int(indices[lanes[place]]), truth.objective[lanes[place]]
        message = (
            f"{grid.describe(index)}: the objective is {goal.shown(values[place])} but should be "
            f"{goal.shown(true)}, which is off by more than the tolerance of {goal.tolerance:.3g}"
        )
        faults.append(Fault("objective", message, index))
    return float(np.fmax.reduce(errors, initial=np.nan))
