"""Run Python tasks on several cores, in copies of this process."""

import gc
import multiprocessing
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from typing import Any, TypeVar

from qlmm_qiskit import progress
from qlmm_qiskit.cluster.in_order import usable_cpus

Task = TypeVar("Task")
Result = TypeVar("Result")

_MOST_PROCESSES = 8
_work: Callable[[Any], Any]


def on_processes(work: Callable[[Task], Result], tasks: Sequence[Task]) -> Iterator[Result]:
    """The results in the tasks' order; tasks and results must pickle, and `work` need not.

    Only Linux can copy a process safely. Elsewhere, starting one would take longer than most
    designs do, so the tasks run here.
    """
    count = min(usable_cpus(), len(tasks), _MOST_PROCESSES)
    if count < 2 or sys.platform != "linux" or multiprocessing.current_process().daemon:
        yield from map(work, tasks)
        return
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("fork"), _adopt, (work,))
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            # Python warns of any thread, such as a progress bar's, whose locks a copy never takes.
            results = pool.map(_run, tasks)
        yield from results
    except BaseException:
        for process in pool._processes.values():
            process.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _adopt(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    # Collecting the parent's objects would copy every page that holds one.
    gc.freeze()
    # Ctrl-C is for the parent, which ends its copies.
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _run(task: object) -> Any:
    with progress.listening(lambda *_: None):
        return _work(task)
