"""Run tasks on a Dask cluster, and notice when it can no longer finish them."""

import pickle
import threading
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from qlmm_qiskit import extras, progress, store
from qlmm_qiskit.cluster.in_order import Result, Task, in_order
from qlmm_qiskit.errors import InputError

if TYPE_CHECKING:
    from distributed import Client, Future

_SECONDS_BETWEEN_CHECKS = 2.0
_LONGEST_SILENCE = 15.0
"""A scheduler that answers nothing for so many seconds is taken as lost."""

_building = threading.Lock()


def on_cluster(
    client: "Client", setup: Callable[[], Callable[[Task], Result]], tasks: Iterable[Task]
) -> Generator[Result, None, None]:
    """As `on_threads`. Each worker calls `setup`, which must pickle, once to get the function.

    A task carries the set-up with it, so any worker can take over from one that is lost. It runs
    only on a worker that has this very source, and the same numerical libraries.
    """
    distributed = extras.require("distributed", "dask")
    recipe, module = pickle.dumps((store.LOADED_CODE, pickle.dumps(setup))), __name__

    # Dask sends a local function as code. One that it had to import would kill a worker without
    # this package, and the task would wait for ever.
    def qlmm_task(recipe: bytes, task: object) -> Any:
        from importlib import import_module

        if not (run := getattr(import_module(module), "_run_if_same_code", None)):
            raise ImportError("it has an older version")
        return run(recipe, task)

    def submit(task: Task) -> _Remote:
        return _Remote(client, client.submit(qlmm_task, recipe, task, pure=False))

    try:
        yield from in_order(submit, tasks, lambda: _threads(client))
    except ImportError as error:
        raise InputError(
            f"scheduler: a Dask worker cannot load qlmm-qiskit ({error}). Install the same version "
            "of it on every worker."
        ) from error
    except distributed.KilledWorker as error:
        raise InputError(
            "scheduler: one task has killed several Dask workers, which may lack memory. Check "
            "their logs, and run this again."
        ) from error
    # A client that has lost its scheduler fails in many ways, some with a plain `Exception`.
    except Exception as error:
        if client.status == "running" and not isinstance(error, OSError | CancelledError):
            raise
        raise InputError(
            "scheduler: the Dask scheduler was lost before the work was finished "
            f"({type(error).__name__}). Check it and the network, and run this again."
        ) from error


def _threads(client: "Client") -> int:
    """How many the workers have. Asking also shows that the scheduler is still there."""
    if client.status != "running":
        raise ConnectionError
    if not (count := sum(client.nthreads(callback_timeout=_LONGEST_SILENCE).values())):
        progress.report("Waiting for a Dask worker")
    return max(count, 1)


@dataclass(frozen=True)
class _Remote:
    """A future that does not wait for a scheduler which has fallen silent."""

    client: "Client"
    future: "Future"

    def result(self) -> Any:
        patience = _SECONDS_BETWEEN_CHECKS
        while True:
            try:
                return self.future.result(timeout=patience)
            except OSError as error:
                if self.future.status == "error":
                    raise InputError(
                        f"scheduler: a task failed on a Dask worker ({type(error).__name__}: "
                        f"{error}). Check that worker's disk, limits and log, and run this again."
                    ) from error
                if not isinstance(error, TimeoutError):
                    raise
            _threads(self.client)
            # A slow download starts again at each try.
            patience *= 2 if self.future.done() else 1

    def cancel(self) -> None:
        # The scheduler drops a task that nobody wants, and this needs no reply from it.
        self.future.release()


def _run_if_same_code(recipe: bytes, task: object) -> Any:
    with _building:
        work = _built(recipe)
    return work(task)


@lru_cache(maxsize=4)
def _built(recipe: bytes) -> Callable[[Any], Any]:
    clients_code, setup = pickle.loads(recipe)
    _require_same(clients_code, store.LOADED_CODE)
    # Modules that it has yet to import will come from the disk as it is now.
    _require_same(clients_code, store.installed_code())
    return pickle.loads(setup)()


def _require_same(clients: dict[str, str], workers: dict[str, str]) -> None:
    if other := sorted({name for name, _ in clients.items() ^ workers.items()}):
        more = f" and {len(other) - 3} more" if len(other) > 3 else ""
        raise InputError(
            f"scheduler: a Dask worker has other code than this process ({', '.join(other[:3])}"
            f"{more}). Install the same version of qlmm-qiskit and of its numerical libraries on "
            "every worker, and restart whatever was running before that."
        )
