"""Run a circuit on Aer without noise, by whichever exact method is faster."""

import math
from collections import Counter
from dataclasses import dataclass

from qiskit.circuit import QuantumCircuit
from qiskit_aer import AerSimulator

from qlmm_qiskit.backends.definitions import (
    BRANCHING,
    NOT_GATES,
    PERMUTING,
    Definition,
    Hierarchy,
    Leaf,
)
from qlmm_qiskit.backends.rebuild import MOST_DYNAMIC_GATES, flat_circuit
from qlmm_qiskit.backends.units import spoken_time
from qlmm_qiskit.circuit.measurements import FEEDBACK
from qlmm_qiskit.errors import InputError

STATEVECTOR, MATRIX_PRODUCT_STATE = "statevector", "matrix_product_state"
WIDEST_STATEVECTOR = 28
"""4 GB of amplitudes."""
MOST_SECONDS = 3600.0

# Rates on two cores, good to a factor of a few.
_SECONDS_PER_GATE = 2e-5
_SECONDS_PER_AMPLITUDE = 1e-9
_SECONDS_PER_TENSOR_GATE = 1e-4
_SECONDS_PER_BOND_CUBED = 2.5e-7
_QUICK_SECONDS = 2.0
"""Below this the statevector is taken unasked, since its time is the more predictable."""
_MOST_GATES = 20_000_000
"""A longer flat circuit does not fit in memory, however long one waits."""


@dataclass(frozen=True)
class AerPlan:
    """How a circuit would be simulated, and a rough guess at the time."""

    method: str
    qubits: int
    gates: int
    seconds: float


def check_sampling(hierarchy: Hierarchy, shots: int, seed: int | None) -> None:
    """Refuse a run that could give no counts."""
    if shots < 1:
        raise InputError(f"cannot take {shots} shots; give 1 or more.")
    if seed is not None and not 0 <= seed < 1 << 63:
        raise InputError(f"the seed is {seed}; give one from 0 to 2^63 - 1.")
    if not hierarchy.top.leaves["measure"]:
        raise InputError("the circuit measures nothing; add measurements to get counts.")


def _superposed(hierarchy: Hierarchy) -> int:
    """The qubits that make branches. A block's Fourier transforms leave each branch a product."""
    branching: dict[Definition, set[int]] = {}
    for definition in [*hierarchy.definitions, hierarchy.top]:
        found = branching[definition] = set()
        for part, qubits, _ in () if definition.is_block else definition.calls:
            if isinstance(part, Definition):
                found.update(qubits[place] for place in branching[part])
            elif part.name in BRANCHING:
                found.update(qubits)
    return len(branching[hierarchy.top])


def _passes(top: Definition, shots: int) -> int:
    """Aer runs the gates once if nothing collapses the state before the end, else once a shot."""
    if top.feeds_back:
        return shots
    measured: set[int] = set()
    for part, qubits, _ in top.calls:
        kind = None if isinstance(part, Definition) else part.name
        if kind == "measure":
            measured.update(qubits)
        elif kind == "reset" or (kind != "barrier" and not measured.isdisjoint(qubits)):
            return shots
    return 1


def _plan(hierarchy: Hierarchy, shots: int, method: str | None) -> AerPlan:
    top, width = hierarchy.top, hierarchy.top.width
    gates = sum(count for name, count in top.leaves.items() if name not in NOT_GATES)
    bond_bits = min(_superposed(hierarchy), width // 2, 100)
    # Gates between distant qubits are brought together by swaps, so a longer chain costs more.
    tensor_gate = _SECONDS_PER_TENSOR_GATE + _SECONDS_PER_BOND_CUBED * 8.0**bond_bits
    per_gate = {MATRIX_PRODUCT_STATE: tensor_gate * (1 + math.sqrt(width) / 16)}
    if width <= WIDEST_STATEVECTOR:
        per_gate[STATEVECTOR] = _SECONDS_PER_GATE + _SECONDS_PER_AMPLITUDE * 2**width
    seconds = {name: rate * gates * _passes(top, shots) for name, rate in per_gate.items()}
    if method is None:
        quick = seconds.get(STATEVECTOR, math.inf) < _QUICK_SECONDS
        method = STATEVECTOR if quick else min(seconds, key=seconds.__getitem__)
    if method not in seconds:
        raise InputError(
            f"Aer cannot run {width:,} qubits by the method '{method}'; choose "
            f"{MATRIX_PRODUCT_STATE}, or {STATEVECTOR} for up to {WIDEST_STATEVECTOR} qubits."
        )
    return AerPlan(method, width, gates, seconds[method])


def plan_aer(circuit: QuantumCircuit, shots: int = 1024, *, method: str | None = None) -> AerPlan:
    """What `run_on_aer` would do. Nothing is flattened."""
    return _plan(Hierarchy(circuit), shots, method)


def run_on_aer(
    circuit: QuantumCircuit,
    shots: int = 1024,
    seed: int | None = None,
    *,
    method: str | None = None,
    max_seconds: float = MOST_SECONDS,
) -> dict[int, int]:
    """Counts of each outcome, in which classical bit i is bit i; X-basis outcomes read as zero."""
    hierarchy = Hierarchy(circuit)
    check_sampling(hierarchy, shots, seed)
    plan = _plan(hierarchy, shots, method)
    most_gates = MOST_DYNAMIC_GATES if hierarchy.top.feeds_back else _MOST_GATES
    if plan.seconds > max_seconds or plan.gates > most_gates:
        raise InputError(
            f"Aer would need about {spoken_time(plan.seconds)} for {plan.gates:,} gates on "
            f"{plan.qubits:,} qubits ({plan.method}); the limits are {spoken_time(max_seconds)} "
            f"and {most_gates:,} gates. Run a smaller problem or a single block, or use "
            "`qlmm search`, which simulates an oracle of any width exactly."
        )
    options: dict[str, object] = {}
    if plan.method == STATEVECTOR and set(hierarchy.top.leaves) <= {"h", "z"}.union(
        PERMUTING, NOT_GATES, FEEDBACK
    ):
        # Fusion would turn cheap swaps of amplitudes into dense matrices, and a swap never rounds.
        options = {"fusion_enable": False, "precision": "single"}
    simulator = AerSimulator(method=plan.method, seed_simulator=seed, **options)
    result = simulator.run(flat_circuit(hierarchy), shots=shots).result()
    if not result.success:
        raise InputError(f"Aer could not run the circuit: {result.status}")
    read = {call.clbits[0] for call in hierarchy.top.calls if call.part == Leaf("measure")}
    mask, counts = sum(1 << bit for bit in read), Counter[int]()
    for key, count in result.data(0)["counts"].items():
        counts[int(key, 16) & mask] += count
    return dict(sorted(counts.items()))
