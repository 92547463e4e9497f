"""The standard gates that every block comes down to."""

import math
from functools import cache
from typing import NamedTuple

from qiskit.circuit import Instruction
from qiskit.circuit.library import CCXGate, get_standard_gate_name_mapping

from qlmm_qiskit.circuit.cost import Cost
from qlmm_qiskit.circuit.measurements import ERASE_X, FEEDBACK

AND_LABEL = "and"
"""Marks a Toffoli whose target is zero before it."""
ERASE_LABEL = "erase"
"""Marks a Toffoli whose target is zero after it."""

_OPPOSITE = {AND_LABEL: ERASE_LABEL, ERASE_LABEL: AND_LABEL}
_FREE = Cost()
COUNTED = {
    **dict.fromkeys(("ccx", "cswap", AND_LABEL), Cost(toffoli=1)),
    **dict.fromkeys(("p", "cp"), Cost(phases=1)),
    ERASE_LABEL: Cost(toffoli=1, erasable=1),
}
"""The gates that are not Clifford, and what each counts for."""


class Primitive(NamedTuple):
    """A standard gate by its Qiskit name, one of the two labelled Toffolis, or a `Feedback`."""

    name: str
    turns: float = 0.0
    """The angle of `p` or `cp`, in whole turns."""

    def inverse(self) -> "Primitive":
        if self.turns or self.name in _OPPOSITE:
            return Primitive(_OPPOSITE.get(self.name, self.name), -self.turns or 0.0)
        return self

    @property
    def cost(self) -> Cost:
        return _cost(self.name)

    @property
    def counts(self) -> Cost:
        return COUNTED.get(self.name, _FREE)

    def gate(self) -> Instruction:
        return _gate(self)


@cache
def _cost(name: str) -> Cost:
    return COUNTED.get(name, _FREE)._replace(depth=2 if name == ERASE_X else 1)


@cache
def _gate(primitive: Primitive) -> Instruction:
    if primitive.name in FEEDBACK:
        return FEEDBACK[primitive.name]
    if primitive.name in _OPPOSITE:
        return CCXGate(label=primitive.name)
    standard = _standard_gates()[primitive.name]
    return type(standard)(math.tau * primitive.turns) if standard.params else standard


_standard_gates = cache(get_standard_gate_name_mapping)
