"""Qiskit's standard gates in terms of the kernel's: flips, swaps, H and exact phases."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from qiskit.circuit import ControlledGate

from qlmm_qiskit.circuit.hierarchy import Body, Leaf, Node, is_standard, read_circuit
from qlmm_qiskit.circuit.measurements import CZ_IF, ERASE_X, MEASURE_X, Z_IF, Feedback
from qlmm_qiskit.simulation import opcodes as op
from qlmm_qiskit.simulation.angles import TURN, exact_angle
from qlmm_qiskit.simulation.refusal import SimulationError

_HALF, _QUARTER, _EIGHTH = TURN // 2, TURN // 4, TURN // 8
_FIXED_ANGLES = {"z": _HALF, "s": _QUARTER, "sdg": -_QUARTER, "t": _EIGHTH, "tdg": -_EIGHTH}
_FEEDBACK = {ERASE_X: op.ERASE, MEASURE_X: op.MEASURE, Z_IF: op.Z_IF, CZ_IF: op.CZ_IF}

_Steps = list[tuple[Node, Sequence[int]]]


@dataclass(frozen=True)
class Native:
    """A gate that the kernel runs as one instruction."""

    name: str
    opcode: int
    num_qubits: int
    angle: int = 0


@lru_cache(maxsize=1 << 16)
def translate(leaf: Leaf) -> Node:
    """A leaf as a native gate or a body of them; failing that, as its definition."""
    gate = leaf.operation
    if isinstance(gate, Native):
        return leaf
    if isinstance(gate, Feedback):
        return Leaf(Native(gate.name, _FEEDBACK[gate.name], leaf.width))
    steps = _steps(gate) if is_standard(gate) else None
    if steps is None:
        if getattr(gate, "definition", None) is None:
            raise SimulationError(f"{gate.name} is no gate with a definition, so it cannot be run")
        return replace(read_circuit(gate.definition), name=gate.name)
    if len(steps) == 1 and list(steps[0][1]) == list(range(leaf.width)):
        return steps[0][0]
    return Body.of(gate.name, leaf.width, steps)


def exact(name: str, radians: Any, recognise: Callable[[float], int | None] = exact_angle) -> int:
    """A gate's angle in 2^-64 turns."""
    try:
        angle = recognise(float(radians))
    except TypeError:
        raise SimulationError(f"{name} has the unbound angle {radians}; assign it first") from None
    if angle is None:
        raise SimulationError(
            f"{name} has the angle {radians}, which is not a whole multiple of 2^-62 turns"
        )
    return angle


def _steps(gate: Any) -> _Steps | None:
    controlled = isinstance(gate, ControlledGate)
    kind = gate.base_gate.name if controlled else gate.name
    controls = range(gate.num_ctrl_qubits if controlled else 0)
    every = range(gate.num_qubits)

    def native(opcode: int, qubits: Sequence[int], angle: int = 0) -> _Steps:
        return [(Leaf(Native(gate.name, opcode, len(qubits), angle % TURN)), qubits)]

    def flip(qubits: Sequence[int]) -> _Steps:
        return native((op.X, op.CX, op.CCX, op.MCX)[min(len(qubits), 4) - 1], qubits)

    def phase(angle: int, qubits: Sequence[int] = every) -> _Steps:
        return native(op.CP if len(qubits) == 2 else op.PHASE, qubits, angle)

    if kind in ("id", "barrier"):
        return []
    if kind == "swap" and len(controls) <= 1:
        steps = native(op.CSWAP if controls else op.SWAP, every)
    elif kind == "global_phase":
        steps = phase(exact(gate.name, gate.params[0]))
    elif gate.num_qubits != len(controls) + 1:
        return None
    elif kind == "x":
        steps = flip(every)
    elif kind == "y":
        steps = phase(_HALF) + flip(every) + phase(_QUARTER, controls)
    elif kind in _FIXED_ANGLES:
        steps = phase(_FIXED_ANGLES[kind])
    elif kind in ("p", "u1", "rz"):
        angle = exact(gate.name, gate.params[0])
        steps = phase(angle) + (phase(-angle // 2, controls) if kind == "rz" else [])
    elif kind == "h" and not controls:
        steps = native(op.H, every)
    elif kind in ("u", "u3") and not controls:
        theta, phi, lam = (exact(gate.name, radians) for radians in gate.params)
        quarters, rest = divmod(theta, _QUARTER)
        if rest:
            raise SimulationError(
                f"{gate.name} has θ = {gate.params[0]}; only multiples of π/2 keep a qubit in a "
                "basis state or an equal superposition"
            )
        # U = P(φ) RY(θ) P(λ), with RY(π/2) = HZ, RY(π) = XZ and RY(2π) = -1.
        steps = phase(lam)
        steps += phase(_HALF) + native(op.H, every) if quarters & 1 else []
        steps += phase(_HALF) + flip(every) if quarters & 2 else []
        steps += phase(_HALF, ()) if quarters & 4 else []
        steps += phase(phi)
    else:
        return None
    opened = [step for qubit in controls if ~gate.ctrl_state >> qubit & 1 for step in flip([qubit])]
    return opened + steps + opened
