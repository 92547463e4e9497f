"""Parse the command line, run one command, and name the errors that are expected of it."""

from typing import Annotated

import typer

from qlmm_qiskit.cli.count_command import count
from qlmm_qiskit.cli.design_command import design
from qlmm_qiskit.cli.draw_command import draw
from qlmm_qiskit.cli.example_command import example
from qlmm_qiskit.cli.export_command import export
from qlmm_qiskit.cli.fetch_command import fetch
from qlmm_qiskit.cli.mean_command import mean
from qlmm_qiskit.cli.options import command
from qlmm_qiskit.cli.probability_command import probability
from qlmm_qiskit.cli.report_command import report
from qlmm_qiskit.cli.run_command import run
from qlmm_qiskit.cli.search_command import search
from qlmm_qiskit.cli.sweep_command import sweep
from qlmm_qiskit.cli.terminal import BAD_INPUT, NO_ANSWER, Result
from qlmm_qiskit.cli.verify_command import verify
from qlmm_qiskit.cluster import WorkerKilledError
from qlmm_qiskit.errors import InputError, VerificationError
from qlmm_qiskit.oracle_runs import NoCandidateError

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for _each in (
    search,
    probability,
    mean,
    design,
    count,
    sweep,
    verify,
    export,
    run,
    fetch,
    report,
    draw,
    example,
):
    app.command()(command(_each))


@app.callback(invoke_without_command=True)
def _qlmm(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Compile a differential equation and a question into a verified Grover oracle.

    To start: qlmm example spring_damper, then qlmm search spring_damper.toml
    """
    if version:
        from importlib import metadata

        typer.echo(f"qlmm {metadata.version('qlmm-qiskit')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        raise InputError(f"no command was given.\n\n{context.get_help()}")


def outcome(words: list[str]) -> Result | int:
    """A bare status comes from --help, --version and Ctrl-C."""
    try:
        return typer.main.get_command(app).main(words, "qlmm", standalone_mode=False)
    except (VerificationError, NoCandidateError) as error:
        nothing = dict.fromkeys(("best", "value", "counts"))
        return Result.failure(NO_ANSWER, str(error), **nothing, oracle_calls=0, reason=str(error))
    except (InputError, WorkerKilledError) as error:
        return Result.failure(BAD_INPUT, str(error))
    except MemoryError:
        return Result.failure(BAD_INPUT, "out of memory. Use fewer candidates or steps.")
    except SystemExit as error:
        # This is how the parser ends when it meets a closed pipe.
        if isinstance(error.__context__, BrokenPipeError):
            raise error.__context__ from None
        raise
    except typer.Abort as error:
        # The parser takes any EOFError for the user's Ctrl-D, even one from a damaged file.
        raise error.__cause__ or KeyboardInterrupt from None
    except typer.TyperException as error:
        path = getattr(getattr(error, "ctx", None), "command_path", "qlmm")
        return Result.failure(BAD_INPUT, f"{error.format_message()}\nSee `{path} --help`.")
