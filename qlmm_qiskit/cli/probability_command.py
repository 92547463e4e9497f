"""`qlmm probability`."""

from typing import Annotated

from qlmm_qiskit.cli.estimate_lines import Coverage, estimate_result
from qlmm_qiskit.cli.options import File, Pins, Seed, Threshold, compiled, number
from qlmm_qiskit.cli.terminal import Result
from qlmm_qiskit.cli.wording import row


def probability(
    file: File,
    pins: Pins,
    threshold: Threshold = None,
    precision: Annotated[float, number("How far the interval may reach either way.")] = 0.01,
    confidence: Coverage = 0.99,
    seed: Seed = None,
) -> Result:
    """Estimate the share of candidates that meet the conditions and any threshold."""
    problem = pins.load(file)
    from qlmm_qiskit.estimation import precisions

    precisions.check_share(problem.model, threshold, precision, confidence)
    oracle = compiled(problem)
    from qlmm_qiskit.estimation.estimates import estimate_probability

    found = estimate_probability(
        oracle, threshold, precision=precision, confidence=confidence, seed=seed
    )
    event = "is feasible"
    if threshold is not None:
        sense, sign = ("maximize", ">") if problem.model.goal.maximize else ("minimize", "<")
        event += f" and has {problem.document['goal'][sense]} {sign} {threshold:.10g}"
    answer = f"{found.shown(found.probability)} that a candidate {event}"
    return estimate_result(oracle, found, row("Probability", answer))
