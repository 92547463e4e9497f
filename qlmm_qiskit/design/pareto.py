"""The paper's curve of qubits against depth."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from qlmm_qiskit import progress
from qlmm_qiskit.design.compiler import analysis_for, best_under_cap, compile_oracle
from qlmm_qiskit.design.optimiser import Optimiser
from qlmm_qiskit.design.options import Aim
from qlmm_qiskit.design.request import Request
from qlmm_qiskit.errors import InputError
from qlmm_qiskit.oracle import Oracle
from qlmm_qiskit.problem import Problem
from qlmm_qiskit.resources import count_circuit

_CAPS_BETWEEN = 2
# Shares of the narrowest single pass; below it, steps are recomputed.
_CAPS_BELOW = (0.85, 0.7)


class FrontPoint(NamedTuple):
    qubits: int
    depth: int
    """Measured on the circuit."""
    oracle: Oracle


def pareto_front(problem: Problem, **design: Any) -> list[FrontPoint]:
    """The least depth under a range of qubit caps, by rising qubits and so by falling depth.

    On a large grid, the designs other than the problem's own are checked on a sample only.
    """
    own = compile_oracle(problem, **design)
    request, oracles = Request(own.problem), [own]
    if not request.complete:
        optimiser = Optimiser(request, analysis_for(request))
        ends = [Aim("qubits", None, lean=True), Aim("depth", None, lean=False)]
        oracles += [result.oracle for aim in ends if (result := optimiser.best(aim, polish=False))]
    widths = [oracle.num_qubits for oracle in oracles]
    caps = {round(share * min(widths)) for share in _CAPS_BELOW}
    caps |= {round(cap) for cap in np.linspace(min(widths), max(widths), _CAPS_BETWEEN + 2)[1:-1]}
    for done, cap in enumerate(sorted(caps)):
        progress.report("Tracing the front", done, len(caps))
        # A cap that cannot be met is no point on the front.
        with suppress(InputError):
            if request.complete:
                oracles.append(compile_oracle(own.problem, max_qubits=cap))
            else:
                oracles.append(best_under_cap(optimiser, "depth", cap, polish=False).oracle)

    limit = request.pins.max_qubits or np.inf
    allowed = {oracle.design: oracle for oracle in oracles if oracle.num_qubits <= limit}
    points = [
        FrontPoint(o.num_qubits, count_circuit(o.circuit()).depth, o) for o in allowed.values()
    ]
    front: list[FrontPoint] = []
    for point in sorted(points, key=lambda point: point[:2]):
        if not front or point.depth < front[-1].depth:
            front.append(point)
    return front
