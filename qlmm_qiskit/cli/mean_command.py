"""`qlmm mean`."""

from typing import Annotated

from qlmm_qiskit.cli.estimate_lines import Coverage, estimate_result
from qlmm_qiskit.cli.options import File, Pins, Seed, compiled, number
from qlmm_qiskit.cli.terminal import Result
from qlmm_qiskit.cli.wording import row


def mean(
    file: File,
    pins: Pins,
    precision: Annotated[
        float | None, number("How far the interval may reach; by default the goal's tolerance.")
    ] = None,
    confidence: Coverage = 0.99,
    seed: Seed = None,
) -> Result:
    """Estimate the objective's mean over the feasible candidates."""
    problem = pins.load(file)
    from qlmm_qiskit.estimation import precisions

    precisions.checked_for_mean(problem.model, precision, confidence)
    oracle = compiled(problem)
    from qlmm_qiskit.estimation.estimates import estimate_mean

    found = estimate_mean(oracle, precision=precision, confidence=confidence, seed=seed)
    if found.mean is None:
        answer = row("No answer", f"no feasible candidate: {found.reason}")
    else:
        objective = problem.document["goal"][
            "maximize" if problem.model.goal.maximize else "minimize"
        ]
        answer = row(
            "Mean", f"{objective} = {found.shown(found.mean)} over the feasible candidates"
        )
    return estimate_result(oracle, found, answer)
