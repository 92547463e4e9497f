"""Verification on two Dask workers beside the local run, and with one worker killed midway."""

import os
import signal
import time
from typing import Any

import numpy as np

from benchmarks.oracles import designed, with_candidates
from benchmarks.tables import Report, Row, Table, Target
from qlmm_qiskit import compile_oracle, extras, progress, verify
from qlmm_qiskit.verification import Verification

_CANDIDATES = 1 << 18


def run() -> Report:
    distributed = extras.require("distributed", "dask")
    problem = with_candidates(designed("spring_damper_million").pinned_problem(), _CANDIDATES)
    results: list[Verification] = []

    def timed(label: str, scheduler: Any = None, victim: int | None = None) -> Row:
        def listen(task: str, done: int, total: int | None) -> None:
            if victim and task == "Verifying" and total and done == total // 3:
                os.kill(victim, signal.SIGKILL)

        oracle, began = compile_oracle(problem), time.perf_counter()
        with progress.listening(listen):
            results.append(verify(oracle, scheduler=scheduler))
        seconds = time.perf_counter() - began
        return {"run": label, "seconds": seconds, "same result": _same(results[0], results[-1])}

    rows = [timed("local threads")]
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
            silence_logs=50,
        ) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        rows.append(timed("two new workers", client))
        rows.append(timed("the same workers again", client))
        rows.append(timed("one of them killed midway", client, min(client.run(os.getpid).values())))
    note = "New workers must import the library and build the oracle. Dask restarts a killed one."
    differing = sum(not row["same result"] for row in rows)
    return Report(
        [Table(f"The spring among {_CANDIDATES:,} candidates", rows, note)],
        [Target("Dask runs that differ from the local one", differing, "at most", 0)],
    )


def _same(one: Verification, other: Verification) -> bool:
    first, second = one._findings, other._findings
    marks = np.array_equal(first.feasible, second.feasible)
    return one == other and marks and np.array_equal(first.scores, second.scores)
