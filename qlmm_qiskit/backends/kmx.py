"""Write kickmix's flat text format: reversible logic, phases and X-basis measurements."""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal

from qiskit.circuit import QuantumCircuit

from qlmm_qiskit.backends.definitions import Definition, Hierarchy, Leaf
from qlmm_qiskit.backends.flat_text import FlatText
from qlmm_qiskit.backends.names import comment_lines
from qlmm_qiskit.circuit.measurements import CZ_IF, ERASE_X, MEASURE_X, Z_IF
from qlmm_qiskit.errors import InputError

_GATES = ("x", "cx", "ccx", "swap", "cswap", "z", "cz")
_HALF_TURNS = {"s": 0.5, "sdg": -0.5, "t": 0.25, "tdg": -0.25}
_FEEDBACK = {
    MEASURE_X: "HMR {0} {1}\n",
    Z_IF: "Z {0} if {1}\n",
    CZ_IF: "CZ {0} {1} if {2}\n",
    ERASE_X: "HMR {2} {3}\nCZ {0} {1} if {3}\n",
}
_ESCAPES = str.maketrans({"\\": r"\B", '"': r"\Q", "#": r"\P"})


class KmxText:
    """`size` is about its length in bytes, and is known before any line is made."""

    def __init__(self, circuit: QuantumCircuit, title: str = "") -> None:
        self._circuit, self._title = circuit, title
        self.hierarchy = hierarchy = Hierarchy(circuit)
        if foreign := set(hierarchy.top.leaves) - {
            *_GATES,
            *_HALF_TURNS,
            *_FEEDBACK,
            "p",
            "barrier",
        }:
            raise InputError(
                "kmx holds only reversible logic, phases and X-basis measurements, and this "
                f"circuit has {', '.join(sorted(foreign))}. Export an oracle with ripple adders, "
                "or use qasm3."
            )
        if any(definition.phase for definition in [*hierarchy.definitions, hierarchy.top]):
            raise InputError("kmx cannot hold this circuit's global phase. Use qasm3.")
        self._flat = FlatText(_spell)
        self.size = self._flat.size(hierarchy.top, f"q{circuit.num_qubits // 2}", "b0")

    def __iter__(self) -> Iterator[str]:
        circuit = self._circuit
        yield from (f"{line}\n" for line in comment_lines("#", self._title))
        for number, register in enumerate(circuit.qregs):
            for qubit in register:
                yield f"APPEND_TO_REGISTER q{circuit.find_bit(qubit).index} r{number}\n"
            name = "".join(c if c.isascii() and c.isprintable() else "_" for c in register.name)
            yield f'REGISTER r{number} "{name.translate(_ESCAPES)}"\n'
        qubits = [f"q{index}" for index in range(circuit.num_qubits)]
        bits = [f"b{index}" for index in range(circuit.num_clbits)]
        yield from self._flat.chunks(self.hierarchy.top, qubits, bits)


def _spell(part: Leaf | Definition, qubits: Sequence[str], bits: Sequence[str]) -> str | None:
    if isinstance(part, Definition):
        return None
    if part.name in _GATES:
        return f"{part.name.upper()} {' '.join(qubits)}\n"
    if part.name in _FEEDBACK:
        return _FEEDBACK[part.name].format(*qubits, *bits)
    if part.name == "barrier":
        return ""
    half_turns = _HALF_TURNS.get(part.name) or part.angles[0] / math.pi
    digits = f"{Decimal(half_turns):f}"
    return f"Z_POW {qubits[0]} {digits if '.' in digits else digits + '.0'}\n"
