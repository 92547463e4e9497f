"""Parse the command line, run one command, and turn how it ended into an exit status."""

import atexit
import gc
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from qlmm_qiskit.cli.count_command import count
from qlmm_qiskit.cli.design_command import design
from qlmm_qiskit.cli.example_command import example
from qlmm_qiskit.cli.export_command import export
from qlmm_qiskit.cli.fetch_command import fetch
from qlmm_qiskit.cli.options import command
from qlmm_qiskit.cli.report_command import report
from qlmm_qiskit.cli.run_command import run
from qlmm_qiskit.cli.search_command import search
from qlmm_qiskit.cli.terminal import BAD_INPUT, NO_ANSWER, Result, deliver, silence
from qlmm_qiskit.cli.verify_command import verify
from qlmm_qiskit.errors import InputError, VerificationError
from qlmm_qiskit.oracle_runs import NoCandidateError

# As a shell reports a process that SIGINT or SIGPIPE ended.
_INTERRUPTED, _BROKEN_PIPE = 130, 141

app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
for _each in (search, design, count, verify, export, run, fetch, report, example):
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


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `qlmm`, by default with the process's own arguments, and give its exit status."""
    if arguments is None:
        # Walking the libraries' objects, as they load and at exit, is a quarter of a short run.
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    words = list(sys.argv[1:] if arguments is None else arguments)
    try:
        result = _outcome(words)
        if isinstance(result, int):
            return result
        # Read from the words, since a mistake among them stops the parser before it gets there.
        deliver(result, as_json="--json" in words)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        silence()
        return _BROKEN_PIPE
    return result.status


def _outcome(words: list[str]) -> Result | int:
    """A bare status comes from --help, --version and Ctrl-C."""
    try:
        return typer.main.get_command(app).main(words, "qlmm", standalone_mode=False)
    except (VerificationError, NoCandidateError) as error:
        nothing = dict.fromkeys(("best", "value", "counts"))
        return Result.failure(NO_ANSWER, str(error), **nothing, oracle_calls=0, reason=str(error))
    except InputError as error:
        return Result.failure(BAD_INPUT, str(error))
    except MemoryError:
        return Result.failure(BAD_INPUT, "out of memory. Use fewer candidates or steps.")
    except SystemExit as error:
        # This is how the parser ends when it meets a closed pipe.
        if isinstance(error.__context__, BrokenPipeError):
            raise error.__context__ from None
        raise
    except typer.Abort:
        return _INTERRUPTED
    except typer.TyperException as error:
        path = getattr(getattr(error, "ctx", None), "command_path", "qlmm")
        return Result.failure(BAD_INPUT, f"{error.format_message()}\nSee `{path} --help`.")
