"""`qlmm search`."""

from dataclasses import asdict

from qlmm_qiskit.cli import wording
from qlmm_qiskit.cli.options import Confidence, File, Pins, Seed, compiled
from qlmm_qiskit.cli.terminal import DONE, NO_ANSWER, Result
from qlmm_qiskit.cli.wording import row

_NOT_SIMULATED = (
    "The grid is too large to simulate, so this is the best that a classical search of the gates "
    "found. It is no run of Grover's search, and no proof of the best."
)


def search(file: File, pins: Pins, seed: Seed = None, confidence: Confidence = 0.99) -> Result:
    """Design, compile and verify the oracle, then find the best candidate."""
    oracle = compiled(pins.load(file))
    from qlmm_qiskit.search.answer import find_best

    answer = find_best(oracle, seed=seed, confidence=confidence)
    goal, found = oracle.problem.model.goal, answer.verification
    lines, (basis, about) = wording.heading(oracle), wording.basis(oracle, found)
    if answer.best is None:
        none = "no feasible candidate" + " was found" * (not answer.simulated)
        lines.append(row("No answer", f"{none}: {answer.reason}"))
    elif answer.value is None:
        lines.append(row("Found", f"{wording.named(answer.best)}, which meets every condition"))
    else:
        sense = "maximize" if goal.maximize else "minimize"
        objective = oracle.problem.document["goal"][sense]
        if basis["ends_early"] and not goal.until:
            objective += f" at t = {basis['end_time']:.8g}"
        lines += [
            row("Best", wording.named(answer.best)),
            row("Value", f"{objective} = {goal.shown(answer.value)}, to within {goal.tolerance:g}"),
        ]
    lines += [row("Caveat", answer.caveat)] if answer.caveat else []
    calls = wording.plural(answer.oracle_calls, "oracle call")
    calls += f"{' expected' * (not answer.simulated)}, for {100 * confidence:.12g}% confidence"
    lines.append(row("Search", calls))
    if not answer.simulated:
        lines.append(row("Classical", f"the gates were tried on {answer.tried:,} candidates"))
    note = wording.NO_SPEED_UP if answer.simulated else _NOT_SIMULATED
    lines += [*about, "", note]
    data = {
        "best": answer.best,
        "value": answer.value,
        "oracle_calls": answer.oracle_calls,
        "expected_calls": None if answer.simulated else answer.oracle_calls,
        "simulated": answer.simulated,
        "tried": answer.tried,
        "reason": answer.reason,
        "caveat": answer.caveat,
        "index": answer.index,
        "confidence": confidence,
        "progress": [asdict(each) for each in answer.progress],
        **basis,
        "qubits": oracle.num_qubits,
        "note": note,
    }
    return Result(data, lines, NO_ANSWER if answer.best is None else DONE)
