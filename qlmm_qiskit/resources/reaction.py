"""Reaction depth: the longest chain of measurements in which each one's basis awaits the last.

A Toffoli is taken to consume a CCZ state, and Pauli corrections to be tracked in software. So each
qubit has two times, at which the X and the Z part of its frame are known, and a gate maps those
times to new ones, linearly in the (max, +) algebra. A classical bit has three: its value's time,
the latest that its measurements ended, and zero, to which they reset a qubit's times.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from qlmm_qiskit.circuit.hierarchy import Body, Indices, Leaf, Node, Table
from qlmm_qiskit.circuit.measurements import CZ_IF, ERASE_X, MEASURE_X, Z_IF
from qlmm_qiskit.resources.depth import NO_PATH, Depths, Paths
from qlmm_qiskit.resources.t_cost import non_clifford

# In "za<xc" the Z time of the first wire becomes at least the X time of the third, and with "<<"
# one more. With "=" it forgets its own. The rules of a step act at once, and steps follow a ";".
_CCX = "za<<xb za<<zc zb<<xa zb<<zc xc<<xa xc<<xb"
_CZ = "za<xb zb<xa"
_RULES = {
    "h": "xa=za za=xa",
    "cx": "xb<xa za<zb",
    "swap": "xa=xb xb=xa za=zb zb=za",
    "ccx": _CCX,
    "cswap": f"xb<xc zc<zb; {_CCX}; xb<xc zc<zb",
    MEASURE_X: "zb<xa zb<<za xb=0b xb<<za xa=0b za=0b",
    Z_IF: "za<xb",
    CZ_IF: f"{_CZ} za<xc zb<xc",
    ERASE_X: f"zd<xc zd<<zc xd=0d xd<<zc xc=0d zc=0d; {_CZ} za<xd zb<xd",
}
_CLIFFORD_PHASES = {"p": "za<xa", "cp": _CZ}
_ROTATIONS = {"p": "za<<xa", "cp": "za<<xa za<<xb zb<<xa zb<<xb"}


def reaction_depths(written: Table) -> Depths:
    """For a circuit in the gates that blocks are written in; a rotation counts as one layer."""
    doubled: list[Node] = []
    for node, children in zip(written.nodes, written.children, strict=True):
        times = 2 * node.width + node.clbits
        if isinstance(node, Body):
            inner = tuple(doubled[child] for child in children)
            doubled.append(Body(node.name, times, 0.0, inner, node.uses, _times_used(node)))
        elif rules := _rules(node):
            doubled.append(Leaf(Paths(_matrix(rules, times))))
        else:
            doubled.append(Body.of(node.name, times, []))
    root = doubled[written.root]
    assert isinstance(root, Body)
    return Depths(Table(root))


def _times_used(body: Body) -> Indices:
    """For each wire of each instruction, its two or three times."""
    wires, qubits = body.qubits.astype(np.int64), body.width - body.clbits
    times = (2 * wires + np.maximum(wires - qubits, 0))[:, None] + np.arange(3)
    return times[np.arange(3) < 2 + (wires >= qubits)[:, None]].astype(np.uint32)


def _rules(leaf: Leaf) -> str:
    if leaf.name not in _ROTATIONS:
        return _RULES.get(leaf.name, "")
    return (_ROTATIONS if any(non_clifford(leaf)) else _CLIFFORD_PHASES)[leaf.name]


@cache
def _matrix(rules: str, times: int) -> NDArray[np.int64]:
    """Entry [i, j] is how long after time i the time j comes."""
    identity = np.where(np.eye(times), 0, -np.inf)
    whole = identity
    for step in rules.split(";"):
        matrix = identity.copy()
        for rule in step.split():
            later = _time(rule[:2])
            if "=" in rule:
                matrix[later, later] = -np.inf
            matrix[_time(rule[-2:]), later] = "<<" in rule
        whole = (whole[:, :, None] + matrix).max(axis=1)
    return np.where(np.isinf(whole), NO_PATH, whole).astype(np.int64)


def _time(name: str) -> int:
    return 2 * "abcd".index(name[1]) + "xz0".index(name[0])
