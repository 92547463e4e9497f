"""`qlmm export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from qlmm_qiskit import progress
from qlmm_qiskit.cli import wording
from qlmm_qiskit.cli.integrator_export import export_integrator
from qlmm_qiskit.cli.options import File, Iterations, Pins, Threshold, compiled, output
from qlmm_qiskit.cli.paths import check_output, is_stdout
from qlmm_qiskit.cli.terminal import Result, say
from qlmm_qiskit.cli.wording import row
from qlmm_qiskit.errors import InputError

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

    from qlmm_qiskit.oracle import Oracle


def export(
    file: File,
    pins: Pins,
    path: Annotated[Path, output("The file to write.")],
    format: Annotated[
        Literal["qasm2", "qasm3", "qpy", "kmx"] | None,
        typer.Option(help="By default from the suffix, .qasm3, .qpy or .kmx; else OpenQASM."),
    ] = None,
    threshold: Threshold = None,
    phase: Annotated[bool, typer.Option("--phase", help="A sign in place of the flag.")] = False,
    escaped: Annotated[
        bool, typer.Option("--escaped", help="Mark the candidates that leave their range.")
    ] = False,
    grover: Annotated[
        bool, typer.Option("--grover", help="The whole Grover circuit, with measurements.")
    ] = False,
    iterations: Iterations = None,
    block: Annotated[
        str | None, typer.Option(metavar="NAME", help="One block, such as step or start-up.")
    ] = None,
    estimation: Annotated[
        Literal["state-preparation", "grover-operator"] | None,
        typer.Option(help="That circuit of amplitude estimation."),
    ] = None,
    mean: Annotated[
        bool, typer.Option("--mean", help="With --estimation, that of a mean.")
    ] = False,
    integrator: Annotated[
        bool, typer.Option("--integrator", help="The steps alone, with the states as registers.")
    ] = False,
    inverse: Annotated[
        bool, typer.Option("--inverse", help="With --integrator, its inverse.")
    ] = False,
    check: Annotated[
        bool | None,
        typer.Option("--verify/--no-verify", help="By default, verify first on a small grid."),
    ] = None,
    qpy_version: Annotated[
        int | None, typer.Option(help="An older version of QPY, such as 13 for Qiskit 1.3 and 1.4.")
    ] = None,
) -> Result:
    """Write the oracle, its Grover circuit or one block as OpenQASM, QPY or kmx."""
    grover = grover or iterations is not None
    if phase + grover + (block is not None) + (estimation is not None) > 1:
        raise InputError(
            "--phase, --grover (or --iterations), --block and --estimation differ. Give only one."
        )
    if block is not None and threshold is not None:
        raise InputError("--threshold: a single block holds no threshold. Leave it out.")
    if escaped and (grover or estimation or block is not None or threshold is not None):
        raise InputError(
            "--escaped goes with --phase, but with no threshold, block, --grover or --estimation."
        )
    marking = phase or escaped or grover or estimation or threshold is not None
    if integrator and (marking or block is not None):
        raise InputError("--integrator marks nothing and is no block. Give it alone.")
    if inverse and not integrator:
        raise InputError("--inverse goes with --integrator.")
    if mean and estimation is None:
        raise InputError("--mean goes with --estimation state-preparation or grover-operator.")
    named = format or path.suffix.lower()[1:]
    if qpy_version is not None:
        from qlmm_qiskit.backends.export import check_qpy_version

        check_qpy_version(named, qpy_version)
    problem = pins.load(file)
    superposes = grover or estimation or problem.pins.adders == "qft"
    if named == "kmx" and superposes:
        raise InputError(
            "kmx has no Hadamard gate, which --grover, --estimation and QFT adders need. "
            "Export the oracle with ripple adders, or use --format qasm3."
        )
    if threshold is not None and problem.model.goal.objective is None:
        raise InputError("--threshold: the goal has no objective to compare. Leave it out.")
    check_output(path, keep=file)
    from qlmm_qiskit import oracle_export

    def write(circuit: "QuantumCircuit", title: str) -> str:
        progress.report("Writing")
        written = format or oracle_export.format_of(path, circuit)
        oracle_export.export_circuit(circuit, path, written, title=title, qpy_version=qpy_version)
        return written

    if integrator:
        return export_integrator(problem, path, write, inverse=inverse, check=check)
    oracle = compiled(problem)
    if escaped and not oracle.design.guarded:
        oracle = compiled(
            problem.replacing_design(
                oracle.design.pins(problem.model) | {"guard": True, "ranges": {}}
            )
        )
    circuit = None if block is None else oracle_export.block_circuit(oracle, block)
    check = oracle_export.quick_to_verify(oracle) if check is None else check
    found = oracle_export.verified(oracle, may_overflow=escaped) if check else None
    checked, candidates = found.checked if found else 0, problem.model.grid.count
    what = f"block {block}" if block else "phase oracle" if phase else "bit oracle"
    what += " of the escaped candidates" * escaped
    basis, about = wording.basis(oracle, found)
    data: dict[str, Any] = basis | {"threshold": threshold, "checked": checked}
    data["checked_in_design"] = oracle.provenance.checked
    notes = []
    if grover:
        from qlmm_qiskit.oracle_runs.search_circuit import grover_circuit

        if iterations is None:
            iterations, why = _best_iterations(oracle, threshold, checked == candidates)
            notes.append(row("Iterations", f"{iterations:,}, the best {why}"))
        circuit = grover_circuit(oracle, threshold, iterations=iterations)
        if not iterations:
            say("warning: with 0 iterations, the oracle is never called. Mark a few candidates.")
        what, data["iterations"] = "Grover circuit", iterations
    elif estimation:
        from qlmm_qiskit.estimation.operators import estimation_circuits

        circuits = estimation_circuits(oracle, threshold, mean=mean)
        circuit = getattr(circuits, estimation.replace("-", "_"))
        what = estimation.replace("-", " ").replace("grover", "Grover")
        data["occupancy"] = circuits.occupancy
    elif circuit is None:
        circuit = oracle.circuit(threshold, phase=phase, escaped=escaped)

    written = write(circuit, problem.title or "")
    if not checked:
        say("warning: this export verified no candidate. Run `qlmm verify`, or add --verify.")
    data |= {"output": str(path), "format": written, "circuit": what, "qubits": circuit.num_qubits}
    lines = [
        *wording.heading(oracle),
        row("Wrote", f"{path}: the {what} on {circuit.num_qubits:,} qubits, as {written}"),
        *notes,
        *about,
    ]
    return Result(data, [] if is_stdout(path) else lines)


def _best_iterations(oracle: "Oracle", threshold: float | None, known: bool) -> tuple[int, str]:
    from qlmm_qiskit.oracle_runs.search_circuit import marking, search_width
    from qlmm_qiskit.search.amplification import optimal_iterations

    if not known:
        return optimal_iterations(1 << search_width(oracle), 1), "if one candidate is marked"
    marked = marking(oracle, threshold)
    return marked.best_iterations, f"for {len(marked.states):,} marked of {marked.size:,}"
