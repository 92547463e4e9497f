"""`qlmm draw`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from qlmm_qiskit.cli import wording
from qlmm_qiskit.cli.options import File, Pins, compiled, output
from qlmm_qiskit.cli.paths import check_output
from qlmm_qiskit.cli.terminal import Result
from qlmm_qiskit.cli.wording import row


def draw(
    file: File,
    pins: Pins,
    path: Annotated[Path, output("The figure to write: .svg, .pdf or .png.")],
    figure: Annotated[
        Literal["oracle", "step", "live-qubits"], typer.Option(help="What to draw.")
    ] = "oracle",
) -> Result:
    """Draw a block diagram of the oracle or of one step, or the live qubits over time."""
    problem = pins.load(file)
    from qlmm_qiskit.report import figure_files, plots

    figure_files.check_suffix(path)
    check_output(path, keep=file)
    oracle = compiled(problem)
    drawings = {
        "oracle": plots.oracle_diagram,
        "step": plots.step_diagram,
        "live-qubits": plots.live_qubits,
    }
    figure_files.save(lambda: drawings[figure](oracle), path)
    data = {"output": str(path), "figure": figure, "fingerprint": oracle.fingerprint}
    return Result(data, [*wording.heading(oracle), row("Wrote", str(path))])
