"""Run Python tasks on several cores, in copies of this process."""

import ctypes
import gc
import multiprocessing
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar

from qlmm_qiskit import progress
from qlmm_qiskit.cluster.cpus import usable_cpus
from qlmm_qiskit.cluster.fork_safety import can_fork

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_PROCESSES = 8
_PR_SET_PDEATHSIG = 1
_work: Callable[[Any], Any]


class WorkerKilledError(MemoryError):
    """No `InputError`, which designing may take for a method's refusal and pass over."""


def on_processes(work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    """The results in the tasks' order; tasks and results must pickle, and `work` need not.

    Where this process cannot be copied safely, the tasks run here, since starting a fresh one
    would take longer than most designs do.
    """
    count = min(usable_cpus(), len(tasks), _MOST_PROCESSES)
    if count < 2 or not can_fork():
        yield from map(work, tasks)
        return
    context = multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(count, context, _adopt, (work, os.getpid()))
    workers = pool._processes
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            # Python warns of any thread at all, even of those that `can_fork` has found harmless.
            results = pool.map(_run, tasks)
        for result, warned in results:
            for warning in warned:
                warnings.showwarning(*warning)
            yield result
    except BrokenProcessPool as error:
        pool.shutdown()
        # A result that does not unpickle breaks the pool too, with no death.
        if error.__cause__:
            raise
        raise _death([worker.exitcode for worker in workers.values()]) from None
    except BaseException:
        for worker in workers.values():
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _death(statuses: list[Any]) -> Exception:
    # Once one worker has died, the pool ends the others with SIGTERM.
    status = min(statuses, key=lambda each: each == -signal.SIGTERM)
    if status not in (-signal.SIGKILL, -signal.SIGTERM):
        how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
        return RuntimeError(f"a worker process crashed ({how})")
    return WorkerKilledError(
        f"a worker process was killed ({signal.Signals(-status).name}), as happens when the "
        f"machine or its container runs out of memory. Each of the {len(statuses)} workers needs "
        "memory of its own, so allow more, or use fewer cores, as with `taskset -c 0`."
    )


def _adopt(work: Callable[[Any], Any], parent: int) -> None:
    global _work
    _work = work
    # The kernel ends this copy when its parent ends, unless that has happened already.
    ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent:
        os._exit(1)
    # Collecting the parent's objects would copy every page that holds one.
    gc.freeze()
    # Ctrl-C is for the parent, which ends its copies, and so are the parent's own handlers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # A progress bar's thread may have been writing to the parent's streams, and so hold them.
    with suppress(OSError):
        sys.stdout, sys.stderr = (os.fdopen(each, "w", closefd=False) for each in (1, 2))
    # Qiskit's pool of native threads was not copied, so it must not be waited for.
    os.environ["QISKIT_IN_PARALLEL"] = "TRUE"


def _run(task: object) -> tuple[Any, list[Any]]:
    """Progress and warnings would take the locks of the parent's display, so it shows them."""
    with progress.listening(lambda *_: None), warnings.catch_warnings(record=True) as warned:
        result = _work(task)
    return result, [
        (str(each.message), each.category, each.filename, each.lineno) for each in warned
    ]
