"""Compile a circuit for a device and judge it, before anything is sent."""

from dataclasses import dataclass, field

from qiskit.circuit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.transpiler import Target, TranspilerError, generate_preset_pass_manager

from qlmm_qiskit.backends.aer import check_sampling
from qlmm_qiskit.backends.definitions import Hierarchy
from qlmm_qiskit.backends.ibm.devices import Device
from qlmm_qiskit.backends.rebuild import flat_circuit
from qlmm_qiskit.backends.units import spoken_time
from qlmm_qiskit.errors import InputError

# IBM's documented limits for one job.
MOST_SHOTS = 10_000_000
MOST_TWO_QUBIT_GATES = 5_000_000
MOST_DEVICE_SECONDS = 3 * 3600

MOST_LOCAL_SECONDS = 900
NOISE_FIDELITY = 0.05
"""Below this, the result is called noise."""

_TWO_QUBIT_GATES = {"cx": 1, "cz": 1, "cp": 2, "ccx": 6, "cswap": 7}
"""Before routing. A plain swap is only a change of names."""
_WORTH_OPTIMISING = 20_000
_SECONDS_BETWEEN_SHOTS = 250e-6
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

    @property
    def is_noise(self) -> bool:
        return self.fidelity < NOISE_FIDELITY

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


def _check_local(device: Device, qubits: int, gates: int, shots: int, verdict: str = "") -> None:
    if not device.is_fake:
        return
    # Aer evolves one noisy statevector a shot, or the density matrix if that is smaller.
    amplitudes = 2.0**qubits
    per_gate = _NOISY_SECONDS_PER_GATE + _NOISY_SECONDS_PER_AMPLITUDE * amplitudes
    seconds = gates * min(shots, amplitudes) * per_gate
    if seconds > MOST_LOCAL_SECONDS:
        raise InputError(
            f"{device.name} is simulated on this machine, and that is out of reach: {shots:,} "
            f"noisy shots of {gates:,} gates on {qubits} qubits would take about "
            f"{spoken_time(seconds)}. {verdict} {_REMEDY}".replace("  ", " ")
        )


def _fidelity(circuit: QuantumCircuit, target: Target) -> tuple[float, int]:
    """The product of every instruction's chance to succeed, and the number of qubits in use."""
    place = {qubit: index for index, qubit in enumerate(circuit.qubits)}
    fidelity, used = 1.0, set[int]()
    for instruction in circuit.data:
        if instruction.name != "barrier":
            qubits = tuple([place[qubit] for qubit in instruction.qubits])
            used.update(qubits)
            fidelity *= 1 - (getattr(target[instruction.name].get(qubits), "error", 0) or 0)
    return fidelity, len(used)


def _shot_seconds(circuit: QuantumCircuit, target: Target) -> float:
    try:
        return circuit.estimate_duration(target) + _SECONDS_BETWEEN_SHOTS
    except QiskitError:
        # Some snapshots give no durations.
        return _SECONDS_BETWEEN_SHOTS


def plan_job(
    circuit: QuantumCircuit, device: Device, shots: int = 1024, seed: int | None = None
) -> JobPlan:
    """Transpile a circuit with measurements, or say why the device cannot run it.

    Whatever the hierarchy alone can show is checked before the circuit is flattened.
    """
    target = device.backend.target
    if circuit.num_qubits > target.num_qubits:
        raise InputError(
            f"{device.name} has {target.num_qubits} qubits, and the circuit needs "
            f"{circuit.num_qubits:,}. {_REMEDY}"
        )
    if shots > MOST_SHOTS:
        raise InputError(f"{shots:,} shots are too many; IBM takes {MOST_SHOTS:,} in one job.")
    hierarchy = Hierarchy(circuit)
    check_sampling(hierarchy, shots, seed)
    unrouted = sum(hierarchy.top.leaves[name] * cost for name, cost in _TWO_QUBIT_GATES.items())
    _check_gates(device, unrouted)
    flat = flat_circuit(hierarchy)
    touched = {qubit for item in flat.data if item.name != "barrier" for qubit in item.qubits}
    errors = [p.error for n in ("cz", "cx", "ecr") if n in target for p in target[n].values() if p]
    hopeless = (1 - min(filter(None, errors), default=0)) ** unrouted < NOISE_FIDELITY
    verdict = "The result would be noise anyway." if hopeless else ""
    _check_local(device, len(touched), max(unrouted, len(flat)), shots, verdict)

    level = 2 if unrouted < _WORTH_OPTIMISING else 1
    passes = generate_preset_pass_manager(level, backend=device.backend, seed_transpiler=seed)
    try:
        compiled = passes.run(flat)
    except TranspilerError as error:
        raise InputError(f"{device.name} cannot run the circuit: {error.message}") from error
    fidelity, qubits = _fidelity(compiled, target)
    two_qubit_gates = compiled.num_nonlocal_gates()
    seconds = shots * _shot_seconds(compiled, target)
    plan = JobPlan(device, compiled, shots, seed, qubits, two_qubit_gates, fidelity, seconds)
    _check_gates(device, two_qubit_gates)
    if seconds > MOST_DEVICE_SECONDS:
        raise InputError(
            f"{device.name}: {shots:,} shots would take about {spoken_time(seconds)}, and IBM ends "
            f"a job after {spoken_time(MOST_DEVICE_SECONDS)}. Take fewer shots."
        )
    _check_local(device, qubits, len(compiled), shots, plan.verdict)
    return plan
