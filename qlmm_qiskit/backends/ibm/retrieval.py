"""Find a job by its record, and save how it ended."""

import os
import warnings
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from qlmm_qiskit.backends.ibm.devices import open_service
from qlmm_qiskit.backends.ibm.failures import runtime, service_errors, without_secrets
from qlmm_qiskit.backends.ibm.job_record import JobRecord, read_record
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.files import write_text

RAN_TOO_LONG = "it ran past its time limit"
TIME_TO_ARRIVE = timedelta(minutes=15)
"""As long as IBM's client waits for the reply to a job."""
_UNDER_WAY = ("INITIALIZING", "QUEUED", "VALIDATING", "RUNNING")


def fetch_job(path: str | os.PathLike[str]) -> JobRecord:
    """Ask once how an unfinished job stands, without waiting, and save the answer."""
    saved = record = read_record(path)
    if record.status in ("done", "failed", "cancelled"):
        return record
    if not (record.job_id or record.tag):
        raise InputError(f"{path}: the job record has neither a job's id nor a tag.")
    try:
        with service_errors(f"fetch job {record.job_id or record.tag} from {record.device}"):
            if (job := _job_of(open_service(), record)) is not None:
                record = record.changed(job_id=job.job_id(), status="pending")
                record = _as_it_stands(record, job)
            elif datetime.now(UTC) - record.submitted.astimezone(UTC) > TIME_TO_ARRIVE:
                record = record.changed(status="unsent")
    finally:
        # A record that cannot be rewritten still finds the job next time.
        if (record.status, record.job_id) != (saved.status, saved.job_id):
            with suppress(InputError):
                write_text(path, record.text())
    return record


def _job_of(service: Any, record: JobRecord) -> Any:
    if not record.job_id:
        return tagged_job(service, record.tag)
    not_found = runtime("exceptions").RuntimeJobNotFound
    try:
        return service.job(record.job_id)
    except not_found:
        # An account that is saved with a default instance looks in no other by itself.
        if record.tag and (job := tagged_job(service, record.tag)):
            return job
        for instance in service.instances():
            with suppress(not_found):
                return open_service(instance=instance["crn"]).job(record.job_id)
        raise


def tagged_job(service: Any, tag: str) -> Any:
    """The job with this tag in any of the account's instances, or None if none has one."""
    active, failure = service.active_instance(), None
    names = [each["crn"] for each in service.instances()]
    for instance in sorted(names, key=lambda name: name != active):
        try:
            jobs = service.jobs(job_tags=[tag], instance=instance, descending=False)
        # Another instance may have the job. If none has, this one's silence proves nothing.
        except Exception as error:
            failure = error
            continue
        if jobs := [job for job in jobs if tag in (job.tags or ())]:
            if others := ", ".join(job.job_id() for job in jobs[1:]):
                warnings.warn(f"IBM holds copies of this job. Cancel {others}.", stacklevel=2)
            return jobs[0]
    if failure:
        raise failure
    return None


def _status(job: Any) -> str:
    try:
        return job.status()
    except runtime("api.exceptions").RequestsApiError:
        # The client notes a failure, and then asks for results that a failed job need not have.
        return job.status()


def _as_it_stands(record: JobRecord, job: Any) -> JobRecord:
    status = _status(job)
    # The client keeps IBM's reason, but shows it for only some endings.
    given = without_secrets(getattr(job, "_reason", None) or "")
    if status == "CANCELLED":
        return record.changed(status="cancelled", reason=given)
    if status == "ERROR":
        reason = given or without_secrets(job.error_message() or "IBM gave no reason")
        if "Error code 1305" in reason:
            reason = f"{RAN_TOO_LONG} ({reason})"
        return record.changed(status="failed", reason=reason)
    if status == "CANCELLED - RAN TOO LONG":
        return record.changed(status="failed", reason=RAN_TOO_LONG)
    if status in _UNDER_WAY:
        return record
    if status != "DONE":
        raise InputError(
            f"IBM gives job {record.job_id} the unknown status '{without_secrets(status)}'"
            f"{given and f' ({given})'}. The record is kept: look the job up on IBM's platform, or "
            "update qiskit-ibm-runtime, and fetch it again."
        )
    result = job.result()
    with suppress(TypeError, ValueError, LookupError, AttributeError):
        if (finished := record.with_result(result)).counts:
            return finished
    raise InputError(
        f"IBM says that job {record.job_id} is done, but gave an empty result. The record is kept: "
        "fetch it again later, and do not send the job again."
    )
