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


class Primitive(NamedTuple):
    """A standard gate by its Qiskit name, one of the two labelled Toffolis, or a `Feedback`."""

    name: str
    turns: float = 0.0
    """The angle of `p` or `cp`, in whole turns."""

    def inverse(self) -> "Primitive":
        return Primitive(_OPPOSITE.get(self.name, self.name), -self.turns or 0.0)

    @property
    def cost(self) -> Cost:
        return _cost(self.name)

    def gate(self) -> Instruction:
        return _gate(self)


@cache
def _cost(name: str) -> Cost:
    return Cost(
        toffoli=int(name in ("ccx", "cswap", *_OPPOSITE)),
        erasable=int(name == ERASE_LABEL),
        phases=int(name in ("p", "cp")),
        depth=2 if name == ERASE_X else 1,
    )


@cache
def _gate(primitive: Primitive) -> Instruction:
    if primitive.name in FEEDBACK:
        return FEEDBACK[primitive.name]
    if primitive.name in _OPPOSITE:
        return CCXGate(label=primitive.name)
    standard = _standard_gates()[primitive.name]
    return type(standard)(math.tau * primitive.turns) if standard.params else standard


_standard_gates = cache(get_standard_gate_name_mapping)
