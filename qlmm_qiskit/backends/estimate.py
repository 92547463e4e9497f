"""Physical qubits and run time on a surface code, from the resource estimator in `qdk`."""

import os
from dataclasses import dataclass

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.extras import require

HARDWARE = ("qubit_gate_ns_e3", "qubit_gate_ns_e4", "qubit_gate_us_e3", "qubit_gate_us_e4")
"""Gates that take nanoseconds or microseconds, with an error rate of 1e-3 or 1e-4."""

_LONGEST_SLICE = 10**9
"""The estimator counts nanoseconds in 64 bits; past that it wraps round, or never returns."""


@dataclass(frozen=True)
class PhysicalEstimate:
    """A fault-tolerant machine that would run the circuit, and what that rests on."""

    physical_qubits: int
    seconds: float
    code_distance: int
    logical_qubits: int
    """The circuit's qubits and those that the layout adds for routing."""
    t_factories: int
    assumptions: tuple[str, ...]


def physical_estimate(
    qubits: int,
    toffoli: int,
    rotations: int = 0,
    *,
    t_gates: int = 0,
    error_budget: float = 0.01,
    hardware: str = HARDWARE[0],
) -> PhysicalEstimate:
    """Size a whole computation. `rotations` are single-qubit ones, by arbitrary angles."""
    if qubits < 1 or min(toffoli, rotations, t_gates) < 0:
        raise InputError("an estimate needs at least one qubit, and no negative count of gates.")
    if not 0 < error_budget < 1:
        raise InputError(f"the error budget is {error_budget}; give a number between 0 and 1.")
    if hardware not in HARDWARE:
        raise InputError(f"unknown hardware '{hardware}'; choose one of {', '.join(HARDWARE)}.")
    # qdk reads this once, when it is imported.
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"
    estimator = require("qdk.estimator", "estimate")

    # One of n equal slices, with 1/n of the budget, needs the same machine for 1/n of the time.
    slices = 1 + int(toffoli + rotations + t_gates) // _LONGEST_SLICE
    gates = {
        "cczCount": toffoli,
        "tCount": t_gates,
        "rotationCount": rotations,
        "rotationDepth": rotations,
        "measurementCount": qubits,
    }
    counts = {name: -(-int(count) // slices) for name, count in gates.items()}
    settings = {
        "errorBudget": error_budget / slices,
        "qubitParams": {"name": hardware},
        "qecScheme": {"name": "surface_code"},
    }
    try:
        result = estimator.LogicalCounts({"numQubits": int(qubits), **counts}).estimate(settings)
    except estimator.EstimatorError as error:
        raise InputError(
            f"no surface code on {hardware} runs this many gates within an error budget of "
            f"{error_budget:g}. Use fewer gates or better hardware. The estimator says: {error}"
        ) from error

    physical, device = result["physicalCounts"], result["jobParams"]["qubitParams"]
    return PhysicalEstimate(
        physical_qubits=physical["physicalQubits"],
        seconds=physical["runtime"] * 1e-9 * slices,
        code_distance=result["logicalQubit"]["codeDistance"],
        logical_qubits=physical["breakdown"]["algorithmicLogicalQubits"],
        t_factories=physical["breakdown"]["numTfactories"],
        assumptions=(
            f"surface code on {hardware}: {device['twoQubitGateTime']} gates, "
            f"{device['oneQubitMeasurementTime']} measurements, "
            f"error rate {device['twoQubitGateErrorRate']:g}",
            f"the whole computation fails with probability at most {error_budget:g}",
            "Toffolis and rotations run one after another, and Clifford gates are free",
        ),
    )
