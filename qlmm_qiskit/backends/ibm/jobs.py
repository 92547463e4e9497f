"""Submit a planned job, keep a record of it, and fetch its counts by that record."""

import os
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, JsonValue, ValidationError

from qlmm_qiskit.backends.ibm.devices import (
    open_service,
    runtime,
    service_errors,
    without_secrets,
)
from qlmm_qiskit.backends.ibm.job_plan import JobPlan
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.files import atomic_writer, write_text


class JobRecord(BaseModel):
    """All that is needed to find a job again and to read its counts; it holds no credential."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    version: Literal[1]
    job_id: str
    device: str
    submitted: datetime
    shots: int
    two_qubit_gates: int
    fidelity: float
    metadata: dict[str, JsonValue]
    """The caller's own, such as how to turn an outcome into parameter values."""
    status: Literal["pending", "done", "failed", "cancelled"] = "pending"
    reason: str = ""
    """Why the job failed."""
    counts: dict[int, int] | None = None

    def text(self) -> str:
        return self.model_dump_json(indent=2) + "\n"


def read_record(path: str | os.PathLike[str]) -> JobRecord:
    """The record as it was last saved."""
    try:
        return JobRecord.model_validate_json(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot read the job record: {error.strerror}.") from error
    except ValidationError as error:
        first = error.errors()[0]
        fault = ": ".join([*map(str, first["loc"]), first["msg"]])
        raise InputError(
            f"{path}: not a job record of version 1 ({fault}). Give the file that was saved "
            "when the job was submitted."
        ) from error


def _with_counts(record: JobRecord, job: Any) -> JobRecord:
    counts = dict(sorted(job.result()[0].join_data().get_int_counts().items()))
    return record.model_copy(update={"status": "done", "counts": counts})


def _refuse_to_lose_a_job(path: str | os.PathLike[str]) -> None:
    earlier = None
    with suppress(InputError):
        earlier = read_record(path) if os.path.isfile(path) else None
    if earlier and earlier.status == "pending":
        raise InputError(
            f"{path} is the record of job {earlier.job_id}, which has not been fetched. "
            "Fetch it first, or save the new record elsewhere."
        )


def submit_job(
    plan: JobPlan, path: str | os.PathLike[str], metadata: Mapping[str, Any] | None = None
) -> JobRecord:
    """Send the job and save its record. A fake device runs now, and its record holds the counts."""
    device = plan.device
    try:
        record = JobRecord(
            version=1,
            job_id="",
            device=device.name,
            submitted=datetime.now(UTC),
            shots=plan.shots,
            two_qubit_gates=plan.two_qubit_gates,
            fidelity=plan.fidelity,
            metadata=dict(metadata or {}),
        )
        draft = record.text()
    except ValueError as error:
        raise InputError(f"the job's metadata must be plain JSON: {error}") from error
    _refuse_to_lose_a_job(path)
    try:
        with atomic_writer(path) as stream:
            # A full disk or a missing folder must show before device time is spent.
            stream.write(draft.encode())
            stream.flush()
            stream.seek(0)
            stream.truncate()
            with service_errors(f"run the job on {device.name}"):
                options = {"simulator": {"seed_simulator": plan.seed}} if device.is_fake else None
                sampler = runtime().Sampler(mode=device.backend, options=options)
                job = sampler.run([plan.circuit], shots=plan.shots)
                if device.is_fake:
                    record = _with_counts(record, job)
                record = record.model_copy(update={"job_id": job.job_id()})
            stream.write(record.text().encode())
    except InputError as error:
        if record.job_id and not device.is_fake:
            raise InputError(f"{error} The job was submitted, as {record.job_id}.") from error
        raise
    return record


def fetch_job(path: str | os.PathLike[str]) -> JobRecord:
    """Ask once how a pending job stands, without waiting, and save the answer if it is final."""
    record = read_record(path)
    if record.status != "pending":
        return record
    with service_errors(f"fetch job {record.job_id} from {record.device}"):
        job = open_service().job(record.job_id)
        match job.status():
            case "DONE":
                record = _with_counts(record, job)
            case "ERROR":
                reason = without_secrets(job.error_message() or "IBM gave no reason.")
                record = record.model_copy(update={"status": "failed", "reason": reason})
            case "CANCELLED":
                record = record.model_copy(update={"status": "cancelled"})
            case _:
                return record
    # A record that cannot be rewritten still finds the job next time.
    with suppress(InputError):
        write_text(path, record.text())
    return record
