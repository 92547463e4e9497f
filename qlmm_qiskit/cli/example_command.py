"""`qlmm example`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from qlmm_qiskit.cli import wording
from qlmm_qiskit.cli.options import output
from qlmm_qiskit.cli.terminal import Result
from qlmm_qiskit.errors import InputError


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
    written = " and ".join(map(str, examples.write_example(name, path)))
    hint = f"Wrote {written}. Try `qlmm search {shlex.quote(str(path))}`."
    return Result({"example": name, "output": str(path)}, [hint])
