"""Compile a circuit for a device and judge it, before anything is sent."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from random import Random

from qiskit.circuit import QuantumCircuit
from qiskit.transpiler import TranspilerError

from qlmm_qiskit.backends.aer import check_sampling
from qlmm_qiskit.backends.definitions import Hierarchy
from qlmm_qiskit.backends.ibm.device_time import MOST_DEVICE_SECONDS, check_quota, device_seconds
from qlmm_qiskit.backends.ibm.devices import Device
from qlmm_qiskit.backends.ibm.equivalence import check_placement, is_checkable
from qlmm_qiskit.backends.ibm.placement import best_placement
from qlmm_qiskit.backends.ibm.shortening.short_circuit import Shortened, final_readings, shortened
from qlmm_qiskit.backends.rebuild import flat_circuit
from qlmm_qiskit.backends.units import spoken_time
from qlmm_qiskit.backends.work_checks import with_work_measured
from qlmm_qiskit.errors import InputError

# IBM's documented limits for one job.
MOST_SHOTS = 10_000_000
MOST_TWO_QUBIT_GATES = 5_000_000

MOST_LOCAL_SECONDS = 900
NOISE_FIDELITY = 0.05
"""Below this, the result is called noise."""

_TWO_QUBIT_GATES = {"cx": 1, "cz": 1, "cp": 2, "ccx": 6, "cswap": 7}
"""Before routing. A plain swap is only a change of names."""
_MOST_CHECKED_GATES = 3000
"""Two-qubit gates before routing. So many are noise on any device, however they are written."""
_NOISY_SECONDS_PER_AMPLITUDE, _NOISY_SECONDS_PER_GATE = 1e-8, 5e-6
_REMEDY = "Run a single small block there, or use `qlmm search` to simulate the oracle exactly."


@dataclass(frozen=True)
class JobPlan:
    """What would be sent, and what to expect of it."""

    device: Device
    circuit: QuantumCircuit = field(repr=False)
    """In the device's own gates and on its qubits."""
    shots: int
    seed: int | None
    qubits: int
    """Those that are used, routing included."""
    two_qubit_gates: int
    fidelity: float
    """The chance that no gate or readout of a shot fails. Idle qubits decay too, so it is high."""
    device_seconds: float
    seconds_left: float | None = None
    """Of the instance's quota, if it has one in seconds."""
    checked: bool = False
    """Whether `circuit` was simulated, and found to end in the same state as the original."""
    outcome_bits: int | None = None
    """If the work qubits are measured, the number of classical bits below theirs."""

    @property
    def is_noise(self) -> bool:
        return self.fidelity < NOISE_FIDELITY

    @property
    def local_seconds(self) -> float:
        """A rough guess at the time that a fake device takes."""
        return _local_seconds(self.qubits, len(self.circuit), self.shots)

    @property
    def verdict(self) -> str:
        """One plain sentence on what the counts will be worth."""
        if self.is_noise:
            return (
                f"The result will be noise: after {self.two_qubit_gates:,} two-qubit gates, "
                f"fewer than {NOISE_FIDELITY:.0%} of the shots will be free of errors."
            )
        return f"At best, about {self.fidelity:.0%} of the shots will be free of errors."


def _check_gates(device: Device, two_qubit_gates: int) -> None:
    if two_qubit_gates > MOST_TWO_QUBIT_GATES:
        raise InputError(
            f"{device.name}: the circuit needs {two_qubit_gates:,} two-qubit gates or more, and "
            f"IBM takes {MOST_TWO_QUBIT_GATES:,}; the result would be noise long before. {_REMEDY}"
        )


def _local_seconds(qubits: int, gates: int, shots: int) -> float:
    # Aer evolves one noisy statevector a shot, or the density matrix if that is smaller.
    amplitudes = 2.0**qubits
    per_gate = _NOISY_SECONDS_PER_GATE + _NOISY_SECONDS_PER_AMPLITUDE * amplitudes
    return gates * min(shots, amplitudes) * per_gate


