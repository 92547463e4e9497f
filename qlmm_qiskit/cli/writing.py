"""`qlmm export`, `qlmm report` and `qlmm example`: the commands whose result is a file."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from qlmm_qiskit import progress
from qlmm_qiskit.cli import wording
from qlmm_qiskit.cli.options import File, Iterations, Pins, Seed, Threshold, compiled, output
from qlmm_qiskit.cli.paths import check_output, is_stdout
from qlmm_qiskit.cli.terminal import NO_ANSWER, Result, say
from qlmm_qiskit.cli.wording import row
from qlmm_qiskit.errors import InputError

if TYPE_CHECKING:
    from qlmm_qiskit.oracle import Oracle


def export(
    file: File,
    pins: Pins,
    path: Annotated[Path, output("The file to write.")],
    format: Annotated[
        Literal["qasm2", "qasm3", "qpy"] | None,
        typer.Option(help="By default from the suffix, .qasm3 or .qpy; else qasm2."),
    ] = None,
    threshold: Threshold = None,
    phase: Annotated[bool, typer.Option("--phase", help="A sign in place of the flag.")] = False,
    grover: Annotated[
        bool, typer.Option("--grover", help="The whole Grover circuit, with measurements.")
    ] = False,
    iterations: Iterations = None,
    block: Annotated[
        str | None, typer.Option(metavar="NAME", help="One block, such as step or start-up.")
    ] = None,
    check: Annotated[
        bool | None,
        typer.Option("--verify/--no-verify", help="By default, verify first on a small grid."),
    ] = None,
) -> Result:
    """Write the oracle, its Grover circuit or one block as OpenQASM or QPY."""
    grover = grover or iterations is not None
    if phase + grover + (block is not None) > 1:
        raise InputError(
            "--phase, --grover (or --iterations) and --block differ. Give one of them."
        )
    if block is not None and threshold is not None:
        raise InputError("--threshold: a single block holds no threshold. Leave it out.")
    problem = pins.load(file)
    if threshold is not None and problem.model.goal.objective is None:
        raise InputError("--threshold: the goal has no objective to compare. Leave it out.")
    check_output(path, keep=file)
    oracle = compiled(problem)
    from qlmm_qiskit.running import exporting

    circuit = None if block is None else exporting.block_circuit(oracle, block)
    check = exporting.quick_to_verify(oracle) if check is None else check
    checked, candidates = (
        exporting.candidates_passed(oracle) if check else 0,
        problem.model.grid.count,
    )
    what = f"block {block}" if block else "phase oracle" if phase else "bit oracle"
    data: dict[str, Any] = {"threshold": threshold, "checked": checked, "candidates": candidates}
    notes = []
    if grover:
        from qlmm_qiskit.running.grover import grover_circuit

        if iterations is None:
            iterations, why = _best_iterations(oracle, threshold, checked == candidates)
            notes.append(row("Iterations", f"{iterations:,}, the best {why}"))
        circuit = grover_circuit(oracle, threshold, iterations=iterations)
        if not iterations:
            say("warning: with 0 iterations, the oracle is never called. Mark a few candidates.")
        what, data["iterations"] = "Grover circuit", iterations
    elif circuit is None:
        circuit = oracle.circuit(threshold, phase=phase)

    progress.report("Writing")
    written = format or exporting.format_of(path)
    exporting.export_circuit(circuit, path, written, title=problem.title or "")
    if not checked:
        say("warning: this export verified no candidate. Run `qlmm verify`, or add --verify.")
    data |= {"output": str(path), "format": written, "circuit": what, "qubits": circuit.num_qubits}
    lines = [
        *wording.heading(oracle),
        row("Wrote", f"{path}: the {what} on {circuit.num_qubits:,} qubits, as {written}"),
        *notes,
        row("Checked", f"{checked:,} of {wording.plural(candidates, 'candidate')}"),
        *wording.about(oracle),
    ]
    return Result(data | {"sampling": oracle.provenance.sampling}, [] if is_stdout(path) else lines)


def _best_iterations(oracle: "Oracle", threshold: float | None, known: bool) -> tuple[int, str]:
    from qlmm_qiskit.running.grover import marking, search_width
    from qlmm_qiskit.search.grover import optimal_iterations

    if not known:
        return optimal_iterations(1 << search_width(oracle), 1), "if one candidate is marked"
    marked = marking(oracle, threshold)
    return marked.best_iterations, f"for {len(marked.states):,} marked of {marked.size:,}"


def report(
    file: File,
    pins: Pins,
    path: Annotated[Path, output("The page to write.")],
    seed: Seed = None,
    front: Annotated[
        bool, typer.Option(help="Plot qubits against depth, which takes longest.")
    ] = True,
) -> Result:
    """Write one self-contained HTML page with the design, costs and plots."""
    problem = pins.load(file)
    check_output(path, keep=file)
    oracle = compiled(problem)
    from qlmm_qiskit.report import write_report
    from qlmm_qiskit.verification import verify

    write_report(oracle, path, seed=seed, front=front)
    found = verify(oracle)
    data = {"output": str(path), "ok": found.ok, "checked": found.checked}
    data |= {"candidates": found.candidates, "sampling": oracle.provenance.sampling}
    lines = [*wording.heading(oracle), row("Wrote", str(path)), wording.coverage(found)]
    lines = [] if is_stdout(path) else lines + wording.about(oracle)
    if found.ok:
        return Result(data, lines)
    fault = f"the oracle fails verification: {found.faults[0]}"
    return Result(data | {"error": fault}, lines, NO_ANSWER, fault)


def example(
    name: Annotated[str | None, typer.Argument(help="Leave it out to list them.")] = None,
    path: Annotated[Path | None, output("By default NAME.toml. It must be a new file.")] = None,
) -> Result:
    """List the example problems, or write one out to start from."""
    from qlmm_qiskit import examples

    if name is None:
        if path:
            raise InputError("--output: name the example to write; `qlmm example` lists them.")
        titles = examples.titles()
        lines = wording.table(("name", "problem"), list(titles.items()))
        return Result({"examples": titles}, [*lines, "", "Write one out with `qlmm example NAME`."])
    name = name.removesuffix(".toml")
    path = path or Path(f"{name}.toml")
    examples.write_example(name, path)
    hint = f"Wrote {path}. Try `qlmm search {shlex.quote(str(path))}`."
    return Result({"example": name, "output": str(path)}, [hint])
