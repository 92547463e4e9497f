"""The options that commands share, declared once."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from qlmm_qiskit.cli.terminal import Result, working
from qlmm_qiskit.errors import InputError

if TYPE_CHECKING:
    from qlmm_qiskit.oracle import Oracle
    from qlmm_qiskit.problem import Problem


def _probability(value: float) -> float:
    if not 0 < value < 1:
        raise typer.BadParameter(f"{value} is not between 0 and 1.")
    return value


def _number(value: float | None) -> float | None:
    if value != value:
        raise typer.BadParameter("nan is not a number.")
    return value


def probability(help: str) -> Any:
    return typer.Option(help=help, callback=_probability)


def number(help: str) -> Any:
    return typer.Option(help=help, callback=_number)


def output(help: str) -> Any:
    # Left to itself, the parser refuses a file that can be written but not read.
    return typer.Option("--output", "-o", help=help, readable=False)


File = Annotated[Path, typer.Argument(help="The problem file.", readable=False)]
Seed = Annotated[
    int | None, typer.Option(min=0, max=2**63 - 1, metavar="N", help="Makes the run repeatable.")
]
Confidence = Annotated[float, probability("The chance that the search finds the best.")]
Threshold = Annotated[float | None, number("Mark only objectives strictly better than this.")]
Iterations = Annotated[
    int | None,
    typer.Option(min=0, max=10**12, help="Grover iterations; by default the best number."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Share the work on this Dask cluster.")
]
_Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


@dataclass(frozen=True)
class Pins:
    """Options that override the file's `[design]`; each field becomes one."""

    numbers: Annotated[
        Literal["fixed", "float"] | None, typer.Option(help="How states are stored.")
    ] = None
    adders: Annotated[
        Literal["ripple", "qft"] | None, typer.Option(help="How integers are added.")
    ] = None
    readout: Annotated[
        Literal["sweep", "time-register"] | None, typer.Option(help="How the goal is read.")
    ] = None
    uncompute: Annotated[
        Literal["unitary", "measure"] | None, typer.Option(help="How work qubits are cleared.")
    ] = None
    objective: Annotated[
        Literal["qubits", "depth", "toffoli", "volume"] | None,
        typer.Option(help="What to minimise."),
    ] = None
    max_qubits: Annotated[int | None, typer.Option(help="A cap on the whole oracle.")] = None
    k: Annotated[int | None, typer.Option(help="Values of history in the multistep method.")] = None
    method: Annotated[
        str | None,
        typer.Option(help="multistep, or a baseline that keeps every step, such as euler or rk4."),
    ] = None
    prove: Annotated[
        bool | None, typer.Option("--prove", help="Prove the error bound over the whole grid.")
    ] = None

    def load(self, file: Path) -> "Problem":
        from qlmm_qiskit.problem import load

        problem = load(file)
        given = {key: value for key, value in vars(self).items() if value is not None}
        try:
            return problem.with_design(**given) if given else problem
        except InputError as error:
            options = " ".join(f"--{key.replace('_', '-')} {value}" for key, value in given.items())
            options = options.replace("--prove True", "--prove")
            raise InputError(f"{file} with {options}: {error}") from None


def compiled(problem: "Problem") -> "Oracle":
    """The first use of Qiskit and Numba; whatever can be refused without them comes before."""
    from qlmm_qiskit.design import compile_oracle

    return compile_oracle(problem)


def command(action: Callable[..., Result]) -> Callable[..., Result]:
    """Give a command `--json` and progress bars, and in place of its `pins`, their options."""
    own = inspect.signature(action).parameters
    shared = [(each.name, each.type, None) for each in fields(Pins)] if "pins" in own else []

    @wraps(action)
    def wrapped(as_json: bool, **given: Any) -> Result:
        if shared:
            given["pins"] = Pins(**{name: given.pop(name) for name, _, _ in shared})
        with working(reserve_stdout=as_json):
            return action(**given)

    parameters = [each for each in own.values() if each.name != "pins"] + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
        for name, kind, default in [*shared, ("as_json", _Json, False)]
    ]
    wrapped.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapped.__annotations__ = {each.name: each.annotation for each in parameters}
    return wrapped
