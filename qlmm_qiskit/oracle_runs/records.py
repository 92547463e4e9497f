"""Counts from a job record, decoded by the legend that it holds."""

import os
from dataclasses import replace

from pydantic import ValidationError

from qlmm_qiskit.backends.ibm import JobRecord, fetch_job
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle_runs.legend import Legend, Samples


def fetch(record: str | os.PathLike[str]) -> Samples:
    """Ask once how the job that `run` recorded stands, without waiting for it."""
    job = fetch_job(record)
    if job.status in ("failed", "cancelled"):
        ending = f"failed: {job.reason}" if job.status == "failed" else "was cancelled."
        raise InputError(f"{record}: job {job.job_id} on {job.device} {ending} Run it again.")
    try:
        return samples_in(job)
    except (ValidationError, ArithmeticError, IndexError):
        raise InputError(
            f"{record}: the record does not say how to read its counts. Give one that `qlmm run` "
            "saved, unedited."
        ) from None


def samples_in(job: JobRecord) -> Samples:
    return replace(
        Legend.model_validate(job.metadata).read(job.device, job.shots, job.counts),
        status=job.status,
        job_id=job.job_id,
        two_qubit_gates=job.two_qubit_gates,
        fidelity=job.fidelity,
    )
