"""All that reaches the terminal: results on standard output, and the rest on standard error."""

import json
import math
import os
import sys
import time
import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from dataclasses import dataclass, field
from typing import Any, Self, TextIO

from qlmm_qiskit import progress

DONE, NO_ANSWER, BAD_INPUT, UNEXPECTED = 0, 1, 2, 3

_SECONDS_BETWEEN_LOG_LINES = 10.0
# Controls, lone surrogates and line separators; then the marks that reverse the reading order.
_UNSAFE_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")
_REORDERING = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


@dataclass(frozen=True)
class Result:
    """What a command found, once for programs and once for people."""

    data: dict[str, Any]
    lines: list[str] = field(default_factory=list)
    status: int = DONE
    error: str | None = None

    @classmethod
    def failure(cls, status: int, message: str, **data: Any) -> Self:
        return cls({"ok": False, **data, "error": message}, [], status, message)


def deliver(result: Result, *, as_json: bool) -> None:
    if result.error:
        say(*f"error: {result.error}".split("\n"))
    if as_json:
        _write(sys.stdout, [json.dumps(_finite(result.data), indent=2, allow_nan=False)])
    else:
        _write(sys.stdout, [_inert(line) for line in result.lines])


def say(*lines: str) -> None:
    """Tell the user something that is not the result."""
    _write(sys.stderr, [_inert(line) for line in lines])


def agrees(question: str) -> bool | None:
    """The user's answer, or None if nobody is there to give one."""
    if not (sys.stdin and sys.stdin.isatty()):
        return None
    # A task with no name takes the bar away.
    progress.report("")
    say(f"{question} [y/N]")
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def silence() -> None:
    """After a broken pipe, keep Python from complaining of it again as it exits."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())


def _inert(line: str) -> str:
    """One line that a terminal shows and does not act on."""
    return "".join(
        (" " if each.isspace() else "?")
        if unicodedata.category(each) in _UNSAFE_CATEGORIES or each in _REORDERING
        else each
        for each in line
    )


def _write(stream: TextIO | None, lines: list[str]) -> None:
    if stream is not None:
        encoding, text = stream.encoding or "utf-8", "".join(f"{line}\n" for line in lines)
        stream.write(text.encode(encoding, "backslashreplace").decode(encoding))
        stream.flush()


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(each) for each in value]
    if hasattr(value, "tolist"):
        value = value.tolist()
    return None if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def working(*, reserve_stdout: bool) -> Iterator[None]:
    """Show progress and warnings while a command works."""
    with ExitStack() as stack:
        if reserve_stdout:
            stack.enter_context(_stdout_to_stderr())
        stack.enter_context(warnings.catch_warnings())
        warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
        on_screen = sys.stderr is not None and sys.stderr.isatty()
        stack.enter_context(
            progress.listening(stack.enter_context(_bar()) if on_screen else _log())
        )
        yield


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Solvers and simulators written in C may print past `sys.stdout`."""
    with ExitStack() as stack:
        with suppress(OSError):
            kept = os.dup(1)
            stack.callback(os.close, kept)
            stack.callback(os.dup2, kept, 1)
            os.dup2(2, 1)
        stack.enter_context(redirect_stdout(sys.stderr))
        yield


@contextmanager
def _bar() -> Iterator[progress.Listener]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    bars = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)

    def show(task: str, done: int, total: int | None) -> None:
        shown = _inert(task)
        for earlier in bars.tasks:
            if (earlier.description, earlier.total) == (shown, total):
                bars.update(earlier.id, completed=done)
                return
            bars.remove_task(earlier.id)
        if task:
            bars.start()
            bars.add_task(shown, total=total, completed=done)
        else:
            bars.stop()

    try:
        yield show
    finally:
        bars.stop()


def _log() -> progress.Listener:
    """In a pipe or a log file: nothing for quick work, and a line now and then for long work."""
    last = time.monotonic()

    def show(task: str, done: int, total: int | None) -> None:
        nonlocal last
        if task and done != total and time.monotonic() - last >= _SECONDS_BETWEEN_LOG_LINES:
            last = time.monotonic()
            say(f"{task}: {done / total:.0%}" if total else f"{task}...")

    return show
