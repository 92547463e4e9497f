"""Write OpenQASM 2 and 3.

Qiskit's own writers round small angles to zero, drop the phase of a nested gate, and put memory
addresses in the names of gates that clash.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

from qiskit.circuit import QuantumCircuit

from qlmm_qiskit.backends.definitions import Definition, Hierarchy, Leaf
from qlmm_qiskit.backends.names import Names
from qlmm_qiskit.errors import InputError

_HEADERS = {
    2: ["OPENQASM 2.0;", 'include "qelib1.inc";'],
    3: ["OPENQASM 3.0;", 'include "stdgates.inc";'],
}
_QELIB1_NAMES = {"p": "u1", "cp": "cu1"}
_NOT_IN_QELIB1 = {
    "swap": "q0,q1 { cx q0,q1; cx q1,q0; cx q0,q1; }",
    "cswap": "q0,q1,q2 { cx q2,q1; ccx q0,q1,q2; cx q2,q1; }",
}
_LARGEST_INTEGER = 1 << 62
_LONGEST_NUMERATOR = 1 << 48
"""Any float is some 53-bit multiple of π over a power of two; only a shorter one means anything."""


@lru_cache(maxsize=4096)
def angle_text(angle: float) -> str:
    """Text that reads back as the very same float: like `3*pi/8` if there is such a form."""
    if angle == 0:
        return "0"
    nearest = abs(angle) / math.pi
    for ratio in (nearest, math.nextafter(nearest, 0), math.nextafter(nearest, math.inf)):
        numerator, denominator = ratio.as_integer_ratio()
        if numerator < _LONGEST_NUMERATOR and ratio * math.pi == abs(angle):
            text = "pi" if numerator == 1 else f"{numerator}*pi"
            while denominator > 1:
                factor = min(denominator, _LARGEST_INTEGER)
                text, denominator = f"{text}/{factor}", denominator // factor
            return f"-{text}" if angle < 0 else text
    digits, mark, exponent = repr(angle).partition("e")
    return f"{digits if '.' in digits else digits + '.0'}{mark}{exponent}"


def _comments(title: str) -> list[str]:
    lines = ("".join(c if c.isprintable() else " " for c in line) for line in title.splitlines())
    return [f"// {line}".rstrip() for line in lines]


class _Writer:
    def __init__(self, circuit: QuantumCircuit, version: int) -> None:
        self._version = version
        self._hierarchy = Hierarchy(circuit)
        self._names = Names()
        self._declarations: list[str] = []
        self._qubits = self._declare("q", "qubit", circuit.qregs, circuit.qubits)
        self._clbits = self._declare("c", "bit", circuit.cregs, circuit.clbits)
        used = self._hierarchy.top.leaves if version == 2 else {}
        self._supplied = {name: self._names.gate(name) for name in _NOT_IN_QELIB1 if name in used}
        self._spelling = _QELIB1_NAMES | self._supplied if version == 2 else {}
        self._gates = self._names.gates(self._hierarchy)

    def _declare(self, letter: str, kind: str, registers: list, bits: list) -> list[str]:
        sizes = [(register.name, register.size) for register in registers]
        if [bit for register in registers for bit in register] != list(bits):
            # Loose bits and overlapping registers have no spelling; the order of bits is kept.
            sizes = [(letter, len(bits))]
        spelled: list[str] = []
        for wanted, size in sizes:
            if size:
                name = self._names.register(wanted)
                old, new = f"{letter}reg {name}[{size}];", f"{kind}[{size}] {name};"
                self._declarations.append(old if self._version == 2 else new)
                spelled += [f"{name}[{index}]" for index in range(size)]
        return spelled

    def lines(self) -> Iterator[str]:
        for leaf, name in self._supplied.items():
            yield f"gate {name} {_NOT_IN_QELIB1[leaf]}"
        arguments = [f"q{index}" for index in range(len(self._qubits))]
        for definition, name in self._gates.items():
            yield f"gate {name} {','.join(arguments[: definition.width])} {{"
            yield from (f"  {line}" for line in self._statements(definition, arguments))
            yield "}"
        yield from self._declarations
        yield from self._statements(self._hierarchy.top, self._qubits)

    def _statements(self, definition: Definition, wires: Sequence[str]) -> Iterator[str]:
        if definition.phase:
            yield self._phase(angle_text(definition.phase), wires)
        for part, qubits, clbits in definition.calls:
            operands = ",".join([wires[qubit] for qubit in qubits])
            if not isinstance(part, Leaf):
                yield f"{self._gates[part]} {operands};"
            elif part.name == "measure":
                bit = self._clbits[clbits[0]]
                old, new = f"measure {operands} -> {bit};", f"{bit} = measure {operands};"
                yield old if self._version == 2 else new
            else:
                angle = f"({angle_text(part.angles[0])})" if part.angles else ""
                yield f"{self._spelling.get(part.name, part.name)}{angle} {operands};"

    def _phase(self, angle: str, wires: Sequence[str]) -> str:
        if self._version == 3:
            return f"gphase({angle});"
        if not wires:
            raise InputError("OpenQASM 2 cannot hold a phase without a qubit; use qasm3.")
        # The same phase on |1> and then on |0>.
        return " ".join([f"u1({angle}) {wires[0]}; x {wires[0]};"] * 2)


def dumps_qasm(circuit: QuantumCircuit, version: int = 2, title: str = "") -> str:
    """The circuit as OpenQASM 2 or 3, with one `gate` for each distinct nested gate."""
    if version not in _HEADERS:
        raise InputError(f"there is no OpenQASM {version}; choose 2 or 3.")
    lines = [*_HEADERS[version], *_comments(title), *_Writer(circuit, version).lines()]
    return "\n".join(lines) + "\n"
