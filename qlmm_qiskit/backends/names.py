"""Names that every OpenQASM reader accepts, and that are the same in every run."""

import re

from qiskit.circuit.library import get_standard_gate_name_mapping

from qlmm_qiskit.backends.definitions import Definition, Hierarchy

_PREFIX = "qlmm_"
_RESERVED = """
    include qreg creg gate opaque barrier if pi sin cos tan exp ln sqrt
    angle array bit bool box break cal case complex const continue ctrl def defcal defcalgrammar
    default dim duration durationof else end euler extern false float for gphase im in input int
    inv let mutable negctrl nop output pow pragma qubit readonly return sizeof stretch switch tau
    true uint void while dt ns us ms arccos arcsin arctan acos asin atan ceiling floor imag log mod
    popcount real rotl rotr u0 c3x c4x rc3x c3sqrtx phase cphase
"""


class Names:
    """Hands out identifiers that are no keyword, no standard gate and not yet taken."""

    def __init__(self) -> None:
        self._taken = {*_RESERVED.split(), *get_standard_gate_name_mapping()}
        self._clashes: dict[str, int] = {}

    def register(self, wanted: str) -> str:
        name = re.sub(r"[^A-Za-z0-9_]", "_", wanted)
        if not name[:1].islower() or name in self._taken:
            name = f"reg_{name}"
        return self._claim(name)

    def gate(self, wanted: str) -> str:
        # Qiskit numbers unnamed circuits by how many the process has made.
        name = re.sub(r"[^A-Za-z0-9_]", "_", re.sub(r"circuit(-\d+)+", "circuit", wanted))
        return self._claim(_PREFIX + name.removeprefix(_PREFIX))

    def gates(self, hierarchy: Hierarchy) -> dict[Definition, str]:
        gates = (each for each in hierarchy.definitions if not each.feeds_back)
        return {definition: self.gate(definition.name) for definition in gates}

    def _claim(self, stem: str) -> str:
        name = stem
        while name in self._taken:
            self._clashes[stem] = self._clashes.get(stem, 1) + 1
            name = f"{stem}_{self._clashes[stem]}"
        self._taken.add(name)
        return name


def comment_lines(mark: str, title: str) -> list[str]:
    """A user's text, which stays a comment whatever it holds."""
    lines = ("".join(c if c.isprintable() else " " for c in line) for line in title.splitlines())
    return [f"{mark} {line}".rstrip() for line in lines]
