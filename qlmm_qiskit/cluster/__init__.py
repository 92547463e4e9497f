"""Run many tasks in order, on threads, on processes or on a Dask cluster."""

from qlmm_qiskit.cluster.cpus import usable_cpus
from qlmm_qiskit.cluster.dask_connection import Scheduler, connected
from qlmm_qiskit.cluster.dask_tasks import on_cluster
from qlmm_qiskit.cluster.forked import WorkerKilledError, on_processes
from qlmm_qiskit.cluster.in_order import on_threads

__all__ = [
    "Scheduler",
    "WorkerKilledError",
    "connected",
    "on_cluster",
    "on_processes",
    "on_threads",
    "usable_cpus",
]
