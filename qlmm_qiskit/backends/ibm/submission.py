"""Submit a planned job. Its record is saved first, so no reply is needed to find it again."""

import os
import shlex
import uuid
import warnings
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from qlmm_qiskit.backends.ibm.device_time import check_quota, time_limit
from qlmm_qiskit.backends.ibm.failures import ServiceError, runtime, service_errors
from qlmm_qiskit.backends.ibm.job_plan import JobPlan
from qlmm_qiskit.backends.ibm.job_record import JobRecord, refuse_to_lose_a_job
from qlmm_qiskit.backends.ibm.retrieval import tagged_job
from qlmm_qiskit.backends.ibm.single_post import posting_once
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.files import atomic_writer, write_text


def submit_job(
    plan: JobPlan, path: str | os.PathLike[str], metadata: Mapping[str, Any] | None = None
) -> JobRecord:
    """Save the record and send the job. A fake device runs now, and its record holds the counts."""
    try:
        record = JobRecord(
            version=2,
            job_id="",
            tag=f"qlmm-{uuid.uuid4().hex}",
            device=plan.device.name,
            submitted=datetime.now(UTC),
            shots=plan.shots,
            two_qubit_gates=plan.two_qubit_gates,
            fidelity=plan.fidelity,
            outcome_bits=plan.outcome_bits,
            metadata=dict(metadata or {}),
            status="unconfirmed",
        )
        record.text()
    except ValueError as error:
        raise InputError(f"the job's metadata must be plain JSON: {error}") from error
    refuse_to_lose_a_job(path)
    return (_simulated if plan.device.is_fake else _sent)(plan, Path(path), record)


def _simulated(plan: JobPlan, path: Path, record: JobRecord) -> JobRecord:
    # A fake's noise has no slow drift for decoupling pulses to undo, so it gets none.
    with atomic_writer(path) as stream:
        with service_errors(f"run the job on {plan.device.name}"):
            job = _run(plan, simulator={"seed_simulator": plan.seed})
            record = record.with_result(job.result()).changed(job_id=job.job_id())
        stream.write(record.text().encode())
    return record


def _run(plan: JobPlan, **options: Any) -> Any:
    sampler = runtime().Sampler(mode=plan.device.backend, options=options)
    return sampler.run([plan.circuit], shots=plan.shots)


def _sent(plan: JobPlan, path: Path, record: JobRecord) -> JobRecord:
    if os.path.exists(path) and not os.path.isfile(path):
        raise InputError(f"{path}: cannot write the job's record there. Give a file's path.")
    replaced = None
    with suppress(OSError):
        replaced = path.read_bytes()
    advice = (
        f"The job may have reached IBM, so do not send it again: `qlmm fetch "
        f"{shlex.quote(str(path))}` looks for it by its tag, {record.tag}."
    )
    # IBM's client refuses decoupling pulses beside control flow.
    decouples = not plan.circuit.has_control_flow_op()
    with posting_once(plan.device.backend) as post:
        # The quota may have shrunk while the plan waited for approval.
        check_quota(plan.device, plan.device_seconds)
        write_text(path, record.text())
        try:
            with service_errors(f"send the job to {plan.device.name}"):
                job = _run(
                    plan,
                    environment={"job_tags": [record.tag]},
                    max_execution_time=time_limit(plan.device_seconds),
                    dynamical_decoupling={"enable": decouples, "skip_reset_qubits": True},
                )
        except ServiceError as error:
            if not post.may_have_arrived:
                _restore(path, replaced)
                raise InputError(f"{error} No job was made.") from None
            if (job := _found_after_all(plan, record)) is None:
                raise InputError(f"the job was not confirmed: {error.cause}. {advice}") from None
        except KeyboardInterrupt:
            if post.may_have_arrived:
                warnings.warn(advice, stacklevel=3)
            else:
                _restore(path, replaced)
            raise
    record = record.changed(job_id=job.job_id(), status="pending")
    try:
        write_text(path, record.text())
    except InputError as error:
        message = (
            f"{error} The job was sent, as {record.job_id}, and the record finds it by its tag."
        )
        warnings.warn(message, stacklevel=3)
    return record


def _found_after_all(plan: JobPlan, record: JobRecord) -> Any:
    with suppress(InputError), service_errors("look for the job"):
        return tagged_job(plan.device.backend.service, record.tag)
    return None


def _restore(path: Path, content: bytes | None) -> None:
    with suppress(OSError, InputError):
        if content is None:
            path.resolve().unlink()
        else:
            with atomic_writer(path) as stream:
                stream.write(content)
