"""Work through many indices on this process's threads, with a progress bar."""

from collections.abc import Callable
from contextlib import closing
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit import cluster, progress

Part = TypeVar("Part")


def in_chunks(
    task: str, work: Callable[[NDArray[np.int64]], Part], indices: NDArray[np.int64], size: int
) -> list[Part]:
    starts, parts = range(0, len(indices), size), []
    with closing(cluster.on_threads(lambda at: work(indices[at : at + size]), starts)) as results:
        for part in results:
            parts.append(part)
            progress.report(task, len(parts), len(starts))
    return parts
