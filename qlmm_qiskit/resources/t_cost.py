"""What one standard gate costs in T gates."""

import math
from functools import lru_cache
from typing import Any, NamedTuple

from qlmm_qiskit.circuit.hierarchy import Leaf, read_circuit


class NonClifford(NamedTuple):
    """The Z rotations that a gate needs beside Clifford gates."""

    exact: int = 0
    """By an odd multiple of π/4, which is one T gate."""
    synthesised: int = 0
    """By any other angle."""


def t_per_rotation(error: float) -> int:
    """The T gates that approximate one Z rotation to within `error`.

    This is Ross and Selinger's 3 log2(1/ε), plus the 2 by which the mean of Qiskit's `gridsynth_rz`
    exceeds it.
    """
    return math.ceil(2 - 3 * math.log2(error))


@lru_cache(maxsize=1 << 16)
def non_clifford(leaf: Leaf) -> NonClifford:
    """Follows Qiskit's definitions, which have 7 T gates in a Toffoli and 3 rotations in a CP."""
    gate = leaf.operation
    if gate.name in ("p", "rz"):
        costs = [_rotation(gate.params[0])]
    elif gate.name == "cp":
        costs = [_rotation(gate.params[0] / 2)] * 3
    elif gate.name == "u":
        theta, phi, lam = gate.params
        costs = [_rotation(angle) for angle in ([phi + lam] if theta == 0 else gate.params)]
    elif gate.definition is None:
        costs = []
    else:
        body = read_circuit(gate.definition)
        costs = [non_clifford(body.children[use]) for use in body.uses]
    return NonClifford(*map(sum, zip(*costs, strict=True)))


def _rotation(radians: Any) -> NonClifford:
    try:
        eighths = float(radians) / (math.pi / 4)
    except TypeError:  # An unbound parameter may turn out to be any angle.
        return NonClifford(synthesised=1)
    # The tolerance is relative, so no angle is small enough to pass for zero.
    if math.isclose(eighths, round(eighths), rel_tol=2.0**-46):
        return NonClifford(exact=round(eighths) % 2)
    return NonClifford(synthesised=1)
