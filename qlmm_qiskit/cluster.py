"""Run many tasks in order, on this process's threads or on a Dask cluster."""

import math
import os
import pickle
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

from qlmm_qiskit import extras, progress
from qlmm_qiskit.errors import InputError

if TYPE_CHECKING:
    from distributed import Client

Scheduler: TypeAlias = "str | Client | None"
Task = TypeVar("Task")
Result = TypeVar("Result")

# More threads than this only queue for the interpreter, each with a chunk in memory.
_MOST_THREADS = 16
_IN_FLIGHT_PER_THREAD = 4
_CONNECT_SECONDS = 3
_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")

_building = threading.Lock()


def usable_cpus() -> int:
    """The CPUs that this process may use, given its affinity and its container's quota."""
    count = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    with suppress(OSError, ValueError):
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        return min(count or 1, math.ceil(quota / period))
    return count or 1


def on_threads(
    work: Callable[[Task], Result], tasks: Iterable[Task]
) -> Generator[Result, None, None]:
    """The results in the tasks' order. Closing the generator drops the tasks not yet begun."""
    threads = min(usable_cpus(), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        yield from _in_order(lambda task: pool.submit(work, task), tasks, lambda: threads)


@contextmanager
def connected(scheduler: Scheduler) -> Iterator["Client | None"]:
    """A client for an address, closed afterwards; a caller's own client is left open."""
    if scheduler is None:
        yield None
        return
    distributed = extras.require("distributed", "dask")
    if isinstance(scheduler, distributed.Client):
        if scheduler.status != "running":
            raise InputError("scheduler: this Dask client is not running. Connect a new one.")
        yield scheduler
        return
    remedy = "Give a running scheduler's address, such as tcp://127.0.0.1:8786, or leave it out."
    # Dask would take an empty address as a request to start a cluster.
    if not isinstance(scheduler, str) or not scheduler.strip():
        raise InputError(f"scheduler: {scheduler!r} is no address and no Dask client. {remedy}")
    # A client that fails to connect must be closed too, so it is made before it is started. Left to
    # the garbage collector, it can block the start of the next one on a lock that they share.
    with closing(distributed.Client.__new__(distributed.Client)) as client:
        try:
            client.__init__(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"scheduler: cannot reach Dask at {scheduler!r}. {remedy}") from error
        yield client


def on_cluster(
    client: "Client", setup: Callable[[], Callable[[Task], Result]], tasks: Iterable[Task]
) -> Generator[Result, None, None]:
    """As `on_threads`. Each worker calls `setup`, which must pickle, once to get the function.

    A task carries the set-up with it, so any worker can take over from one that is lost.
    """
    distributed, recipe = extras.require("distributed", "dask"), pickle.dumps(setup)

    def threads() -> int:
        if not (count := sum(client.nthreads().values())):
            progress.report("Waiting for a Dask worker")
        return max(count, 1)

    try:
        yield from _in_order(
            lambda task: client.submit(_run, recipe, task, pure=False), tasks, threads
        )
    except (OSError, CancelledError, distributed.KilledWorker) as error:
        raise InputError(
            f"scheduler: the Dask cluster did not finish the work ({type(error).__name__}). "
            "Check its scheduler and workers, and run this again."
        ) from error


def _in_order(
    submit: Callable[[Task], Any], tasks: Iterable[Task], threads: Callable[[], int]
) -> Iterator[Any]:
    """Only a few tasks for each thread are in flight, however many there are."""
    flying: deque[Any] = deque()
    room = 1
    try:
        for number, task in enumerate(tasks):
            # Workers come and go, so ask again now and then.
            if number % room == 0:
                room = _IN_FLIGHT_PER_THREAD * threads()
            flying.append(submit(task))
            while len(flying) >= room:
                yield flying.popleft().result()
        while flying:
            yield flying.popleft().result()
    finally:
        for future in flying:
            with suppress(OSError):
                future.cancel()


def _run(recipe: bytes, task: object) -> Any:
    with _building:
        work = _built(recipe)
    return work(task)


@lru_cache(maxsize=4)
def _built(recipe: bytes) -> Callable[[Any], Any]:
    return pickle.loads(recipe)()
