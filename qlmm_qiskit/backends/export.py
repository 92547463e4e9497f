"""Write a circuit to a file as OpenQASM 2, OpenQASM 3, QPY or kickmix's text."""

import os
import warnings
from collections.abc import Callable

from qiskit import qpy
from qiskit.circuit import QuantumCircuit, QuantumRegister, Qubit

from qlmm_qiskit.backends.definitions import Definition, Hierarchy, Leaf
from qlmm_qiskit.backends.kmx import KmxText
from qlmm_qiskit.backends.qasm import QasmText, dumps_qasm
from qlmm_qiskit.backends.rebuild import nested_circuit
from qlmm_qiskit.backends.units import spoken_size
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.files import atomic_writer

__all__ = ["FORMATS", "dumps_qasm", "export_circuit", "qpy_size"]

FORMATS = ("qasm2", "qasm3", "qpy", "kmx")
TEXT_WARNING_BYTES = 500 * 10**6
TEXT_LIMIT_BYTES = 20 * 10**9
QPY_WARNING_BYTES = 20 * 10**6
QPY_LIMIT_BYTES = 500 * 10**6
"""Qiskit needs about four times the size of the file in memory to write it."""

_LEAF_BYTES, _ANGLE_BYTES, _OPERAND_BYTES = 40, 17, 5
_NESTED_BYTES, _NESTED_QUBIT_BYTES = 330, 8
_FEEDBACK_BYTES = 350


def qpy_size(hierarchy: Hierarchy) -> int:
    """About how many bytes QPY takes, which writes a nested gate out again at every use."""
    sizes: dict[Definition, int] = {}
    for definition in [*hierarchy.definitions, hierarchy.top]:
        size = _NESTED_BYTES + _NESTED_QUBIT_BYTES * definition.width
        for part, qubits, _ in definition.calls:
            size += _OPERAND_BYTES * len(qubits)
            if isinstance(part, Leaf):
                size += _LEAF_BYTES + _ANGLE_BYTES * len(part.angles)
            else:
                size += sizes[part]
        sizes[definition] = size
    return sizes[hierarchy.top] + _FEEDBACK_BYTES * hierarchy.top.corrections


def export_circuit(
    circuit: QuantumCircuit,
    path: str | os.PathLike[str],
    format: str = "qasm2",
    *,
    title: str = "",
    qpy_version: int | None = None,
    warn: Callable[[str], object] = warnings.warn,
) -> None:
    """Write the whole file or leave `path` as it was. `warn` hears of a huge file beforehand."""
    if format not in FORMATS:
        raise InputError(f"unknown format '{format}'; choose one of {', '.join(FORMATS)}.")
    check_qpy_version(format, qpy_version)
    if format == "qpy":
        _write_qpy(circuit, path, title, qpy_version or qpy.QPY_VERSION, warn)
        return
    text = KmxText(circuit, title) if format == "kmx" else QasmText(circuit, int(format[-1]), title)
    if format == "kmx" or text.hierarchy.top.feeds_back:
        notice = (
            f"{path}: {format} has a line for each of these {text.hierarchy.top.leaves.total():,} "
            f"gates, about {spoken_size(text.size)} in all."
        )
        if text.size > TEXT_LIMIT_BYTES:
            raise InputError(
                f"{notice} The limit is {spoken_size(TEXT_LIMIT_BYTES)}. Export a smaller circuit, "
                "or a unitary one as qasm2 or qasm3, which define each gate once."
            )
        if text.size > TEXT_WARNING_BYTES:
            warn(notice)
    with atomic_writer(path) as stream:
        stream.writelines(chunk.encode() for chunk in text)


def check_qpy_version(format: str | None, version: int | None) -> None:
    oldest, newest = qpy.QPY_COMPATIBILITY_VERSION, qpy.QPY_VERSION
    if version is not None and format != "qpy":
        raise InputError("a QPY version goes only with the format qpy. Leave it out.")
    if version is not None and not (isinstance(version, int) and oldest <= version <= newest):
        raise InputError(f"this Qiskit writes QPY versions {oldest} to {newest}, not {version!r}.")


def _without_ancillas(circuit: QuantumCircuit) -> QuantumCircuit:
    """Its registers. An older Qiskit reads an `AncillaRegister` as classical bits, or fails."""
    plain = {qubit: Qubit() for qubit in circuit.qubits}
    registers = [QuantumRegister(name=r.name, bits=[plain[q] for q in r]) for r in circuit.qregs]
    bits = [*plain.values()], circuit.clbits
    return QuantumCircuit(
        *bits, *registers, *circuit.cregs, name=circuit.name, metadata=circuit.metadata
    )


def _write_qpy(
    circuit: QuantumCircuit,
    path: str | os.PathLike[str],
    title: str,
    version: int,
    warn: Callable[[str], object],
) -> None:
    hierarchy = Hierarchy(circuit)
    size = qpy_size(hierarchy)
    notice = (
        f"{path}: QPY repeats a gate's definition at every use, so these "
        f"{hierarchy.top.leaves.total():,} gates take about {spoken_size(size)}."
    )
    limit, remedy = QPY_LIMIT_BYTES, "The formats qasm2 and qasm3 define each gate once."
    if hierarchy.top.feeds_back:
        # Each `if_test` is a circuit of its own, which takes far more memory than its bytes.
        limit, remedy = QPY_LIMIT_BYTES // 4, "The formats kmx, qasm2 and qasm3 are streamed."
    if size > limit:
        raise InputError(f"{notice} The limit is {spoken_size(limit)}. {remedy}")
    if size > QPY_WARNING_BYTES:
        warn(f"{notice} {remedy}")
    # QPY takes a gate whose class is named like one in Qiskit's library for that gate.
    plain = nested_circuit(
        hierarchy, circuit if version == qpy.QPY_VERSION else _without_ancillas(circuit)
    )
    if title:
        plain.metadata = {**plain.metadata, "title": title}
    with atomic_writer(path) as stream:
        qpy.dump(plain, stream, version=version)