def _check_local(device: Device, qubits: int, gates: int, shots: int, verdict: str = "") -> None:
    if device.is_fake and (seconds := _local_seconds(qubits, gates, shots)) > MOST_LOCAL_SECONDS:
        raise InputError(
            f"{device.name} is simulated on this machine, and that is out of reach: {shots:,} "
            f"noisy shots of {gates:,} gates on {qubits} qubits would take about "
            f"{spoken_time(seconds)}. {verdict} {_REMEDY}".replace("  ", " ")
        )


def _check_width(device: Device, qubits: int) -> None:
    if qubits > device.backend.target.num_qubits:
        raise InputError(
            f"{device.name} has {device.backend.target.num_qubits} qubits, and the circuit needs "
            f"{qubits:,}. {_REMEDY}"
        )


def _check_before_routing(device: Device, flat: QuantumCircuit, shots: int) -> None:
    _check_width(device, flat.num_qubits)
    target, unrouted = device.backend.target, _unrouted(flat.count_ops())
    touched = {qubit for item in flat.data if item.name != "barrier" for qubit in item.qubits}
    errors = [p.error for n in ("cz", "cx", "ecr") if n in target for p in target[n].values() if p]
    hopeless = (1 - min(filter(None, errors), default=0)) ** unrouted < NOISE_FIDELITY
    verdict = "The result would be noise anyway." if hopeless else ""
    _check_local(device, len(touched), max(unrouted, len(flat)), shots, verdict)


def _unrouted(gates: Mapping[str, int]) -> int:
    return sum(gates.get(name, 0) * cost for name, cost in _TWO_QUBIT_GATES.items())


def plan_job(
    circuit: QuantumCircuit,
    device: Device,
    shots: int = 1024,
    seed: int | None = None,
    *,
    measure_work: bool = False,
) -> JobPlan:
    """Compile a circuit with measurements, or say why the device cannot run it.

    With `measure_work` its ancillas are read too, and the shots in which all are zero are counted
    apart. Whatever the hierarchy alone can show is checked before the circuit is flattened.
    """
    if shots > MOST_SHOTS:
        raise InputError(f"{shots:,} shots are too many; IBM takes {MOST_SHOTS:,} in one job.")
    outcome_bits = circuit.num_clbits if measure_work else None
    circuit = with_work_measured(circuit) if measure_work else circuit
    hierarchy, random = Hierarchy(circuit), Random(seed)
    check_sampling(hierarchy, shots, seed)
    unrouted = _unrouted(hierarchy.top.leaves)
    if unrouted > _MOST_CHECKED_GATES:
        _check_width(device, circuit.num_qubits)
        _check_gates(device, unrouted)
    flat = flat_circuit(hierarchy)

    # Only what can be checked afterwards is shortened. The rest is left to Qiskit's transpiler.
    readings = final_readings(flat) if unrouted <= _MOST_CHECKED_GATES else None
    if readings and not is_checkable(circuit):
        readings = None
    versions = [Shortened(flat, {})]
    if readings:
        versions = shortened(flat, {circuit.find_bit(q).index for q in circuit.ancillas}, random)
    _check_before_routing(device, versions[0].circuit, shots)
    versions = [v for v in versions if v.circuit.num_qubits <= device.backend.target.num_qubits]
    try:
        placement = best_placement(versions, device.backend.target, random)
    except TranspilerError as error:
        raise InputError(f"{device.name} cannot run the circuit: {error.message}") from error

    compiled = placement.circuit
    two_qubit_gates, seconds = (
        compiled.num_nonlocal_gates(),
        device_seconds(compiled, device, shots),
    )
    _check_gates(device, two_qubit_gates)
    if seconds > MOST_DEVICE_SECONDS:
        raise InputError(
            f"{device.name}: {shots:,} shots would take about {spoken_time(seconds)}, and IBM ends "
            f"a job after {spoken_time(MOST_DEVICE_SECONDS)}. Take fewer shots."
        )
    plan = JobPlan(
        device=device,
        circuit=compiled,
        shots=shots,
        seed=seed,
        qubits=placement.qubits,
        two_qubit_gates=two_qubit_gates,
        fidelity=placement.fidelity,
        device_seconds=seconds,
        seconds_left=check_quota(device, seconds),
        checked=bool(readings),
        outcome_bits=outcome_bits,
    )
    _check_local(device, plan.qubits, len(compiled), shots, plan.verdict)
    if readings:
        check_placement(placement, flat, readings)
    return plan
