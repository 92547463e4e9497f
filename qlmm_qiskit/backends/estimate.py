"""Physical qubits and run time on a surface code, from the resource estimator `qdk.qre`."""

import contextlib
import io
import os
from dataclasses import dataclass
from typing import Any, NamedTuple

from qlmm_qiskit.errors import InputError
from qlmm_qiskit.extras import require


class _Device(NamedTuple):
    gate_ns: int
    measurement_ns: int
    error_rate: float


_DEVICES = {
    "qubit_gate_ns_e3": _Device(50, 100, 1e-3),
    "qubit_gate_ns_e4": _Device(50, 100, 1e-4),
    "qubit_gate_us_e3": _Device(100_000, 100_000, 1e-3),
    "qubit_gate_us_e4": _Device(100_000, 100_000, 1e-4),
}
HARDWARE = tuple(_DEVICES)
"""Gates that take nanoseconds or microseconds, with an error rate of 1e-3 or 1e-4."""

_LONGEST_SLICE = 10**8
"""The estimator counts nanoseconds in 64 bits; past that it wraps round."""
_DISTANCES, _FACTORY_DISTANCES = list(range(3, 72, 2)), list(range(3, 46, 2))
_T_PER_ROTATION = list(range(5, 64))


@dataclass(frozen=True)
class PhysicalEstimate:
    """A fault-tolerant machine that would run the circuit, and what that rests on."""

    physical_qubits: int
    seconds: float
    code_distance: int
    logical_qubits: int
    """The circuit's qubits and those that the layout adds for routing."""
    t_factories: int
    """Factories of T or CCZ states."""
    assumptions: tuple[str, ...]
    magic_states: str
    """How the factories work."""
    error: float
    """The chance of failure, in which the error of synthesising every rotation is counted."""
    t_per_rotation: int | None


def physical_estimate(
    qubits: int,
    toffoli: int,
    rotations: int = 0,
    *,
    t_gates: int = 0,
    measurements: int = 0,
    error_budget: float = 0.01,
    hardware: str = HARDWARE[0],
) -> PhysicalEstimate:
    """The machine with the least qubits × time. `rotations` are Z rotations by arbitrary angles."""
    if qubits < 1 or min(toffoli, rotations, t_gates, measurements) < 0:
        raise InputError("an estimate needs at least one qubit, and no negative count of gates.")
    if not 0 < error_budget < 1:
        raise InputError(f"the error budget is {error_budget}; give a number between 0 and 1.")
    if hardware not in HARDWARE:
        raise InputError(f"unknown hardware '{hardware}'; choose one of {', '.join(HARDWARE)}.")
    # qdk reads this once, when it is imported.
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"
    qre, device = require("qdk.qre", "estimate"), _DEVICES[hardware]

    # One of n equal slices, with 1/n of the budget, needs the same machine for 1/n of the time.
    gates = {"CCX": toffoli, "T": t_gates, "RZ": rotations, "MEAS_Z": measurements + qubits}
    slices = 1 + int(sum(gates.values())) // _LONGEST_SLICE
    sliced = {name: -(-int(count) // slices) for name, count in gates.items() if count}
    machines = _machines(qre, int(qubits), sliced, device, error_budget / slices)
    if not machines:
        raise InputError(
            f"no surface code on {hardware} runs this many gates within an error budget of "
            f"{error_budget:g}. Use fewer gates or better hardware."
        )
    supply, best = min(machines, key=lambda pair: pair[1].qubits * pair[1].runtime)
    keys, factories = qre.property_keys, sum(each.copies for each in best.factories.values())
    per_rotation = best.properties[keys.NUM_TS_PER_ROTATION] if rotations else None
    assumptions = [
        f"surface code on {hardware}: {device.gate_ns:,} ns gates, "
        f"{device.measurement_ns:,} ns measurements, error rate {device.error_rate:g}",
        f"the whole computation fails with probability at most {error_budget:g}",
        "Toffolis, rotations and measurements run one after another, and Clifford gates are free",
    ]
    assumptions += [f"magic states come from {supply}"] * bool(factories)
    if rotations:
        assumptions.append(f"a rotation takes {per_rotation} T gates, within that same budget")
    return PhysicalEstimate(
        physical_qubits=best.qubits,
        seconds=best.runtime * 1e-9 * slices,
        code_distance=best.source[qre.instruction_ids.LATTICE_SURGERY].instruction[keys.DISTANCE],
        logical_qubits=best.properties[keys.LOGICAL_COMPUTE_QUBITS],
        t_factories=factories,
        assumptions=tuple(assumptions),
        magic_states=supply if factories else "none",
        error=best.error * slices,
        t_per_rotation=per_rotation,
    )


def _machines(
    qre: Any, qubits: int, gates: dict[str, int], device: _Device, budget: float
) -> list[tuple[str, Any]]:
    """The estimator's best trades of qubits against time, for each supply of magic states."""
    models = require("qdk.qre.models", "estimate")
    require("qdk.qre.property_keys", "estimate")

    class InTurn(qre.Application):
        def get_trace(self, parameters: None = None) -> Any:
            trace = qre.Trace(max(qubits, 3) if "CCX" in gates else qubits)
            for name, count in gates.items():
                operands = ([0, 1, 2] if name == "CCX" else [0]), [1.0] * (name == "RZ")
                trace.add_block(count).add_operation(getattr(qre.instruction_ids, name), *operands)
            return trace

    architecture = models.GateBased(
        error_rate=device.error_rate,
        gate_time=device.gate_ns,
        measurement_time=device.measurement_ns,
    )
    code, cultivated = models.SurfaceCode.q(distance=_DISTANCES), models.GSJ24Factory.q()
    inner_code = models.SurfaceCode.q(distance=_FACTORY_DISTANCES)
    distilled = models.Litinski19Factory.q() + models.RoundBasedFactory.q(
        code_query=inner_code, use_cache=False
    )
    supplies = {"cultivation": (cultivated, False), "distillation": (distilled, False)}
    if "CCX" in gates:
        ccz = models.GSJ24CCXFactory.q(source=code * cultivated)
        supplies["cultivation, then a CCZ factory"] = ccz, True
    found = []
    for supply, (factory, ccz_states) in supplies.items():
        lengths = _T_PER_ROTATION if "RZ" in gates else _T_PER_ROTATION[:1]
        layout = qre.PSSPC.q(num_ts_per_rotation=lengths, ccx_magic_states=ccz_states)
        # Where a supply is too noisy for the budget, the estimator prints why.
        with contextlib.redirect_stdout(io.StringIO()):
            table = qre.estimate(
                InTurn(),
                architecture,
                code * factory,
                layout * qre.LatticeSurgery.q(),
                max_error=budget,
            )
        found += [(supply, entry) for entry in table]
    return found
