"""Keep a few tasks in flight, and give their results in order."""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from qlmm_qiskit.cluster.cpus import usable_cpus

Task = TypeVar("Task")
Result = TypeVar("Result")

# More threads than this only queue for the interpreter, each with a chunk in memory.
_MOST_THREADS = 16
_IN_FLIGHT_PER_THREAD = 4


def on_threads(
    work: Callable[[Task], Result], tasks: Iterable[Task]
) -> Generator[Result, None, None]:
    """The results in the tasks' order. Closing the generator drops the tasks not yet begun."""
    threads = min(usable_cpus(), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        yield from in_order(lambda task: pool.submit(work, task), tasks, lambda: threads)


def in_order(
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
            future.cancel()
