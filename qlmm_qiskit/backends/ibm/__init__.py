"""IBM devices and their local fakes: resolve, plan, submit, and fetch later."""

from qlmm_qiskit.backends.ibm.devices import Device, resolve_device
from qlmm_qiskit.backends.ibm.job_plan import JobPlan, plan_job
from qlmm_qiskit.backends.ibm.job_record import JobRecord, read_record
from qlmm_qiskit.backends.ibm.retrieval import fetch_job
from qlmm_qiskit.backends.ibm.submission import submit_job

__all__ = [
    "Device",
    "JobPlan",
    "JobRecord",
    "fetch_job",
    "plan_job",
    "read_record",
    "resolve_device",
    "submit_job",
]
