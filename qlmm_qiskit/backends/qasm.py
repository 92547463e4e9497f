"""Write OpenQASM 2 and 3.

Qiskit's own writers round small angles to zero, drop the phase of a nested gate, and put memory
addresses in the names of gates that clash.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

from qiskit.circuit import QuantumCircuit

from qlmm_qiskit.backends.definitions import Definition, Hierarchy, Leaf, register_groups
from qlmm_qiskit.backends.flat_text import FlatText
from qlmm_qiskit.backends.names import Names, comment_lines
from qlmm_qiskit.circuit.measurements import ERASE_X, FEEDBACK, MEASURE_X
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


class QasmText:
    """No `gate` can measure, so a block that does is written out at each use."""

    def __init__(self, circuit: QuantumCircuit, version: int, title: str = "") -> None:
        if version not in _HEADERS:
            raise InputError(f"there is no OpenQASM {version}; choose 2 or 3.")
        self._version, self._title, self._flat = version, title, FlatText(self._spell)
        self.hierarchy = Hierarchy(circuit)
        self._names = Names()
        self._declarations: list[str] = []
        self._qubits = self._declare("q", "qubit", circuit.qregs, circuit.qubits, set())
        tested = {
            circuit.clbits[bit]
            for part, _, bits in self.hierarchy.top.calls
            if isinstance(part, Definition) or part.name in FEEDBACK
            for bit in bits
        }
        self._clbits = self._declare("c", "bit", circuit.cregs, circuit.clbits, tested)
        used = self.hierarchy.top.leaves if version == 2 else {}
        self._supplied = {name: self._names.gate(name) for name in _NOT_IN_QELIB1 if name in used}
        self._spelling = _QELIB1_NAMES | self._supplied if version == 2 else {}
        self._gates = self._names.gates(self.hierarchy)

    def _declare(
        self, letter: str, kind: str, registers: list, bits: list, tested: set
    ) -> list[str]:
        """Each `tested` bit becomes a register, since no other condition is read everywhere."""
        spelled: list[str] = []
        for wanted, members in register_groups(letter, registers, bits):
            if not tested.isdisjoint(members):
                spelled += [
                    self._register(letter, kind, f"{wanted}{i}", 1) for i in range(len(members))
                ]
            elif members:
                name = self._register(letter, kind, wanted, len(members))
                spelled += [f"{name}[{index}]" for index in range(len(members))]
        return spelled

    def _register(self, letter: str, kind: str, wanted: str, size: int) -> str:
        name = self._names.register(wanted)
        old, new = f"{letter}reg {name}[{size}];", f"{kind}[{size}] {name};"
        self._declarations.append(old if self._version == 2 else new)
        return name

    def __iter__(self) -> Iterator[str]:
        heading = [*_HEADERS[self._version], *comment_lines("//", self._title)]
        heading += [f"gate {name} {_NOT_IN_QELIB1[leaf]}" for leaf, name in self._supplied.items()]
        yield from (f"{line}\n" for line in heading)
        arguments = [f"q{index}" for index in range(len(self._qubits))]
        for definition, name in self._gates.items():
            yield f"gate {name} {','.join(arguments[: definition.width])} {{\n"
            yield from (f"  {line}" for line in self._statements(definition, arguments))
            yield "}\n"
        yield from (f"{line}\n" for line in self._declarations)
        yield from self._statements(self.hierarchy.top, self._qubits)

    @property
    def size(self) -> int:
        """About how many bytes follow the definitions of the gates."""
        qubit, bit = (max(names, key=len, default="") for names in (self._qubits, self._clbits[:1]))
        return self._flat.size(self.hierarchy.top, qubit, bit)

    def _statements(self, definition: Definition, wires: Sequence[str]) -> Iterator[str]:
        phase = definition.phase + definition.opened_phase
        if phase:
            yield self._phase(angle_text(phase), wires) + "\n"
        yield from self._flat.chunks(definition, wires, self._clbits)

    def _spell(
        self, part: Leaf | Definition, qubits: Sequence[str], bits: Sequence[str]
    ) -> str | None:
        operands = ",".join(qubits)
        if isinstance(part, Definition):
            return None if part.feeds_back else f"{self._gates[part]} {operands};\n"
        if part.name in FEEDBACK:
            return self._feedback(part.name, qubits, *bits)
        if part.name == "measure":
            return self._measurement(operands, *bits)
        if part.name == "barrier" and self.hierarchy.top.feeds_back:
            # Cirq reads none.
            return ""
        angle = f"({angle_text(part.angles[0])})" if part.angles else ""
        return f"{self._spelling.get(part.name, part.name)}{angle} {operands};\n"

    def _measurement(self, qubit: str, bit: str) -> str:
        bit = bit if bit.endswith("]") else f"{bit}[0]"
        return (
            f"measure {qubit} -> {bit};\n" if self._version == 2 else f"{bit} = measure {qubit};\n"
        )

    def _feedback(self, name: str, qubits: Sequence[str], bit: str) -> str:
        text = ""
        if name in (MEASURE_X, ERASE_X):
            *qubits, last = qubits
            text = f"h {last};\n{self._measurement(last, bit)}reset {last};\n"
        if qubits:
            text += f"if ({bit}==1) {'z' if len(qubits) == 1 else 'cz'} {','.join(qubits)};\n"
        return text

    def _phase(self, angle: str, wires: Sequence[str]) -> str:
        # Cirq reads no `gphase`, and version 3 is the default for a circuit that feeds back.
        if self._version == 3 and not self.hierarchy.top.feeds_back:
            return f"gphase({angle});"
        if not wires:
            raise InputError("OpenQASM 2 cannot hold a phase without a qubit; use qasm3.")
        # The same phase on |1> and then on |0>.
        gate = self._spelling.get("p", "p")
        return " ".join([f"{gate}({angle}) {wires[0]}; x {wires[0]};"] * 2)


def dumps_qasm(circuit: QuantumCircuit, version: int = 2, title: str = "") -> str:
    """The circuit as OpenQASM 2 or 3, with one `gate` for each distinct nested gate."""
    return "".join(QasmText(circuit, version, title))
