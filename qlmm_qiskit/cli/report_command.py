"""`qlmm report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qlmm_qiskit.cli import wording
from qlmm_qiskit.cli.options import File, Pins, Seed, compiled, output
from qlmm_qiskit.cli.paths import check_output, is_stdout
from qlmm_qiskit.cli.terminal import NO_ANSWER, Result
from qlmm_qiskit.cli.wording import row

if TYPE_CHECKING:
    pass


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
    basis, about = wording.basis(oracle, found)
    data = {"output": str(path), "ok": found.ok} | basis
    lines = [] if is_stdout(path) else [*wording.heading(oracle), row("Wrote", str(path)), *about]
    if found.ok:
        return Result(data, lines)
    fault = f"the oracle fails verification: {found.faults[0]}"
    return Result(data | {"error": fault}, lines, NO_ANSWER, fault)
