"""The options that write a table or a figure, for the commands that share them."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from qlmm_qiskit.cli.paths import check_output
from qlmm_qiskit.cli.wording import row
from qlmm_qiskit.errors import InputError

if TYPE_CHECKING:
    from qlmm_qiskit.oracle import Oracle
    from qlmm_qiskit.problem import Problem
    from qlmm_qiskit.report.table_formats import Table

Tables = Annotated[
    list[Path] | None,
    typer.Option("--table", help="Write a table: .csv, .md or .tex. Repeatable.", readable=False),
]


def check_tables(paths: Sequence[Path] | None, file: Path, problem: "Problem") -> None:
    """None may replace the problem file, or the table of data that it reads."""
    for path in paths or ():
        from qlmm_qiskit.report.table_formats import check_suffix

        check_suffix(path)
        check_output(path, keep=file)
        data = problem.data_used and problem.data_used.file
        if data and path.exists() and path.samefile(file.parent / data):
            raise InputError(
                f"{path}: the problem reads its data from this file. Give another name."
            )


def written(table: "Table", paths: Sequence[Path]) -> list[str]:
    from qlmm_qiskit.report.table_formats import write_table

    for path in paths:
        write_table(table, path)
    return ["", *(row("Wrote", str(path)) for path in paths)] if paths else []


def written_designs(
    own: "Oracle", others: Sequence["Oracle"], paths: Sequence[Path] | None
) -> list[str]:
    """Each design once, by rising qubits."""
    if not paths:
        return []
    from qlmm_qiskit.report.cost_tables import design_row, designs_table

    distinct = {each.fingerprint: each for each in (*others, own)}.values()
    rows = sorted(map(design_row, distinct), key=lambda each: (each["qubits"], each["toffoli"]))
    return written(designs_table(own, rows), paths)
