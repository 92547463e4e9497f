"""`qlmm fetch`."""

from pathlib import Path
from typing import Annotated

import typer

from qlmm_qiskit.cli.shot_tables import shown
from qlmm_qiskit.cli.terminal import Result


def fetch(
    record: Annotated[Path, typer.Argument(help="The file that `run` saved.", readable=False)],
) -> Result:
    """Get a job's counts by its record, and decode them."""
    from qlmm_qiskit.oracle_runs import records

    return shown(records.fetch(record), record)
