"""The time that IBM will charge for a job, and the time that the account has left."""

import math
from contextlib import suppress

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError

from qlmm_qiskit.backends.ibm.devices import Device
from qlmm_qiskit.backends.ibm.failures import service_errors
from qlmm_qiskit.backends.units import spoken_time
from qlmm_qiskit.errors import InputError

MOST_DEVICE_SECONDS = 3 * 3600

_SECONDS_PER_SUB_JOB = 2.0
_USUAL_REPETITION_DELAY, _USUAL_CIRCUIT_SECONDS = 250e-6, 100e-6


def device_seconds(circuit: QuantumCircuit, device: Device, shots: int) -> float:
    """IBM's formula for one sub-job: overhead + (repetition delay + circuit length) × shots."""
    target, delay, length = device.backend.target, None, _USUAL_CIRCUIT_SECONDS
    # Some snapshots give no durations.
    with suppress(QiskitError):
        length = circuit.estimate_duration(target)
    with suppress(AttributeError):
        delay = device.backend.configuration().default_rep_delay
    resets = target["reset"].values() if "reset" in target else ()
    length += max((each.duration or 0 for each in resets if each), default=0)
    return _SECONDS_PER_SUB_JOB + shots * ((delay or _USUAL_REPETITION_DELAY) + length)


def time_limit(seconds: float) -> int:
    """When IBM is told to stop the job. It is generous, since a stopped job is still paid for."""
    return min(math.ceil(2 * seconds) + 60, MOST_DEVICE_SECONDS)


def check_quota(device: Device, seconds: float) -> float | None:
    """Refuse a job that the instance cannot pay for. Gives the seconds left, if it has a limit."""
    if device.is_fake or not hasattr(type(device.backend), "service"):
        return None
    with service_errors(f"read how much time is left for {device.name}"):
        service = device.backend.service
        # It reports on the instance that it spoke to last, and a search for a job visits them all.
        with suppress(AttributeError):
            service._get_or_create_cloud_client(device.backend._instance)
        usage = service.usage()
    left = usage.get("usage_remaining_seconds")
    if usage.get("usage_limit_reached") or 0 in (left, usage.get("usage_remaining_ru")):
        raise InputError(
            f"{device.name}: the instance has used up its time, so nothing was sent. Raise its "
            "limit, or save the account with another instance."
        )
    if left is not None and seconds > left:
        raise InputError(
            f"{device.name}: the job would take about {spoken_time(seconds)}, and the instance has "
            f"{spoken_time(left)} left, so nothing was sent. Take fewer shots, or raise its limit."
        )
    return left
