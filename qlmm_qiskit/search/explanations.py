"""What the reference solutions say of a search's result. They never change it."""

import numpy as np

from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.problem.model import Goal
from qlmm_qiskit.reference import Solutions
from qlmm_qiskit.reference.samples import sampled_solutions


def _failures(goal: Goal) -> list[str]:
    return [
        f'{key} "{each.text}" {"never comes true" if key == "until" else "fails"}'
        for key, each in goal.conditions
    ]


def ruled_out(oracle: Oracle) -> str:
    """Which conditions leave no candidate feasible."""
    model, design, goal = oracle.problem.model, oracle.design, oracle.problem.model.goal
    solutions = sampled_solutions(model, design.witnesses)
    margins = solutions.outcome(design.times(model.start)[-1]).margins
    names, count = _failures(goal), len(solutions.indices)
    among = f"{count} candidates" if count == model.grid.count else f"{count} sampled candidates"
    # The oracle may decide either way within the tolerance, so a near miss counts as one.
    failing = (margins * solutions.condition_weights[:, None] <= goal.tolerance).sum(axis=1)
    causes = [
        f"{names[row]} for {failing[row]} of {among} (the best margin is {margins[row].max():.3g})"
        for row in np.argsort(-failing, kind="stable")
        if failing[row] == count or 0 < failing[row] <= failing.max() < count
    ]
    return "; ".join(causes)


def caveat(oracle: Oracle, index: int) -> str | None:
    """What to know of a candidate that the gates found feasible, where they were free to."""
    model, design = oracle.problem.model, oracle.design
    solutions = sampled_solutions(model, design.witnesses)
    if index not in solutions.indices:
        solutions = Solutions(model, [index])
    outcome = solutions.outcome(design.times(model.start)[-1])
    truth = outcome.take(np.searchsorted(solutions.indices, [index]))
    if truth.doubtful[0]:
        return (
            "its `until` event only grazes, so where it ends is in doubt and its value is unchecked"
        )
    # A margin of exactly zero comes out of the reference with some rounding.
    for name, margin in zip(_failures(model.goal), truth.margins[:, 0], strict=True):
        if margin < -1e-4 * model.goal.tolerance:
            return f"in the reference solution {name}, by {-margin:.2g}, within the tolerance"
    return None
