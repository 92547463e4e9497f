"""Choose what to write, and in which format."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from qiskit.circuit import QuantumCircuit

from qlmm_qiskit.backends import export
from qlmm_qiskit.backends.definitions import Hierarchy
from qlmm_qiskit.circuit import Block
from qlmm_qiskit.errors import InputError, VerificationError
from qlmm_qiskit.oracle import Oracle

if TYPE_CHECKING:
    from qlmm_qiskit.verification import Verification

_SUFFIXES = {".qasm3": "qasm3", ".qpy": "qpy", ".kmx": "kmx"}
_FEW_LANES = 1 << 14


def format_of(path: str | os.PathLike[str], circuit: QuantumCircuit) -> str:
    named = _SUFFIXES.get(Path(path).suffix.lower())
    measures = not named and circuit.num_clbits and Hierarchy(circuit).top.feeds_back
    return named or ("qasm3" if measures else "qasm2")


def export_circuit(
    circuit: QuantumCircuit,
    path: str | os.PathLike[str],
    format: str | None = None,
    *,
    title: str = "",
    qpy_version: int | None = None,
) -> None:
    """Write `qasm2`, `qasm3`, `qpy` or `kmx`, whole or not at all.

    The default follows the suffix: `.qasm3`, `.qpy`, `.kmx`, and otherwise OpenQASM 2, or 3 if
    the circuit uncomputes by measurement. `qpy_version` is for an older Qiskit to read.
    """
    format = format or format_of(path, circuit)
    export.export_circuit(circuit, path, format, title=title, qpy_version=qpy_version)


def block_circuit(oracle: Oracle, name: str) -> QuantumCircuit:
    """One of the blocks that the oracle is laid from, with a register for each port."""
    blocks, states = oracle.blocks, oracle.problem.model.states
    every: dict[str, object] = {
        "load": blocks.loader,
        **{f"initial-{s.name}": block for s, block in zip(states, blocks.initial, strict=True)},
        "start-up": oracle.footprint.startup,
        "step": blocks.step,
        "watch": blocks.watch,
        "interpolate": blocks.interpolation,
        "verdict": blocks.verdict,
    }
    present = {
        key: block
        for key, block in every.items()
        if isinstance(block, Block) and block.netlist().operations
    }
    if name not in present:
        raise InputError(f"this oracle has no block '{name}'. Choose from {', '.join(present)}.")
    form = oracle.footprint.alone(present[name])
    return form.netlist().circuit(form.name)


def quick_to_verify(oracle: Oracle) -> bool:
    return oracle.problem.model.grid.count << oracle.blocks.time_bits <= _FEW_LANES


def verified(oracle: Oracle, *, may_overflow: bool) -> "Verification":
    """A fault is an error. The oracle of the escaped candidates need only be clean."""
    from qlmm_qiskit.verification import verify

    found = verify(oracle)
    if not (found.clean if may_overflow else found.ok):
        raise VerificationError(f"the oracle fails verification: {found.faults[0]}")
    return found
