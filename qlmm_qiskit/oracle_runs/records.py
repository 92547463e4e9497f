"""Counts from a job record, decoded by the legend that it holds."""

import os
from dataclasses import replace

from pydantic import ValidationError

from qlmm_qiskit.backends.ibm import JobRecord, fetch_job
from qlmm_qiskit.backends.ibm.retrieval import RAN_TOO_LONG, TIME_TO_ARRIVE
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle_runs.legend import Legend, Samples


def fetch(record: str | os.PathLike[str]) -> Samples:
    """Ask once how the job that `run` recorded stands, without waiting for it."""
    job = fetch_job(record)
    if job.status not in ("pending", "done"):
        raise InputError(f"{record}: {_without_counts(job)}")
    try:
        return samples_in(job)
    except (ValidationError, ArithmeticError, IndexError):
        raise InputError(
            f"{record}: the record does not say how to read its counts. Give one that `qlmm run` "
            "saved, unedited."
        ) from None


def _without_counts(job: JobRecord) -> str:
    missing = f"IBM lists no job with the tag {job.tag} under the saved account"
    if job.status == "unconfirmed":
        due = (job.submitted + TIME_TO_ARRIVE).astimezone()
        return (
            f"{missing}. It may yet arrive, so fetch again after {due:%H:%M} before resending it."
        )
    if job.status == "unsent":
        return f"{missing}. If that account sent it, it never arrived, and may be run again."
    named, reason = f"job {job.job_id} on {job.device}", job.reason.rstrip(".")
    if job.status == "cancelled":
        return f"{named} was cancelled{f': {reason}' if reason else ''}. It has no counts."
    if reason.startswith(RAN_TOO_LONG):
        return f"{named} was stopped: {reason}. The same job would be again, so take fewer shots."
    return f"{named} failed: {reason}. It has no counts."


def samples_in(job: JobRecord) -> Samples:
    return replace(
        Legend.model_validate(job.metadata).read(
            job.device, job.shots, job.counts, job.clean_counts
        ),
        status=job.status,
        job_id=job.job_id,
        tag=job.tag or None,
        two_qubit_gates=job.two_qubit_gates,
        fidelity=job.fidelity,
    )
