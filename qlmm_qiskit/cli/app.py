"""Turn however a command ended into an exit status.

This imports only the standard library, so a broken dependency is reported like any other fault.
"""

import atexit
import gc
import os
import sys
import traceback
from collections.abc import Sequence
from contextlib import suppress

from qlmm_qiskit.cli.terminal import BAD_INPUT, UNEXPECTED, Result, deliver, say, silence

# As a shell reports a process that SIGINT or SIGPIPE ended.
_INTERRUPTED, _BROKEN_PIPE = 130, 141


def main(arguments: Sequence[str] | None = None) -> int:
    """Run `qlmm`, by default with the process's own arguments, and give its exit status."""
    if arguments is None:
        # Walking the libraries' objects, as they load and at exit, is a quarter of a short run.
        gc.set_threshold(4_000_000)
        atexit.register(gc.freeze)
    words = list(sys.argv[1:] if arguments is None else arguments)
    # Read from the words, since a mistake among them stops the parser before it gets there.
    as_json = "--json" in words
    try:
        try:
            from qlmm_qiskit.cli.command_table import outcome

            result = outcome(words)
            return result if isinstance(result, int) else _delivered(result, as_json)
        except (KeyboardInterrupt, BrokenPipeError):
            raise
        # A panic in Qiskit's Rust is no `Exception`, and neither is a library's own exit.
        except BaseException as error:
            return _delivered(_unexpected(error), as_json)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        silence()
        return _BROKEN_PIPE


def _delivered(result: Result, as_json: bool) -> int:
    try:
        deliver(result, as_json=as_json)
    except BrokenPipeError:
        raise
    except OSError as error:
        with suppress(OSError):
            say(f"error: cannot write the result: {error.strerror or error}.")
        silence()
        return UNEXPECTED if result.status == UNEXPECTED else BAD_INPUT
    return result.status


def _unexpected(error: BaseException) -> Result:
    what = "".join(traceback.format_exception_only(error)).strip()
    if os.environ.get("QLMM_TRACEBACK"):
        what = "".join(traceback.format_exception(error)).strip()
    return Result.failure(
        UNEXPECTED,
        f"unexpected {what}\nThis is a fault in qlmm-qiskit or in its installation, and says "
        "nothing about the problem. QLMM_TRACEBACK=1 shows where it arose.",
    )
