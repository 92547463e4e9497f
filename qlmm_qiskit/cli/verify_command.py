"""`qlmm verify`."""

from typing import Annotated

import typer

from qlmm_qiskit.cli import wording
from qlmm_qiskit.cli.options import File, Pins, Scheduler, compiled
from qlmm_qiskit.cli.terminal import DONE, NO_ANSWER, Result
from qlmm_qiskit.cli.wording import row
from qlmm_qiskit.problem.pins import WHOLLY_VERIFIED

_EVERY_OUTCOME = (
    "all were covered, so the chance of missing a wrong correction on these candidates is 0"
)


def verify(
    file: File,
    pins: Pins,
    everything: Annotated[
        bool, typer.Option("--all", help="Run every candidate, also beyond 2^20.")
    ] = False,
    scheduler: Scheduler = None,
) -> Result:
    """Run the gates on every candidate, and compare with the true solutions."""
    oracle = compiled(pins.load(file))
    from qlmm_qiskit import verification

    found = verification.verify(oracle, everything=everything, scheduler=scheduler)
    model, (basis, about) = oracle.problem.model, wording.basis(oracle, found)
    restored = "every qubit but the flag is restored, with no stray phase"
    errors = [
        (state.name, _shown(found.max_error[state.name]), f"{state.accuracy or '-'}")
        for state in model.states
    ]
    if model.goal.objective is not None:
        errors.append(("(objective)", _shown(found.objective_error), f"{model.goal.tolerance:g}"))
    # Neighbours on a large grid can have the same description.
    named = "{message} (index {index})" if found.candidates > WHOLLY_VERIFIED else "{message}"
    columns, proof = ["state", "largest error", "allowed"], found.proof
    table = [[*each] for each in errors]
    if proof and proof.bounds:
        columns.append("proved bound")
        table = [[*e, f"{proof.bounds[e[0]]:.3g}" if e[0] in proof.bounds else "-"] for e in errors]
    unproved = proof is not None and not proof.closed
    verdict = "passed where it was run, but NOT PROVED" if unproved else "passed"
    if model.goal.objective is not None and found.objective_error is None:
        verdict += "; no objective was compared, as no candidate that was run is clearly feasible"
    lines = [
        *wording.heading(oracle),
        row("Verdict", verdict if found.ok else "FAILED"),
        *(row("Fault", named.format(**vars(fault))) for fault in found.faults),
        row("Clean", f"yes: {restored}" if found.clean else "no"),
        *[row("Outcomes", _EVERY_OUTCOME)] * (found.miss_probability == 0),
        *about,
        "",
        *wording.table(columns, table),
    ]
    data = found.as_dict() | basis | {"qubits": oracle.num_qubits}
    return Result(data, lines, DONE if found.ok and not unproved else NO_ANSWER)


def _shown(error: float | None) -> str:
    return "unmeasured" if error is None else f"{error:.3g}"
